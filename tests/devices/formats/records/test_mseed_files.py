import io
from pathlib import Path

import numpy as np
import obspy
import pymseed
import pytest

from devices.formats.records import CutOffError, _mseed_pieces, mseed, read_records
from devices.formats.records.mseed import block_readers
from processing.errors import InputError
from processing.record import EAST, NORTH, UP, TraceKind

START = obspy.UTCDateTime(2024, 5, 1, 12)
VALUES = np.random.default_rng(0).integers(-(2**20), 2**20, 1000).astype(np.int32)


def channel(name, values=VALUES, start_s=0.0, rate_hz=100.0):
    station, code = name.split(".")
    header = {"station": station, "channel": code, "sampling_rate": rate_hz}
    buffer = io.BytesIO()
    obspy.Trace(values, header | {"starttime": START + start_s}).write(buffer, "MSEED", reclen=512)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def records(*parts):
        (tmp_path / "file").write_bytes(b"".join(parts))
        return list(read_records(tmp_path / "file"))

    return records


def test_channels_are_grouped_whatever_their_order(read):
    names = ["B.HHE", "A.HHZ", "B.HHZ", "A.HHE", "A.HHN", "B.HHN"]
    (record,) = read(*(channel(name, VALUES + n) for n, name in enumerate(names)))
    assert record.stations == {"B": [0, 2, 5], "A": [1, 3, 4]}
    assert [trace.axis for trace in record.traces] == [EAST, UP, UP, EAST, NORTH, NORTH]
    assert (record.samples == VALUES + np.arange(6)[:, None]).all()
    assert (record.samples.dtype, record.dt_s, record.delay_s) == (np.int32, 0.01, 0)
    assert (record.time_ns, record.notes) == (START.ns, ())


@pytest.mark.parametrize(("letters", "known"), [("Z12", True), ("UVW", True), ("123", False)])
def test_axes_that_the_codes_only_suggest_are_noted_or_left_unknown(read, letters, known):
    (record,) = read(*(channel(f"A.HH{letter}") for letter in letters))
    assert [trace.axis is not None for trace in record.traces] == [known] * 3
    assert any("no bearings" in note for note in record.notes) == known


def test_gaps_late_starts_and_early_ends_are_nan(read):
    (record,) = read(
        channel("A.HHZ", VALUES[600:], 6),
        channel("A.HHZ", VALUES[:500]),
        channel("A.HHN", VALUES[100:], 1),
        channel("A.HHE", VALUES[:900]),
    )
    wanted = np.tile(VALUES.astype(float), (3, 1))
    wanted[0, 500:600] = wanted[1, :100] = wanted[2, 900:] = np.nan
    np.testing.assert_array_equal(record.samples, wanted)
    assert "300 samples missing" in record.notes[0]


@pytest.mark.parametrize("late_s", [-0.003, 0.003, 0.007])
def test_a_channel_between_the_instants_loses_no_sample(read, late_s):
    (record,) = read(channel("A.HHZ"), channel("A.HHN"), channel("B.HHZ", start_s=late_s))
    assert np.isfinite(record.samples).sum(axis=1).tolist() == [1000] * 3


def test_blank_blocks_are_passed_over_even_at_the_start(read):
    data = channel("A.HHZ")
    (record,) = read(bytes(512), data[:1024], b" " * 512, bytes(512), data[1024:])
    assert (record.samples[0] == VALUES).all()


def test_a_cut_off_file_gives_its_whole_records(read):
    data = channel("A.HHZ")
    (record,) = read(data[:1200])
    assert (record.samples[0] == obspy.read(io.BytesIO(data[:1024]))[0].data).all()
    assert "cut off" in record.notes[0]
    with pytest.raises(CutOffError):
        read(data[:300])


def test_other_rates_are_kept_and_health_channels_do_not_set_the_rate(read):
    health = [channel(f"A.VM{n}", VALUES[:10], rate_hz=1) for n in (1, 2, 3)]
    (record,) = read(
        *health, channel("A.HHZ"), channel("A.HHN"), channel("B.BHZ", VALUES[:200], 0, 20)
    )
    assert (record.dt_s, len(record.traces)) == (0.01, 2)
    slow, other = record.other_rates
    assert {trace.kind for trace in slow.traces} == {TraceKind.AUXILIARY}
    assert (other.samples[0] == VALUES[:200]).all()


