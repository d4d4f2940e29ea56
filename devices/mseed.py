"""miniSEED 2 and 3 records, to and from sample blocks. libmseed does the work, through pymseed."""

import ctypes
import io
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np
import pymseed
from pymseed import DataEncoding, MS3Record, clibmseed, ffi
from pymseed.logging import ensure_thread_logging

from processing.arrays import Samples
from processing.block_tables import Kind
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.times import SECOND_NS, TimeQuality

MOST_RECORD_BYTES = 1 << 20
HEADER = re.compile(rb"MS\x03|[0-9 \0]{6}[DRQM][ \0]")
"""How a record of either version begins."""
_TYPES: dict[bytes, np.dtype[Any]] = {
    b"i": np.dtype(np.int32),
    b"f": np.dtype(np.float32),
    b"d": np.dtype(np.float64),
}
_TIME_QUESTIONABLE, _CLOCK_LOCKED = 2, 4
_QUALITY_FLAGS = {
    TimeQuality.GPS: _CLOCK_LOCKED,
    TimeQuality.UNLOCKED: _TIME_QUESTIONABLE,
    TimeQuality.ARRIVAL: _TIME_QUESTIONABLE,
}
# With the last, an old record that doesn't state its length is as long as the bytes given.
_PARSE_FLAGS = clibmseed.MSF_UNPACKDATA | clibmseed.MSF_VALIDATECRC | clibmseed.MSF_ATENDOFFILE
_WHOLE_SECOND = ((10_000).to_bytes(2, "big"), (10_000).to_bytes(2, "little"))
UNSTATED_LENGTHS = (256, 512, 1024, 2048, 4096)
_STEIM = {int(DataEncoding.STEIM1), int(DataEncoding.STEIM2)}
_MESSAGE_BYTES = 200
_SIGNATURE_BYTES, _AHEAD_BYTES, _CHUNK_BYTES = 8, 2 * MOST_RECORD_BYTES, 8 * MOST_RECORD_BYTES
_buffer, _string = ffi.buffer, ffi.string
_CODE = re.compile(r"[!-\-/-~]*")


def _holding_the_gil(name: str, *signature: Any) -> Any:
    """cffi lets go of the interpreter at every call, and then waits for any thread that took it."""
    address = int(ffi.cast("uintptr_t", ffi.addressof(clibmseed, name)))
    return ctypes.PYFUNCTYPE(*signature)(address)


_BYTES, _POINTER, _SIZE, _INT = ctypes.c_char_p, ctypes.c_void_p, ctypes.c_uint64, ctypes.c_int
_parse = _holding_the_gil(
    "msr3_parse", _INT, _BYTES, _SIZE, _POINTER, ctypes.c_uint32, ctypes.c_int8
)
_detect = _holding_the_gil("ms3_detect", ctypes.c_int64, _BYTES, _SIZE, _BYTES)
_pop_message = _holding_the_gil("ms_rlog_pop", _INT, _POINTER, _BYTES, ctypes.c_size_t, _INT)


class RecordError(InputError):
    """One record is damaged, or a block can't be written as one."""


def record_length(buffer: bytes | bytearray, offset: int = 0) -> int | None:
    """The length of the record at `offset`, or None if the bytes so far don't give one."""
    ensure_thread_logging()
    head = bytes(buffer[offset : offset + 4096 + 64])
    # libmseed follows a chain of blockettes a few bytes past the length that it is given.
    length: int = _detect(head + bytes(8), len(head), ctypes.create_string_buffer(1))
    return length if 0 < length <= MOST_RECORD_BYTES else None


@dataclass(slots=True)
class RawBlock:
    """A record's samples before they are an array, which they need not become one by one."""

    stream: str
    start_ns: int
    kind: Kind
    data: bytes

    @property
    def end_ns(self) -> int:
        return self.block().end_ns

    def block(self) -> SampleBlock:
        rate_hz, quality, dtype = self.kind
        return SampleBlock(
            self.stream, self.start_ns, rate_hz, np.frombuffer(self.data, dtype), quality
        )


