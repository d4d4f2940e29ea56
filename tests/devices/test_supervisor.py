"""On an event loop whose time jumps to the next timer, so that seconds can be checked exactly."""

import asyncio
import selectors

import numpy as np
import pytest

from devices.driver import Device, DriverSpec, LinkError, Role
from devices.supervisor import supervise
from processing.blocks import SampleBlock


class Jumping(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        self.now += timeout or 0
        return super().select(0)


def supervised(run, seconds, on_message=lambda _: None, silence_s=None, **spec):
    """The reports, as (time, status, health)."""
    selector, reports = Jumping(), []
    loop = asyncio.SelectorEventLoop(selector)
    loop.time = lambda: selector.now
    driver = type("Scripted", (), {"run": staticmethod(run)})()
    spec = DriverSpec(Role.RECORDER, "", "", None, advice="Check it.", **spec)

    async def main():
        def on_health(health):
            reports.append((selector.now, health.status.value, health))

        with pytest.raises(TimeoutError):
            async with asyncio.timeout(seconds):
                await supervise(Device("x", spec, driver, silence_s), on_message, on_health)
        assert len(asyncio.all_tasks()) == 1

    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        runner.run(main())
    return reports


def sending(*pauses_s, runs=None, message="data"):
    async def run(outlet):
        if runs is not None:
            runs.append(outlet)
        for pause_s in pauses_s:
            await asyncio.sleep(pause_s)
            outlet.emit(message)
        await asyncio.Event().wait()

    return run


def statuses(reports):
    return [status for _, status, _ in reports]


def test_silence_is_reported_within_5_s_and_the_link_stays_open():
    runs = []
    reports = supervised(sending(*[0.25] * 40, 60, runs=runs), 71)
    assert statuses(reports) == ["connecting", "up", "silent", "up"]
    assert 14.5 < reports[2][0] <= 15.001
    assert reports[2][2].detail == "No data for 5 s. Check it."
    assert len(runs) == 1


def test_a_slow_instrument_gets_three_of_its_intervals():
    reports = supervised(sending(*[4, 0.1, 0.1, 0.1] * 10), 70)
    assert statuses(reports) == ["connecting", "up", "silent"]
    assert 43 + 11 < reports[2][0] <= 43 + 3 * 4.3


def test_long_packets_raise_no_alarm_at_the_start_unless_they_came_in_a_burst():
    block = SampleBlock("XX.A..LHZ", 0, 1.0, np.zeros(10))
    reports = supervised(sending(1, 10, 10, 10, message=block), 70)
    assert statuses(reports) == ["connecting", "up", "silent"]
    assert 31 + 29 < reports[2][0] < 31 + 31
    assert statuses(supervised(sending(1, 0, 0, message=block), 6.1))[-1] == "silent"


def test_one_outage_is_not_taken_for_the_usual_interval():
    reports = supervised(sending(1, 1, 1, 100, 1, 1), 120)
    assert reports[-1][1] == "silent"
    assert reports[-1][0] <= 110.001


def test_a_limit_can_be_set_and_silence_can_reopen():
    runs = []
    reports = supervised(sending(runs=runs), 10, silence_s=2, reopen_when_silent=True)
    assert statuses(reports) == ["connecting", "silent"]
    assert reports[1][0] <= 2
    assert len(runs) > 2


@pytest.mark.parametrize(
    "error", [LinkError("mqtt://crew:secret@truck is gone"), KeyError("x"), TimeoutError()]
)
def test_any_failure_is_reported_once_and_tried_again_soon(error):
    starts = []

    async def run(outlet):
        starts.append(asyncio.get_running_loop().time())
        if starts[-1] < 60:
            raise error
        await sending(*[1] * 20)(outlet)

    reports = supervised(run, 70)
    assert statuses(reports) == ["connecting", "down", "up"]
    assert reports[1][2].detail
    assert "secret" not in reports[1][2].detail
    assert starts[1] == pytest.approx(0.1)
    assert starts[-1] - starts[-2] == pytest.approx(2)


def test_garbage_is_counted_sparingly_and_is_no_sign_of_life():
    async def run(outlet):
        for step in range(10_000):
            outlet.garbled("noise")
            if step < 500:
                outlet.alive()
            await asyncio.sleep(0.1)

    reports = supervised(run, 100)
    assert statuses(reports) == ["connecting", "up", "up", "up", "silent"]
    assert "Nothing usable (noise)" in reports[-1][2].detail
    assert reports[-1][2].garbled > 500


def test_a_failing_consumer_does_not_break_the_link():
    runs = []
    reports = supervised(sending(1, 1, 1, runs=runs), 4, on_message=lambda _: 1 / 0)
    assert (len(runs), reports[-1][1]) == (1, "up")
    assert "not taken" in reports[-1][2].detail
