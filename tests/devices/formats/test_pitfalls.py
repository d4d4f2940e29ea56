"""Faults of other tools that no single reader's tests cover."""

import numpy as np
import pytest

from devices.formats.records import read_records
from devices.formats.records.seg2 import decode
from tests.devices.formats.records.test_segy import file_header
from tests.seg2_writer import seg2_bytes
from tests.segd_writer import LABEL, Channel, Set, segd_bytes

ROWS = np.arange(36, dtype=np.int32).reshape(3, 12)


def test_positions_that_are_only_station_numbers_are_pointed_out():
    def notes(spacing_m):
        def fields(row):
            return {"RECEIVER_STATION_NUMBER": row + 1, "RECEIVER_LOCATION": (row + 1) * spacing_m}

        return " ".join(decode(seg2_bytes(ROWS, fields)).notes)

    assert "only count the stations" in notes(1)
    assert notes(2) == ""


def test_an_interval_of_a_sixteenth_of_a_millisecond_in_segd(tmp_path):
    (tmp_path / "file").write_bytes(segd_bytes([Set([Channel(np.ones(40_000))], halvings=5)]))
    (record,) = read_records(tmp_path / "file")
    assert (record.dt_s, record.samples.shape) == (62.5e-6, (1, 40_000))


def test_a_misspelt_option_is_refused(doghouse, tmp_path):
    (tmp_path / "file").write_bytes(seg2_bytes(ROWS))
    outcome = doghouse("qc", tmp_path / "file", "--dealy", "0.1")
    assert (outcome.status, outcome.out, "--delay" in outcome.err) == (2, "", True)


@pytest.mark.parametrize(
    "data",
    [b"", seg2_bytes(ROWS[:, :0]), file_header(), LABEL, segd_bytes([Set([])])],
    ids=["empty", "SEG-2", "SEG-Y", "label", "SEG-D"],
)
def test_a_file_without_samples_never_loads_as_nothing(doghouse, tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    outcome = doghouse("qc", tmp_path / "file")
    assert (outcome.status, str(tmp_path / "file") in outcome.err) == (2, True)
