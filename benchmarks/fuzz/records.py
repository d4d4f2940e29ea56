"""Record files. Each input goes through recognition, as a user's file does."""

import math
import struct

import numpy as np

from benchmarks.fuzz import Target, from_file
from devices.formats.records import read_records, record_formats
from devices.formats.records.segd.blocks import block_readers
from devices.mseed import encode_block
from processing.blocks import SampleBlock
from tests import segd_writer as segd
from tests.seg2_writer import seg2_bytes

ROWS = np.arange(-12, 12, dtype=np.int32).reshape(3, 8)
START_NS = 1_700_000_000 * 10**9
# Found now, so that the fuzzer sees their code.
record_formats()


def read_all(path):
    """What is read must also fit the store, and the arithmetic that follows."""
    records = list(read_records(path))
    assert records
    for record in (part for main in records for part in (main, *main.other_rates)):
        assert 0 < record.dt_s < math.inf and math.isfinite(record.delay_s)
        assert abs(record.time_ns or 0) < 2**63 and abs(record.number or 0) < 2**63
        assert len(record.amplitudes) == len(record.offsets_m) == len(record.traces)


def read_pieces(path):
    for read in block_readers(path):
        read()


def seg2_seeds(_scratch):
    def fields(row):
        return {
            "RECEIVER_LOCATION": f"{2 * row} 1 100",
            "SOURCE_LOCATION": "-1,5",
            "RECEIVER_STATION_NUMBER": 101 + row,
            "RECEIVER": ("VERTICAL", "INLINE", "CROSS")[row],
            "DESCALING_FACTOR": "1.5e-3",
            "DELAY": -0.01,
            "SHOT_SEQUENCE_NUMBER": 4,
        }

    dated = {"ACQUISITION_DATE": "7/MAR/2018", "ACQUISITION_TIME": "3:12:45", "UNITS": "FEET"}
    return [
        seg2_bytes(ROWS, fields, dated),
        seg2_bytes(ROWS.astype(np.float32), None, {"INSTRUMENT": "SUMMIT X"}, ">"),
        seg2_bytes(ROWS.astype(np.int16), {"TRACE_TYPE": "UPHOLE"}),
    ]


def _segy_traces(order):
    traces = b""
    for shot in (1, 2):
        for row, samples in enumerate(ROWS):
            header = bytearray(240)
            struct.pack_into(order + "7ih", header, 0, 3 * shot + row, 0, shot, row, 9, 0, 0, 12)
            struct.pack_into(order + "h4ih", header, 70, -10, 5 * shot, 0, 100 * row, 20, 1)
            struct.pack_into(order + "2H", header, 114, len(samples), 2000)
            struct.pack_into(order + "6h", header, 156, 2024, 60, 13, 45, 7, 4)
            traces += header + samples.astype(order + "f4").tobytes()
    return traces


def segy_seeds(_scratch):
    seeds = []
    for order, encoding, code, revision in ((">", "cp037", 1, 0), ("<", "ascii", 5, 2)):
        text = "".join(f"C{n:2} LINE 7".ljust(80) for n in range(1, 41)).encode(encoding)
        head = bytearray(text + bytes(400))
        struct.pack_into(order + "5H", head, 3216, 2000, 0, ROWS.shape[1], 0, code)
        head[3500] = revision
        seeds.append(bytes(head) + _segy_traces(order))
    return seeds


def mseed_records(version):
    blocks = (
        SampleBlock(f"XX.S1..DP{letter}", START_NS, 250.0, samples)
        for letter, samples in zip("ZNE", (ROWS[0], ROWS[1] / 4, ROWS[2] << 27), strict=True)
    )
    return [record for block in blocks for record in encode_block(block, version, 256)]


def node_seeds(_scratch):
    components = dict(zip((2, 3, 4), ROWS, strict=True))
    return [
        segd.fairfield_bytes(components, 101, START_NS // 1000, 2),
        segd.smartsolo_bytes(ROWS[0], 101, 1_400_000_000 * 10**6, 2),
    ]


def segd_seeds(scratch):
    sercel = [segd.sercel_channel(row, 101 + n, (10.0 * n, 5, 1)) for n, row in enumerate(ROWS)]
    aux = segd.Set([segd.Channel(ROWS[0])], kind=2, halvings=1)
    bare = segd.Set([segd.Channel((8, bytes(range(20))))] * 2, end_ms=16, extended=False)
    return [
        segd.sercel_bytes([aux, segd.Set(sercel)], uphole_us=9000, blaster=2),
        segd.LABEL + segd.segd_bytes([bare], code=8015, trailer=bytes(32)) * 2,
        segd.segd_bytes([segd.Set([segd.Channel((8, bytes(range(16))), 2.5, 3, 3)])], code=8024),
        *node_seeds(scratch),
    ]


TARGETS = {
    "seg2": Target(from_file(read_all), seg2_seeds),
    "segy": Target(from_file(read_all), segy_seeds),
    "su": Target(from_file(read_all), lambda _: [_segy_traces("<"), _segy_traces(">")]),
    "mseed": Target(from_file(read_all), lambda _: [b"".join(mseed_records(v)) for v in (2, 3)]),
    "segd": Target(from_file(read_all), segd_seeds),
    "segd-blocks": Target(from_file(read_pieces), node_seeds),
}
