import asyncio
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from acquisition.dataset import SurveyDataset
from acquisition.day import instruments
from acquisition.plan.reading import parse_plan
from acquisition.session import open_session
from acquisition.state.alarms import Alarms
from acquisition.state.log import Log
from acquisition.state.shots import Shots
from acquisition.state.streams import Cuts, Gap, GapsFound, TimeBreak
from acquisition.store.folder import SurveyFolder
from acquisition.store.shots import read_shot
from acquisition.store.spool import append_to_spool, read_spool
from acquisition.streams import live
from acquisition.streams.recording import recording
from acquisition.streams.stored import all_runs
from devices.driver import Device, DriverSpec, Role
from processing.blocks import SampleBlock
from processing.record import Position, Source
from processing.times import TimeQuality
from simulators.clock import SimulatedClock
from tests.synthetic import START_NS

MS = 1_000_000
TRUTH = np.random.default_rng(1).integers(-(2**31), 2**31, (2, 3000)).astype(np.int32)
STREAMS = ("XX.B..DPZ", "XX.A..DPZ")
PLAN = parse_plan("""
stations = [{name = 1, code = "B", x_m = 0}, {name = 2, code = "A", x_m = 10}]
record = {length_s = 0.5, pre_trigger_s = 0.1, wait_s = 0.05}
""")
BREAK = TimeBreak(START_NS + 1000 * MS, TimeQuality.GPS, Source("9", Position(-5.0)))


def block(row, first):
    samples = TRUTH[row, first : first + 100]
    return SampleBlock(STREAMS[row], START_NS + first * MS, 1000.0, samples, TimeQuality.GPS)


def feed(streams, firsts, rows=(0, 1)):
    for first in firsts:
        for row in rows:
            streams.receive("recorder", block(row, first))


