"""SEG-Y and SU, written here byte by byte from the standard."""

import struct

import numpy as np
import pytest
import segyio
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from devices.formats.records import CutOffError, format_of, read_records
from processing.errors import InputError
from processing.record import DOWN, Axis, Position, TraceKind
from processing.times import to_iso

FIELDS = {
    "fldr": (9, "i"), "ep": (17, "i"), "cdp": (21, "i"), "trid": (29, "h"), "offset": (37, "i"),
    "gelev": (41, "i"), "selev": (45, "i"), "sdepth": (49, "i"), "scalel": (69, "h"),
    "scalco": (71, "h"), "sx": (73, "i"), "sy": (77, "i"), "gx": (81, "i"), "gy": (85, "i"),
    "counit": (89, "h"), "sut": (95, "h"), "delrt": (109, "h"), "ns": (115, "H"), "dt": (117, "H"),
    "tm": (205, "i"), "te": (209, "h"), "trwf": (169, "h"),
    "year": (157, "h"), "day": (159, "h"), "hour": (161, "h"), "sctime": (215, "h"),
}  # fmt: skip
VALUES = np.array([0, 1, -2, 100, -118])


def trace(order=">", data=None, **fields):
    header = bytearray(240)
    for name, value in ({"ns": 5, "dt": 2000} | fields).items():
        struct.pack_into(order + FIELDS[name][1], header, FIELDS[name][0] - 1, value)
    return bytes(header) + (VALUES.astype(order + "f4").tobytes() if data is None else data)


def file_header(order=">", code=5, encoding="cp037", more=()):
    head = bytearray("".join(f"C{n:2} LINE 7".ljust(80) for n in range(1, 41)).encode(encoding))
    head += bytes(400)
    for byte, kind, value in ((3217, "H", 2000), (3221, "H", 5), (3225, "H", code), *more):
        struct.pack_into(order + kind, head, byte - 1, value)
    return bytes(head)


@pytest.fixture
def read(tmp_path):
    def records(*parts):
        (tmp_path / "file").write_bytes(b"".join(parts))
        return list(read_records(tmp_path / "file"))

    return records


@pytest.mark.parametrize(
    "name", ["int16.sgy", "little-endian-ibm.sgy", "shot-96.sgy", "yilmaz-16.su"]
)
def test_real_files_give_what_an_independent_reader_finds(field_data, expected, name):
    (record,) = read_records(field_data / "segy" / name)
    truth = expected[f"segy/{name}"]
    assert record.samples.shape == (truth["traces"], *truth["samples"])
    assert record.dt_s == truth["dt"]
    for row, key in ((0, "first_trace"), (-1, "last_trace")):
        values = record.samples[row].astype(float)
        assert np.abs(values).sum() == pytest.approx(truth[key]["sum_abs"], rel=1e-6, abs=0)
        assert values.sum() == pytest.approx(truth[key]["sum"], abs=1e-6 * truth[key]["max_abs"])


def test_no_other_real_file_passes_for_segy_or_su(field_data):
    others = [p for p in field_data.rglob("*") if p.is_file() and p.parent.name != "segy"]
    assert not {known.name for known in map(format_of, others) if known} & {"SEG-Y", "SU"}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("code", "kind"), [(2, "i4"), (3, "i2"), (5, "f4"), (6, "f8"), (8, "i1"), (9, "i8"), (7, None)]
)
def test_sample_formats_in_either_byte_order(read, order, code, kind):
    ends = "big" if order == ">" else "little"
    triples = b"".join(int(value).to_bytes(3, ends, signed=True) for value in VALUES)
    data = VALUES.astype(order + kind).tobytes() if kind else triples
    (record,) = read(file_header(order, code, "ascii"), trace(order, data) * 2)
    assert record.samples.tolist() == [VALUES.tolist()] * 2
    assert record.headers["text"].startswith("C 1 LINE 7\nC 2")


def test_ibm_floats_unnormalised_and_beyond_float32(read):
    words = struct.pack(">5I", 0xC276A000, 0x41100000, 0x44000100, 0, 0x7F100000)
    (record,) = read(file_header(code=1), trace(data=words))
    assert record.samples[0].tolist() == [-118.625, 1, 1, 0, 16.0**62]
    assert record.headers["text"].startswith("C 1 LINE 7")


