"""The header block that opens a SEG-D record. Offsets count from 0, the standard's from 1."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import BinaryIO

from devices.formats.records import CutOffError
from devices.formats.records.segd.samples import FORMAT_CODES
from processing.errors import InputError
from processing.times import from_datetime

BLOCK_BYTES = 32
LABEL_BYTES = 128
LABEL = re.compile(rb"[0-9 ]{4}SD([0-9])\.[0-9 ]")
MAX_HEADER_BYTES = 16_000_000
FAIRFIELD = 20
_MULTIPLEXED = frozenset(code - 8000 for code in FORMAT_CODES)
_RECORD_TYPES = {2: "test", 4: "parallel channel test", 6: "direct channel test"}


@dataclass(frozen=True)
class ChannelSet:
    name: tuple[int, int]
    """Its scan type and its number."""
    channels: int
    channel_type: int
    dt_s: float
    delay_s: float
    length_s: float
    millivolts_per_count: float
    stack_count: int


@dataclass(frozen=True)
class Header:
    number: int | None
    format_code: int
    revision: tuple[int, int]
    maker: int | None
    time_ns: int | None
    test: str | None
    """What kind of test record it is, if it is one."""
    source: tuple[float, float] | None
    """The line and the point."""
    sets: dict[tuple[int, int], ChannelSet]
    extended: bytes
    external: bytes
    trailer_bytes: int


def bcd(data: bytes) -> int | None:
    digits = data.hex()
    return int(digits) if digits.isdigit() else None


def whole(data: bytes, *, signed: bool = False) -> int:
    return int.from_bytes(data, "big", signed=signed)


def with_fraction(data: bytes) -> float:
    """A line or point number: three bytes, and two of a binary fraction."""
    return round(whole(data, signed=True) / 65536, 2)


def is_general_header(data: bytes) -> bool:
    """SEG-D has no signature, so a format code needs sound fields around it."""
    if len(data) < BLOCK_BYTES:
        return False
    code, dated = bcd(data[2:4]), _time_ns(data) is not None
    if not (code in FORMAT_CODES or (code in _MULTIPLEXED and dated)):
        return False
    first_scan_type = data[BLOCK_BYTES * (1 + (data[11] >> 4)) :][:1]
    usual = bool(data[22] and bcd(data[27:28]) and data[28]) and first_scan_type in (b"", b"\1")
    return usual or (code in FORMAT_CODES and dated and data[42:43] == b"\3")


def refuse_revision_3(major: int) -> None:
    if major >= 3:
        raise InputError(
            f"this is SEG-D revision {major}; revisions 1 to 2.1 are read. "
            "Export it from the recorder as revision 2.1, or as SEG-Y."
        )


def read_header(file: BinaryIO, size: int) -> Header:
    """From the file's position, which is left at the first trace."""

    def blocks(count: int | None) -> bytes:
        if count is None:
            raise InputError("a count in the general header is no number: the file is damaged.")
        if count * BLOCK_BYTES > size - file.tell():
            raise CutOffError("the file is cut off in its headers. Copy it again.")
        if count * BLOCK_BYTES > MAX_HEADER_BYTES:
            raise InputError(f"a header is past the limit of {MAX_HEADER_BYTES:,} bytes.")
        return file.read(count * BLOCK_BYTES).ljust(count * BLOCK_BYTES, b"\0")

    first = blocks(1)
    more = blocks(first[11] >> 4)
    second, third = more[:32].ljust(32, b"\0"), more[32:64]
    refuse_revision_3(second[10] if second[10] < 10 else 0)
    code, maker = bcd(first[2:4]), bcd(first[16:17])
    if code is None or code not in FORMAT_CODES:
        raise InputError(
            f"this is multiplexed SEG-D (format {first[2:4].hex()}), which is not read. "
            "Have it demultiplexed, or written as SEG-Y."
        )
    if not first[22]:
        raise InputError("the sample interval is zero: the file is damaged.")

    def count(at: int, extended: bytes) -> int | None:
        return whole(extended) if first[at] == 0xFF else bcd(first[at : at + 1])

    receiver_format = maker == FAIRFIELD and second[10] == 1 and second[11] >= 5
    half_units = bcd(bytes([first[25] & 15, first[26]]))
    length_s = whole(second[14:17]) / 1e3 if half_units is None else half_units * 0.512
    sets = {}
    for _ in range(bcd(first[27:28]) or 1):
        descriptors = blocks(count(28, second[3:5]))
        for at in range(0, len(descriptors), BLOCK_BYTES):
            described = _channel_set(descriptors[at : at + BLOCK_BYTES], first[22], length_s)
            if described.channels:
                sets[described.name] = described
        blocks(bcd(first[29:30]))
    source = with_fraction(third[3:8]), with_fraction(third[8:13])
    return Header(
        number=whole(second[:3]) if first[:2] == b"\xff\xff" else bcd(first[:2]),
        format_code=code,
        revision=(second[10], second[11]),
        maker=maker,
        time_ns=_time_ns(first),
        test=_RECORD_TYPES.get(first[25] >> 4),
        source=source if any(source) else None,
        sets=sets,
        extended=blocks(count(30, second[5:7])),
        external=blocks(count(31, second[7:10] if receiver_format else second[7:9])),
        trailer_bytes=BLOCK_BYTES * whole(second[12:14]),
    )


def set_name(numbers: bytes, extended: bytes) -> tuple[int, int]:
    """As a descriptor and a trace header both give it."""
    number = whole(extended) if numbers[1] == 0xFF else bcd(numbers[1:])
    return bcd(numbers[:1]) or 0, number or 0


def _channel_set(data: bytes, base_interval: int, record_length_s: float) -> ChannelSet:
    start_s, end_s = whole(data[2:4]) * 0.002, whole(data[4:6]) * 0.002
    exponent = (data[7] & 0x7F) / 4 + data[6] / 1024
    channels = bcd(data[8:10])
    # The end time holds 131 s at most.
    ends_in_time = end_s > start_s and record_length_s < 0xFFFF * 0.002
    return ChannelSet(
        name=set_name(data[:2], data[26:28]),
        # Nodes write no number here when they have more traces than four digits hold.
        channels=(1 if data[0] else 0) if channels is None else channels,
        channel_type=data[10] >> 4,
        dt_s=base_interval / 16_000 / 2 ** (data[11] >> 4),
        delay_s=start_s,
        length_s=end_s - start_s if ends_in_time else record_length_s,
        millivolts_per_count=2.0 ** (-exponent if data[7] & 0x80 else exponent),
        stack_count=data[29],
    )


def _time_ns(first: bytes) -> int | None:
    digits = first[10:16].hex()
    digits = digits[:2] + digits[3:]
    if not digits.isdigit():
        return None
    year, day = int(digits[:2]), int(digits[2:5])
    hour, minute, second = (int(digits[at : at + 2]) for at in (5, 7, 9))
    if not (1 <= day <= 366 and hour < 24 and minute < 60 and second <= 60):
        return None
    new_year = datetime(year + (1900 if year >= 70 else 2000), 1, 1)
    return from_datetime(new_year + timedelta(day - 1, 3600 * hour + 60 * minute + second))
