"""SEG-Y, revisions 0 to 2, in either byte order."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from devices.formats.records import CutOffError, RecordFormat
from devices.formats.records.segy.gathers import read_gathers
from devices.formats.records.segy.headers import (
    FILE_HEADER_BYTES,
    OUR_FIELDS,
    TEXT_BYTES,
    TRACE_HEADER_BYTES,
    decode_text,
    file_fields,
    is_text,
)
from devices.formats.records.segy.samples import SAMPLE_BYTES
from devices.formats.records.segy.traces import Layout
from processing.errors import InputError
from processing.record import Record

_MOST_EXTENDED_TEXTS = 10_000
_FEET = 2
_MIDPOINT_SORTINGS = (2, 8)


def _byte_order(head: bytes) -> str | None:
    """The one in which the code of the sample format is a known one."""
    return next((o for o in "><" if file_fields(head, o)["format"] in SAMPLE_BYTES), None)


def _recognises(head: bytes, size: int) -> bool:
    cards = decode_text(head[:TEXT_BYTES])
    has_cards = cards[:240:80] == "CCC" and cards[1:3].strip(" 0") == "1" and is_text(head[:240])
    if len(head) < FILE_HEADER_BYTES or (order := _byte_order(head)) is None:
        return has_cards and "\n" not in cards[:79]
    if is_text(head[:TEXT_BYTES].replace(b"\0", b"")) or not head[80:TEXT_BYTES].strip(b"\0"):
        return True
    fields = file_fields(head, order)
    trace_bytes = TRACE_HEADER_BYTES + fields["samples"] * SAMPLE_BYTES[fields["format"]]
    return bool(fields["samples"] and (size - FILE_HEADER_BYTES) % trace_bytes == 0)


def _layout(file: BinaryIO, size: int) -> Layout:
    head = file.read(FILE_HEADER_BYTES)
    if len(head) < FILE_HEADER_BYTES:
        raise CutOffError("the file is cut off in its headers. Copy it from the recorder again.")
    order = _byte_order(head)
    if order is None:
        code = file_fields(head, ">")["format"]
        raise InputError(f"the sample format, code {code} in bytes 3225-3226, is none of SEG-Y's.")
    fields = file_fields(head, order)
    text = decode_text(head[:TEXT_BYTES]).replace("\0", " ")
    lines = [text[start : start + 80].rstrip() for start in range(0, TEXT_BYTES, 80)]
    headers = {name: str(value) for name, value in fields.items() if value}
    return Layout(
        order,
        fields["format"],
        first_byte=fields.get("first_trace_byte") or _after_extended_texts(file, fields),
        end_byte=max(size - TEXT_BYTES * fields.get("trailers", 0), 0),
        header_bytes=TRACE_HEADER_BYTES * (1 + fields.get("extra_trace_headers", 0)),
        samples=fields["samples"],
        fixed_length=fields["fixed_length"] == 1,
        interval_us=fields["interval_us"],
        promised_traces=fields.get("traces", 0),
        metres_per_unit=0.3048 if fields["measurement_system"] == _FEET else 1.0,
        sorted_by_midpoint=fields["sorting"] in _MIDPOINT_SORTINGS,
        has_time_scalar=True,
        has_scale=fields["revision"] in (1, 2),
        has_our_fields=OUR_FIELDS in " ".join(re.sub(r"^C[ 0-9]{2}", "", n).strip() for n in lines),
        headers=headers | {"text": "\n".join(lines).rstrip()},
    )


def _after_extended_texts(file: BinaryIO, fields: dict[str, Any]) -> int:
    """A count of -1 means up to an end stanza. In revision 0, the count may be junk."""
    count = fields["extended_texts"]
    byte = FILE_HEADER_BYTES
    for _ in range(_MOST_EXTENDED_TEXTS if count == -1 else count):
        block = file.read(TEXT_BYTES)
        blank = len(block) == TEXT_BYTES and not block.strip(b"\0")
        if not (blank or (is_text(block.rstrip(b"\0")) and len(block) == TEXT_BYTES)):
            break
        byte += TEXT_BYTES
        if count == -1 and "ENDTEXT" in decode_text(block).upper():
            break
    return byte


def _read(path: Path) -> Iterator[Record]:
    with path.open("rb") as file:
        yield from read_gathers(file, _layout(file, path.stat().st_size))


FORMAT = RecordFormat("SEG-Y", _recognises, _read, rank=10)