class RecordDecoder:
    """For one thread. It uses pymseed's C interface, whose classes cost more than the decoding."""

    def __init__(self) -> None:
        ensure_thread_logging()
        clibmseed.ms_rlog_free(ffi.NULL)
        self._handle = ffi.gc(ffi.new("MS3Record **"), clibmseed.msr3_free)
        self._address = int(ffi.cast("uintptr_t", self._handle))
        self._message = ctypes.create_string_buffer(_MESSAGE_BYTES)

    def decode(self, record: bytes) -> RawBlock | None:
        """The record's samples, or None if it has none (a log, say). Raises `RecordError`."""
        if status := _parse(record, len(record), self._address, _PARSE_FLAGS, 0):
            clibmseed.ms_rlog_free(ffi.NULL)
            if record[28:30] in _WHOLE_SECOND and not record.startswith(b"MS"):
                # Some recorders round the fraction up to a whole second, and don't carry it.
                block = self.decode(record[:28] + bytes(2) + record[30:])
                return block and replace(block, start_ns=block.start_ns + SECOND_NS)
            cause = "it is cut off" if status > 0 else pymseed.util.error_string(status)
            raise RecordError(f"a miniSEED record can't be read: {cause}")
        parsed = self._handle[0]
        # libmseed only warns when the samples don't end on the record's check value.
        if parsed.encoding in _STEIM and self._failed_steim_check():
            raise RecordError("a miniSEED record fails its check value")
        extra = _string(parsed.extra) if parsed.extralength else b""
        kind = _kind(parsed.samprate, parsed.sampletype, parsed.flags, extra)
        count, start_ns = parsed.numsamples, parsed.starttime
        if count <= 0 or kind is None:
            return None
        if not (1e-6 < kind[0] < 1e9 and abs(start_ns + count / kind[0] * 1e9) < 9e18):
            raise RecordError("a miniSEED record has an impossible rate or time")
        data = _buffer(parsed.datasamples, count * kind[2].itemsize)[:]
        return RawBlock(_stream(_string(parsed.sid)), start_ns, kind, data)

    def _failed_steim_check(self) -> bool:
        failed = False
        while _pop_message(None, self._message, _MESSAGE_BYTES, 0) > 0:
            failed |= b"integrity" in self._message.value
        return failed


def decode_record(record: bytes) -> SampleBlock | None:
    raw = RecordDecoder().decode(record)
    return raw.block() if raw else None


def read_blocks(data: bytes, on_damage: Callable[[str], object]) -> Iterator[SampleBlock]:
    return (block for _, _, block in scan_records(io.BytesIO(data), on_damage))


def scan_records(
    file: BinaryIO, on_damage: Callable[[str], object]
) -> Iterator[tuple[int, int, SampleBlock]]:
    """From where the file stands: each record's first byte, its end, and its samples.

    Damage is reported and passed over, and blank padding ignored.
    """
    data, offset, is_all, has_junk = b"", 0, False, False
    base = sound_until = file.tell()
    while True:
        found = HEADER.search(data, offset)
        start = found.start() if found else len(data)
        if not is_all and len(data) - start < _AHEAD_BYTES:
            kept = max(min(start, len(data) - _SIGNATURE_BYTES), offset)
            has_junk |= _is_junk(data[max(sound_until - base, 0) : kept])
            more = file.read(_CHUNK_BYTES)
            data, base, offset, is_all = data[kept:] + more, base + kept, 0, not more
            continue
        offset = start + 1
        length = record_length(data, start) if found else None
        if length is None and len(data) - start in UNSTATED_LENGTHS:
            length = len(data) - start  # No next record shows where this one ends.
        if found and (length is None or _is_cut_short(data, start, start + length)):
            continue
        try:
            block = decode_record(data[start : start + length]) if length else None
        except RecordError:
            continue
        if has_junk or _is_junk(data[max(sound_until - base, 0) : start]):
            skipped = base + start - sound_until
            on_damage(f"{skipped:,} bytes at byte {sound_until:,} are not a sound record")
        if length is None:
            return
        offset, sound_until, has_junk = start + length, base + start + length, False
        if block:
            yield base + start, sound_until, block


def _is_junk(skipped: bytes) -> bool:
    return bool(skipped.translate(None, b" \0\r\n0123456789"))