def test_events_far_apart_are_records_of_their_own(read):
    first, second = read(channel("A.HHZ", start_s=3e8), channel("A.HHZ"))
    assert (first.time_ns, second.time_ns) == (START.ns, (START + 3e8).ns)


def test_a_record_past_the_limit_is_refused(read):
    slow = channel("A.LHZ", rate_hz=0.001)
    with pytest.raises(InputError, match="past the limit"):
        read(slow, channel("A.HHZ", rate_hz=5000))


def test_version_3(read, tmp_path):
    writer = pymseed.MS3Record()
    writer.sourceid, writer.formatversion = "FDSN:XX_LONGNAME__G_P_Z", 3
    writer.starttime, writer.samprate = START.ns, 2000
    (record,) = read(*writer.generate(VALUES, "i"))
    assert (record.traces[0].station, record.traces[0].axis) == ("LONGNAME", UP)
    assert (record.samples[0] == VALUES).all()
    assert (
        sum(len(block.samples) for read in block_readers(tmp_path / "file") for block in read())
        == 1000
    )


def test_a_full_seed_volume_s_headers_are_no_damage():
    path = Path(obspy.__file__).parent / "io/mseed/tests/data/fullseed_dataquality_Q.mseed"
    (record,) = read_records(path)
    assert (record.samples[0] == obspy.read(path)[0].data).all()
    assert not record.notes


def test_the_icequake_file(field_data, expected):
    known = expected["three-component/icequake.mseed"]
    (record,) = read_records(field_data / "three-component/icequake.mseed")
    assert record.samples.shape == (known["traces"], *known["samples"])
    assert record.dt_s == known["dt"]
    for row, end in ((0, "first_trace"), (-1, "last_trace")):
        values = record.samples[row].astype(float)
        sums = {"sum": values.sum(), "sum_abs": abs(values).sum(), "max_abs": abs(values).max()}
        assert sums == known[end]
    assert [len(rows) for rows in record.stations.values()] == [3] * 12


def test_a_few_fast_samples_are_not_laid_over_a_long_slow_channel(tmp_path):
    traces = [
        obspy.Trace(np.arange(count, dtype=np.int32), {"channel": code, "sampling_rate": rate_hz})
        for code, count, rate_hz in (("VHZ", 50, 0.1), ("GPZ", 5, 30_000))
    ]
    obspy.Stream(traces).write(tmp_path / "sparse", "MSEED")
    with pytest.raises(InputError, match="nearly all gaps"):
        list(read_records(tmp_path / "sparse"))


@pytest.mark.parametrize("in_turns", [False, True])
def test_a_long_recording_is_read_in_parts_that_hold_each_sample_once(read, monkeypatch, in_turns):
    monkeypatch.setattr(_mseed_pieces, "KEPT_FILE_BYTES", 0)
    monkeypatch.setattr(_mseed_pieces, "PIECE_BYTES", 2048)
    monkeypatch.setattr(mseed, "LONGEST_WHOLE_SAMPLES", 1000)
    monkeypatch.setattr(mseed, "PART_SAMPLES", 1000)
    values = np.random.default_rng(1).integers(-(2**20), 2**20, (3, 10_000), np.int32)
    pieces = [(row, first) for row in range(3) for first in range(0, 10_000, 500)]
    pieces.sort(key=lambda piece: piece[in_turns])
    parts = read(
        *(channel(f"A.HH{'ZNE'[r]}", values[r, at : at + 500], at / 40, 40) for r, at in pieces)
    )
    np.testing.assert_array_equal(np.hstack([part.samples for part in parts]), values, strict=True)
    assert [part.time_ns for part in parts] == [(START + 60 * n).ns for n in range(5)]
    assert "split every 60 s" in parts[0].notes[0]
