"""AnyShake Explorer packets. Everything is little-endian, and the only check is one byte of XOR."""

import struct
from dataclasses import dataclass

import numpy as np

from devices.driver import Garbage
from devices.framing import Framer
from processing.arrays import Samples

_HEADER = struct.Struct("<2xqI4x")
_INTERVALS_MS = (100, 200, 500, 1000)
_RATES_HZ = (10, 20, 50, 100, 200, 250, 500, 1000)
_SAMPLE_BYTES = (0, 2, 3, 4)
_LATEST_MS = 2**63 // 10**6 // 2


@dataclass(frozen=True, eq=False)
class Packet:
    time_ms: int
    """Of the first sample: since 1970 with `gnss`, and otherwise perhaps since switching on."""
    gnss: bool
    interval_ms: int
    rate_hz: int
    channels: dict[int, Samples]
    """By number, from 0."""


class Decoder:
    def __init__(self) -> None:
        self.framer = Framer(b"\x01\xfe", _HEADER.size, _packet_length, _is_sound)

    def feed(self, data: bytes) -> list[Packet | Garbage]:
        return [e if isinstance(e, Garbage) else _packet(e) for e in self.framer.feed(data)]


def _layout(configuration: int) -> tuple[int, int, list[int]]:
    """The interval, the rate, and the bytes of a sample on each of the eight channels."""
    widths = [_SAMPLE_BYTES[configuration >> shift & 3] for shift in range(24, 9, -2)]
    return _INTERVALS_MS[configuration >> 30], _RATES_HZ[configuration >> 27 & 7], widths


def _packet_length(header: bytes) -> int | None:
    time_ms, configuration = _HEADER.unpack(header)
    interval_ms, rate_hz, widths = _layout(configuration)
    length = _HEADER.size + interval_ms * rate_hz // 1000 * sum(widths) + 3
    return length if 0 <= time_ms < _LATEST_MS else None


def _is_sound(frame: bytes) -> bool:
    checked = np.frombuffer(frame, np.uint8)[2:-2]
    return frame.endswith(b"\xef\x10") and not np.bitwise_xor.reduce(checked)


def _packet(frame: bytes) -> Packet:
    time_ms, configuration = _HEADER.unpack_from(frame)
    interval_ms, rate_hz, widths = _layout(configuration)
    count, offset = interval_ms * rate_hz // 1000, _HEADER.size
    channels = {}
    for number, width in enumerate(widths):
        if width:
            # Into the high bytes, so that shifting down extends the sign.
            words = np.zeros((count, 4), np.uint8)
            words[:, -width:] = np.frombuffer(frame, np.uint8, count * width, offset).reshape(
                -1, width
            )
            channels[number] = words.view("<i4")[:, 0] >> 8 * (4 - width)
            offset += count * width
    return Packet(time_ms, bool(configuration >> 26 & 1), interval_ms, rate_hz, channels)
