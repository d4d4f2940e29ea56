"""What the meters' exports hold beside a table with a header."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import dropwhile

from devices.formats.soundings.choices import Choices
from devices.formats.soundings.roles import Group
from devices.formats.soundings.rows import read_rows
from devices.formats.soundings.sheets import sheet_soundings
from devices.formats.soundings.vocabulary import ELECTRODES
from devices.formats.tables.headings import Heading
from devices.formats.tables.numbers import is_number, to_number
from devices.formats.tables.sheets import Row, Sheet
from devices.formats.tables.table import Column, Table
from devices.formats.tables.units import FOOT_M, Unit
from processing.errors import InputError
from processing.sounding.layout import Point
from processing.sounding.readings import Sounding

_STING_FIELDS = 21
_ELECTRODE = re.compile(r"electrode ?\[ ?(\d{1,6}) ?\] ?x y z \(m\) ?= ?(\S+) (\S+) (\S+)", re.I)


def read_sheet(sheet: Sheet, choices: Choices) -> list[Sounding]:
    head = " ".join(row.text[:200] for row in sheet.rows[:5]).lower()
    records = [row for row in sheet.rows if str(row.cell(1)).upper() == "USER"]
    if re.search("advanced geosciences|supersting", head) and (records or "records:" in head):
        return _supersting(sheet, head, choices)
    if records and len(records[0].cells) >= _STING_FIELDS:
        return _supersting(sheet, head, choices)
    # A Terrameter LS ends its table with a log, which has numbers in the same columns.
    ends = (i for i, row in enumerate(sheet.rows) if row.line.lower().startswith("measurement log"))
    sheet = replace(sheet, rows=tuple(map(_prosys_header, sheet.rows[: next(ends, None)])))
    sheet = replace(sheet, rows=tuple(_terrameter_rows(sheet.rows)))
    soundings = sheet_soundings(sheet, choices, _lippmann_cable(sheet))
    contacts, notes = _lippmann_contacts(sheet)
    return [_with_contacts(one, contacts, notes) for one in soundings] if contacts else soundings


def _prosys_header(row: Row) -> Row:
    """Between spaces, "Dev. M" is one column in Prosys III, but two in Prosys II."""
    if row.spaced and "Dev. M Dev." in row.line:
        return replace(row, cells=tuple(row.line.replace("Dev. M ", "Dev.M ").split()))
    return row


def _terrameter_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """Between spaces, a Terrameter's time is two words, and its note any number, often none."""
    names: list[str] = []
    for row in rows:
        words = [str(cell) for cell in row.cells] if row.spaced else []
        if {"A(x)", "Note"} <= set(words):
            # The names that follow the number of cycles have spaces in them, and aren't needed.
            names = words[: words.index("Cycles") + 1 if "Cycles" in words else None]
            row = replace(row, cells=tuple(name for name in names if name != "Note"), spaced=False)
        elif names and len(words) > 2 and not row.comment:
            if ":" in words[1]:
                words[:2] = [" ".join(words[:2])]
            note = names.index("Note")
            words[note:] = dropwhile(lambda word: not is_number(word), words[note:])
            row = replace(row, cells=tuple(words[: len(names) - 1]), spaced=False)
        yield row


def _supersting(sheet: Sheet, head: str, choices: Choices) -> list[Sounding]:
    """An .stg file has no header row: its fields stand in a fixed order."""
    length_m = FOOT_M if re.search(r"unit: ?f", head) else 1.0
    fields = {
        "r": (4, Unit("resistance", 1)),
        "deviation": (5, Unit("percent", 0.1)),
        "i": (6, Unit("current", 1e-3)),
        "rhoa": (7, Unit("resistivity", length_m)),
    }
    for place, role in enumerate(axis + name for name in ELECTRODES for axis in "xyz"):
        fields[role] = 9 + place, Unit("length", length_m)
    columns = {
        role: Column(index, Heading(f"field {index + 1}", role, unit), role)
        for role, (index, unit) in fields.items()
    }
    rows = tuple(row for row in sheet.rows if is_number(row.cells[0]) and not row.comment)
    if not any(len(row.cells) >= _STING_FIELDS for row in rows):
        raise InputError("no SuperSting records with x, y and z of A, B, M and N. Export it anew.")
    table = Table(sheet, tuple(columns.values()), rows, decimal_mark=choices.decimal_mark)
    found, notes = read_rows(table, Group(columns), choices, {})
    claimed = re.search(r"records: ?(\d{1,9})", head)
    if claimed and int(claimed[1]) != len(found):
        notes.append(f"The header counts {claimed[1]} records, but the file holds {len(found)}.")
    readings = tuple(
        replace(one, voltage_v=one.written_resistance_ohm * one.current_a)
        if one.written_resistance_ohm and one.current_a
        else one
        for _, one in found
    )
    return [Sounding("", readings, notes=tuple(notes))] if readings else []


def _lippmann_cable(sheet: Sheet) -> dict[int, Point]:
    cable = {}
    for row in sheet.rows:
        if row.comment and (match := _ELECTRODE.match(" ".join(row.line[1:200].split()))):
            x, y, z = (to_number(text.replace(",", ".")) for text in match.groups()[1:])
            if x is not None and y is not None and z is not None and abs(x) + abs(y) + abs(z) < 1e8:
                cable[int(match[1])] = x, y, z
    return cable


def _lippmann_contacts(sheet: Sheet) -> tuple[dict[int, float], list[str]]:
    notes = []
    contacts: dict[int, float] = {}
    within = False
    for row in sheet.rows:
        if row.comment:
            within = "# R (kOhm)" in row.line
        elif within and len(words := row.line.replace(",", ".").split()) > 1:
            number, kilohms = to_number(words[0]), to_number(words[1])
            if number and kilohms:
                contacts[int(number)] = 1000 * kilohms
            elif number and "no contact" in row.line:
                notes.append(f"The meter found no contact at electrode {number:g}.")
    return contacts, notes


def _with_contacts(sounding: Sounding, contacts: dict[int, float], notes: list[str]) -> Sounding:
    """Each reading gets the worst contact of its electrodes."""
    readings = (
        replace(one, contact_ohm=max(contacts.get(n, 0) for n in one.electrodes or [0]) or None)
        for one in sounding.readings
    )
    return replace(sounding, readings=tuple(readings), notes=(*sounding.notes, *notes))