def test_a_file_that_segyio_wrote(tmp_path):
    samples = np.random.default_rng(0).integers(-9999, 9999, (7, 50)).astype(np.float32)
    segyio.tools.from_array2D(str(tmp_path / "a"), samples.copy(), dt=500)
    (record,) = read_records(tmp_path / "a")
    assert np.array_equal(record.samples, samples)
    assert record.dt_s == 0.0005


@pytest.mark.parametrize("su", [False, True])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("count", [40_000, 1028])
def test_large_and_symmetrical_counts(read, su, order, count):
    samples = np.random.default_rng(0).normal(size=count).astype(order + "f4")
    one = trace(order, samples.tobytes(), ns=count, dt=50_000)
    (record,) = read(b"" if su else file_header(order, more=[(3221, "H", count)]), one * 3)
    assert np.array_equal(record.samples, [samples] * 3)
    assert record.dt_s == 0.05


@pytest.mark.parametrize("count", [2, -1])
def test_extended_text_headers_are_skipped(read, count):
    texts = b"((SEG: Location Data))".ljust(3200) + b"((SEG: EndText))".ljust(3200)
    (record,) = read(file_header(more=[(3501, "B", 1), (3505, "h", count)]), texts, trace())
    assert record.samples.tolist() == [VALUES.tolist()]


def test_revision_2_with_its_own_interval_extra_headers_and_trailer(read):
    more = [(3501, "B", 2), (3273, "d", 20.833), (3507, "I", 1), (3529, "i", 1), (3513, "Q", 2)]
    one = trace(data=bytes(240) + VALUES.astype(">f4").tobytes(), dt=21)
    (record,) = read(file_header(more=more), one * 2, b" " * 3200)
    assert record.samples.tolist() == [VALUES.tolist()] * 2
    assert record.dt_s == pytest.approx(20.833e-6)


def test_a_wrong_count_in_either_header_is_overruled_and_lengths_may_vary(read):
    assert read(file_header(more=[(3221, "H", 9)]), trace() * 3)[0].samples.shape == (3, 5)
    assert read(file_header(), trace(ns=9) * 3)[0].samples.shape == (3, 5)
    (record,) = read(file_header(), trace(), trace(data=bytes(12), ns=3), trace())
    assert np.isnan(record.samples).sum(axis=1).tolist() == [0, 2, 0]


def test_scalars_feet_delay_and_time(read):
    fields = {"scalco": -100, "scalel": 10, "sx": 1000, "selev": 7, "gelev": 8, "sdepth": 1}
    fields |= {"delrt": -125, "sut": 85, "sctime": -10, "year": 2024, "day": 60, "hour": 13}
    traces = [trace(gx=gx, ep=31, **fields) for gx in (0, 3050)]
    (record,) = read(file_header(more=[(3255, "h", 2)]), *traces)
    assert record.offsets_m == pytest.approx(np.array([10, 20.5]) * 0.3048)
    assert record.traces[0].position == Position(0, 0, 80 * 0.3048)
    assert (record.source.point, record.source.depth_m) == ("31", 3.048)
    assert (record.delay_s, record.source.uphole_s) == (-0.0125, 0.0085)
    assert to_iso(record.time_ns).startswith("2024-02-29T13:00")


@pytest.mark.parametrize(
    ("units", "x", "y", "north"),
    [(2, 5400000, 18000000, 360), (3, 150000, 500000, 10), (4, 15000000, 50000000, 360)],
)
def test_degrees_become_metres(read, units, x, y, north):
    fields = {"counit": units, "scalco": -10000 if units == 3 else -100, "sx": x, "sy": y, "gx": x}
    (record,) = read(file_header(), *(trace(gy=y + n * north, **fields) for n in (1, 2)))
    assert record.offsets_m == pytest.approx([111.2, 222.4], abs=0.2)


def test_the_transduction_constant_counts_from_revision_1(read):
    one = trace(tm=25, te=-4, trwf=1)
    assert read(file_header(more=[(3501, "B", 1)]), one)[0].traces[0].scale == 0.00125
    assert read(file_header(), one)[0].traces[0].scale == 0.5


