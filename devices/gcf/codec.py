"""GCF blocks, their serial frames, and the replies to them. Everything is big-endian."""

import struct
from dataclasses import dataclass

import numpy as np

from devices.driver import Garbage
from devices.framing import Framer
from processing.arrays import Samples
from processing.times import SECOND_NS

EPOCH_S = 627_264_000
"""17 November 1989."""
_HEADER = struct.Struct(">4xIIxBBB")
_MOST_BLOCK_BYTES = 1024
_RATES = {
    157: (0.1, 0),
    161: (0.125, 0),
    162: (0.2, 0),
    164: (0.25, 0),
    167: (0.5, 0),
    171: (400, 8),
    174: (500, 2),
    175: (800, 16),
    176: (1000, 4),
    179: (2000, 8),
    181: (4000, 16),
    182: (625, 5),
    191: (1250, 5),
    193: (2500, 10),
    194: (5000, 20),
}
"""Codes that are not rates themselves: hertz, and the parts of a second that blocks start on."""


@dataclass(frozen=True, eq=False)
class Block:
    stream_id: str
    """Four characters of serial number, the component, and the output tap."""
    start_ns: int
    rate_hz: float
    samples: Samples


@dataclass(frozen=True)
class Frame:
    sequence: int
    block: bytes

    @property
    def stream_bytes(self) -> bytes:
        return self.block[4:8]


class Decoder:
    def __init__(self) -> None:
        self.framer = Framer(b"G", 4, _frame_length, _is_sound)

    def feed(self, data: bytes) -> list[Frame | Garbage]:
        events = self.framer.feed(data)
        return [e if isinstance(e, Garbage) else Frame(e[1], e[4:-2]) for e in events]


def ack(stream: bytes) -> bytes:
    # A third byte of 0x13 would switch the digitizer to its console.
    return bytes([1, stream[3], 0, stream[2], stream[1], stream[0]])


def nack(stream: bytes, rewind_to: int) -> bytes:
    return bytes([2, stream[3], rewind_to, stream[2], stream[1], stream[0]])


def decode_block(block: bytes) -> Block | Garbage | None:
    """A block from a frame or a file. None for one without samples, such as status text."""
    stream_id, time, rate_code, layout, records = _HEADER.unpack_from(block)
    if rate_code == 0 or records == 0:
        return None
    per_record, (day, second) = layout & 7, divmod(time, 1 << 17)
    count = records * per_record
    cut_to_24_bits = per_record == 1 and len(block) - 24 == 3 * count
    end = 20 + (3 if cut_to_24_bits else 4) * records
    rate_hz, parts = _RATES.get(rate_code, (rate_code, 0))
    part = (layout >> 4) + 2 * (layout & 8) if parts else 0
    timed = second <= 86_401 and rate_code <= 250 and part < max(parts, 1)
    if per_record not in (1, 2, 4) or len(block) < end + 4 or not timed:
        return Garbage("a GCF block has an impossible header")
    if cut_to_24_bits:
        triples = np.frombuffer(block, np.uint8, 3 * count, 20).reshape(-1, 3)
        steps = triples @ np.array([1 << 16, 1 << 8, 1], np.int64)
    else:
        steps = np.frombuffer(block, f">i{4 // per_record}", count, 20).astype(np.int64)
    steps[0] = int.from_bytes(block[16:20], signed=True)
    # Differences of 24 bits have lost their sign, which wrapping the sum restores.
    half = 1 << (23 if cut_to_24_bits else 31)
    samples = ((steps.cumsum() + half) % (2 * half) - half).astype(np.int32)
    if (int(samples[-1]) - int.from_bytes(block[end : end + 4])) % (2 * half):
        return Garbage("a GCF block fails its check value")
    start_ns = (EPOCH_S + 86_400 * day + second) * SECOND_NS + part * SECOND_NS // max(parts, 1)
    return Block(np.base_repr(stream_id, 36).zfill(6), start_ns, float(rate_hz), samples)


def _frame_length(header: bytes) -> int | None:
    size = int.from_bytes(header[2:4])
    return size + 6 if _HEADER.size <= size <= _MOST_BLOCK_BYTES else None


def _is_sound(frame: bytes) -> bool:
    return sum(frame[:-2]) % 65_536 == int.from_bytes(frame[-2:])
