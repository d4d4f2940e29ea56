"""SEG-D files written from the standard's description, without any code of the reader.

Bytes count from 1 here, as in the standard.
"""

import struct
from dataclasses import dataclass, field

import numpy as np

LABEL = b"   1SD2.1RECORDB1".ljust(128)


def block(size, fields):
    data = bytearray(size)
    for byte, value in fields.items():
        value = bytes([value]) if isinstance(value, int) else value
        data[byte - 1 : byte - 1 + len(value)] = value
    return bytes(data)


def bcd(value, size=1):
    """All ones where it doesn't fit, which sends a reader to the extended field."""
    return bytes.fromhex(f"{value:0{2 * size}d}") if value < 100**size else b"\xff" * size


def binary(value, size):
    return round(value).to_bytes(size, "big", signed=value < 0)


@dataclass
class Channel:
    samples: object
    """Values to write as floats, or else the sample count and the encoded bytes."""
    line: float = 1
    point: float = 0
    sensor: int = 0
    edit: int = 0
    more: bytes = b""
    """The extensions after the first."""


@dataclass
class Set:
    channels: list
    kind: int = 1
    halvings: int = 0
    start_ms: int = 0
    end_ms: int = 0
    mp: bytes = b"\0\0"
    extended: bool = True
    more: dict = field(default_factory=dict)


def segd_bytes(
    sets, number=7, code=8058, revision=(2, 1), maker=99, source=(1, 50), **parts
):  # fmt: skip
    extended, external, trailer = (parts.get(n, b"") for n in ("extended", "external", "trailer"))
    skews = parts.get("skews", 0)
    counts = len(sets), len(extended) // 32, len(external) // 32
    data = block(
        32,
        {1: bcd(number, 2), 3: bcd(code, 2), 11: bytes.fromhex("242060134507"), 17: bcd(maker)}
        | {23: 32, 26: b"\x8f\xff\x01", 29: bcd(counts[0]), 30: bcd(skews)}
        | {31: bcd(counts[1]), 32: bcd(counts[2])},
    )
    data += block(
        32,
        {1: binary(number, 3), 4: b"".join(binary(count, 2) for count in counts)}
        | {11: bytes(revision), 13: binary(len(trailer) // 32, 2), 19: 2},
    )
    data += block(32, {4: binary(source[0] * 65536, 5), 9: binary(source[1] * 65536, 5), 19: 3})
    for name, own in enumerate(sets, 1):
        data += block(
            32,
            {1: 1, 2: bcd(name), 3: binary(own.start_ms / 2, 2), 5: binary(own.end_ms / 2, 2)}
            | {7: own.mp, 9: bcd(len(own.channels), 2), 11: own.kind << 4}
            | {12: own.halvings << 4 | 3, 27: binary(name, 2), 30: 1}
            | own.more,
        )
    data += b"\x11" * 32 * skews + extended + external
    traces = [
        _trace(channel, index, name, own, number)
        for name, own in enumerate(sets, 1)
        for index, channel in enumerate(own.channels, 1)
    ]
    return data + b"".join(traces) + trailer


def _trace(channel, index, name, own, number):
    if isinstance(channel.samples, tuple):
        count, samples = channel.samples
    else:
        count, samples = len(channel.samples), np.asarray(channel.samples, ">f4").tobytes()
    whole = channel.line % 1 == channel.point % 1 == 0
    short = binary(channel.line, 3) + binary(channel.point, 3) if whole else b"\xff" * 6
    extensions = channel.more
    if own.extended:
        first = {1: short, 7: 1, 8: binary(count, 3), 21: channel.sensor}
        first |= {11: binary(channel.line * 65536, 5), 16: binary(channel.point * 65536, 5)}
        extensions = block(32, first) + extensions
    header = {1: bcd(number, 2), 3: 1, 4: bcd(name), 5: bcd(index, 2), 10: len(extensions) // 32}
    return block(20, header | {12: channel.edit, 16: binary(name, 2)}) + extensions + samples


def sercel_channel(samples, point, place=(0, 0, 0), ohm=450, tilt=1, megohm=8, flags=(0, 0, 0)):
    more = block(32, {1: struct.pack(">ddf", *place)})
    more += block(32, {1: struct.pack(">5f2B", 400, 500, ohm, 5, tilt, *flags[:2])}) + bytes(32)
    more += block(32, {1: struct.pack(">2f", 1, megohm), 25: flags[2]}) + bytes(64)
    return Channel(samples, point=point, sensor=2, more=more)


def sercel_bytes(sets, number=7, place=(0, 0, 0), **counts):
    at = {"uphole_us": 69, "blaster": 73, "status": 77, "delay_ms": 81, "apart_us": 85}
    at |= {"internal": 89}
    fields = {9: binary(sum(len(own.channels) for own in sets), 4), 29: binary(1, 4)}
    fields |= {573: struct.pack(">ddf", *place), 877: binary(counts.pop("gps_us", 0), 8)}
    fields |= {at[name]: binary(count, 4) for name, count in counts.items()}
    return segd_bytes(sets, number, revision=(1, 0), maker=13, extended=block(1024, fields))


def fairfield_bytes(components, point, start_us, slices):
    """`components` maps a sensor type to its samples at 2 ms, which are cut into slices."""
    sets = []
    for sensor, samples in components.items():
        channels = []
        for index, part in enumerate(np.split(np.asarray(samples), slices)):
            time = binary(start_us + 2000 * index * len(part), 8)
            more = block(288, {33: time, 114: struct.pack(">2i", 10 * point, 50)})
            channels.append(Channel(part, 4, point, sensor, more=more))
        sets.append(Set(channels))
    extended = block(96, {49: binary(slices, 4)})
    return segd_bytes(sets, 1, revision=(1, 6), maker=20, source=(0, 0), extended=extended)


def smartsolo_bytes(samples, point, start_gps_us, slices):
    channels = []
    for index, part in enumerate(np.split(np.asarray(samples), slices)):
        more = block(192, {1: binary(start_gps_us + 2000 * index * len(part), 8), 134: 1})
        channels.append(Channel(part, 4, point, more=more))
    extended = block(1024, {9: binary(slices, 4), 38: 2})
    return segd_bytes([Set(channels, mp=b"\0\x84")], 0, maker=61, source=(0, 0), extended=extended)