def test_zeros_are_unknown_and_offsets_are_honoured(read):
    (record,) = read(trace() * 3)
    assert np.isnan(record.offsets_m).all()
    assert record.source.position is record.traces[0].midpoint_number is None
    (record,) = read(*(trace(offset=-500 * n, gx=n) for n in range(3)))
    assert [t.offset_m for t in record.traces] == [0, -500, -1000]
    (record,) = read(*(trace(offset=n // 2, gx=5 * n, scalco=-10) for n in range(4)))
    assert record.offsets_m.tolist() == [0, 0.5, 1, 1.5]


def test_trace_codes_give_kinds_and_axes_in_seg_polarity(read):
    spread = [trace(trid=code, gy=y, fldr=1) for y in (10, 20) for code in (12, 13, 14)]
    (record,) = read(
        file_header(), trace(trid=4), trace(trid=5), *spread, trace(trid=2, gy=30, fldr=1)
    )
    assert [t.kind for t in record.traces[:2]] == [TraceKind.TIME_BREAK, TraceKind.UPHOLE]
    assert [t.axis for t in record.traces[2:5]] == [DOWN, Axis(90, 0), Axis(0, 0)]
    assert list(record.stations.values()) == [[2, 3, 4], [5, 6, 7], [8]]
    assert record.traces[-1].killed


@pytest.mark.parametrize(
    "fields",
    [
        lambda shot, n: {"fldr": shot + 1, "cdp": 2 * shot + n, "offset": 10 * n},
        lambda shot, n: {"fldr": shot + 1, "cdp": 1, "offset": 10 * n},
        lambda shot, n: {"fldr": shot + 1, "cdp": shot + n // 2, "offset": 10 * n},
        lambda shot, n: {"fldr": shot + 1, "cdp": shot + 1, "sx": shot, "gx": 10 * n},
        lambda shot, n: {"sx": 5 * shot, "gx": 10 * n},
    ],
)
def test_a_record_for_each_shot(read, fields):
    records = read(*(trace(**fields(shot, n)) for shot in range(3) for n in range(8)))
    assert [len(record.traces) for record in records] == [8] * 3
    assert all(t.source_position is None for record in records for t in record.traces)


@pytest.mark.parametrize("midpoints", [1, 3])
@pytest.mark.parametrize("placed", [False, True])
@pytest.mark.parametrize("fldr", [lambda n: n, lambda n: 0, lambda n: 7, lambda n: n // 4])
def test_a_record_for_each_midpoint_whatever_the_field_records(read, midpoints, placed, fldr):
    def one(cdp, n):
        places = {"sx": cdp - 150 * n, "gx": cdp + 150 * n} if placed else {}
        return trace(cdp=cdp, offset=300 * n, fldr=fldr(n), **places)

    records = read(*(one(700 + m, n) for m in range(midpoints) for n in range(8)))
    assert [{t.midpoint_number for t in r.traces} for r in records] == [
        {700 + m} for m in range(midpoints)
    ]
    assert len({t.source_position for t in records[0].traces}) == (8 if placed else 1)


def test_mixed_intervals_are_kept_apart_and_62_means_62_and_a_half(read):
    (record,) = read(trace(dt=62) * 3, trace(dt=125))
    assert (record.dt_s, record.other_rates[0].dt_s) == (62.5e-6, 125e-6)
    assert "another sample interval" in " ".join(record.notes)


@pytest.mark.parametrize("head", [b"", file_header()])
def test_a_cut_off_file_gives_its_whole_shots_and_then_says_so(tmp_path, head):
    whole = head + b"".join(trace(fldr=1 + n // 4, offset=n % 4) for n in range(8))
    (tmp_path / "a").write_bytes(whole[:-7])
    records = read_records(tmp_path / "a")
    assert len(next(records).traces) == 4
    with pytest.raises(CutOffError, match="trace 8, which lacks 7 bytes"):
        next(records)


def test_bad_headers_are_named(read):
    for length in (1000, 3600):
        with pytest.raises(CutOffError):
            read(file_header()[:length])
    with pytest.raises(InputError, match="code 99"):
        read(file_header(code=99), trace())
    with pytest.raises(InputError, match="past the limit"):
        read(file_header(more=[(3501, "B", 2), (3269, "I", 4_000_000_000)]), trace(ns=0))


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.booleans(), st.lists(st.tuples(st.integers(0, 1400), st.binary(min_size=1, max_size=4))))
def test_damage_raises_only_our_own_error(read, su, changes):
    traces = b"".join(trace(gx=n, cdp=n, offset=n, counit=2) for n in range(4))
    data = bytearray((b"" if su else file_header(more=[(3501, "B", 2)])) + traces)
    for back, replacement in changes:
        start = max(len(data) - back - 4, 0)
        data[start : start + len(replacement)] = replacement
    try:
        assert all(record.dt_s > 0 for record in read(data))
    except InputError as error:
        assert "file" in str(error)
