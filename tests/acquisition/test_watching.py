import numpy as np
import pytest

from acquisition import watching
from acquisition.dataset import SurveyDataset
from acquisition.session import open_session
from acquisition.state.alarms import Alarms
from acquisition.state.log import FileSkipped, Log
from acquisition.state.shots import Shots
from tests.seg2_writer import seg2_bytes

ROWS = np.arange(1, 601, dtype=np.int32).reshape(3, 200)
DATA = seg2_bytes(ROWS, {"SHOT_SEQUENCE_NUMBER": 1})


@pytest.fixture
async def session(tmp_path):
    async with open_session(tmp_path / "survey") as session:
        yield session


@pytest.fixture
def watch(tmp_path, session, monkeypatch):
    monkeypatch.setattr(watching, "SETTLE_S", 0)
    monkeypatch.setattr(watching, "PATIENCE_S", 1000)
    return watching.FolderWatch(session, tmp_path)


async def test_a_file_is_taken_once_and_only_when_whole(tmp_path, session, watch):
    path = tmp_path / "1.dat"
    for unfinished in (
        b"",
        DATA[:20],
        DATA[:-1],
        DATA[:-400] + bytes(400),
        DATA[:900].ljust(len(DATA), b"\0"),
    ):
        path.write_bytes(unfinished)
        await watch.poll()
        assert not session.state[Shots].rows
    path.write_bytes(DATA + b"\1")
    (tmp_path / "copy.dat").write_bytes(DATA + b"\1")
    before = path.stat().st_mtime_ns
    await watch.poll()
    await watch.poll()
    assert list(session.state[Shots].rows) == ["00001"]
    assert (path.stat().st_mtime_ns, path.read_bytes()) == (before, DATA + b"\1")
    assert not session.state[Alarms].active


async def test_a_saved_again_file_is_a_version_and_a_reused_name_a_new_shot(
    tmp_path, session, watch
):
    for number, gain, pad in ((1, 1, 0), (1, 2, 1), (2, 3, 2)):
        data = seg2_bytes(ROWS * gain, {"SHOT_SEQUENCE_NUMBER": number})
        (tmp_path / "shot.dat").write_bytes(data + b"\1" * pad)
        await watch.poll()
    shots = SurveyDataset(session.folder.root).shots()
    assert [shot.record.samples[0, 0] for shot in shots] == [2, 3]


async def test_bad_files_are_named_once_and_stop_nothing(tmp_path, session, watch, monkeypatch):
    monkeypatch.setattr(watching, "PATIENCE_S", 0)
    for name, data in (("1.dat", DATA[:-9]), ("2.dat", DATA), ("notes.txt", b"windy")):
        (tmp_path / name).write_bytes(data)
    await watch.poll()
    await watch.poll()
    assert len(session.state[Shots].rows) == 1
    (problem,) = watch.problems
    assert "1.dat: cut off in trace 3 of 3" in problem
    assert len(session.state[Alarms].active) == 1
    assert sum(isinstance(event, FileSkipped) for event in session.state[Log].events) == 1
