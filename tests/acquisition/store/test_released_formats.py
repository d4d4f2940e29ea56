"""A survey of each released format must open, whole, for ever. Never change `tests/surveys/`.

format-1 is three shots and a sounding of the demo, and an imported record. Shot 2 has a second
version with a gap and another rate, shot 3 is void, a hold stands, and a crash has left a spool.
"""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from acquisition.dataset import SurveyDataset
from acquisition.resistivity.store import read_soundings
from acquisition.session import open_session
from acquisition.state.holds import Holds
from acquisition.state.velocities import EditedVelocities
from acquisition.store.journal import Journal
from acquisition.streams.recording import recording
from acquisition.streams.stored import all_runs
from acquisition.verify import verify
from processing.record import NORTH, Position


@pytest.fixture
def survey(tmp_path):
    return shutil.copytree(Path(__file__).parents[2] / "surveys/format-1", tmp_path / "survey")


def test_every_file_is_sound_and_every_journal_line_keeps_all_its_fields(survey):
    checked = verify(survey)
    assert (checked.files, checked.damage, checked.remarks) == (22, [], [])
    lines = (survey / "journal.jsonl").read_bytes().splitlines()
    for line, event in zip(lines, Journal(survey / "journal.jsonl").read_new(), strict=True):
        stored = {k: v for k, v in json.loads(line).items() if k not in ("line", "crc")}
        assert stored.items() <= json.loads(event.to_json()).items()


def test_shots_come_with_their_versions_and_corrections(survey):
    dataset = SurveyDataset(survey)
    first, second, imported = (shot.record for shot in dataset.shots())
    names = "shots/00001.h5", "versions/00002.v2.h5", "shots/00004.h5"
    for record, name in zip((first, second, imported), names, strict=True):
        with h5py.File(survey / name) as file:
            np.testing.assert_array_equal(record.samples, file["samples"][()], strict=True)
    assert (first.delay_s, first.source.position) == (pytest.approx(-0.096), Position(12.5, 0, 1))
    assert (first.time_ns, first.source.uphole_s) == (1797879254020000000, 0.003333)
    assert (first.traces[1].station, first.traces[1].axis) == ("101", NORTH)
    assert [trace.killed for trace in first.traces] == [False, True, *[False] * 4]
    assert (np.isnan(second.samples).sum(), second.other_rates[0].dt_s) == (50, 0.004)
    assert (imported.number, imported.delay_s) == (7, -0.05)
    assert imported.traces[1].headers["RECEIVER_LOCATION"] == "10.0"
    assert (dataset.void_ids(), dataset.problems) == ({"00003"}, [])
    assert dataset.state[EditedVelocities].pairs == ((0.3, 1800),)


def test_the_sounding_opens(survey):
    (sounding,) = read_soundings(survey)
    ends = [(one.layout.ab2_m, round(one.rhoa_ohm_m, 1)) for one in sounding.readings[::15]]
    assert (len(sounding.readings), ends) == (16, [(1.5, 118.2), (100, 135.7)])


async def test_it_resumes_with_its_hold_and_its_streams(survey):
    async with open_session(survey) as session, recording(session, []):
        assert len(session.state[Holds].active) == 1
        assert session.new_shot_id() == "00005"
    runs = list(all_runs(session.folder, []))
    assert sum(len(run.samples) for run in runs) == 63_050
    assert runs[-1].samples[-50:].tolist() == list(range(50))
    assert not list(survey.glob("streams/*.spool"))
