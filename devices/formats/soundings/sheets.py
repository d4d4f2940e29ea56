"""Soundings in tables with a header: crews' sheets, and most meters' exports."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from devices.formats.soundings.choices import Choices
from devices.formats.soundings.roles import Group, groups_of, with_choices
from devices.formats.soundings.rows import read_rows
from devices.formats.soundings.vocabulary import KINDS, has_four_electrodes, is_header, recognise
from devices.formats.tables.headers import Vocabulary, find_tables, headless_table
from devices.formats.tables.headings import Heading, readings_of, unknown_heading
from devices.formats.tables.sheets import Row, Sheet, cell_text
from devices.formats.tables.table import Table
from devices.formats.tables.units import unit_of
from processing.errors import InputError
from processing.sounding.layout import Point
from processing.sounding.readings import Reading, Sounding

MAX_SOUNDINGS = 1_000
_TITLE = re.compile(r"\b(?:ves|sev|se|вэз|sounding|sondeo|sondagem?|sondierung)\D{0,12}\d\w*", re.I)
_UNIT_TITLE = re.compile(r"\b(?:units?|(?:spacing|distance|length)s? in)\b[ =:]+(\w+)", re.I)


def sheet_soundings(sheet: Sheet, choices: Choices, cable: Mapping[int, Point]) -> list[Sounding]:
    """Each is named by its column or title, or else not at all."""
    tables = _tables(sheet, choices)
    soundings: list[Sounding] = []
    for table in tables:
        groups = list(groups_of(table))
        title = _title(table) if len(tables) > 1 else ""
        for group in groups:
            rows, notes = read_rows(table, group, choices, cable)
            for name, readings in _by_name(rows, group):
                taken = _without_empty_end(readings, alone=len(groups) == 1)
                taken = readings if taken and has_four_electrodes(set(group.columns)) else taken
                label = " ".join(filter(None, (title, group.label, name)))
                if taken:
                    soundings.append(Sounding(label, tuple(taken), notes=tuple(notes)))
            if len(soundings) > MAX_SOUNDINGS:
                raise InputError(f"past the limit of {MAX_SOUNDINGS:,} soundings. Split the file.")
    return soundings


def _tables(sheet: Sheet, choices: Choices) -> list[Table]:
    def recognise_chosen(text: str) -> tuple[str, Heading] | None:
        names = {heading.name for heading in readings_of(text)}
        for key, role in choices.columns:
            if not key.isdigit() and readings_of(key)[0].name in names:
                return role, (recognise(text) or ("", unknown_heading(text)))[1]
        return recognise(text)

    tables = find_tables(sheet, Vocabulary(recognise_chosen, is_header, KINDS))
    if not tables and is_header({role for key, role in choices.columns if key.isdigit()}):
        tables = [table for table in [headless_table(sheet)] if table.rows]
    joined: list[Table] = []
    for table in (_in_stated_length(with_choices(table, choices)) for table in tables):
        if joined and _continues(joined[-1], table):
            joined[-1] = replace(joined[-1], rows=joined[-1].rows + table.rows)
        else:
            joined.append(table)
    return joined


def _in_stated_length(table: Table) -> Table:
    """With the unit that a title such as "Units: feet" gives to the spacings that have none."""
    stated = (_UNIT_TITLE.search(row.text[:200]) for row in table.above[-20:])
    unit = next((unit_of(match[1]) for match in stated if match), None)
    if not unit or unit.kind != "length":
        return table
    columns = (
        replace(column, heading=replace(column.heading, unit=unit))
        if column.role in ("ab2", "ab", "mn2", "mn", "a", "k") and not column.heading.unit
        else column
        for column in table.columns
    )
    return replace(table, columns=tuple(columns))


def _continues(before: Table, table: Table) -> bool:
    """Whether a header is only repeated, as on a new page, and begins no new sounding."""
    if [column.heading for column in before.columns] != [c.heading for c in table.columns]:
        return False
    if has_four_electrodes({column.role for column in table.columns}):
        return True
    spacings = table.having("ab2", "ab", "a")
    if not spacings or _title(table) not in ("", _title(before)):
        return False
    earlier, later = ([v for v in one.numbers(spacings[0]) if v] for one in (before, table))
    return bool(earlier and later) and later[0] > max(earlier[0], max(earlier) / 2)


def _title(table: Table) -> str:
    found = (_TITLE.search(row.text[:200]) for row in reversed(table.above[-10:]))
    return next((match[0] for match in found if match), "")


def _by_name(
    rows: Sequence[tuple[Row, Reading]], group: Group
) -> Iterator[tuple[str, list[Reading]]]:
    """Soundings listed one after another, with a column that names them."""
    column = group.columns.get("sounding")
    if not has_four_electrodes(set(group.columns)):
        column = column or group.columns.get("station")
    named: dict[str, list[Reading]] = {}
    name = ""
    for row, reading in rows:
        name = (cell_text(row.cell(column.index)).removeprefix("'") if column else "") or name
        named.setdefault(name, []).append(reading)
    only_counts_rows = column and column.role == "station" and 2 * len(named) > len(rows)
    yield from [("", [reading for _, reading in rows])] if only_counts_rows else named.items()


def _without_empty_end(readings: list[Reading], alone: bool) -> list[Reading]:
    """A printed form lists more spacings than were read. One gap at the end is flagged instead."""
    count = len(readings)
    while count and _is_empty(readings[count - 1]):
        count -= 1
    return readings if alone and count and count == len(readings) - 1 else readings[:count]


def _is_empty(reading: Reading) -> bool:
    """A form's formulas give zeros in the rows that nobody filled."""
    measured = reading.voltage_v is not None or reading.current_a is not None
    results = reading.written_resistance_ohm or reading.written_rhoa_ohm_m
    return not (measured or results or "can't be read" in reading.note)
