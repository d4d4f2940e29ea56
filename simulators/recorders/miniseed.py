"""miniSEED records for many streams at once, written from the format's layout and not a library."""

import struct
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from processing.times import SECOND_NS, to_datetime

V2_SAMPLES = 103
"""What seven Steim 1 frames hold as 32-bit differences."""
_DIFFERENCE_WORDS = np.array([word for word in range(3, 112) if word % 16])
_Bytes = NDArray[np.uint8]


def source_id(stream: str) -> bytes:
    network, station, location, channel = stream.split(".")
    parts = channel if len(channel) == 3 else ("", "", channel)
    return "_".join([f"FDSN:{network}", station, location, *parts]).encode()


def v2_name(stream: str) -> bytes:
    network, station, location, channel = stream.split(".")
    return f"{station:5.5}{location:2.2}{channel:3.3}{network:2.2}".encode()


def v3_records(
    names: Sequence[bytes], counts: NDArray[np.int32], start_ns: int, rate_hz: int, locked: bool
) -> list[bytes]:
    """One record of plain integers for each row, with its CRC."""
    start = to_datetime(start_ns).timetuple()
    lengths = np.fromiter(map(len, names), np.int64, len(names))
    records = [b""] * len(names)
    for length in np.unique(lengths).tolist():
        rows = np.flatnonzero(lengths == length).tolist()
        header = struct.pack(
            "<2sBBIHHBBBBdIIBBHI",
            *(b"MS", 3, 4 if locked else 2, start_ns % SECOND_NS, start.tm_year, start.tm_yday),
            *(*start[3:6], 3, rate_hz, counts.shape[1], 0, 1, length, 0, 4 * counts.shape[1]),
        )
        heads = _table([header + names[row] for row in rows])
        table = np.hstack([heads, counts[rows].astype("<i4", order="C").view(np.uint8)])
        table[:, 28:32] = _crc32c(table).astype("<u4")[:, None].view(np.uint8)
        for row, record in zip(rows, _rows(table), strict=True):
            records[row] = record
    return records


def v2_records(
    names: Sequence[bytes], counts: NDArray[np.int32], start_ns: int, rate_hz: int, locked: bool
) -> list[bytes]:
    """One Steim 1 record of 512 bytes for each row, of `V2_SAMPLES` at most."""
    used = _DIFFERENCE_WORDS[: counts.shape[1]]
    nibbles = np.zeros(112, np.int64)
    nibbles[used] = 3
    words = np.zeros((len(names), 112), ">i4")
    words[:, ::16] = (nibbles.reshape(7, 16) << np.arange(30, -1, -2)).sum(1).astype(np.int32)
    words[:, 1], words[:, 2] = counts[:, 0], counts[:, -1]
    words[:, used[1:]] = np.diff(counts)
    tail = _v2_header(start_ns, counts.shape[1], rate_hz, 10, locked)
    heads = _table([b"000000D " + name + tail for name in names])
    return _rows(np.hstack([heads, words.view(np.uint8)]))


def v2_text_records(text: bytes, time_ns: int) -> list[bytes]:
    pieces = [text[start : start + 448] for start in range(0, len(text), 448)]
    head = b"000000D " + v2_name("XX.INFO..INF")
    return [(head + _v2_header(time_ns, len(p), 0, 0, False) + p).ljust(512, b"\0") for p in pieces]


def _v2_header(start_ns: int, count: int, rate_hz: int, encoding: int, locked: bool) -> bytes:
    """From the start time on, with blockettes 1000 and 1001."""
    start = to_datetime(start_ns).timetuple()
    fraction, microseconds = divmod(start_ns % SECOND_NS // 1000, 100)
    flags = (0, 0x20, 0) if locked else (0, 0, 0x80)
    return (
        struct.pack(">HHBBBxH", start.tm_year, start.tm_yday, *start[3:6], fraction)
        + struct.pack(">HhhBBBBiHH", count, rate_hz, 1, *flags, 2, 0, 64, 48)
        + struct.pack(">HHBBBx", 1000, 56, encoding, 1, 9)
        + struct.pack(">HHBbxB", 1001, 0, 100 if locked else 0, microseconds, 7)
    )


def _table(rows: list[bytes]) -> _Bytes:
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)


def _rows(table: _Bytes) -> list[bytes]:
    data, width = table.tobytes(), table.shape[1]
    return [data[start : start + width] for start in range(0, len(data), width)]


def _crc32c(table: _Bytes) -> NDArray[np.uint32]:
    """Each row's CRC, all rows together and two bytes at a step."""
    odd = table.shape[1] % 2
    crc = np.full(len(table), 0xFFFFFFFF, np.uint32)
    if odd:
        crc = (crc >> 8) ^ _remainders(8)[(crc ^ table[:, 0]) & 0xFF]
    remainders = _remainders(16)
    for pair in np.ascontiguousarray(np.ascontiguousarray(table[:, odd:]).view("<u2").T):
        crc = (crc >> 16) ^ remainders.take(crc.astype(np.uint16) ^ pair)
    return ~crc


@cache
def _remainders(bits: int) -> NDArray[np.uint32]:
    values = np.arange(1 << bits, dtype=np.uint32)
    for _ in range(bits):
        values = (values >> 1) ^ (np.uint32(0x82F63B78) * (values & 1))
    return values
