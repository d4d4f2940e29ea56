"""CSV that a spreadsheet opens without running anything."""

import csv
import io
import math
from collections.abc import Iterable

from processing.text import printable


def csv_rows(rows: Iterable[Iterable[str | float | None]]) -> str:
    """Numbers stay numbers, what is unknown is empty, and text never becomes a formula."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        text = " ".join(printable(value).split())
        return (
            f"'{text}" if text.startswith(("=", "+", "-", "@", "#", "*", "%", "!", "//")) else text
        )
    return "" if value is None or not math.isfinite(value) else f"{value:.12g}"
