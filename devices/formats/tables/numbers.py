"""Numbers with either decimal mark, and with or without marks between the thousands."""

import math
import re
from collections.abc import Iterable

from devices.formats.tables.sheets import Cell

_TIDY = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None}
    | {chr(code + 0xFEE0): chr(code) for code in map(ord, "0123456789.,+-")}
)
_PLAIN = r"(?:\d{1,40}(?:\.\d{0,40})?|\d{0,40}[.,]\d{1,40})(?:[eE][-+]?\d{1,3})?"
_GROUPED = (
    r"[1-9]\d{0,2}(?P<group>[ ',.])\d{3}(?:(?P=group)\d{3}){0,4}(?:(?!(?P=group))[.,]\d{1,40})?"
)
_NUMBER = re.compile(f"[-+]?(?:{_PLAIN}|{_GROUPED})", re.ASCII)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_BLANK = re.compile(r"[-–—_.?*/]*|n/?[ad]|n\.[ad]\.|-?nan|null|none|#.*", re.IGNORECASE)


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMBER.fullmatch(_tidied(cell)))


def is_blank(cell: Cell) -> bool:
    """Empty, or one of the usual ways to write that there is no value."""
    return isinstance(cell, str) and bool(_BLANK.fullmatch(cell))


def doubtful_mark(cell: Cell) -> str | None:
    """The mark in a number like 1,234, which may be a decimal mark or not."""
    match = _EITHER_WAY.fullmatch(_tidied(cell)) if isinstance(cell, str) else None
    return match[1] if match else None


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Those that some cell shows beyond doubt."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and is_number(cell) and not doubtful_mark(cell):
            marks.add(_own_mark(_tidied(cell)))
    return marks - {""}


def to_number(cell: Cell, mark: str = ".") -> float | None:
    """`mark` is the decimal mark, which matters only where the cell itself leaves doubt."""
    if isinstance(cell, str):
        if not is_number(cell):
            return None
        text = _tidied(cell)
        mark = mark if doubtful_mark(text) else _own_mark(text)
        digits = "".join(letter for letter in text if letter == mark or letter not in " ',.")
        cell = float(digits.replace(",", "."))
    return cell if math.isfinite(cell) else None


def _own_mark(text: str) -> str:
    marks = [letter for letter in text if letter in ".,"]
    if not marks:
        return ""
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def _tidied(text: str) -> str:
    return (text if text.isascii() else text.translate(_TIDY)).removeprefix("'")
