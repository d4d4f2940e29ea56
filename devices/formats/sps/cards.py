"""The lines of an SPS file, in revision 0 or 2.1. Columns count from 1, as in the standard."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from processing.errors import InputError
from processing.record import Position

MAX_CARDS = 2_000_000
_JUDGED_CARDS = 200
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)")
_Columns = dict[str, tuple[int, int]]
_POSITION: _Columns = {"easting": (47, 55), "northing": (56, 65), "elevation": (66, 71)}
_POINT_COLUMNS: dict[str, _Columns] = {
    "0": {"line": (2, 17), "point": (18, 25), "index": (26, 26), "depth": (33, 36)}
    | {"uphole time": (41, 42), **_POSITION},
    "2.1": {"line": (2, 11), "point": (12, 21), "index": (24, 24), "depth": (31, 34)}
    | {"uphole time": (39, 40), **_POSITION},
}
_RELATION_COLUMNS: dict[str, _Columns] = {
    "0": {"record": (8, 11), "line": (14, 29), "point": (30, 37), "index": (38, 38)}
    | {"first channel": (39, 42), "last channel": (43, 46), "channel increment": (47, 47)}
    | {"receiver line": (48, 63), "first receiver": (64, 71), "last receiver": (72, 79)}
    | {"receiver index": (80, 80)},
    "2.1": {"record": (8, 15), "line": (18, 27), "point": (28, 37), "index": (38, 38)}
    | {"first channel": (39, 43), "last channel": (44, 48), "channel increment": (49, 49)}
    | {"receiver line": (50, 59), "first receiver": (60, 69), "last receiver": (70, 79)}
    | {"receiver index": (80, 80)},
}


class Peg(NamedTuple):
    line: float | str
    point: float
    use: int
    """The point index, which counts moves and reshots."""


@dataclass(frozen=True, slots=True)
class Place:
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


@dataclass(frozen=True, slots=True)
class Point:
    place: Place
    is_source: bool
    peg: Peg
    position: Position | None
    depth_m: float | None
    uphole_s: float | None


@dataclass(frozen=True, slots=True)
class Relation:
    place: Place
    record: int
    source: Peg
    first_channel: int
    last_channel: int
    channel_step: int
    first_receiver: Peg
    last_point: float


@dataclass(frozen=True, slots=True)
class Unreadable:
    place: Place
    cause: str


class _Card:
    def __init__(self, text: str, revision: str) -> None:
        self._text = text
        self._columns = (_RELATION_COLUMNS if text[0] == "X" else _POINT_COLUMNS)[revision]
        self._named_lines = revision == "0"

    def _field(self, name: str) -> str:
        first, last = self._columns[name]
        return self._text[first - 1 : last].strip()

    def _refusal(self, name: str, what: str) -> ValueError:
        first, last = self._columns[name]
        columns = f"column {first}" if first == last else f"columns {first}-{last}"
        found = f"'{text}' is no {what}" if (text := self._field(name)) else "it is blank"
        return ValueError(f"the {name}, in {columns}: {found}")

    def optional(self, name: str) -> float | None:
        return self.number(name) if self._field(name) else None

    def lenient(self, name: str) -> float | None:
        """For fields that geometry can do without."""
        return self.number(name) if _NUMBER.fullmatch(self._field(name)) else None

    def number(self, name: str) -> float:
        if not _NUMBER.fullmatch(text := self._field(name)):
            raise self._refusal(name, "number")
        return float(text.replace(",", "."))

    def count(self, name: str) -> int:
        if (value := self.number(name)) < 0 or value % 1:
            raise self._refusal(name, "whole number")
        return int(value)

    def peg(self, line: str, point: str, index: str) -> Peg:
        text = self._field(line)
        name = text if self._named_lines and not _NUMBER.fullmatch(text) else self.optional(line)
        return Peg(name or 0.0, self.number(point), int(self.lenient(index) or 1))


def read_cards(text: str, file: str) -> Iterator[Point | Relation | Unreadable]:
    lines = _lines(text)
    if len(lines) > MAX_CARDS:
        raise InputError(f"{file}: past the limit of {MAX_CARDS:,} lines. Split the file.")
    revision, unit_m = _revision(lines)[0], _metres_per_unit(lines)
    for number, line in enumerate(lines, 1):
        if line.strip() and line[0] not in "HC#" and line.strip() != "EOF":
            try:
                yield _parsed(line, revision, unit_m, Place(file, number))
            except ValueError as error:
                yield Unreadable(Place(file, number), str(error))


def is_sps(text: str) -> bool:
    """From a file's start, which may hold nothing but headers."""
    lines = [line for line in _lines(text) if line.strip()]
    data = [line for line in lines if line[0] not in "HC#"][:_JUDGED_CARDS]
    if not data:
        return bool(lines) and bool(re.match(r"H[0-9]{2}", lines[0]))
    return 2 * _revision(data)[1] >= len(data) and max(map(len, data)) >= 55


