"""Tables of picked reflections: offsets, and one or more columns of times."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.formats.tables import read_sheets
from devices.formats.tables.headers import Vocabulary, find_tables, headless_table
from devices.formats.tables.headings import look_up
from devices.formats.tables.numbers import is_blank, is_number
from devices.formats.tables.sheets import Row, Sheet, cell_text
from devices.formats.tables.table import Column, Table
from devices.formats.tables.units import Kind
from processing.arrays import Floats
from processing.curves.picks import Curve
from processing.errors import InputError
from processing.text import counted

MOST_CURVES = 200
MOST_PICKS = 20_000
_FARTHEST_M = 100_000.0
_LATEST_S = 120.0
# No reflection curve ends before 20 ms, and none is recorded after 20 s.
_SECONDS_UP_TO = 20.0
_WORDS = {
    "offset": (
        "(?:signed|source(?:to)?receiver|shot)?(?:offsets?|dist|distance|distancia)|deport|abstand|"
        "entfernung|afastamento|удаление|расстояние|炮检距|偏移距|距离"
    ),
    "x": "x|х",
    "time": (
        "(?:(?:twoway|travel|arrival|reflection|picked|pick)*(?:times?|t)|twt|twtt|tx|picks?|tiempo|"
        r"temps|tempo|zeit|laufzeit|время|т|时间|旅行时|走时)\d{0,3}"
    ),
    "group": "curve|event|horizon|reflector|shot|shotpoint|sp|ffid|record|cdp|cmp",
}
_VOCABULARY = Vocabulary(
    lambda text: look_up(text, _WORDS),
    lambda roles: "time" in roles and bool(roles & {"offset", "x"}),
    {"offset": "length", "x": "length", "time": "time"},
)
_HEADINGS = "Head the columns 'offset (m)' and 'time (ms)'."


def read_curves(path: Path) -> list[Curve]:
    """One for each table, column of times, and value of a column such as 'horizon' or 'shot'."""
    sheets = read_sheets(path)
    curves: list[Curve] = []
    try:
        tables = [table for sheet in sheets for table in find_tables(sheet, _VOCABULARY)]
        for table in tables or [_headless(sheets[0])]:
            curves += _curves(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if not curves:
        raise InputError(f"{path}: no picks found. Each row needs an offset and a time.")
    if len(curves) > MOST_CURVES or max(map(len, curves)) > MOST_PICKS:
        raise InputError(
            f"{path}: past the limit of {MOST_CURVES} curves of {MOST_PICKS:,} picks. Split it."
        )
    return curves


def _headless(sheet: Sheet) -> Table:
    table = headless_table(sheet)
    rows = tuple(row for row in table.rows if is_number(row.cell(0)))
    if not rows or any(len(_filled(row)) > 2 for row in rows):
        raise InputError(f"no columns of offsets and times were found. {_HEADINGS}")
    if all(len(_filled(row)) < 2 for row in rows):
        raise InputError(f"it has one column, but needs offsets and times. {_HEADINGS}")
    above = [row for row in sheet.rows if row.number < rows[0].number and not row.comment]
    if above and len(words := _filled(above[-1])) == 2 and not any(map(is_number, words)):
        raise InputError(f"{sheet.place(above[-1])}: no offset and time are named. {_HEADINGS}")
    columns = replace(table.columns[0], role="offset"), replace(table.columns[1], role="time")
    return replace(table, columns=columns, rows=rows)


def _filled(row: Row) -> list[str]:
    return [cell_text(cell) for cell in row.cells if cell != ""]


def _curves(table: Table) -> Iterator[Curve]:
    offsets, times = table.having("offset") or table.having("x"), table.having("time")
    if not offsets:
        raise InputError(f"no column of offsets was found. {_HEADINGS}")
    # A remark under the table has a number in neither column.
    used = offsets + times
    rows = [r for r in table.rows if any(any(map(str.isdigit, str(r.cell(c.index)))) for c in used)]
    table = replace(table, rows=tuple(rows))
    for column in times:
        # Curves side by side each have offsets of their own, before their times or after.
        before = offsets[0].index < times[0].index
        nearest = offsets[::-1] if before else offsets
        offset = next((o for o in nearest if (o.index < column.index) == before), nearest[-1])
        name = (column.group or column.heading.text) if len(times) > 1 else ""
        yield from _grouped(table, offset, column, name or table.sheet.name)


def _grouped(table: Table, offset: Column, time: Column, name: str) -> Iterator[Curve]:
    offsets_m, times = _numbers(table, offset, "length"), _numbers(table, time, "time")
    notes = []
    # Picking programs write 0 or -1 for a trace that has no pick.
    picked = times > 0
    if unpicked := int(np.sum(times <= 0)):
        notes.append(f"Left out as unpicked: {counted(unpicked, 'row')} with a time of 0 or less.")
    if picked.any() and not table.has_unit(time, "time"):
        in_ms = np.median(times[picked]) > _SECONDS_UP_TO
        times = times / (1000 if in_ms else 1)
        notes.append(f"The times have no unit, and were read as {'ms' if in_ms else 'seconds'}.")
    for column, wrong, cause in (
        (offset, np.isnan(offsets_m), "the offset is missing"),
        (offset, np.abs(offsets_m) > _FARTHEST_M, "the offset is over 100 km"),
        (time, (times > _LATEST_S) | (times < 1e-5), "the time is not within 0.01 ms to 120 s"),
    ):
        if (wrong & picked).any():
            place = table.sheet.place(table.rows[int(np.argmax(wrong & picked))])
            raise InputError(f"{place}, column {column.label}: {cause}. Correct it, or its unit.")
    groups: dict[str, list[int]] = {}
    key = ""
    for index, row in enumerate(table.rows):
        cells = [(c.heading.text, cell_text(row.cell(c.index))) for c in table.having("group")]
        # A name that is written once stands for the rows below it.
        key = ", ".join(f"{heading} {cell}" for heading, cell in cells if cell) or key
        if picked[index]:
            groups.setdefault(key, []).append(index)
    if len(groups) > 1 and all(len(rows) == 1 for rows in groups.values()):
        groups = {"": np.flatnonzero(picked).tolist()}
    for key, rows in groups.items():
        whole = ", ".join(filter(None, (name, key)))
        yield Curve(offsets_m[rows], times[rows], whole, notes=tuple(notes))


def _numbers(table: Table, column: Column, kind: Kind) -> Floats:
    heading = column.heading
    if heading.aside or (heading.unit and heading.unit.kind != kind):
        raise InputError(f"column {column.label}: its unit is no {kind} that we know. {_HEADINGS}")
    values = table.numbers(column, kind)
    for row, value in zip(table.rows, values, strict=True):
        if value is None and not is_blank(cell := row.cell(column.index)):
            raise InputError(
                f"{table.sheet.place(row)}, column {column.label}: '{cell_text(cell)[:40]}' is no "
                f"{kind}. Correct it, or leave it empty."
            )
    return np.array(values, float)
