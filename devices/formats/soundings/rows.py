"""The readings in a table's rows."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from statistics import median

from devices.formats.soundings.choices import Choices
from devices.formats.soundings.layouts import Places, read_places
from devices.formats.soundings.roles import Group
from devices.formats.soundings.vocabulary import KINDS, SPACINGS, VALUES
from devices.formats.tables.numbers import is_blank, is_number
from devices.formats.tables.sheets import Row, cell_text
from devices.formats.tables.table import Column, Table
from devices.formats.tables.units import unit_of
from processing.errors import InputError
from processing.sounding.layout import Point
from processing.sounding.readings import Reading

_PLACES = (*SPACINGS, "b", "m", "xa", "xb", "xm", "xn")
_YES = re.compile(r"1(?:\.0)?|x|y|yes|true|s[ií]m?|oui|ja|да|是", re.IGNORECASE)
_LARGEST = 1e30
_ONLY_IN_THOUSANDTHS = {"v": (150, "V"), "i": (50, "A")}

Values = list[float | None]


def read_rows(
    table: Table, group: Group, choices: Choices, cable: Mapping[int, Point]
) -> tuple[list[tuple[Row, Reading]], list[str]]:
    """The readings with their rows, and what was taken for granted."""
    columns = group.columns
    table = replace(table, rows=tuple(row for row in table.rows if _is_reading(row, columns)))
    if not table.rows:
        return [], []
    places = read_places(table, columns, choices, cable)
    notes = [*group.notes, *places.notes]
    values: dict[str, Values] = {}
    for role in (*VALUES, "k", "deviation", "contact", "sp", "stacks"):
        column, kind = columns.get(role), KINDS.get(role)
        # A bare "Rab" or "SP" is in kΩ or mV on some meters, and in Ω or V on others.
        if column and not (role in ("contact", "sp") and not column.heading.unit):
            values[role] = [
                v if abs(v or 0) < _LARGEST else None for v in table.numbers(column, kind)
            ]
        else:
            values[role] = [None] * len(table.rows)
    _scale_voltage_and_current(table, columns, values, places, choices, notes)
    if not ("rhoa" in columns or "k" in columns) and any(
        layout and not layout.mn_known for layout in places.layouts
    ):
        raise InputError(
            "ρa can't be computed without MN or K. Name its column with --column N=mn."
        )
    rejected = columns.get("rejected")
    width = max(column.index for role, column in columns.items() if role in (*VALUES, *_PLACES)) + 1
    readings = []
    for index, row in enumerate(table.rows):
        stacks = values["stacks"][index]
        reading = Reading(
            places.layouts[index],
            places.numbers[index],
            voltage_v=values["v"][index],
            current_a=values["i"][index],
            written_resistance_ohm=values["r"][index],
            written_rhoa_ohm_m=values["rhoa"][index],
            written_factor_m=values["k"][index] or None,
            deviation_percent=values["deviation"][index],
            contact_ohm=values["contact"][index],
            self_potential_v=values["sp"][index],
            stacks=int(stacks) if stacks and 0 < stacks < 1e6 else None,
            rejected=bool(rejected and _YES.fullmatch(str(row.cell(rejected.index)))),
        )
        unread = [role for role in VALUES if role in columns and values[role][index] is None]
        note = _doubt(row, reading, [columns[role] for role in unread], width)
        readings.append((row, replace(reading, note=note and f"{table.sheet.place(row)}: {note}")))
    return readings, notes


def _is_reading(row: Row, columns: Mapping[str, Column]) -> bool:
    """Not so a total, a remark or the next title, which have words where the spacing should be."""
    places = [row.cell(columns[role].index) for role in _PLACES if role in columns]
    values = [row.cell(columns[role].index) for role in VALUES if role in columns]
    words = [c for c in places if not is_blank(c) and not re.match(r"[-+−.,']?\d", str(c))]
    numbers = sum(map(is_number, places))
    if words:
        return numbers > 0 and any(map(is_number, values))
    if all(map(is_blank, places)):
        return any(map(is_number, values))
    return numbers > 0 or any(not is_blank(value) for value in values)


def _doubt(row: Row, reading: Reading, unread: list[Column], width: int) -> str:
    if not (reading.layout or reading.electrodes):
        return "a spacing or position is missing, negative or no number, or MN is wider than AB"
    for column in unread:
        if not is_blank(cell := row.cell(column.index)):
            return f"'{cell_text(cell)[:30]}' under {column.label} can't be read"
    if row.spaced and len(row.cells) < width:
        return "a value is missing, and spaces don't show which"
    return ""


def _scale_voltage_and_current(
    table: Table,
    columns: Mapping[str, Column],
    values: dict[str, Values],
    places: Places,
    choices: Choices,
    notes: list[str],
) -> None:
    """Where V or I has no unit: the user's, or that which agrees with the sheet's own R or ρa."""
    scales: dict[str, float | None] = {}
    for role, chosen in (("v", choices.voltage_unit), ("i", choices.current_unit)):
        unit = unit_of(chosen) if chosen else None
        known = role not in columns or table.has_unit(columns[role], KINDS[role])
        scales[role] = 1.0 if known else unit.scale if unit else None
    if "i" in columns and "(I)" in columns["i"].heading.text.upper() and "v" in columns:
        # Beside "Current (I)", the V of "Voltage (V)" is a symbol, and no unit.
        unit = unit_of(choices.voltage_unit or "")
        if columns["v"].heading.unit == unit_of("V"):
            scales["v"] = unit.scale if unit else None
    if not any(values["r"] + values["rhoa"]):
        for role, (least, unit_text) in _ONLY_IN_THOUSANDTHS.items():
            if scales[role] is None and sum(abs(v or 0) > least for v in values[role]) > 1:
                scales[role] = 1e-3
                notes.append(
                    f"Column {columns[role].label} is taken as m{unit_text}: it has no unit, and "
                    f"no meter reads over {least} {unit_text}."
                )
    volts, amperes = scales["v"], scales["i"]
    if volts is None or amperes is None:
        ratio = _implied_ratio(values, places)
        if ratio is None and not any(values["r"] + values["rhoa"]):
            bare = [role for role in "vi" if scales[role] is None]
            options = {"v": "--voltage-unit mV (or V)", "i": "--current-unit mA (or A)"}
            raise InputError(
                f"column {' and '.join(columns[role].label for role in bare)}: no unit is given. "
                f"Add {' and '.join(options[role] for role in bare)}."
            )
        if ratio is None:
            notes.append(
                "V and I are left out for want of units: see --voltage-unit and --current-unit."
            )
            values["v"] = values["i"] = [None] * len(table.rows)
            return
        if amperes is None:
            in_milliamperes = ratio > 1 or median(abs(i) for i in values["i"] if i) >= 1
            amperes = volts / ratio if volts else 1e-3 if in_milliamperes and ratio >= 1 else 1.0
        volts = amperes * ratio
        notes.append("The units of V and I are taken as those that agree with the sheet's results.")
    for role, scale in (("v", volts), ("i", amperes)):
        values[role] = [value and float(f"{value * scale:.15g}") for value in values[role]]


def _implied_ratio(values: dict[str, Values], places: Places) -> float | None:
    """The power of 1,000 by which V / I must be multiplied to give R, if there is one."""
    exponents = []
    rows = zip(
        places.layouts, *(values[role] for role in ("v", "i", "r", "rhoa", "k")), strict=True
    )
    for layout, voltage, current, ohm, rhoa, written_m in rows:
        factor_m = written_m or (layout.factor_m if layout and layout.mn_known else None)
        ohm = ohm or (rhoa / factor_m if rhoa and factor_m else None)
        if voltage and current and ohm:
            ratio = abs(ohm * current / voltage)
            exponents += [math.log10(ratio) / 3] if 1e-7 < ratio < 1e4 else []
    if not exponents or abs(median(exponents) - round(median(exponents))) > 0.15:
        return None
    return 1000.0 ** round(median(exponents))
