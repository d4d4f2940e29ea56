import io
from unittest import mock

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from devices.mseed import RecordError, decode_record, encode_block, read_blocks
from processing.blocks import SampleBlock
from processing.times import TimeQuality

START_NS = 1_700_000_000_123_400_000
COUNTS = np.random.default_rng(1).integers(-3000, 3000, 2000, dtype=np.int32)


def written_by_obspy(data=COUNTS, **arguments):
    header = {"network": "XX", "station": "A1", "channel": "DPZ", "sampling_rate": 500}
    trace = obspy.Trace(data, {**header, "starttime": obspy.UTCDateTime(ns=START_NS)})
    if "quality" in arguments:
        trace.stats.mseed = {"blkt1001": {"timing_quality": arguments.pop("quality")}}
    file = io.BytesIO()
    trace.write(file, format="MSEED", **{"reclen": 512, **arguments})
    return file.getvalue()


def joined(blocks):
    return np.concatenate([block.samples for block in blocks])


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize(
    ("encoding", "dtype"),
    [("STEIM1", "i4"), ("STEIM2", "i4"), ("INT16", "i2"), ("INT32", "i4"), ("FLOAT64", "f8")],
)
def test_it_reads_what_obspy_writes(encoding, dtype, byteorder):
    data = written_by_obspy(COUNTS.astype(dtype), encoding=encoding, byteorder=byteorder)
    blocks = list(read_blocks(data, pytest.fail))
    assert (blocks[0].stream, blocks[0].start_ns, blocks[0].rate_hz) == (
        "XX.A1..DPZ",
        START_NS,
        500,
    )
    np.testing.assert_array_equal(joined(blocks), COUNTS)


def test_obspy_reads_what_it_writes():
    records = encode_block(SampleBlock("XX.A1.00.DPZ", START_NS, 4000.0, COUNTS), record_bytes=512)
    (trace,) = obspy.read(io.BytesIO(b"".join(records)))
    stats = trace.stats
    assert (trace.id, stats.starttime.ns, stats.sampling_rate) == ("XX.A1.00.DPZ", START_NS, 4000)
    np.testing.assert_array_equal(trace.data, COUNTS)


@given(
    st.sampled_from(["i2", "i4", ">i4", "u4", "f4", "f8"]).flatmap(
        lambda dtype: arrays(dtype, st.integers(1, 300))
    ),
    st.sampled_from([2, 3]),
    st.sampled_from([TimeQuality.GPS, TimeQuality.UNLOCKED, TimeQuality.UNKNOWN]),
)
def test_any_samples_come_back_exactly(samples, version, quality):
    block = SampleBlock(".7..DPZ", START_NS, 250.0, samples, quality)
    blocks = list(read_blocks(b"".join(encode_block(block, version, 512)), pytest.fail))
    np.testing.assert_array_equal(joined(blocks), samples)
    assert {(one.stream, one.quality) for one in blocks} == {(".7..DPZ", quality)}
    assert blocks[-1].end_ns == block.end_ns


@pytest.mark.parametrize("stream", ["XX.STATION12..DPZ", "XX.A.00.Z", "XX.A..GPZ1"])
def test_other_names_need_version_3(stream):
    block = SampleBlock(stream, START_NS, 100.0, COUNTS)
    with pytest.raises(RecordError, match="does not fit"):
        list(encode_block(block))
    assert decode_record(next(encode_block(block, 3))).stream == stream


@pytest.mark.parametrize(("percent", "quality"), [(100, "gps"), (40, "unlocked"), (0, "unknown")])
def test_timing_quality_is_read(percent, quality):
    assert decode_record(written_by_obspy(quality=percent)[:512]).quality == quality


def test_blank_damaged_and_cut_off_records_cost_only_themselves():
    data = written_by_obspy(encoding="STEIM1")
    records = [data[start : start + 512] for start in range(0, len(data), 512)]
    damaged = records[1][:203] + bytes([records[1][203] ^ 1]) + records[1][204:]
    file = [records[0], bytes(512), b"000002" + b" " * 506, damaged, *records[2:4], records[4][:99]]
    complaints = []
    blocks = list(read_blocks(b"".join(file), complaints.append))
    assert [b.start_ns for b in blocks] == [decode_record(records[n]).start_ns for n in (0, 2, 3)]
    assert len(complaints) == 2


@given(st.dictionaries(st.integers(0, 80), st.integers(0, 255), max_size=6))
def test_a_damaged_header_is_refused_or_read_without_any_other_error(changes):
    record = bytearray(written_by_obspy()[:512])
    for place, value in changes.items():
        record[place] = value
    for block in read_blocks(bytes(record), lambda _: None):
        assert block.stream.count(".") == 3
        assert abs(block.end_ns) < 2**63


def test_a_record_cut_short_in_the_middle_of_a_file_takes_no_bytes_from_the_next():
    data, complaints = written_by_obspy(encoding="INT32"), []
    blocks = list(read_blocks(data[:300] + data[512:], complaints.append))
    np.testing.assert_array_equal(joined(blocks), COUNTS[len(blocks[0].samples) :])
    assert complaints == ["300 bytes at byte 0 are not a sound record"]


def test_old_records_without_blockettes_are_steim_1():
    data = bytearray(written_by_obspy(encoding="STEIM1"))
    for start in range(0, len(data), 512):
        data[start + 39], data[start + 46 : start + 64] = 0, bytes(18)
    np.testing.assert_array_equal(joined(read_blocks(bytes(data), pytest.fail)), COUNTS)


@pytest.mark.parametrize(("byteorder", "name"), [(">", "big"), ("<", "little")])
def test_a_fraction_rounded_up_to_a_whole_second_is_carried(byteorder, name):
    record = written_by_obspy(byteorder=byteorder)[:512]
    block = decode_record(record[:28] + (10_000).to_bytes(2, name) + record[30:])
    assert block.start_ns == 1_700_000_001_000_000_000


@given(st.lists(st.sampled_from([b"", bytes(3000), b"junk" * 700, b"MS"]), min_size=6, max_size=6))
def test_a_file_read_in_chunks_gives_what_it_gives_whole(fillers):
    block = SampleBlock("XX.A..DPZ", 10**18, 100.0, np.arange(40, dtype=np.int32))
    (record,) = encode_block(block, 2, 512)
    data = b"".join(filler + record for filler in fillers)

    def read():
        complaints = []
        return [one.samples.tolist() for one in read_blocks(data, complaints.append)], complaints

    whole = read()
    with mock.patch.multiple("devices.mseed", _AHEAD_BYTES=1024, _CHUNK_BYTES=700):
        assert read() == whole
    assert (len(whole[0]), len(whole[1])) == (6, sum(b"j" in f or b"M" in f for f in fillers))
