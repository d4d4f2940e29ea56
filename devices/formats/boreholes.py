"""Tables of an uphole survey or check shots: a depth, a time, and perhaps an offset and a hole."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from devices.formats.tables import read_sheets
from devices.formats.tables.headers import Vocabulary, find_tables, headless_table
from devices.formats.tables.headings import look_up
from devices.formats.tables.numbers import is_blank
from devices.formats.tables.sheets import Sheet, cell_text
from devices.formats.tables.table import Table
from processing.arrays import Floats
from processing.errors import InputError

_WHOSE = "(?:shot|charge|source|geophone|receiver|hole|measured|vertical|true)?"
_WORDS = {
    "depth": f"{_WHOSE}(?:depth|z|h|md|tvd|tiefe|teufe|profondeur|profundidade?|глубина|井深|深度)",
    "time": (
        "(?:first|uphole|travel|arrival|pick|picked|observed|oneway|p)*(?:time|t|tt|owt|break|"
        "arrival|pick|fb)(?:time)?|(?:lauf)?zeit|temps|tiempo|tempo|время|初至(?:时间)?|时间"
    ),
    "offset": f"{_WHOSE}(?:offset|x|distance|abstand|distancia|deport|вынос|удаление|偏移距)",
    "hole": "(?:up|bore)?(?:hole|well)(?:no|id|name|number)?|bohrung|forage|pozo|скважина|井号",
}
_VOCABULARY = Vocabulary(
    lambda text: look_up(text, _WORDS),
    lambda roles: {"depth", "time"} <= roles,
    {"depth": "length", "offset": "length", "time": "time"},
)
_SCALES = (1.0, 1e-3)
_VELOCITIES_M_S = (50.0, 10_000.0)


@dataclass(frozen=True, eq=False)
class Levels:
    name: str
    depths_m: Floats
    times_s: Floats
    offsets_m: Floats
    """NaN where none is given."""


def read_levels(path: Path) -> list[Levels]:
    sheets = read_sheets(path)
    try:
        tables = [table for sheet in sheets for table in find_tables(sheet, _VOCABULARY)]
        # A line of words can look like a header, and then fall into other columns.
        tables = [table for table in tables if table.having("depth") and table.having("time")]
        holes = []
        for number, table in enumerate(tables or [_headless(sheets[0])], 1):
            name = path.stem if len(tables) < 2 else table.sheet.name or f"{path.stem} {number}"
            holes += _holes(table, name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return holes


def _headless(sheet: Sheet) -> Table:
    table = headless_table(sheet)
    titled = any(
        len(row.cells) > 1 and not row.comment and row not in table.rows for row in sheet.rows[:5]
    )
    if titled or not 2 <= len(table.columns) <= 3:
        raise InputError(
            "no levels found. Head the columns 'depth (m)', 'time (ms)' and 'offset (m)'."
        )
    roles = zip(table.columns, ("depth", "time", "offset"), strict=False)
    return replace(table, columns=tuple(replace(column, role=role) for column, role in roles))


def _holes(table: Table, name: str) -> list[Levels]:
    values = {}
    for role, kind in _VOCABULARY.kinds.items():
        if len(columns := table.having(role)) > 1:
            raise InputError(
                f"columns {columns[0].label} and {columns[1].label} are both a {role}. Keep one."
            )
        numbers = table.numbers(columns[0], kind) if columns else [None] * len(table.rows)
        for row, number in zip(table.rows, numbers, strict=True):
            if (
                columns
                and number is None
                and not is_blank(cell := row.cell(columns[0].index))
                and any(map(str.isdigit, str(cell)))
            ):
                raise InputError(
                    f"{table.sheet.place(row)}: '{cell_text(cell)[:40]}' is no {role}."
                )
        values[role] = np.array(numbers, float)
    depths_m = -values["depth"] if not (values["depth"] > 0).any() else values["depth"]
    times_s = values["time"]
    if not table.has_unit(table.having("time")[0], "time"):
        times_s = times_s * _scale(depths_m, times_s)
    names = []
    for row in table.rows:
        cell = row.cell(table.having("hole")[0].index) if table.having("hole") else ""
        names.append(name := name if is_blank(cell) else cell_text(cell))
    return [
        Levels(
            hole,
            *(column[np.array(names) == hole] for column in (depths_m, times_s, values["offset"])),
        )
        for hole in dict.fromkeys(names)
    ]


def _scale(depths_m: Floats, times: Floats) -> float:
    """Seconds and milliseconds are too far apart for both to give a velocity that ground has."""
    known = (depths_m > 0) & (times > 0)
    speed = np.median(depths_m[known] / times[known]) if known.any() else 1000
    for scale in _SCALES:
        if _VELOCITIES_M_S[0] <= speed / scale <= _VELOCITIES_M_S[1]:
            return scale
    raise InputError("the times' unit is unclear. Put it in the heading, as in 'time (ms)'.")
