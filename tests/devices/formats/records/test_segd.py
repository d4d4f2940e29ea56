import struct
import tracemalloc
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.dataset import open_dataset
from devices.formats.records import CutOffError, format_of, read_records
from devices.formats.records.segd import gathers
from devices.formats.records.segd.blocks import block_readers
from processing.errors import InputError
from processing.record import DOWN, Axis, Position, TraceKind
from processing.times import TimeQuality, to_iso
from tests.segd_writer import (
    LABEL,
    Channel,
    Set,
    fairfield_bytes,
    segd_bytes,
    sercel_bytes,
    sercel_channel,
    smartsolo_bytes,
)

ROWS = np.arange(-12.0, 12).reshape(3, 8)
SPREAD = Set([Channel(row, point=101 + n) for n, row in enumerate(ROWS)])
# 2024-02-29 13:45:07 UTC, when GPS time was 18 s ahead.
UTC_US = 1_709_214_307_000_000
GPS_US = UTC_US - 315_964_800_000_000 + 18_000_000


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("segd") / "file"

    def records(*parts):
        path.write_bytes(b"".join(parts))
        return list(read_records(path))

    return records


@pytest.mark.parametrize(
    ("code", "words", "values"),
    [
        (8015, "f30f 4000 bfff 0001 8000 2000 2000 0000 0000 0000", [16384, -4, 2**-15, -32767, 1]),
        (8022, "08 f7 7f 81", [0.5, -8192, 15360, -0.875]),
        (8024, "0800 a7ff 7fff", [0.5, -8, 16380]),
        (8036, "000001 ffffff 800000 7fffff", [1, -1, -(2**23), 2**23 - 1]),
        (8038, "7fffffff 80000001", [2**31 - 1, 1 - 2**31]),
        (8042, "10 b0 7f", [0.5, -8, 3968]),
        (8044, "1000 d000 7fff", [0.5, -128, 4095.5]),
        (8048, "42640000 c276a000", [100, -118.625]),
        (8058, "3fc00000 c2ed4000", [1.5, -118.625]),
    ],
)
def test_sample_formats(read, code, words, values):
    channel = Channel((len(values), bytes.fromhex(words)))
    (record,) = read(segd_bytes([Set([channel] * 2)], code=code))
    assert record.samples.tolist() == [values] * 2


@pytest.mark.parametrize(("mp", "exponent"), [("0000", 0), ("000d", 3.25), ("80af", -11.875)])
def test_descaling_leaves_the_samples_as_recorded(read, mp, exponent):
    (record,) = read(segd_bytes([Set(SPREAD.channels, mp=bytes.fromhex(mp))]))
    assert np.array_equal(record.samples, ROWS)
    assert record.amplitudes == pytest.approx(ROWS * 2**exponent)


def test_sets_keep_their_kinds_rates_and_delays(read):
    sets = [Set([Channel(ROWS[0])], kind=kind) for kind in (2, 3, 9)]
    sets += [Set([]), SPREAD, Set([Channel(np.ones(32))], kind=8, halvings=2, start_ms=100)]
    (record,) = read(segd_bytes(sets, source=(12, 50.5)))
    assert [t.kind for t in record.traces] == [
        "time_break",
        "uphole",
        "auxiliary",
        *["seismic"] * 3,
    ]
    assert list(record.stations) == ["101", "102", "103"]
    assert (record.dt_s, record.number, record.source.point) == (0.002, 7, "12-50.5")
    assert to_iso(record.time_ns) == "2024-02-29T13:45:07.000000Z"
    assert np.isnan(record.offsets_m).all()
    (fast,) = record.other_rates
    assert (fast.dt_s, fast.delay_s, fast.samples.shape) == (0.0005, 0.1, (1, 32))


def test_counts_that_need_the_extended_fields(read):
    sets = [Set([Channel([n, 1], -3, n + 0.25)]) for n in range(120)]
    sets[0].channels[0].samples = np.ones(70_000)
    parts = {"extended": b"\1" * 3200, "external": b"shot by hand".ljust(6400), "skews": 2}
    (record,) = read(segd_bytes(sets[1:], number=123_456, **parts))
    assert (record.number, record.samples[:, 0].tolist()) == (123_456, list(range(1, 120)))
    assert (record.traces[-1].station, record.headers["external"]) == ("-3-119.25", "shot by hand")
    assert read(segd_bytes(sets[:1]))[0].samples.shape == (1, 70_000)


