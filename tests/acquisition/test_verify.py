import shutil

import pytest

from acquisition.mirror import Mirror, mirrored_session
from acquisition.state.alarms import Alarms
from acquisition.store.folder import SurveyFolder
from acquisition.verify import verify
from processing.errors import DoghouseError
from tests.synthetic import line, shoot

RECORD = shoot(line(2), 5.0, length_s=0.05)


async def test_a_mirror_catches_up_after_being_unplugged(tmp_path):
    out, mirror = tmp_path / "out", tmp_path / "mirror"
    async with mirrored_session(out, None, mirror) as session:
        alarms = session.state[Alarms].active
        await session.save_shot(RECORD)
        mirror.rename(tmp_path / "pocket")
        await session.until(lambda: "mirror" in alarms)
        await session.save_shot(RECORD)
        assert not mirror.exists()
        (tmp_path / "pocket").rename(mirror)
        await session.until(lambda: not alarms)
        assert SurveyFolder(mirror).shot_ids() == ["00001", "00002"]
    assert (verify(mirror).files, verify(mirror).damage) == (2, [])
    with pytest.raises(DoghouseError, match="another survey"):
        async with mirrored_session(tmp_path / "other", None, mirror):
            pass
    assert (mirror / "journal.jsonl").read_bytes() == (out / "journal.jsonl").read_bytes()


async def test_damage_is_not_mirrored(tmp_path):
    async with mirrored_session(tmp_path / "out", None, None) as session:
        await session.save_shot(RECORD)
    shutil.copy(tmp_path / "out/survey.toml", tmp_path / "out/shots/00001.h5")
    (tmp_path / "mirror").mkdir()
    assert Mirror(SurveyFolder(tmp_path / "out"), tmp_path / "mirror").catch_up() == [
        "shots/00001.h5"
    ]
    assert not SurveyFolder(tmp_path / "mirror").shot_ids()


async def test_lines_lost_from_the_end_of_a_closed_journal_are_noticed(tmp_path):
    async with mirrored_session(tmp_path, None, None) as session:
        await session.save_shot(RECORD)
    journal = tmp_path / "journal.jsonl"
    started, saved, stopped = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(started + saved + stopped[:20])
    assert verify(tmp_path).damage == []
    journal.write_bytes(started)
    assert verify(tmp_path).damage == [("journal.jsonl", "it ends at line 1, and had at least 2")]
    async with mirrored_session(tmp_path, None, None) as session:
        assert "journal:damage" in session.state[Alarms].active
