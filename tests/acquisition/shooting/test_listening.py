"""Triggers, stacks, noise and taps, in a live session."""

import numpy as np
import pytest

from acquisition.dataset import SurveyDataset
from acquisition.events import RefusedError
from acquisition.shooting import monitor
from acquisition.state.alarms import Alarms
from acquisition.state.blows import Blows, FinishStack, KeepBlow
from acquisition.state.holds import Holds
from acquisition.state.shooting import ArmShot
from acquisition.state.shots import Shots
from acquisition.state.spread import SetTapTest, SpreadWatch
from processing.record import Position
from processing.times import TimeQuality
from tests.acquisition.shooting.rig import AUXILIARY, MS, crew, plan_text

HAMMER = plan_text('trigger_channel = "DP1"\nblows = 3', AUXILIARY)


@pytest.fixture(autouse=True)
def quick_monitor(monkeypatch):
    monkeypatch.setattr(monitor, "INTERVAL_S", 0.02)


async def strike(rig, strength=1.0):
    time_ns = rig.clock.now_ns() + 200 * MS
    rig.ground.pulse(time_ns)
    rig.ground.on_fire(time_ns, "", Position(5.0), strength)
    rig.run_for(1)
    blows = rig.state[Blows]
    await rig.until(lambda: blows.latest_ns > time_ns - MS and not blows.waiting_ns)


async def stored(rig, shot_id="00001"):
    await rig.until(lambda: rig.state[Blows].stack.stored)
    await rig.session.flush()
    return SurveyDataset(rig.session.folder.root).shot(shot_id).record


async def test_a_pulse_on_the_channel_makes_a_shot_at_the_next_point(tmp_path):
    async with crew(tmp_path, plan_text('trigger_channel = "DP1"', AUXILIARY), None) as rig:
        for count in (1, 2):
            time_ns = rig.clock.now_ns() + 250 * MS
            rig.ground.pulse(time_ns)
            record = await rig.saved(count)
            assert record.time_ns == pytest.approx(time_ns, abs=MS)
            assert (record.source.point, record.source.confirmed) == (str(count), None)
            assert record.time_quality is TimeQuality.CHANNEL
        assert not rig.state[Holds].active


async def test_a_bad_blow_is_rejected_and_that_can_be_undone(tmp_path):
    async with crew(tmp_path, HAMMER, None) as rig:
        for strength in (1.0, 0.1, 1.0, 1.0):
            await strike(rig, strength)
        record = await stored(rig)
        assert [blow.kept for blow in rig.state[Blows].stack.blows] == [True, False, True, True]
        assert record.source.stack_count == 3 and "Blow 2" in record.notes[0]
        await rig.session.send(KeepBlow(blow=2, keep=True))
        again = await stored(rig)
        assert np.ptp(again.samples[0]) / np.ptp(record.samples[0]) == pytest.approx(3.1 / 3, 0.005)
        with pytest.raises(RefusedError, match="no blow 9"):
            await rig.session.send(KeepBlow(blow=9, keep=False))
        await strike(rig)
        await rig.session.send(FinishStack())
        assert (await stored(rig, "00002")).source.point == "2"


async def test_an_open_stack_survives_a_crash_and_is_stored_at_the_end(tmp_path):
    with pytest.raises(KeyError):
        async with crew(tmp_path, HAMMER, None) as rig:
            await strike(rig)
            raise KeyError
    async with crew(tmp_path, HAMMER, None, start_s=100) as rig:
        await strike(rig)
    (row,) = rig.state[Shots].rows.values()
    assert row.saved.source.stack_count == 2


async def test_a_misnamed_trigger_channel_raises_an_alarm(tmp_path, monkeypatch):
    monkeypatch.setattr("acquisition.shooting.triggers._PATIENCE_S", 0.01)
    async with crew(tmp_path, plan_text('trigger_channel = "DP9"', AUXILIARY), None) as rig:
        await rig.until(lambda: "trigger" in rig.state[Alarms].active)
        assert "XX.TB..DP1" in rig.state[Alarms].active["trigger"].raised.message


async def test_noise_is_measured_by_station_and_checked_before_a_shot(tmp_path):
    async with crew(tmp_path, plan_text("max_noise_counts = 5")) as rig:
        watch = rig.state[SpreadWatch]
        rig.ground.planted.append((0, 2, lambda lag_s: 283 * np.sin(2 * np.pi * 50 * lag_s)))
        rig.run_for(1)
        await rig.until(lambda: watch.noise and watch.noise.loud)
        assert watch.noise.loud == ("103",)
        assert watch.noise.rms_counts["103"] == pytest.approx(200, rel=0.03)
        assert watch.noise.median_counts == pytest.approx(10, rel=0.1)
        await rig.ready("1")
        with pytest.raises(RefusedError, match="Noise is 10 counts"):
            await rig.session.send(ArmShot())


async def test_a_spread_that_stops_coming_stops_the_shot(tmp_path):
    async with crew(tmp_path) as rig:
        await rig.ready("1")
        await rig.until(lambda: rig.state[SpreadWatch].checked.live)
        rig.clock.advance(20)
        with pytest.raises(RefusedError, match="No samples"):
            await rig.session.send(ArmShot(despite=("spread", "clock")))


async def test_taps_name_their_channel_and_polarity(tmp_path):
    async with crew(tmp_path, driver=None) as rig:
        await rig.session.send(SetTapTest(on=True))
        rig.ground.plant(rig.clock.now_ns() + 500 * MS, 1, -5000)
        rig.ground.plant(rig.clock.now_ns() + 2000 * MS, 4, 5000)
        rig.run_for(3)
        taps = rig.state[SpreadWatch].taps
        await rig.until(lambda: len(taps) >= 2)
        assert [(t.stream, t.first_motion, t.reversed) for t in taps] == [
            ("XX.102..DPZ", -1, False),
            ("XX.105..DPZ", 1, True),
        ]
