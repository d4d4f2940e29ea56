import asyncio
import errno
import threading
from dataclasses import replace

import h5py
import numpy as np
import pytest

from acquisition.dataset import SurveyDataset
from acquisition.events import RefusedError
from acquisition.plan.reading import parse_plan
from acquisition.session import DiskError, open_session
from acquisition.shooting.readiness import Level, _disk
from acquisition.state.alarms import Alarms
from acquisition.state.holds import CallHold, Holds, LiftHold
from acquisition.state.shots import Correct, SetShotStatus, Shots, ShotStatus
from acquisition.store.folder import BusyError, SurveyFolder
from acquisition.store.shots import read_shot
from acquisition.viewer import open_viewer
from processing.corrections import ShiftTime
from processing.errors import InputError
from processing.record import Position, Trace, TraceKind
from simulators.clock import SimulatedClock
from tests.synthetic import START_NS, line, shoot


@pytest.fixture(scope="module")
def record():
    return shoot(line(4), 5.0, length_s=0.2)


async def test_a_shot_comes_back_whole_and_opens_with_plain_h5py(tmp_path, record):
    odd = Trace(
        "Ω [b]",
        kind=TraceKind.UPHOLE,
        scale=0.5,
        source_position=Position(1, 2),
        offset_m=-3.0,
        midpoint_number=9,
        killed=True,
        headers={"K": "v\0"},
    )
    record = replace(
        record, traces=(odd, *record.traces[1:]), number=7, notes=("n",), headers={"A": "b"}
    )
    record = replace(record, other_rates=(replace(record, dt_s=0.004),))
    async with open_session(tmp_path) as session:
        assert await session.save_shot(record) == "00001"
    with h5py.File(tmp_path / "shots/00001.h5") as file:
        np.testing.assert_array_equal(file["samples"], record.samples, strict=True)
        assert [file.attrs[key] for key in ("format_version", "dt_s", "delay_s")] == [
            1,
            0.001,
            -0.1,
        ]
    stored, _ = read_shot(tmp_path / "shots/00001.h5")
    for name in ("traces", "source", "time_ns", "number", "notes", "headers"):
        assert getattr(stored, name) == getattr(record, name)
    assert stored.other_rates[0].dt_s == 0.004


async def test_resuming_adopts_a_shot_that_the_journal_never_heard_of(tmp_path, record):
    async with open_session(tmp_path) as session:
        before = (tmp_path / "journal.jsonl").read_bytes()
        await session.save_shot(record)
    (tmp_path / "journal.jsonl").write_bytes(before + b'{"type":"shot_sa')
    async with open_session(tmp_path) as session:
        assert await session.save_shot(record) == "00002"
        assert list(session.state[Shots].rows) == ["00001", "00002"]


async def test_versions_and_corrections_leave_the_shot_file_alone(tmp_path, record):
    async with open_session(tmp_path) as session:
        first, second = await session.save_shot(record), await session.save_shot(record)
        original = (tmp_path / "shots/00001.h5").read_bytes()
        await session.save_shot(replace(record, samples=record.samples + 1), first)
        await session.send(Correct(correction=ShiftTime(0.1), shot_ids=(first,)))
        await session.send(SetShotStatus(shot_id=second, status=ShotStatus.VOID))
    assert (tmp_path / "shots/00001.h5").read_bytes() == original
    (shot,) = SurveyDataset(tmp_path).shots()
    assert shot.record.delay_s == 0
    np.testing.assert_array_equal(shot.record.samples, record.samples + 1)


async def test_one_writer_at_a_time_and_a_viewer_is_none(tmp_path):
    async with open_session(tmp_path):
        with pytest.raises(BusyError, match="another Doghouse"):
            async with open_session(tmp_path):
                pass
    async with open_viewer(tmp_path) as viewer:
        await viewer.send(CallHold(reason="from the viewer"))
        async with open_session(tmp_path) as session:
            await session.send(CallHold(reason="from the truck"))
            await viewer.until(lambda: len(viewer.state[Holds].active) == 2)
            with pytest.raises(RefusedError, match="being recorded"):
                await viewer.send(CallHold(reason="too"))


async def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="can't write a survey here"):
        async with open_session(tmp_path / "file" / "survey"):
            pass


async def test_a_replaced_plan_is_kept(tmp_path):
    for name in ("one", "two"):
        async with open_session(tmp_path, parse_plan(f'survey.name = "{name}"')):
            pass
    async with open_session(tmp_path) as session:
        assert session.title == "two"
    assert [path.read_text() for path in tmp_path.glob("plans/*")] == ['survey.name = "one"']


async def test_a_hold_survives_a_restart_and_needs_its_time_and_a_name(tmp_path):
    clock = SimulatedClock(START_NS)
    async with open_session(tmp_path, clock=clock) as session:
        await session.send(CallHold(reason="misfire", not_before_ns=START_NS + 60 * 10**9))
    async with open_session(tmp_path, clock=clock) as session:
        with pytest.raises(RefusedError, match="must stand until"):
            await session.send(LiftHold(hold_id=1, by="the shooter"))
        clock.advance(60)
        with pytest.raises(RefusedError, match="name"):
            await session.send(LiftHold(hold_id=1, by=" "))
        await session.send(LiftHold(hold_id=1, by="the shooter"))
        assert not session.state[Holds].active


async def test_a_recorded_shot_waits_in_memory_for_a_full_disk(tmp_path, record, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    async with open_session(tmp_path) as session:
        with monkeypatch.context() as patch:
            patch.setattr(SurveyFolder, "write", full)
            with pytest.raises(DiskError, match="No space"):
                await session.save_shot(record)
            session.is_recording = True
            saving = asyncio.create_task(session.save_shot(record))
            await session.until(lambda: "disk:write" in session.state[Alarms].active)
        assert await saving in SurveyFolder(tmp_path).shot_ids()
        assert not session.state[Alarms].active


async def test_a_vanished_disk_is_waited_for_and_never_made_anew(tmp_path, record):
    root = tmp_path / "disk" / "survey"
    async with open_session(root) as session:
        session.is_recording = True
        shot_id = await session.save_shot(record)
        dataset = SurveyDataset(root)
        dataset.shot(shot_id)
        root.parent.rename(tmp_path / "pocket")
        saving = asyncio.create_task(session.save_shot(record))
        await session.until(lambda: "disk:write" in session.state[Alarms].active)
        dataset.assessment_of(shot_id)
        assert not root.parent.exists()
        assert _disk(session.state, session.plan)[0] is Level.STOP
        (tmp_path / "pocket").rename(root.parent)
        await saving
    assert len(list(SurveyDataset(root).shots())) == 2


async def test_a_slow_disk_raises_an_alarm_and_stops_the_next_shot(tmp_path, monkeypatch):
    async with open_session(tmp_path) as session:
        monkeypatch.setattr("acquisition.session.SLOW_S", 0)
        written = threading.Event()
        writing = asyncio.create_task(session.write(written.wait))
        await session.until(lambda: "disk:slow" in session.state[Alarms].active)
        level, reason = _disk(session.state, session.plan)
        written.set()
        await writing
        assert (level, "slow" in reason, session.state[Alarms].active) == (Level.STOP, True, {})
