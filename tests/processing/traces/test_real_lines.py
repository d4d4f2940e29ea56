import numpy as np
import pytest

from devices.formats.records import read_records
from processing.findings import Verdict, verdict_of
from tests.processing.traces.gathers import (
    cropped,
    decimated,
    dmt_line,
    flags_of,
    geometrics_line,
    inspect,
    pick_errors_s,
)
from tests.processing.traces.planting import trial


@pytest.mark.parametrize(("line", "share"), [(geometrics_line, 0.85), (dmt_line, 0.9)])
@pytest.mark.parametrize(
    "change",
    [lambda r: r, lambda r: decimated(r, 4), lambda r: cropped(r, 0, 0.256)],
    ids=["whole", "decimated", "cropped"],
)
def test_picks_agree_with_the_authors(field_data, line, share, change):
    assert np.mean(np.abs(pick_errors_s(line(field_data), change)) <= 0.003) >= share


def test_planted_faults_are_named(field_data):
    named, accused = trial([*geometrics_line(field_data), *dmt_line(field_data)], rounds=3)
    assert min(np.mean(hits) for hits in named.values()) >= 0.9
    assert np.mean(accused) < 0.03


def test_a_mistimed_shot_is_picked_as_recorded(field_data):
    picks = np.loadtxt(field_data / "refraction-dmt/picks.dat")
    record = next(read_records(field_data / "refraction-dmt/Rec_00006.seg2"))
    late_s = inspect(record).first_break_s - picks[picks[:, 0] == 6, 2]
    assert np.mean(np.abs(late_s - 0.07) < 0.004) > 0.9


@pytest.mark.parametrize(
    ("name", "rows"),
    [("refraction-geometrics/9.dat", [21, 22, 23]), ("refraction-dmt/Rec_00002.seg2", [3])],
)
def test_the_traces_that_the_authors_left_out_are_dead(field_data, name, rows):
    inspection = inspect(next(read_records(field_data / name)))
    assert [row for row, codes in flags_of(inspection).items() if "dead" in codes] == rows
    assert np.isnan(inspection.first_break_s[rows]).all()
    assert verdict_of(inspection.findings) is Verdict.WARN


def test_a_vibration_monitor_is_no_failed_shot(field_data):
    inspection = inspect(next(read_records(field_data / "three-component/dmt-vipa.seg2")))
    assert np.isnan(inspection.first_break_s).all()
    assert verdict_of(inspection.findings) is not Verdict.FAIL
