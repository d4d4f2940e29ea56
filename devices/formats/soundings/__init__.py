"""Soundings in crews' sheets and meters' exports, known by their content."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import median

from devices.formats.soundings.choices import Choices
from devices.formats.soundings.makers import read_sheet
from devices.formats.soundings.unified import is_unified, read_unified
from devices.formats.tables import read_sheets
from devices.formats.tables.sheets import Sheet
from processing.errors import InputError
from processing.sounding.readings import Sounding

__all__ = ["Choices", "read_soundings"]

_NO_CHOICES = Choices()


def read_soundings(path: Path, choices: Choices = _NO_CHOICES) -> list[Sounding]:
    """At least one sounding, each with at least one reading, and each with a name of its own."""
    choices.check()
    sheets = read_sheets(path)
    try:
        return soundings_in(sheets, path.stem, choices)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def soundings_in(sheets: list[Sheet], name: str, choices: Choices = _NO_CHOICES) -> list[Sounding]:
    found = []
    for sheet in sheets:
        try:
            own = [read_unified(sheet)] if is_unified(sheet) else read_sheet(sheet, choices)
        except InputError as error:
            named = len(sheets) > 1 and not str(error).startswith("sheet ")
            raise InputError(f"sheet '{sheet.name}': {error}" if named else str(error)) from error
        found += [(sheet.name, sounding) for sounding in own]
    if not found:
        raise InputError(
            "no readings found. They need a header with AB/2 (or AB, a, or A, B, M and N) and ρa "
            "(or R, or V and I). Or number them: --column 1=ab2 --column 2=mn2 --column 3=rhoa."
        )
    several = len({sheet_name for sheet_name, _ in found}) > 1
    soundings, taken = [], Counter[str]()
    for sheet_name, sounding in found:
        own_name = f"{sheet_name if several else ''} {sounding.name}".strip() or name
        taken[own_name] += 1
        own_name += f" ({taken[own_name]})" if taken[own_name] > 1 else ""
        soundings.append(_classified(replace(sounding, name=own_name)))
    return soundings


def _classified(sounding: Sounding) -> Sounding:
    """A sounding widens about one point. Anything else along a cable is a profile."""
    readings = sounding.readings
    layouts = [reading.layout for reading in readings if reading.layout]
    if not layouts:
        if not any(reading.electrodes for reading in readings):
            raise InputError(
                f"no row of '{sounding.name}' has usable spacings: {readings[0].note}."
            )
        note = "Only the electrodes' numbers are given. For ρa, give their distance with --spacing."
        return replace(sounding, multi_electrode=True, notes=(*sounding.notes, note))
    centre = [median(layout.centre[axis] for layout in layouts) for axis in range(2)]
    about = sum(math.dist(one.centre[:2], centre) <= 0.02 * one.spacing_m for one in layouts)
    from_one_pole = all(layout.b is None and layout.a == layouts[0].a for layout in layouts)
    return replace(sounding, multi_electrode=about < 0.8 * len(layouts) and not from_one_pole)