def encode_block(block: SampleBlock, version: int = 2, record_bytes: int = 4096) -> Iterator[bytes]:
    """Records that hold the block's values exactly. Version 2 has room only for short names."""
    codes = block.stream.split(".")
    if (
        len(codes) != 4
        or "_" in "".join(codes[:3])
        or (version == 2 and not fits_version_2(block.stream))
    ):
        raise RecordError(f"The name '{block.stream}' does not fit miniSEED {version}.")
    if len(codes[3]) == 3 and "_" not in codes[3]:
        codes[3] = "_".join(codes[3])
    elif codes[3].count("_") != 2:
        codes[3] = "__" + codes[3].replace("_", "-")  # No band and no source: all is subsource.
    samples, sample_type, encoding = _lossless(block.samples)
    try:
        record = MS3Record(reclen=record_bytes, encoding=encoding)
        record.sourceid = "FDSN:" + "_".join(codes)
        record.formatversion = version
        record.starttime = block.start_ns
        record.samprate = block.rate_hz
        record.flags = _QUALITY_FLAGS.get(block.quality, 0)
        if len(samples):
            yield from record.generate(samples, sample_type)
    except (ValueError, pymseed.PymseedError) as error:
        raise RecordError(f"{block.stream} can't be written as miniSEED: {error}") from error


def fits_version_2(stream: str) -> bool:
    return re.fullmatch(r"[^._]{0,2}\.[^._]{0,5}\.[^._]{0,2}\.[^._]{3}", stream) is not None


def _is_cut_short(data: bytes, start: int, end: int) -> bool:
    """Whether another record begins inside this one, which plain samples would not show."""
    if HEADER.match(data, end):
        return False
    return any(record_length(data, one.start()) for one in HEADER.finditer(data, start + 8, end))


def _lossless(samples: Samples) -> tuple[Samples, str, int]:
    if samples.dtype.kind == "f" and samples.dtype.itemsize <= 4:
        return np.ascontiguousarray(samples, np.float32), "f", DataEncoding.FLOAT32
    peak = max(-float(samples.min(initial=0)), float(samples.max(initial=0)))
    if samples.dtype.kind == "f" or not (np.can_cast(samples.dtype, np.int32) or peak < 2**31):
        return np.ascontiguousarray(samples, np.float64), "d", DataEncoding.FLOAT64
    # Steim 2 holds differences of 30 bits at most.
    encoding = DataEncoding.STEIM2 if peak < 2**28 else DataEncoding.INT32
    return np.ascontiguousarray(samples, np.int32), "i", encoding


@lru_cache(maxsize=1 << 17)
def _stream(source_id: bytes) -> str:
    try:
        codes = [code.strip() for code in pymseed.sourceid2nslc(source_id.decode("ascii"))]
    except ValueError:
        raise RecordError("a miniSEED record has no FDSN name") from None
    codes[3] = codes[3].replace("_", "") if len(codes[3]) < 5 else codes[3].strip("_")
    if not all(map(_CODE.fullmatch, codes)):
        raise RecordError("a miniSEED record has a garbled name")
    return ".".join(codes)


@lru_cache(maxsize=256)
def _kind(rate: float, sample_type: bytes, flags: int, extra_headers: bytes) -> Kind | None:
    if rate == 0 or sample_type not in _TYPES:
        return None
    rate_hz = rate if rate > 0 else -1 / rate
    return Kind(rate_hz, _quality(flags, extra_headers), _TYPES[sample_type])


def _quality(flags: int, extra_headers: bytes) -> TimeQuality:
    if flags & _TIME_QUESTIONABLE:
        return TimeQuality.UNLOCKED
    if flags & _CLOCK_LOCKED:
        return TimeQuality.GPS
    try:
        percent = float(json.loads(extra_headers)["FDSN"]["Time"]["Quality"])
    except (ValueError, LookupError, TypeError, RecursionError):
        return TimeQuality.UNKNOWN
    # The scale is each maker's own, and a writer that knows nothing leaves it at zero.
    if percent >= 90:
        return TimeQuality.GPS
    return TimeQuality.UNLOCKED if 0 < percent <= 60 else TimeQuality.UNKNOWN
