"""One name for a place that SEG-D and SPS know by a line and a point, so that the two match."""


def point_name(line: float | str, point: float) -> str:
    """Such as `200-101`. Line 1, and a line without a number, are left out: `101`."""
    number = f"{point:.10g}"
    if line in ("", 0, 1):
        return number
    return f"{line}-{number}" if isinstance(line, str) else f"{line:.10g}-{number}"
