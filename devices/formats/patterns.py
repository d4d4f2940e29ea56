"""Tables of a pattern's elements: x, and perhaps y, a weight and a delay."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from devices.formats.tables import read_sheets
from devices.formats.tables.headers import Vocabulary, find_tables, headless_table
from devices.formats.tables.headings import look_up
from devices.formats.tables.numbers import is_number
from devices.formats.tables.sheets import Sheet, cell_text
from devices.formats.tables.table import Table
from devices.formats.tables.units import Kind
from processing.errors import InputError

_WORDS = {
    "x": "x|х|inline|along|position|distance|offset|e|east|easting",
    "y": "y|у|crossline|across|n|north|northing",
    "weight": "w|weights?|gain|charge|peso|poids|gewicht|вес|权重?",
    "delay": "delays?|tau|τ|retardo|retard|atraso|verzogerung|задержка|延迟",
    "aside": "z|elevation|no|nr|number|name|id|element|geophone|hole|notes?|remarks?|comments?",
}
_KINDS: dict[str, Kind] = {"x": "length", "y": "length", "delay": "time"}
_VOCABULARY = Vocabulary(lambda text: look_up(text, _WORDS), lambda roles: "x" in roles, _KINDS)
_HEADINGS = "Head the columns 'x (m)', 'y (m)', 'weight' and 'delay (ms)'; only x is needed."


def read_pattern(path: Path) -> dict[str, Any]:
    """The keys of a pattern's table in the survey file. Positions count from their middle."""
    sheets = read_sheets(path)
    try:
        tables = [table for sheet in sheets for table in find_tables(sheet, _VOCABULARY)]
        if len(tables) > 1:
            raise InputError("it holds several tables. Save the one that is meant by itself.")
        table = tables[0] if tables else _headless(sheets[0])
        # The first column may number the elements; any other may be a misspelt weight.
        if unknown := [c for c in table.columns[1:] if c.heading.text and not c.role]:
            raise InputError(f"column {unknown[0].label} is unknown. {_HEADINGS}")
        x, y, weights, delays = (_values(table, role) for role in ("x", "y", "weight", "delay"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if not x:
        raise InputError(f"{path}: no positions found. {_HEADINGS}")
    axes = ([value - sum(axis) / len(axis) for value in axis] for axis in (x, y or [0.0] * len(x)))
    return {"positions_m": list(zip(*axes, strict=True)), "weights": weights, "delays_s": delays}


def _headless(sheet: Sheet) -> Table:
    table = headless_table(sheet)
    rows = tuple(row for row in table.rows if is_number(row.cell(0)))
    width = max((len(row.cells) for row in rows), default=0)
    above = [r for r in sheet.rows if rows and r.number < rows[0].number and not r.comment]
    if width > 2 or (above and len(above[-1].cells) == width == 2):
        raise InputError(f"the columns are unknown. {_HEADINGS}")
    if above and width == 1:
        return replace(table, columns=(_VOCABULARY.column(0, above[-1].text),), rows=rows)
    named = zip(table.columns[:width], "xy", strict=False)
    return replace(table, columns=tuple(replace(c, role=role) for c, role in named), rows=rows)


def _values(table: Table, role: str) -> list[float]:
    for column in table.having(role)[:1]:
        if role == "delay" and not table.has_unit(column, "time"):
            raise InputError(f"column {column.label} has no unit. Head it 'delay (ms)'.")
        values = table.numbers(column, _KINDS.get(role))
        for row, value in zip(table.rows, values, strict=True):
            if value is None:
                text = cell_text(row.cell(column.index))[:40]
                cause = f"'{text}' is no number" if text else "the value is missing"
                place = table.sheet.place(row)
                raise InputError(f"{place}, column {column.label}: {cause}. Correct it.")
        return [value or 0.0 for value in values]
    return []
