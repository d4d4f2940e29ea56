"""The binary structure of SEG-2 (Pullan, Geophysics 55(9), 1990): blocks, strings and samples."""

import struct
from dataclasses import dataclass

import numpy as np

from devices.formats.records import CutOffError, check_size
from devices.formats.records.seg2.strings import StringReader, Strings
from processing.arrays import Samples
from processing.errors import InputError

BYTE_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_ID = 0x4422
_FIXED_BYTES = 32
_DESCRIPTORS = {order: struct.Struct(f"{order}HHIIB") for order in "<>"}
_TYPES = {
    order: dict(enumerate((np.dtype(order + kind) for kind in ("i2", "i4", "i2", "f4", "f8")), 1))
    for order in "<>"
}
_PACKED_20_BIT = 3


@dataclass(frozen=True)
class Seg2File:
    strings: Strings
    trace_strings: list[Strings]
    trace_samples: list[Samples]


def parse(data: bytes | memoryview) -> Seg2File:
    order = BYTE_ORDERS.get(bytes(data[:2]))
    if order is None:
        raise InputError("not a SEG-2 file.")
    if len(data) < _FIXED_BYTES:
        raise _cut_off(data, _FIXED_BYTES, "the file header")
    pointer_bytes, count, terminator_bytes = struct.unpack_from(f"{order}HHB", data, 4)
    if count == 0:
        raise CutOffError("the header lists no traces. Save the record again.")
    if len(data) < _FIXED_BYTES + 4 * count:
        raise _cut_off(data, _FIXED_BYTES + 4 * count, "the list of traces")
    pointers = struct.unpack_from(f"{order}{count}I", data, _FIXED_BYTES)
    reader = StringReader(order, bytes(data[9 : 9 + min(terminator_bytes, 2)]))
    trace_strings, trace_samples = [], []
    claimed_bytes = 0
    for channel, pointer in enumerate(pointers, 1):
        text, samples, block_bytes = _trace(data, order, pointer, f"trace {channel} of {count}")
        claimed_bytes += block_bytes
        if claimed_bytes > len(data):
            raise InputError(f"trace {channel} overlaps another: the file is damaged.")
        trace_strings.append(reader.read(text))
        trace_samples.append(samples)
    check_size(count, max(map(len, trace_samples)))
    text = bytes(data[_FIXED_BYTES + max(pointer_bytes, 4 * count) : min(pointers)])
    return Seg2File(reader.read(text), trace_strings, trace_samples)


def _cut_off(data: bytes | memoryview, end: int, place: str) -> CutOffError:
    return CutOffError(
        f"cut off in {place}: the file has {len(data):,} bytes and needs at least {end:,}. "
        "Copy it from the recorder again."
    )


def _trace(
    data: bytes | memoryview, order: str, start: int, place: str
) -> tuple[bytes, Samples, int]:
    """A trace's strings as bytes, its samples, and the size of both."""
    if len(data) < start + _FIXED_BYTES:
        raise _cut_off(data, start + _FIXED_BYTES, place)
    block_id, header_bytes, _, count, code = _DESCRIPTORS[order].unpack_from(data, start)
    if start == 0 or block_id == 0:
        # Recorders that reserve the whole file first leave zeros where they have yet to write.
        raise CutOffError(f"{place} was never written. Copy the file from the recorder again.")
    if block_id != _TRACE_ID or header_bytes < _FIXED_BYTES:
        raise InputError(f"{place} has no valid header at byte {start:,}: the file is damaged.")
    if (dtype := _TYPES[order].get(code)) is None:
        raise InputError(f"{place} has the sample format {code}; SEG-2 defines only 1 to 5.")
    first, words = start + header_bytes, (count + 3) // 4 * 5 if code == _PACKED_20_BIT else count
    if len(data) < (end := first + words * dtype.itemsize):
        raise _cut_off(data, end, place)
    samples = np.frombuffer(data, dtype, words, first)
    if code == _PACKED_20_BIT:
        samples = _unpack_20_bit(samples)[:count]
    return bytes(data[start + _FIXED_BYTES : first]), samples, end - start


def _unpack_20_bit(words: Samples) -> Samples:
    """Four 4-bit exponents in one word, then four mantissas in one's complement."""
    groups = words.reshape(-1, 5).astype(np.int32)
    exponents = (groups[:, :1] >> np.array([0, 4, 8, 12], np.int32)) & 0xF
    mantissas = groups[:, 1:] + (groups[:, 1:] < 0)
    unpacked: Samples = (mantissas << exponents).ravel()
    return unpacked
