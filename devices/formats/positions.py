"""Tables of stations or shot points: a name, then x, and perhaps y and z."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from statistics import median

from devices.formats.tables import read_sheets
from devices.formats.tables.headers import Vocabulary, find_tables, headless_table
from devices.formats.tables.headings import look_up
from devices.formats.tables.numbers import is_blank, is_number, to_number
from devices.formats.tables.sheets import Cell, Row, Sheet, cell_text
from devices.formats.tables.table import Column, Table
from processing.errors import InputError
from processing.record import Position

_OF = "(?:utm|gps|local|wgs84|coord[a-z]*|koord[a-z]*|координата|坐标|pos|position)?"
_NUMBER = "(?:no|nr|num|numero|number|nummer|n°|id|name|номер|号)"
_WORDS = {
    "name": (
        f"{_NUMBER}?(?:de|da|do|du)?(?:station|stn|sta|point|pt|receiver|rec|geophone?|shot|"
        "shotpoint|sp|source|peg|estacion|punto|estaca|estacao|ponto|geofon[eo]|piquet|tir|punkt|"
        "messpunkt|пикета?|пк|точк[аи]|станци[яи]|пункта?|"
        f"测点|测站|桩|点|站|炮点|检波点){_NUMBER}?|"
        "name|nombre|nome?|имя|название|名称|点名"
    ),
    "number": f"{_NUMBER}|label|编号|序号",
    "x": f"{_OF}(?:x|e|east|easting|este|est|leste|ost|ostwert|rechtswert|восток|х|东){_OF}",
    "y": f"{_OF}(?:y|n|north|northing|norte|nord|nordwert|hochwert|север|у|北){_OF}",
    "z": (
        f"{_OF}(?:z|h|elev|elevation|elevacion|elevacao|height|alt|altitude?|altura|cota|cote|"
        f"hohe|hoehe|высота|отметка|高程|海拔|标高){_OF}"
    ),
    "along": "distance|distancia|chainage|offset|abstand|entfernung|расстояние|距离",
    "latitude": f"{_OF}(?:lat|latitude?|breite|breitengrad|широта|纬度){_OF}",
    "longitude": f"{_OF}(?:lon|long|lng|longitude?|lange|laenge|langengrad|долгота|经度){_OF}",
}
_VOCABULARY = Vocabulary(
    lambda text: look_up(text, _WORDS),
    lambda roles: len(roles) > 1 and bool(roles & {"x", "along", "latitude"}),
    {"x": "length", "y": "length", "z": "length", "along": "length"},
)
_PART = r"(\d{1,3}(?:[.,]\d{1,20})?)"
_SEXAGESIMAL = re.compile(
    rf"([-NSEW]?) ?{_PART}(?:[°ºd: ] ?(?:{_PART}(?:['′’: ] ?"
    rf"(?:{_PART}(?:[\"″”]|'')?)?)?)?)? ?([NSEW]?)"
)


@dataclass
class Zone:
    """The UTM zone of tables that belong together: that of the first station read in degrees."""

    epsg: int | None = None


def read_positions(path: Path, zone: Zone | None = None) -> dict[str, Position]:
    """Positions in metres, by name. Degrees (WGS 84) are projected to `zone`."""
    zone = zone or Zone()
    sheets = read_sheets(path)
    try:
        tables = [table for sheet in sheets for table in find_tables(sheet, _VOCABULARY)]
        if len({table.sheet.name for table in tables} or sheets) > 1:
            raise InputError("several sheets hold tables. Save the one that is meant by itself.")
        positions: dict[str, Position] = {}
        for table in tables or [_headless(sheets[0])]:
            for row, name, position in _positions(table, zone):
                if positions.setdefault(name, position) != position:
                    place = table.sheet.place(row)
                    raise InputError(
                        f"{place}: '{name}' has two positions. Keep one, or rename it."
                    )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if not positions:
        raise InputError(f"{path}: no positions found. Each row needs a name, x, y and z.")
    return positions


def _headless(sheet: Sheet) -> Table:
    table = headless_table(sheet)
    rows = [row for row in table.rows if len(row.cells) > 1]
    usual = min(int(median([len(row.cells) for row in rows] or [0])), 3)
    # A title, such as "Line 7", may hold a number too.
    starts = (
        is_number(r.cells[0]) or all(is_number(r.cell(i)) for i in {1, usual - 1}) for r in rows
    )
    first = next((index for index, start in enumerate(starts) if start), len(rows))
    width = max((len(row.cells) for row in rows[first:]), default=0)
    if first < len(rows):
        header = [row for row in sheet.rows if row.number < rows[first].number and not row.comment]
        words = [c for c in header[-1].cells if c != "" and not is_number(c)] if header else []
        if len(words) == width > 2:
            raise InputError(
                f"{sheet.place(header[-1])}: these headings are unknown. "
                "Call them station, x, y and z, or station, latitude, longitude and z."
            )
    for row in rows[first:]:
        if len(row.cells) > 4 and is_number(row.cells[4]):
            raise InputError(
                f"{sheet.place(row)}: more values than a name, x, y and z. Add a header row."
            )
    roles = zip(table.columns, ("name", "x", "y", "z")[:width], strict=False)
    columns = tuple(replace(column, role=role) for column, role in roles)
    return replace(table, columns=columns, rows=tuple(rows[first:]))


def _positions(table: Table, zone: Zone) -> list[tuple[Row, str, Position]]:
    def column(*roles: str) -> Column | None:
        return next((found[0] for role in roles if (found := table.having(role))), None)

    x, y, z = column("x"), column("y"), column("z")
    if not (x and y) and table.having("latitude") and table.having("longitude"):
        x, y = column("longitude"), column("latitude")
    x = x or column("along")
    if x is None:
        return []
    name = column("name", "number") or next((c for c in table.columns[:1] if not c.role), None)
    # Totals and remarks under the table have no coordinates at all.
    axes = [axis for axis in (x, y) if axis]
    rows = [r for r in table.rows if any(re.search(r"\d", str(r.cell(a.index))) for a in axes)]
    table = replace(table, rows=tuple(rows))
    if not rows:
        return []
    unit = x.heading.unit
    if y and (x.role == "longitude" or (unit and unit.kind == "angle")):
        xs, ys = _projected(_degrees(table, x, 360), _degrees(table, y, 90), zone)
    else:
        xs, ys = _lengths(table, x), _lengths(table, y) if y else [0.0] * len(rows)
        if not unit and _look_like_degrees(xs, ys):
            raise InputError(
                f"{table.sheet.place(rows[0])}: these look like degrees. Head the columns "
                "'latitude' and 'longitude', or 'x (m)' and 'y (m)' if they are metres."
            )
    zs = _checked(table, z, optional=True) if z else [None] * len(rows)
    names = [_name(table, row, name) if name else str(n) for n, row in enumerate(rows, 1)]
    return list(zip(rows, names, map(Position, xs, ys, zs), strict=True))


def _name(table: Table, row: Row, column: Column) -> str:
    cell = row.cell(column.index)
    if cell == "":
        raise InputError(f"{table.sheet.place(row)}: the name is missing.")
    value = to_number(cell, "," if "," in str(cell) and table.sheet.separator != "," else ".")
    return cell_text(cell) if value is None else f"{value:.10g}"


def _lengths(table: Table, column: Column) -> list[float]:
    return [value or 0.0 for value in _checked(table, column, optional=False)]


def _checked(table: Table, column: Column, optional: bool) -> list[float | None]:
    values = table.numbers(column, "length")
    for row, value in zip(table.rows, values, strict=True):
        if (value is None and not (optional and is_blank(row.cell(column.index)))) or (
            abs(value or 0) > 1e9
        ):
            raise _unreadable(table, row, column, "length")
    return values


def _degrees(table: Table, column: Column, limit: float) -> list[float]:
    angles = []
    for row in table.rows:
        cell = row.cell(column.index)
        angle = to_number(cell, "," if "," in str(cell) else ".")
        angle = _sexagesimal(cell) if angle is None or " " in str(cell) else angle
        if angle is None or abs(angle) > limit:
            raise _unreadable(table, row, column, f"angle within {limit:g}°")
        angles.append(angle)
    return angles


def _sexagesimal(cell: Cell) -> float | None:
    if not (match := _SEXAGESIMAL.fullmatch(str(cell))):
        return None
    degrees, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in match.groups()[1:4]
    )
    sign = -1 if {match[1], match[5]} & {"-", "S", "W"} else 1
    return sign * (degrees + minutes / 60 + seconds / 3600) if max(minutes, seconds) < 60 else None


def _unreadable(table: Table, row: Row, column: Column, what: str) -> InputError:
    text = cell_text(row.cell(column.index))[:40]
    cause = f"'{text}' is no {what}" if text else "the value is missing"
    return InputError(f"{table.sheet.place(row)}, column {column.label}: {cause}. Correct it.")


def _look_like_degrees(xs: list[float], ys: list[float]) -> bool:
    """Away from the origin, and yet the stations would be less than a centimetre apart."""
    steps = [math.dist(p, q) for p, q in pairwise(zip(xs, ys, strict=True)) if p != q]
    within = 0.5 < max(map(abs, xs + ys)) <= 180
    return bool(steps) and within and any(ys) and median(steps) < 0.01


def _projected(
    longitudes: list[float], latitudes: list[float], zone: Zone
) -> tuple[list[float], list[float]]:
    from pyproj import Proj

    if zone.epsg is None:
        number = int((longitudes[0] + 180) % 360 // 6) % 60 + 1
        zone.epsg = (32700 if latitudes[0] < 0 else 32600) + number
    xs, ys = Proj(f"EPSG:{zone.epsg}")(longitudes, latitudes)
    if not all(abs(x - 500_000) < 1_500_000 for x in xs):
        raise InputError("the stations lie too far apart for one map. Check their degrees.")
    return list(xs), list(ys)
