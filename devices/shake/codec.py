"""Datagrams such as `{'EHZ', 1700000000.003, 16235, -12}`: no station, rate or checksum."""

import re
from dataclasses import dataclass

import numpy as np

from devices.driver import Garbage
from processing.arrays import Samples
from processing.times import SECOND_NS

_DATAGRAM = re.compile(
    rb"\{ *'([A-Z0-9]{3})' *, *([0-8]?\d{1,9})(?:\.(\d{1,9}))?((?: *, *-?\d{1,10})+) *\}"
)


@dataclass(frozen=True, eq=False)
class Datagram:
    channel: str
    start_ns: int
    samples: Samples


def decode(datagram: bytes) -> Datagram | Garbage:
    found = _DATAGRAM.fullmatch(datagram.strip(b" \t\r\n\0"))
    if found is None:
        return Garbage("a datagram is not Raspberry Shake data")
    channel, seconds, fraction, values = found.groups(b"")
    counts = np.array([int(value) for value in values.split(b",")[1:]], np.int64)
    samples = counts.astype(np.int32)
    if (samples != counts).any():
        return Garbage("a datagram has an impossible sample")
    start_ns = int(seconds) * SECOND_NS + int(fraction.ljust(9, b"0"))
    return Datagram(channel.decode(), start_ns, samples)
