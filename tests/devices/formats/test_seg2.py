import contextlib
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.formats.records import CutOffError, read_records
from devices.formats.records.seg2 import decode
from processing.errors import InputError
from processing.record import Position, TraceKind
from processing.times import TimeQuality, to_iso
from tests.seg2_writer import seg2_bytes

ROWS = np.arange(-18, 18, dtype=np.int32).reshape(3, 12)


def test_real_files_give_what_independent_readers_find(field_data, expected):
    names = [name for name in expected if name.endswith((".seg2", ".sg2", ".dat"))]
    assert len(names) == 27
    for name in names:
        (record,) = read_records(field_data / name)
        truth = expected[name]
        assert record.samples.shape == (truth["traces"], *truth["samples"]), name
        assert record.dt_s == truth["dt"], name
        for row, key in ((0, "first_trace"), (-1, "last_trace")):
            values = record.samples[row].astype(float)
            found = {
                "sum": values.sum(),
                "sum_abs": abs(values).sum(),
                "max_abs": abs(values).max(),
            }
            assert found == pytest.approx(truth[key], rel=1e-9, abs=1e-15), name


def test_real_quirks_are_applied_and_reported(field_data):
    (summit,) = read_records(field_data / "refraction-dmt/Rec_00001.seg2")
    assert summit.delay_s == -0.2
    assert "positive DELAY" in " ".join(summit.notes)
    (daqlink,) = read_records(field_data / "seg2/daqlink-0m.sg2")
    assert np.isnan(daqlink.offsets_m).all()
    (geores,) = read_records(field_data / "three-component/geores-32-stations.dat")
    assert [len(rows) for rows in geores.stations.values()] == [3] * 32
    (vipa,) = read_records(field_data / "three-component/dmt-vipa.seg2")
    assert to_iso(vipa.time_ns) == "2013-01-07T09:30:41.000000Z"
    assert vipa.traces[1].scale == 2.19941e-05


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", ["int16", "int32", "float32", "float64"])
def test_samples_keep_their_values_and_type(order, dtype):
    record = decode(seg2_bytes(ROWS.astype(dtype), order=order))
    assert record.samples.dtype == dtype
    np.testing.assert_array_equal(record.samples, ROWS)


def test_long_traces_and_fine_intervals():
    record = decode(seg2_bytes(np.ones((1, 70_000), np.int16), {"SAMPLE_INTERVAL": "0.0000625"}))
    assert (record.samples.shape, record.dt_s) == ((1, 70_000), 62.5e-6)


@pytest.mark.parametrize(
    ("date", "time", "iso", "ambiguous"),
    [
        ("17/10/2021", "14:46:10", "2021-10-17T14:46:10.000", False),
        ("22/Mar/2022", "13:58:30.25", "2022-03-22T13:58:30.250", False),
        ("7/MAR/2018", " 3:12:45", "2018-03-07T03:12:45.000", False),
        ("10/17/2021", "2:05:00 PM", "2021-10-17T14:05:00.000", False),
        ("2021-02-03", "1:2:3", "2021-02-03T01:02:03.000", False),
        ("Mar 7 99", "00:00", "1999-03-07T00:00:00.000", False),
        ("03.04.2020", "12:00:00", "2020-04-03T12:00:00.000", True),
    ],
)
def test_dates(date, time, iso, ambiguous):
    record = decode(seg2_bytes(ROWS, None, {"ACQUISITION_DATE": date, "ACQUISITION_TIME": time}))
    assert to_iso(record.time_ns).startswith(iso)
    assert record.time_quality is TimeQuality.UNLOCKED
    assert record.headers["ACQUISITION_DATE"] == date
    assert any("ambiguous" in note for note in record.notes) == ambiguous


@pytest.mark.parametrize("fields", [{}, {"ACQUISITION_DATE": "31/31/2020"}])
def test_a_missing_or_senseless_date_still_loads(fields):
    assert decode(seg2_bytes(ROWS, None, fields)).time_ns is None


@pytest.mark.parametrize(
    ("location", "units", "last"),
    [
        ("{}", "METERS", Position(4.0)),
        ("{},5", "METERS", Position(4.5)),
        ("{} 7", "METERS", Position(4.0, 7.0)),
        ("{} 7 0", "METERS", Position(4.0, 7.0)),
        ("{} 7 100", "METERS", Position(4.0, 7.0, 100.0)),
        ("{}", "FEET", Position(4 * 0.3048)),
        ("0 0 0", "METERS", None),
        ("", "METERS", None),
        ("5.64176{} 50.597818 238", "NONE", None),
    ],
)
def test_positions(location, units, last):
    data = seg2_bytes(
        ROWS, lambda row: {"RECEIVER_LOCATION": location.format(2 * row)}, {"UNITS": units}
    )
    assert decode(data).traces[-1].position == last


def test_only_a_known_recorder_has_its_delay_turned_round():
    for instrument, delay_s in (("SUMMIT X One", -0.05), ("GEODE", 0.05)):
        assert (
            decode(seg2_bytes(ROWS, {"DELAY": 0.05}, {"INSTRUMENT": instrument})).delay_s == delay_s
        )


def test_auxiliary_traces_unequal_lengths_and_other_rates():
    rows = [ROWS[0], ROWS[1][:5], ROWS[2]]
    fields = [{"TRACE_TYPE": "UPHOLE"}, {}, {"SAMPLE_INTERVAL": 0.002}]
    record = decode(seg2_bytes(rows, fields.__getitem__))
    assert record.traces[0].kind is TraceKind.UPHOLE
    np.testing.assert_array_equal(record.samples[1], [*rows[1], *[np.nan] * 7])
    assert [(other.dt_s, len(other.traces)) for other in record.other_rates] == [(0.002, 1)]


def test_every_cut_is_known_for_one():
    data = seg2_bytes(ROWS)
    for size in range(2, len(data)):
        with pytest.raises(CutOffError):
            decode(data[:size])


def test_a_header_that_claims_more_than_the_file_holds_is_refused():
    data = bytearray(seg2_bytes(ROWS))
    struct.pack_into("<I", data, struct.unpack_from("<I", data, 32)[0] + 8, 4_000_000_000)
    with pytest.raises(CutOffError, match="trace 1 of 3"):
        decode(bytes(data))


@given(st.lists(st.tuples(st.integers(0, 499), st.integers(0, 255)), max_size=8))
def test_damage_gives_only_our_own_error(changes):
    fields = {"RECEIVER_LOCATION": "1.5 2 3", "DELAY": "-0.01", "DESCALING_FACTOR": "1e-3"}
    data = bytearray(seg2_bytes(ROWS, fields, {"ACQUISITION_DATE": "1/2/2020"}))
    for place, value in changes:
        data[place] = value
    with contextlib.suppress(InputError):
        record = decode(bytes(data))
        assert record.amplitudes.shape == record.samples.shape


def test_an_impossible_scale_and_a_signalling_nan_cause_no_warning():
    signalling = np.array([0x7FA00000], "u4").view("f4")
    record = decode(seg2_bytes([signalling, ROWS[0]], {"DESCALING_FACTOR": "1e99"}))
    assert record.amplitudes[:, 0].tolist() == [0, -18]
    assert "DESCALING_FACTOR" in " ".join(record.notes)


def test_one_long_trace_cannot_make_a_small_file_huge():
    with pytest.raises(InputError, match="from 1 to 30,000 samples"):
        decode(seg2_bytes([np.ones(30_000, np.int16)] + [np.ones(1, np.int16)] * 1000))
