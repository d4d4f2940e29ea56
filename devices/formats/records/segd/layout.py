"""Where a SEG-D file's records and traces lie. Only headers are read, so any size of file does."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from devices.formats.records import CutOffError
from devices.formats.records.segd.headers import (
    BLOCK_BYTES,
    LABEL,
    LABEL_BYTES,
    ChannelSet,
    Header,
    is_general_header,
    read_header,
    refuse_revision_3,
    set_name,
    whole,
)
from devices.formats.records.segd.makers import Dialect, dialect_of
from devices.formats.records.segd.samples import sample_bytes
from processing.errors import InputError

TRACE_HEADER_BYTES = 20
MAX_RUNS = 70_000
_LOOK_BYTES = 17 * BLOCK_BYTES
_HARMLESS_TAIL_BYTES = 4096


@dataclass(frozen=True)
class Run:
    """Traces of one shape that follow each other."""

    channel_set: ChannelSet
    first_byte: int
    header_bytes: int
    samples: int
    trace_bytes: int
    traces: int


@dataclass(frozen=True)
class Layout:
    header: Header
    dialect: Dialect
    runs: tuple[Run, ...]
    bytes_left_over: int = 0


def layouts(file: BinaryIO, size: int) -> Iterator[Layout]:
    """Of a cut-off file, the records before the damaged one come before the error."""
    start = _next_record(file, 0, size)
    if start is None or start == size:
        raise CutOffError("the file holds no whole SEG-D header. Copy it from the recorder again.")
    while start < size:
        file.seek(start)
        header = read_header(file, size)
        dialect = dialect_of(header)
        runs, end = _walk(file, header, dialect.promised_traces, size)
        end += header.trailer_bytes
        start = _next_record(file, end, size)
        yield Layout(header, dialect, runs, size - end if start is None else 0)
        if start is None:
            if size - end <= _HARMLESS_TAIL_BYTES:
                return
            raise InputError(f"no record begins at byte {end:,}: the file is damaged from there.")


def _read_at(file: BinaryIO, byte: int, count: int) -> bytes:
    file.seek(byte)
    return file.read(count)


def _next_record(file: BinaryIO, byte: int, size: int) -> int | None:
    """Past a storage-unit label and padding. `size` if nothing follows; None if it's no record."""
    if label := LABEL.match(_read_at(file, byte, LABEL_BYTES)):
        refuse_revision_3(int(label[1]))
        byte += LABEL_BYTES
    filled = byte
    while (chunk := _read_at(file, filled, 4096)) and not chunk.strip(b"\0"):
        filled += len(chunk)
    if not chunk:
        return size
    filled += len(chunk) - len(chunk.lstrip(b"\0"))
    # A small file number begins with zeros itself.
    starts = range(max(filled - 3, byte), filled + 1)
    return next((at for at in starts if is_general_header(_read_at(file, at, _LOOK_BYTES))), None)


def _set_of(trace: bytes, header: Header) -> ChannelSet | None:
    if len(trace) < TRACE_HEADER_BYTES:
        return None
    return header.sets.get(set_name(trace[2:4], trace[15:17]))


def _walk(file: BinaryIO, header: Header, promised: int, size: int) -> tuple[tuple[Run, ...], int]:
    """The traces from the file's position on, and where they end."""
    byte, found = file.tell(), 0
    if not promised:
        raise InputError(f"record {header.number} has no channels. Save it again.")
    starts: list[tuple[int, int, tuple[ChannelSet, int, int, int]]] = []
    implied: dict[tuple[int, int], int] = {}
    while channel_set := _set_of(trace := _read_at(file, byte, 2 * BLOCK_BYTES), header):
        # A trailer could pass for a trace, so only without one may there be more than promised.
        if found >= promised and header.trailer_bytes:
            break
        header_bytes = TRACE_HEADER_BYTES + BLOCK_BYTES * trace[9]
        if header_bytes >= size - byte:
            raise _cut_off(header, found, max(promised, found + 1))
        samples = (whole(trace[27:30]) if trace[9] else 0) or implied.get(channel_set.name)
        if not samples:
            samples = _implied_samples(file, header, channel_set, byte + header_bytes, size)
            implied[channel_set.name] = samples
        trace_bytes = header_bytes + sample_bytes(header.format_code, samples)
        if trace_bytes > size - byte:
            raise _cut_off(header, found, max(promised, found + 1))
        shape = channel_set, header_bytes, samples, trace_bytes
        if not starts or starts[-1][2] != shape:
            starts.append((found, byte, shape))
            if len(starts) > MAX_RUNS:
                raise InputError(f"its traces change length or set over {MAX_RUNS:,} times.")
        byte, found = byte + trace_bytes, found + 1
    if found < promised:
        if len(trace) < TRACE_HEADER_BYTES or not any(trace):
            raise _cut_off(header, found, promised)
        raise InputError(
            f"trace {found + 1:,} of record {header.number}, at byte {byte:,}, belongs to no "
            "channel set: the file is damaged. Copy it from the recorder again."
        )
    ends = [start[0] for start in starts[1:]] + [found]
    runs = (
        Run(shape[0], first_byte, *shape[1:], end - first)
        for (first, first_byte, shape), end in zip(starts, ends, strict=True)
    )
    return tuple(runs), byte


def _cut_off(header: Header, found: int, promised: int) -> CutOffError:
    return CutOffError(
        f"record {header.number} is cut off after {found:,} of its {promised:,} traces. "
        "Copy the file from the recorder again."
    )


def _implied_samples(
    file: BinaryIO, header: Header, channel_set: ChannelSet, first_byte: int, size: int
) -> int:
    """From the set's times. Makers differ on whether the end time has a sample: see what fits."""
    count = round(channel_set.length_s / channel_set.dt_s)
    if not count:
        raise InputError(f"channel set {channel_set.name[1]} has no length: the file is damaged.")
    for samples in (count, count + 1):
        end = first_byte + sample_bytes(header.format_code, samples)
        after = _read_at(file, end, _LOOK_BYTES)
        if end + header.trailer_bytes == size or _set_of(after, header) or is_general_header(after):
            return samples
    return count
