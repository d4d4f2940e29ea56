"""Through real links and scripted faults, samples are the simulator's or missing, never wrong."""

import asyncio

import pytest

from devices.driver import LinkStatus
from processing.times import SECOND_NS, TimeQuality
from simulators.recorders import RECORDERS
from tests.devices.recorders.bench import START_NS, Scrambled, listening, play, stopped_clock


def simulated(driver, rate_hz=100, bits=24, **arguments):
    simulator = RECORDERS[driver](Scrambled(1, rate_hz, bits), stopped_clock(), **arguments)
    simulator.reply_wait_s = 1
    return simulator


async def settle(simulator, heard):
    """End the faults once all that is due has been sent, then play a little more."""
    while simulator.sent_until_ns < simulator.clock.now_ns():
        await asyncio.sleep(0.01)
    simulator.faults.stop()
    await simulator.listened_to()
    await play(simulator, heard, 3)


@pytest.mark.parametrize("driver", RECORDERS)
@pytest.mark.parametrize(("rate_hz", "bits"), [(100, 6), (250, 14), (1000, 24)])
async def test_a_clean_link_delivers_every_sample(driver, rate_hz, bits):
    async with simulated(driver, rate_hz, bits) as simulator, listening(simulator) as heard:
        await play(simulator, heard, 3)
    assert heard.share(simulator, simulator.clock.now_ns()) == 1
    assert [health.status for health in heard.healths] == [LinkStatus.CONNECTING, LinkStatus.UP]


@pytest.mark.parametrize("driver", RECORDERS)
async def test_no_options_are_needed(driver):
    async with simulated(driver) as simulator, listening(simulator, {}) as heard:
        simulator.clock.advance(2)
        await heard.until(lambda: sum(len(block.samples) for block in heard.messages) == 600)
    assert {(block.rate_hz, block.stream.count(".")) for block in heard.messages} == {(100, 3)}
    assert len({block.stream for block in heard.messages}) == 3


@pytest.mark.parametrize("driver", RECORDERS)
@pytest.mark.parametrize("seed", [1, 2])
async def test_drops_repeats_noise_and_corruption_give_gaps_at_worst(driver, seed):
    async with simulated(driver, seed=seed, tcp=seed == 2) as simulator:
        async with listening(simulator) as heard:
            await play(simulator, heard, 1)
            simulator.reply_wait_s = 0.02
            for fault in ("drop", "repeat", "noise", "corrupt"):
                simulator.faults.start(fault, 0.1)
            simulator.clock.advance(40)
            await settle(simulator, heard)
            end_ns = simulator.clock.now_ns()
        assert min(simulator.faults.counts.values()) > 3
    assert heard.share(simulator, end_ns) > (0.92 if driver == "gcf" else 0.75)


@pytest.mark.parametrize("driver", ["seedlink", "gcf", "anyshake"])
async def test_an_unplugged_link_comes_back_and_backfills_if_it_can(driver):
    async with simulated(driver) as simulator, listening(simulator) as heard:
        await play(simulator, heard, 2)
        simulator.faults.start("unplug")
        await heard.until(lambda: heard.healths[-1].status is LinkStatus.DOWN)
        simulator.clock.advance(5)
        await settle(simulator, heard)
        share = 0.5 if driver == "anyshake" else 1
        await heard.until(lambda: heard.share(simulator, simulator.clock.now_ns()) == share)
    assert (heard.healths[-1].status, heard.healths[-1].reconnections) == (LinkStatus.UP, 1)


@pytest.mark.parametrize("driver", RECORDERS)
async def test_a_stalled_link_loses_nothing(driver):
    async with simulated(driver) as simulator, listening(simulator) as heard:
        simulator.faults.start("stall")
        simulator.clock.advance(2)
        await asyncio.sleep(0.05)
        assert not heard.messages
        simulator.faults.stop()
        await play(simulator, heard, 1)
    assert heard.share(simulator, simulator.clock.now_ns()) == 1


@pytest.mark.parametrize("driver", RECORDERS)
async def test_a_jump_of_the_clock_can_be_skipped(driver):
    async with simulated(driver) as simulator, listening(simulator) as heard:
        await play(simulator, heard, 1)
        simulator.clock.advance(1800)
        simulator.skip_to_now()
        await play(simulator, heard, 1)
    assert heard.share(simulator, simulator.clock.now_ns()) == pytest.approx(2 / 1802)


@pytest.mark.parametrize("driver", RECORDERS)
async def test_a_clock_that_is_ahead_dates_the_ground_motion_late(driver):
    async with simulated(driver) as simulator, listening(simulator) as heard:
        simulator.step_clock(2)
        simulator.clock.advance(1)
        await heard.reaches(simulator.signals.streams, START_NS + 3 * SECOND_NS)
    first = heard.messages[0]
    assert first.start_ns == START_NS + 2 * SECOND_NS
    assert first.samples[0] == simulator.signals.read(START_NS // 10**7, 1)[0, 0]
    assert heard.share(simulator, START_NS + 3 * SECOND_NS) == pytest.approx(1 / 3)


async def test_drift_builds_up():
    async with simulated("seedlink") as simulator, listening(simulator) as heard:
        simulator.drift_clock(5000)
        await play(simulator, heard, 10)
    assert simulator.clock_error_s == pytest.approx(0.05)
    assert heard.messages[-1].end_ns == simulator.clock.now_ns() + 50_000_000
    assert heard.share(simulator, heard.messages[-1].end_ns) == pytest.approx(1000 / 1005)


@pytest.mark.parametrize(
    ("driver", "options"), [("seedlink", {}), ("seedlink", {"version": 3}), ("anyshake", None)]
)
async def test_clock_quality_stays_with_the_data(driver, options):
    async with simulated(driver) as simulator, listening(simulator, options) as heard:
        await play(simulator, heard, 1)
        simulator.locked = False
        await play(simulator, heard, 1)
    qualities = {(b.start_ns >= START_NS + SECOND_NS, b.quality) for b in heard.messages}
    assert qualities == {(False, TimeQuality.GPS), (True, TimeQuality.UNLOCKED)}
