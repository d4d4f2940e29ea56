"""The electrodes of each row, from spacings, positions or numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from devices.formats.soundings.choices import ARRAYS, Choices
from devices.formats.soundings.vocabulary import ELECTRODES
from devices.formats.tables.numbers import is_blank
from devices.formats.tables.table import Column, Table
from processing.errors import InputError
from processing.sounding.layout import Layout, Point

Numbers: TypeAlias = tuple[int, int, int, int]
MAX_LENGTH_M = 1e8
_FAR = re.compile(r"[-+]?(?:far|inf|infinity|∞|9{5,}(?:[.,][09]*)?)", re.IGNORECASE)


@dataclass
class Places:
    layouts: list[Layout | None]
    numbers: list[Numbers | None]
    notes: list[str] = field(default_factory=list)


def four_points(points: Sequence[Point | None]) -> Layout | None:
    """A, B, M and N, of which either of each pair may be far."""
    a, b, m, n = points
    if (a is None and m and n) or (m is None and a and b):
        a, b, m, n = b, a, n, m  # Turning both pairs round keeps the sign.
    a, b = (a, b) if a else (b, a)
    m, n = (m, n) if m else (n, m)
    return Layout(a, b, m, n) if a and m else None


def from_numbers(numbers: Numbers | None, cable: Mapping[int, Point]) -> Layout | None:
    if not numbers or any(number and number not in cable for number in numbers):
        return None
    return four_points([cable[number] if number else None for number in numbers])


def read_places(
    table: Table, columns: Mapping[str, Column], choices: Choices, cable: Mapping[int, Point]
) -> Places:
    count = len(table.rows)
    places = Places([None] * count, [None] * count)
    columns = dict(columns)
    if columns.keys() >= set(ELECTRODES):
        four = [columns.pop(electrode) for electrode in ELECTRODES]
        values = [table.numbers(column) for column in four]
        whole = all(v is None or (v.is_integer() and 0 <= v < 1e6) for one in values for v in one)
        in_metres = any(column.heading.unit for column in four)
        if "xa" not in columns and not cable and (in_metres or not whole or 0 in values[0]):
            columns |= {f"x{name}": column for name, column in zip(ELECTRODES, four, strict=True)}
            places.notes += ["A, B, M and N are taken as positions in metres."] * (not in_metres)
        elif whole:
            places.numbers = [_numbers(row) for row in zip(*values, strict=True)]
    if "xa" in columns and "xm" in columns:
        places.layouts = _from_positions(table, columns)
    elif any(places.numbers):
        if not cable and choices.spacing_m:
            used = {number for row in places.numbers for number in row or ()}
            cable = {number: ((number - 1) * choices.spacing_m, 0.0, 0.0) for number in used}
        places.layouts = [from_numbers(numbers, cable) for numbers in places.numbers]
    if columns.keys() & {"ab2", "ab", "a"}:
        spread = _from_spacings(table, columns, choices, places.notes)
        places.layouts = [one or other for one, other in zip(places.layouts, spread, strict=True)]
    return places


def _numbers(row: tuple[float | None, ...]) -> Numbers | None:
    a, b, m, n = (int(value or 0) for value in row)
    return (a, b, m, n) if None not in row and (a or b) and (m or n) else None


def _lengths(table: Table, column: Column | None, share: float = 1) -> list[float | None]:
    if column is None:
        return [None] * len(table.rows)
    values = table.numbers(column, "length")
    return [None if v is None or abs(v) >= MAX_LENGTH_M else v * share for v in values]


def _from_positions(table: Table, columns: Mapping[str, Column]) -> list[Layout | None]:
    points: list[list[Point | None]] = []
    unreadable = set()
    for name in ELECTRODES:
        column = columns.get(f"x{name}")
        xs, ys, zs = (_lengths(table, columns.get(axis + name)) for axis in "xyz")
        cells = [row.cell(column.index) if column else "" for row in table.rows]
        unused = name in "bn" and all(map(is_blank, cells))
        huge = [abs(v or 0) >= MAX_LENGTH_M for v in table.numbers(column)] if column else cells
        points.append([])
        for index, (cell, x, y, z) in enumerate(zip(cells, xs, ys, zs, strict=True)):
            far = unused or huge[index] or _FAR.fullmatch(str(cell))
            points[-1].append(None if far or x is None else (x, y or 0.0, z or 0.0))
            if x is None and not far:
                unreadable.add(index)
    rows = enumerate(zip(*points, strict=True))
    return [None if index in unreadable else four_points(row) for index, row in rows]


def _from_spacings(
    table: Table, columns: Mapping[str, Column], choices: Choices, notes: list[str]
) -> list[Layout | None]:
    def half(half_role: str, *whole_roles: str) -> list[float | None]:
        whole = next((columns[role] for role in whole_roles if role in columns), None)
        if half_role in columns:
            return _lengths(table, columns[half_role])
        return _lengths(table, whole, 0.5)

    if not columns.keys() & {"ab2", "ab"}:
        return _from_a_and_n(table, columns, choices, notes)
    ab2s, mn2s = half("ab2", "ab"), half("mn2", "mn", "a")
    if all(value is None for value in mn2s):
        if "xa" not in columns:
            notes.append("The sheet gives no MN, so it is taken as very short.")
        return [Layout.schlumberger(ab2, None) if ab2 and ab2 > 0 else None for ab2 in ab2s]
    if mn2s[0] and 2 * mn2s.count(None) >= len(mn2s) and "xa" not in columns:
        notes.append("An empty MN is taken as the one above it.")
        for index in range(1, len(mn2s)):
            mn2s[index] = mn2s[index - 1] if mn2s[index] is None else mn2s[index]
    return [
        Layout.schlumberger(ab2, mn2)
        if ab2 is not None and (mn2 is not None or "xa" in columns) and 0 <= (mn2 or 0) <= ab2
        else None
        for ab2, mn2 in zip(ab2s, mn2s, strict=True)
    ]


def _from_a_and_n(
    table: Table, columns: Mapping[str, Column], choices: Choices, notes: list[str]
) -> list[Layout | None]:
    spacings = _lengths(table, columns["a"])
    factors = _lengths(table, columns.get("n"))
    # With a new spacing on every row, a column N that counts 1, 2, 3 only numbers the rows.
    counting = factors == list(range(1, len(factors) + 1)) and len(set(spacings)) == len(spacings)
    array = choices.array
    if array is None:
        if any(factors) and not counting:
            raise InputError(f"a and n fit several arrays. Give --array: {', '.join(ARRAYS[1:4])}.")
        array = "wenner"
        notes.append("The array is taken as Wenner's; --array names another.")
    if array not in ("wenner", "pole-pole") and not any(factors):
        raise InputError(f"a {array} array needs a column n beside a.")
    return [_array(array, a_m, n) for a_m, n in zip(spacings, factors, strict=True)]


def _array(array: str, a_m: float | None, n: float | None) -> Layout | None:
    if a_m is None or a_m < 0:
        return None
    if array in ("wenner", "pole-pole"):
        return Layout.wenner(a_m) if array == "wenner" else Layout.pole_pole(a_m)
    if n is None or n < 0:
        return None
    if array == "schlumberger":
        return Layout.schlumberger((n + 0.5) * a_m, a_m / 2)
    return Layout.dipole_dipole(a_m, n) if array == "dipole-dipole" else Layout.pole_dipole(a_m, n)
