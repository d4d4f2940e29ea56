"""Where the fields of SEG-Y's headers stand. SU shares the first 180 bytes of the trace header."""

from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Headers: TypeAlias = NDArray[Any]
"""One row for each trace, with the columns of `TRACE_FIELDS`."""

TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600
TRACE_HEADER_BYTES = 240
OUR_FIELDS = "Doghouse axes"

# Bytes count from 1, as in the standard. Counts and intervals are unsigned.
TRACE_FIELDS = {
    "sequence": (1, "i4"),
    "field_record": (9, "i4"),
    "channel": (13, "i4"),
    "source_point": (17, "i4"),
    "midpoint": (21, "i4"),
    "trace_code": (29, "i2"),
    "stack_count": (31, "i2"),
    "offset": (37, "i4"),
    "receiver_z": (41, "i4"),
    "source_z": (45, "i4"),
    "source_depth": (49, "i4"),
    "elevation_scalar": (69, "i2"),
    "coordinate_scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "coordinate_units": (89, "i2"),
    "uphole_ms": (95, "i2"),
    "static_applied_ms": (103, "i2"),
    "delay_ms": (109, "i2"),
    "samples": (115, "u2"),
    "interval_us": (117, "u2"),
    "year": (157, "i2"),
    "day": (159, "i2"),
    "hour": (161, "i2"),
    "minute": (163, "i2"),
    "second": (165, "i2"),
    "time_basis": (167, "i2"),
    "weighting": (169, "i2"),
    "scale_mantissa": (205, "i4"),
    "scale_exponent": (209, "i2"),
    "time_scalar": (215, "i2"),
    # Unassigned in the standard; they mean this only if the text header holds `OUR_FIELDS`.
    "azimuth_tenths": (233, "i2"),
    "tilt_tenths": (235, "i2"),
    "microsecond": (237, "i4"),
}
FILE_FIELDS = {
    "job": (3201, "i4"),
    "line": (3205, "i4"),
    "traces_per_ensemble": (3213, "u2"),
    "interval_us": (3217, "u2"),
    "samples": (3221, "u2"),
    "format": (3225, "u2"),
    "sorting": (3229, "i2"),
    "measurement_system": (3255, "i2"),
    "revision": (3501, "u1"),
    "minor_revision": (3502, "u1"),
    "fixed_length": (3503, "i2"),
    "extended_texts": (3505, "i2"),
}
REVISION_2_FIELDS = {
    "samples": (3269, "u4"),
    "interval_us": (3273, "f8"),
    "extra_trace_headers": (3507, "u4"),
    "traces": (3513, "u8"),
    "first_trace_byte": (3521, "u8"),
    "trailers": (3529, "i4"),
}


@cache
def trace_dtype(order: str) -> np.dtype[Any]:
    return header_dtype(TRACE_FIELDS, order, TRACE_HEADER_BYTES)


def file_fields(head: bytes, order: str) -> dict[str, Any]:
    """The binary header. Revision 2's fields replace the older ones where they are filled in."""

    def read(table: dict[str, tuple[int, str]]) -> dict[str, Any]:
        values = np.frombuffer(head, header_dtype(table, order, FILE_HEADER_BYTES), 1)[0].item()
        return dict(zip(table, values, strict=True))

    fields = read(FILE_FIELDS)
    if order == "<" and not fields["revision"]:
        # Many writers swap the revision's two bytes as if they were one number.
        fields["revision"] = fields["minor_revision"]
    if fields["revision"] == 2:
        fields |= {name: value for name, value in read(REVISION_2_FIELDS).items() if value > 0}
        # Revision 2.1 gave the second half of this count to another field.
        extra = fields.get("extra_trace_headers", 0)
        if extra > 0xFFFF or fields["minor_revision"] == 1:
            fields["extra_trace_headers"] = extra >> 16 if order == ">" else extra & 0xFFFF
    return fields


def decode_text(block: bytes) -> str:
    """A text header, in whichever of EBCDIC and ASCII makes more sense of it."""
    readings = (block.decode(encoding) for encoding in ("latin-1", "cp037"))
    return max(readings, key=lambda t: sum(c == " " or (c.isascii() and c.isalnum()) for c in t))


def is_text(block: bytes) -> bool:
    text = decode_text(block)
    return sum(c.isascii() and c.isprintable() for c in text) > 0.8 * len(text)


def header_dtype(table: dict[str, tuple[int, str]], order: str, size: int) -> np.dtype[Any]:
    return np.dtype(
        {
            "names": list(table),
            "formats": [order + kind for _, kind in table.values()],
            "offsets": [byte - 1 for byte, _ in table.values()],
            "itemsize": size,
        }
    )
