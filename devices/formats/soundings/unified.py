"""The unified data format of pyGIMLi and BERT: a list of electrodes, then a list of readings."""

import re
from collections.abc import Sequence

from devices.formats.soundings.layouts import MAX_LENGTH_M, from_numbers
from devices.formats.tables.numbers import to_number
from devices.formats.tables.sheets import Row, Sheet
from devices.formats.tables.units import unit_of
from processing.errors import InputError
from processing.sounding.layout import Point
from processing.sounding.readings import Reading, Sounding

_SYNONYMS = {
    "c1": "a",
    "c2": "b",
    "p1": "m",
    "p2": "n",
    "rho_a": "rhoa",
    "ra": "rhoa",
    "rho": "r",
    "z": "r",
    "v": "u",
}
_COUNT = re.compile(r"\d{1,12}(?:\.0)?")


def is_unified(sheet: Sheet) -> bool:
    """A count alone on the first line, and another alone after that many positions."""
    lines = [words for row in sheet.rows if (words := _words(row))]
    if len(lines) < 2 or len(lines[0]) != 1 or not _COUNT.fullmatch(lines[0][0]):
        return False
    return len(lines[1]) <= 4 and all(to_number(word) is not None for word in lines[1])


def read_unified(sheet: Sheet) -> Sounding:
    names, rows, rest = _section(sheet, sheet.rows, "electrodes", {"x", "y", "z"})
    cable: dict[int, Point] = {}
    for number, row in enumerate(rows, 1):
        words = _words(row)
        axes = names or (["x", "z"] if len(words) == 2 else ["x", "y", "z"][: len(words)])
        values = _values(axes, words)
        if None in values.values() or any(abs(v or 0) > MAX_LENGTH_M for v in values.values()):
            raise InputError(f"{sheet.place(row)}: expected the position of electrode {number}.")
        cable[number] = values.get("x") or 0.0, values.get("y") or 0.0, values.get("z") or 0.0
    names, rows, _ = _section(sheet, rest, "readings", {"a", "c1"})
    notes = () if names else ("The columns have no names, and are taken as a b m n rhoa.",)
    names = [_SYNONYMS.get(name, name) for name in names or ["a", "b", "m", "n", "rhoa"]]
    table = [_values(names, _words(row)) for row in rows]
    # pyGIMLi writes every column that it knows, with zeros in those that it has no values for.
    filled = {name for values in table for name, value in values.items() if value}
    if not (filled & {"r", "rhoa"} or filled >= {"u", "i"}):
        raise InputError("the file lists electrodes, but no r, rhoa, or u and i: nothing measured.")
    readings = tuple(
        _reading(sheet.place(row), {k: v for k, v in values.items() if k in filled}, cable)
        for row, values in zip(rows, table, strict=True)
    )
    return Sounding("", readings, notes=notes)


def _words(row: Row) -> list[str]:
    return [] if row.comment else (row.line or row.text).partition("#")[0].replace(";", " ").split()


def _section(
    sheet: Sheet, rows: Sequence[Row], what: str, first_names: set[str]
) -> tuple[list[str], list[Row], Sequence[Row]]:
    """The column names, the counted rows, and what follows them."""
    filled = [index for index, row in enumerate(rows) if _words(row)]
    words = _words(rows[filled[0]]) if filled else []
    if len(words) != 1 or not _COUNT.fullmatch(words[0]):
        place = sheet.place(rows[filled[0]]) if filled else "the end of the file"
        raise InputError(f"{place}: expected the number of {what}. Check the count before it.")
    count = int(float(words[0]))
    if not 0 < count < len(filled):
        raise InputError(
            f"{sheet.place(rows[filled[0]])} counts {count:,} {what}, but {len(filled) - 1:,} "
            "lines follow. The file may be cut off: copy it again, or correct the count."
        )
    names: list[str] = []
    for row in rows[filled[0] + 1 : filled[1]]:
        words = (row.line or row.text).lower().replace("#", " ").replace(";", " ").split()
        if first_names & {re.split(r"[/(\[]", word)[0] for word in words[:6]} and "of" not in words:
            names = words
    return names, [rows[index] for index in filled[1 : count + 1]], rows[filled[count] + 1 :]


def _values(names: Sequence[str], words: Sequence[str]) -> dict[str, float | None]:
    """By name, in SI units: a name may carry its unit, as in `u/mV`."""
    values: dict[str, float | None] = {}
    for index, name in enumerate(names):
        bare, *rest = re.split(r"[/(\[]", name, maxsplit=1)
        unit = unit_of(rest[0]) if rest else None
        value = to_number(words[index].replace(",", ".")) if index < len(words) else None
        if value is not None and abs(value) < 1e30:
            values[bare] = value * (unit.scale if unit else 1)
        else:
            values[bare] = None
    return values


def _reading(place: str, values: dict[str, float | None], cable: dict[int, Point]) -> Reading:
    numbers = [values.get(name, 0.0) for name in "abmn"]
    a, b, m, n = (int(number or 0) for number in numbers)
    layout = from_numbers((a, b, m, n), cable) if numbers == [a, b, m, n] else None
    return Reading(
        layout,
        (a, b, m, n) if layout else None,
        voltage_v=values.get("u"),
        current_a=values.get("i"),
        written_resistance_ohm=values.get("r"),
        written_rhoa_ohm_m=values.get("rhoa"),
        written_factor_m=values.get("k") or None,
        rejected=values.get("valid") == 0,
        note="" if layout else f"{place}: an electrode is not among the {len(cable)} listed",
    )
