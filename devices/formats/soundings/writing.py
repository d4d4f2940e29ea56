"""Soundings as CSV and in the unified format. Both are read back by `read_soundings`."""

from collections.abc import Iterable, Iterator

from devices.formats.tables.writing import csv_rows
from processing.errors import InputError
from processing.sounding.layout import Point
from processing.sounding.qc import USUAL_LIMITS, judge
from processing.sounding.readings import Reading, Sounding
from processing.sounding.settings import ReadingLimits

_HEADER = (
    *("sounding", "reading", "AB/2 (m)", "MN/2 (m)", "rhoa (ohm m)", "R (ohm)", "V (V)", "I (A)"),
    *("K (m)", "deviation (%)", "contact (ohm)", "SP (V)", "stacks", "rejected", "flags"),
    *(f"electrode {name}" for name in "ABMN"),
    *(f"{axis}{name} (m)" for name in "ABMN" for axis in "xyz"),
)


def csv_text(soundings: Iterable[Sounding], limits: ReadingLimits = USUAL_LIMITS) -> str:
    """One row for every reading, the rejected ones too."""
    return csv_rows([_HEADER, *(row for one in soundings for row in _rows(one, limits))])


def _rows(sounding: Sounding, limits: ReadingLimits) -> Iterator[list[str | float | None]]:
    judged = zip(sounding.readings, judge(sounding, limits), strict=True)
    for number, (reading, findings) in enumerate(judged, 1):
        layout = reading.layout
        row: list[str | float | None] = [sounding.name, number]
        row += [layout.ab2_m, layout.mn2_m] if layout and layout.symmetric else [None, None]
        row += [reading.rhoa_ohm_m, reading.resistance_ohm, reading.voltage_v, reading.current_a]
        row += [reading.written_factor_m or reading.factor_m, reading.deviation_percent]
        row += [reading.contact_ohm, reading.self_potential_v, reading.stacks]
        row += ["yes" if reading.rejected else "no", " ".join(one.code for one in findings)]
        row += reading.electrodes or [None] * 4
        for point in layout.points if layout and layout.mn_known else ():
            row += point or ["far", None, None]
        yield row + [None] * (len(_HEADER) - len(row))


def unified_text(sounding: Sounding) -> str:
    """The readings that are not rejected, and have positions and a value."""
    readings = [
        reading
        for reading in sounding.readings
        if reading.layout and reading.layout.factor_m and reading.rhoa_ohm_m is not None
        if not reading.rejected and reading.current_a != 0
    ]
    if not readings:
        raise InputError(f"'{sounding.name}' has no reading with positions and a value to write.")
    points = sorted({p for one in readings if one.layout for p in one.layout.points if p})
    numbers: dict[Point | None, int] = {None: 0} | {p: n for n, p in enumerate(points, 1)}
    table = [_values(reading) for reading in readings]
    names = [name for name in table[0] if all(row[name] is not None for row in table)]
    lines = [str(len(points)), "# x y z", *("\t".join(f"{v:.12g}" for v in p) for p in points)]
    lines += [str(len(readings)), f"# a b m n {' '.join(names)}"]
    for reading, row in zip(readings, table, strict=True):
        four = [str(numbers[point]) for point in reading.layout.points] if reading.layout else []
        lines.append("\t".join([*four, *(f"{row[name]:.12g}" for name in names)]))
    return "\n".join([*lines, "0", ""])


def _values(reading: Reading) -> dict[str, float | None]:
    # With a vanishing MN, a measured R belongs to another K than the positions give.
    measured = bool(reading.layout and reading.layout.mn_known)
    return {
        "rhoa": reading.rhoa_ohm_m,
        "k": reading.layout.factor_m if reading.layout else None,
        "r": reading.resistance_ohm if measured else None,
        "u": reading.voltage_v if measured else None,
        "i": reading.current_a if measured else None,
    }