def _lines(text: str) -> list[str]:
    lines = text.rstrip("\n").split("\n")
    if len(lines) == 1 and len(lines[0]) % 80 == 0:
        # Card images, as copied from tape.
        return [text[at : at + 80] for at in range(0, len(lines[0]), 80)]
    return lines


def _parsed(text: str, revision: str, unit_m: float, place: Place) -> Point | Relation:
    if text[0] not in "SRX":
        raise ValueError("it begins with none of H, S, R, X and C")
    card = _Card(text, revision)
    peg = card.peg("line", "point", "index")
    if text[0] == "X":
        return Relation(
            place,
            card.count("record"),
            peg,
            card.count("first channel"),
            card.count("last channel"),
            int(card.optional("channel increment") or 1),
            card.peg("receiver line", "first receiver", "receiver index"),
            card.number("last receiver"),
        )
    position = None
    if card.optional("easting") is not None or card.optional("northing") is not None:
        x_m, y_m = card.number("easting") * unit_m, card.number("northing") * unit_m
        z = card.optional("elevation")
        position = Position(x_m, y_m, z and z * unit_m)
    depth, uphole_ms = (max(card.lenient(name) or 0, 0) for name in ("depth", "uphole time"))
    return Point(
        place, text[0] == "S", peg, position, depth * unit_m or None, uphole_ms / 1e3 or None
    )


def _revision(lines: list[str]) -> tuple[str, int]:
    """The one whose columns fit more lines, and how many: headers are often absent or stale."""
    data = [line for line in lines if line[:1] in ("S", "R", "X")][:_JUDGED_CARDS]
    fits = dict.fromkeys(_POINT_COLUMNS, 0)
    for revision in fits:
        for line in data:
            try:
                _parsed(line, revision, 1.0, Place("", 0))
            except ValueError:
                continue
            fits[revision] += 1
    if fits["0"] != fits["2.1"]:
        return max(fits.items(), key=lambda item: item[1])
    declared = any(line.startswith("H00") and "2.1" in line[4:] for line in lines[:_JUDGED_CARDS])
    point_ends_at_25 = all(line[0] == "X" or line[24:25].isdigit() for line in data)
    return "0" if point_ends_at_25 and not declared else "2.1", fits["0"]


def _metres_per_unit(lines: list[str]) -> float:
    """From H201, the factor, or else from H20, the unit's name."""
    values = {line[:4].rstrip(): line[32:] for line in lines if line.startswith("H20")}
    factor = _NUMBER.search(values.get("H201", ""))
    if factor and 0.1 < (value := float(factor[0].replace(",", "."))) < 2:
        return value
    name = values.get("H20", "").upper()
    if re.search(r"FEET|FOOT|\bFT\b", name):
        return 1200 / 3937 if re.search(r"\bU\.?S|SURVEY|AMERICAN", name) else 0.3048
    return 1.0