@pytest.mark.parametrize("end_ms", [14, 16])
@pytest.mark.parametrize("count", [1, 3])
def test_traces_without_extensions_with_or_without_a_sample_at_the_end(read, end_ms, count):
    data = segd_bytes([Set(SPREAD.channels[:count], end_ms=end_ms, extended=False)])
    for record in read(data, data):
        assert np.array_equal(record.samples, ROWS[:count])
        assert list(record.stations) == ["1", "2", "3"][:count]


@given(
    st.lists(st.tuples(st.integers(0, 20_000), st.integers(0, 3), st.booleans()), min_size=1),
    st.sampled_from([b"", LABEL]),
    st.sampled_from([b"", bytes(5), bytes(9000)]),
)
def test_several_records_with_labels_trailers_and_padding(read, shots, label, padding):
    parts = [
        segd_bytes([SPREAD], number, trailer=b"\0\1\1\1".ljust(32) * trailers) + padding * padded
        for number, trailers, padded in shots
    ]
    records = read(label, *parts)
    assert [record.number or 0 for record in records] == [shot[0] for shot in shots]
    assert all(np.array_equal(record.samples, ROWS) for record in records)


def test_sensor_types_become_axes_along_the_line(read):
    channels = [sercel_channel(ROWS[0], n, (100.0, 900 - 10 * n, 5)) for n in (1, 1, 1, 2, 2, 2)]
    for channel, sensor in zip(channels, (2, 3, 4, 6, 7, 8), strict=True):
        channel.sensor = sensor
    channels[-1].edit = 2
    (record,) = read(sercel_bytes([Set(channels)]))
    assert [trace.axis for trace in record.traces] == [DOWN, Axis(180, 0), Axis(270, 0)] * 2
    assert record.stations == {"1": [0, 1, 2], "2": [3, 4, 5]}
    assert record.seismic.tolist() == [True] * 5 + [False]


def test_sercel_positions_time_and_blaster(read):
    channels = [sercel_channel(ROWS[0], 1, (500_030.0, 4e6 + 40, 12.5)), sercel_channel(ROWS[1], 2)]
    fields = {"uphole_us": 9500, "blaster": 3, "gps_us": GPS_US + 250, "delay_ms": 40}
    (record,) = read(sercel_bytes([Set(channels)], place=(500_000, 4e6, 10), **fields))
    assert [trace.position for trace in record.traces] == [Position(500_030, 4e6 + 40, 12.5), None]
    assert (record.offsets_m[0], record.delay_s) == (50, 0.04)
    assert (record.source.uphole_s, record.source.shooter) == (0.0095, "3")
    assert (record.time_ns, record.time_quality) == (1000 * (UTC_US + 250), TimeQuality.GPS)


