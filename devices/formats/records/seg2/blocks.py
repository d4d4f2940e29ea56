"""The binary structure of SEG-2 (Pullan, Geophysics 55(9), 1990): blocks, strings and samples."""

import struct
from dataclasses import dataclass

import numpy as np

from devices.formats.records import CutOffError, check_size
from processing.arrays import Samples
from processing.errors import InputError

BYTE_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_ID = 0x4422
_FIXED_BYTES = 32
_PLAIN_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
_PACKED_20_BIT = 3

Strings = dict[str, str]


@dataclass(frozen=True)
class Seg2File:
    strings: Strings
    trace_strings: list[Strings]
    trace_samples: list[Samples]


def parse(data: bytes) -> Seg2File:
    order = BYTE_ORDERS.get(data[:2])
    if order is None:
        raise InputError("not a SEG-2 file.")
    _require(data, _FIXED_BYTES, "the file header")
    pointer_bytes, count, terminator_bytes = struct.unpack_from(f"{order}HHB", data, 4)
    if count == 0:
        raise CutOffError("the header lists no traces. Save the record again.")
    _require(data, _FIXED_BYTES + 4 * count, "the list of traces")
    pointers = struct.unpack_from(f"{order}{count}I", data, _FIXED_BYTES)
    terminator = data[9 : 9 + min(terminator_bytes, 2)]
    trace_strings, trace_samples = [], []
    claimed_bytes = 0
    for channel, pointer in enumerate(pointers, 1):
        text, samples, block_bytes = _trace(data, order, pointer, f"trace {channel} of {count}")
        claimed_bytes += block_bytes
        if claimed_bytes > len(data):
            raise InputError(f"trace {channel} overlaps another: the file is damaged.")
        check_size(count, len(samples))
        trace_strings.append(_strings(text, order, terminator))
        trace_samples.append(samples)
    text = data[_FIXED_BYTES + max(pointer_bytes, 4 * count) : min(pointers)]
    return Seg2File(_strings(text, order, terminator), trace_strings, trace_samples)


def _require(data: bytes, end: int, place: str) -> None:
    if end > len(data):
        raise CutOffError(
            f"cut off in {place}: the file has {len(data):,} bytes and needs at least {end:,}. "
            "Copy it from the recorder again."
        )


def _trace(data: bytes, order: str, start: int, place: str) -> tuple[bytes, Samples, int]:
    """A trace's strings as bytes, its samples, and the size of both."""
    _require(data, start + _FIXED_BYTES, place)
    block_id, header_bytes, _, count, code = struct.unpack_from(f"{order}HHIIB", data, start)
    if start == 0 or block_id == 0:
        # Recorders that reserve the whole file first leave zeros where they have yet to write.
        raise CutOffError(f"{place} was never written. Copy the file from the recorder again.")
    if block_id != _TRACE_ID or header_bytes < _FIXED_BYTES:
        raise InputError(f"{place} has no valid header at byte {start:,}: the file is damaged.")
    first = start + header_bytes
    if code == _PACKED_20_BIT:
        size = (count + 3) // 4 * 10
        _require(data, first + size, place)
        samples = _unpack_20_bit(np.frombuffer(data, f"{order}i2", size // 2, first))[:count]
    elif code in _PLAIN_TYPES:
        dtype = np.dtype(order + _PLAIN_TYPES[code])
        size = count * dtype.itemsize
        _require(data, first + size, place)
        samples = np.frombuffer(data, dtype, count, first).astype(_PLAIN_TYPES[code], copy=False)
    else:
        raise InputError(f"{place} has the sample format {code}; SEG-2 defines only 1 to 5.")
    return data[start + _FIXED_BYTES : first], samples, header_bytes + size


def _unpack_20_bit(words: Samples) -> Samples:
    """Four 4-bit exponents in one word, then four mantissas in one's complement."""
    groups = words.reshape(-1, 5).astype(np.int32)
    exponents = (groups[:, :1] >> np.array([0, 4, 8, 12], np.int32)) & 0xF
    mantissas = groups[:, 1:] + (groups[:, 1:] < 0)
    unpacked: Samples = (mantissas << exponents).ravel()
    return unpacked


def _strings(block: bytes, order: str, terminator: bytes) -> Strings:
    """Each string is led by its length. A repeated keyword adds a line to the first."""
    strings: Strings = {}
    low, high = (0, 1) if order == "<" else (1, 0)
    position, last = 0, len(block) - 2
    while position < last and (length := block[position + low] | block[position + high] << 8) >= 2:
        raw = block[position + 2 : position + length].partition(b"\0")[0]
        position += length
        if terminator:
            raw = raw.removesuffix(terminator)
        if words := _decoded(raw).split(None, 1):
            keyword, value = words[0].upper(), words[1].strip() if len(words) > 1 else ""
            strings[keyword] = f"{strings[keyword]}\n{value}" if keyword in strings else value
    return strings


def _decoded(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")