def stored(root):
    return [
        (run.stream, (run.start_ns - START_NS) // MS, run.samples.tolist())
        for run in all_runs(SurveyFolder(root), [])
    ]


async def test_the_time_break_cuts_the_shot_in_the_plans_order(tmp_path):
    async with open_session(tmp_path, PLAN) as session, recording(session, []) as streams:
        feed(streams, range(0, 1200, 100))
        taking = asyncio.create_task(streams.take(BREAK))
        feed(streams, range(1200, 2000, 100))
        await taking
    (shot,) = SurveyDataset(tmp_path).shots()
    np.testing.assert_array_equal(shot.record.samples, TRUTH[:, 900:1500], strict=True)
    assert (shot.record.delay_s, shot.record.offsets_m.tolist()) == (-0.1, [5, 15])


async def test_a_station_is_called_silent_only_when_it_has_had_time_to_be_heard(tmp_path):
    async with open_session(tmp_path, PLAN) as session, recording(session, []) as streams:
        alarms = session.state[Alarms].active
        feed(streams, [0], rows=[0])
        streams._report(5)
        assert not alarms
        streams._report(5)
        assert "station 2." in alarms["stations:silent"].raised.message
        feed(streams, [0], rows=[1])
        streams._report(5)
        assert not alarms


async def test_repeats_are_dropped_late_blocks_placed_and_gaps_recorded(tmp_path):
    async with open_session(tmp_path, PLAN) as session, recording(session, []) as streams:
        feed(streams, [0, 200, 100, 100, 50, 500], rows=[0])
    async with open_session(tmp_path, PLAN) as resumed, recording(resumed, []) as streams:
        feed(streams, [500, 600], rows=[0])
    assert stored(tmp_path) == [
        (STREAMS[0], 0, TRUTH[0, :300].tolist()),
        (STREAMS[0], 500, TRUTH[0, 500:700].tolist()),
    ]
    assert sum(segment.sample_count for segment in resumed.state[Cuts].segments.values()) == 500
    (found,) = [event for event in resumed.state[Log].events if isinstance(event, GapsFound)]
    assert found.gaps == (Gap(START_NS + 300 * MS, START_NS + 500 * MS, STREAMS[:1]),)


@pytest.mark.parametrize("restart", [False, True])
async def test_a_slow_station_reaches_the_shot_as_a_new_version(tmp_path, restart):
    async def send_the_rest(session, streams):
        feed(streams, range(1200, 2000, 100), rows=[1])
        await session.until(lambda: not session.state[Cuts].unfinished)

    async with open_session(tmp_path, PLAN) as session, recording(session, []) as streams:
        feed(streams, range(0, 1200, 100))
        feed(streams, range(1200, 2000, 100), rows=[0])
        await streams.take(BREAK)
        if not restart:
            await send_the_rest(session, streams)
    if restart:
        async with open_session(tmp_path, PLAN) as session, recording(session, []) as streams:
            await send_the_rest(session, streams)
    first, _ = read_shot(tmp_path / "shots/00001.h5")
    np.testing.assert_array_equal(first.samples[1], [*TRUTH[1, 900:1200], *[np.nan] * 300])
    assert session.state[Shots].rows["00001"].saved.version == 2
    np.testing.assert_array_equal(
        SurveyDataset(tmp_path).shot("00001").record.samples, TRUTH[:, 900:1500]
    )


async def test_a_crash_between_time_break_and_saving_loses_nothing(tmp_path):
    live, crashed = tmp_path / "live", tmp_path / "crashed"

    async def copy_the_disk(record):
        await streams._writer.spool()
        shutil.copytree(live, crashed)
        return record

    async with open_session(live, PLAN) as session, recording(session, []) as streams:
        feed(streams, range(0, 2000, 100))
        await streams.take(BREAK, copy_the_disk)
    assert not SurveyFolder(crashed).shot_ids()
    assert stored(crashed) == stored(live)
    async with open_session(crashed) as session, recording(session, []):
        await session.until(lambda: session.state[Shots].rows)
        assert session.new_shot_id() == "00002"
    np.testing.assert_array_equal(
        SurveyDataset(crashed).shot("00001").record.samples, TRUTH[:, 900:1500]
    )
    assert not list(crashed.glob("streams/*.spool"))


def test_a_torn_spool_gives_its_whole_frames(tmp_path):
    path = tmp_path / "streams" / "1.spool"
    append_to_spool(path, [block(0, 0)])
    frame = path.read_bytes()
    for size in range(0, len(frame), 7):
        path.write_bytes(frame + frame[:size] + frame)
        assert [b.samples.tolist() for b in read_spool(path)] == [TRUTH[0, :100].tolist()] * 2


async def test_a_station_never_heard_is_late_and_has_its_row(tmp_path):
    async with open_session(tmp_path, PLAN) as session, recording(session, []) as streams:
        feed(streams, range(0, 2000, 100), rows=[1])
        assert streams.late_stations() == ["1"]
        record = await streams.cut(BREAK)
    assert np.isnan(record.samples).all(axis=1).tolist() == [True, False]


async def test_a_shot_does_not_wait_for_a_station_long_silent(tmp_path, monkeypatch):
    plan = parse_plan(PLAN.text.replace("wait_s = 0.05", "wait_s = 100"))
    async with open_session(tmp_path, plan) as session, recording(session, []) as streams:
        feed(streams, range(0, 2000, 100), rows=[1])
        monkeypatch.setattr(live, "_LONG_SILENT_S", 0)
        record = await asyncio.wait_for(streams.cut(BREAK), 50)
    assert np.isnan(record.samples).all(axis=1).tolist() == [True, False]


@pytest.mark.parametrize(
    ("trigger", "away_s", "resumed"),
    [("DPZ", 600, True), ("DPZ", 40_000, False), ("", 40_000, True)],
)
async def test_a_crew_that_shoots_does_not_wait_for_the_nights_backlog(
    tmp_path, trigger, away_s, resumed
):
    clock, asked = SimulatedClock(START_NS), []
    plan = parse_plan(f"{PLAN.text}shooting = {{trigger_channel = '{trigger}'}}")
    async with open_session(tmp_path, plan, clock) as session, recording(session, []) as streams:
        feed(streams, [0])
    clock.advance(away_s)
    driver = SimpleNamespace(resume_from=asked.append, run=lambda _: asyncio.Event().wait())
    device = Device("x", DriverSpec(Role.RECORDER, "", "", None), driver)
    async with open_session(tmp_path, plan, clock) as session, instruments(session, [device]):
        assert asked == [dict.fromkeys(STREAMS, START_NS + 100 * MS)] * resumed