def test_a_node_comes_in_pieces_with_its_components_together(read, monkeypatch):
    monkeypatch.setattr(gathers, "PIECE_SAMPLES", 60)
    components = {sensor: np.arange(50.0) * sensor for sensor in (3, 4, 2)}
    records = read(fairfield_bytes(components, 101, UTC_US, 5))
    assert [record.time_ns // 1000 - UTC_US for record in records] == [0, 40_000, 80_000]
    assert records[1].stations == {"4-101@1": [0, 2, 4], "4-101@2": [1, 3, 5]}
    assert records[1].samples[:, 0].tolist() == [60, 90, 80, 120, 40, 60]
    assert records[2].traces[2].position == Position(101, 5)


def test_a_node_with_more_traces_than_four_digits_hold_is_read_in_little_memory(tmp_path):
    path = tmp_path / "node"
    path.write_bytes(smartsolo_bytes(np.zeros(10_010 * 100), 101, GPS_US, 10_010))
    assert sum(len(record.traces) for record in read_records(path)) == 10_010
    tracemalloc.start()
    readers = list(block_readers(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(readers) == 4
    assert peak < path.stat().st_size / 20


def test_shots_are_cut_from_nodes(doghouse, tmp_path):
    ramp = np.arange(2000.0)
    (tmp_path / "nodes").mkdir()
    files = {
        "a.fcnt": fairfield_bytes({3: ramp + 0.25, 4: ramp + 0.5, 2: ramp}, 101, UTC_US, 8),
        "b.Z.segd": smartsolo_bytes(ramp, 102, GPS_US, 4),
        "b.N.segd": smartsolo_bytes(ramp + 1, 102, GPS_US, 4),
        "cut.segd": smartsolo_bytes(ramp, 103, GPS_US, 4)[:-9],
    }
    for name, data in files.items():
        (tmp_path / "nodes" / name).write_bytes(data)
    (tmp_path / "times").write_text("2024-02-29 13:45:08.000 17\n")
    out = tmp_path / "out"
    outcome = doghouse("cut", tmp_path / "nodes", "--times", tmp_path / "times", "--out", out)
    assert (outcome.status, "cut.segd: record 0 is cut off" in outcome.err) == (2, True)

    (record,) = (shot.record for shot in open_dataset([out]).shots())
    assert record.stations == {"4-101": [0, 1, 2], "4-102": [3, 4]}
    at_zero = record.samples[:, round(-record.delay_s / record.dt_s)]
    assert at_zero.tolist() == [-500, 500.25, 500.5, 250, 250.5]
    assert np.isfinite(record.samples).all()


def test_every_cut_is_known_for_one(read):
    data = LABEL + segd_bytes([SPREAD], extended=bytes(64))
    for length in range(10, len(data)):
        with pytest.raises(CutOffError):
            read(data[:length])
    with pytest.raises(CutOffError):
        read(data[:-84], bytes(84))


def test_records_before_the_damage_are_read(tmp_path):
    whole = segd_bytes([SPREAD])
    for tail, message in ((whole[:-1], "after 2 of its 3"), (b"\x99" * 5000, "no record begins")):
        (tmp_path / "file").write_bytes(whole + tail)
        records = read_records(tmp_path / "file")
        assert next(records).number == 7
        with pytest.raises(InputError, match=message):
            next(records)


@pytest.mark.parametrize(
    ("at", "patch"), [(104, b"\x99\x99"), (31, b"\x99"), (128 + 27, b"\xff\xff\xff")]
)
def test_a_header_that_claims_more_than_the_file_holds_allocates_nothing(read, at, patch):
    data = bytearray(segd_bytes([SPREAD]))
    struct.pack_into(f"{len(patch)}s", data, at, patch)
    tracemalloc.start()
    with pytest.raises(CutOffError):
        read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (segd_bytes([SPREAD], revision=(3, 0)), "revision 3"),
        (LABEL.replace(b"2.1", b"3.0") + bytes(500), "revision 3"),
        (segd_bytes([SPREAD], code=15), "multiplexed"),
        (segd_bytes([Set([])]), "no channels"),
    ],
    ids=["header", "label", "multiplexed", "empty"],
)
def test_what_is_not_read_is_named(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize("name", ["one_channel_many_traces", "three_chans_six_traces"])
def test_fairfield_files_as_obspy_reads_them(name):
    path = Path(obspy.__file__).parent / f"io/rg16/tests/data/{name}.fcnt"
    if not path.exists():
        pytest.skip("this ObsPy came without its test files")
    (record,) = read_records(path)
    assert np.array_equal(record.samples, [trace.data for trace in obspy.read(path)])
    blocks = [block for read in block_readers(path) for block in read()]
    for block, trace in zip(blocks, obspy.read(path, contacts_north=True), strict=True):
        assert (block.stream[-3:], block.rate_hz) == (trace.stats.channel, 500)
        assert abs(block.start_ns - trace.stats.starttime.ns) < 1000
        assert np.array_equal(block.samples, trace.data)


def test_real_files_agree_with_their_own_other_fields(field_data):
    (sercel,) = read_records(field_data / "segd/sercel-rev1.segd")
    assert [trace.kind for trace in sercel.traces].count(TraceKind.SEISMIC) == 84
    # Its seventh trace extension gives the same factor as a float.
    assert sercel.traces[2].scale == pytest.approx(2.697e-4, rel=1e-3)
    (node,) = read_records(field_data / "segd/smartsolo-rev2.1.segd")
    # From GPS time; the general header says the same in UTC.
    assert to_iso(node.time_ns) == "2021-05-08T20:06:00.000000Z"
    others = [p for p in field_data.rglob("*") if p.is_file() and p.parent.name != "segd"]
    assert "SEG-D" not in {known.name for known in map(format_of, others) if known}
