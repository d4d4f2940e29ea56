"""The walk from trace to trace, which SEG-Y and SU share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import BinaryIO, NamedTuple

import numpy as np

from devices.formats.records import CutOffError, check_size
from devices.formats.records.segy.headers import TRACE_FIELDS, TRACE_HEADER_BYTES, trace_dtype
from devices.formats.records.segy.samples import SAMPLE_BYTES
from processing.errors import InputError

_SAMPLES_AT = TRACE_FIELDS["samples"][0] - 1


@dataclass(frozen=True)
class Layout:
    """What holds for all of a file's traces."""

    order: str
    format_code: int
    first_byte: int
    end_byte: int
    header_bytes: int = TRACE_HEADER_BYTES
    samples: int = 0
    """For a trace that doesn't say; for every trace if `fixed_length`."""
    fixed_length: bool = False
    interval_us: float = 0.0
    promised_traces: int = 0
    metres_per_unit: float = 1.0
    sorted_by_midpoint: bool = False
    has_time_scalar: bool = False
    has_scale: bool = False
    has_our_fields: bool = False
    headers: Mapping[str, str] = field(default_factory=dict)

    def trace_bytes(self, samples: int) -> int:
        return self.header_bytes + samples * SAMPLE_BYTES[self.format_code]


class Place(NamedTuple):
    """A trace that has been found, but whose samples are not read yet."""

    header: bytes
    first_byte: int
    samples: int


def with_trace_length(file: BinaryIO, layout: Layout) -> Layout:
    """Decide whose count of samples to believe, the file's or the traces', by which one fits."""
    size = layout.end_byte - layout.first_byte
    first = _count_at(file, layout, layout.first_byte)

    def fits(samples: int) -> bool:
        return samples > 0 and size % layout.trace_bytes(samples) == 0

    def recurs(samples: int) -> bool:
        second = layout.first_byte + layout.trace_bytes(samples)
        return second == layout.end_byte or _count_at(file, layout, second) == first

    for samples in (layout.samples, first):
        if fits(samples) and recurs(samples):
            last = _count_at(file, layout, layout.end_byte - layout.trace_bytes(samples))
            if last == first:
                return replace(layout, samples=samples, fixed_length=True)
    overflowed = layout.samples > 0xFFFF
    fixed = overflowed or (layout.fixed_length and (fits(layout.samples) or not first))
    return replace(layout, fixed_length=fixed)


def walk(file: BinaryIO, layout: Layout) -> Iterator[Place]:
    """Every whole trace; then a `CutOffError` if part of one is left."""
    byte, count = layout.first_byte, 0
    while byte < layout.end_byte or count < max(layout.promised_traces, 1):
        count += 1
        file.seek(min(byte, layout.end_byte))
        header = file.read(TRACE_HEADER_BYTES)
        own = 0 if layout.fixed_length else _count_in(header, layout)
        samples = own or layout.samples
        check_size(1, samples)
        end = byte + layout.trace_bytes(samples)
        if end > layout.end_byte or len(header) < TRACE_HEADER_BYTES:
            raise CutOffError(
                f"the file is cut off in trace {count:,}, which lacks {end - layout.end_byte:,} "
                "bytes. Copy it from the recorder again."
            )
        if not samples:
            raise InputError(f"trace {count:,} has no count of samples: the file is damaged.")
        yield Place(header, byte + layout.header_bytes, samples)
        byte = end


def headers_of(places: list[Place], layout: Layout) -> np.ndarray:
    return np.frombuffer(b"".join(place.header for place in places), trace_dtype(layout.order))


def _count_at(file: BinaryIO, layout: Layout, byte: int) -> int:
    file.seek(min(byte, layout.end_byte))
    return _count_in(file.read(TRACE_HEADER_BYTES), layout)


def _count_in(header: bytes, layout: Layout) -> int:
    field_bytes = header[_SAMPLES_AT : _SAMPLES_AT + 2]
    return int.from_bytes(field_bytes, "big" if layout.order == ">" else "little")
