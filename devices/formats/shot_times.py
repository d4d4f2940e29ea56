"""Lists of shot times, as nodal crews keep them."""

import re
from datetime import datetime, timedelta
from pathlib import Path

from devices.formats.tables import read_sheets
from devices.formats.tables.sheets import cell_text
from devices.formats.text import read_text
from processing.errors import InputError
from processing.times import from_datetime

_TIME = re.compile(
    r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T ,;\t\"]+(\d\d?):(\d\d):(\d\d)(?:[.,](\d{1,9}))?"
    r"(Z| ?UTC|[+-]\d\d:\d\d)?"
)
_ANY_CLOCK = re.compile(r"\d:\d\d")
_COMMA_AFTER_SECONDS = re.compile(r":\d\d,\d")
_SEPARATORS = re.compile(r'[\s,;|"]+')


def read_shot_times(path: Path) -> list[tuple[int, str | None]]:
    """Each row's time, in UTC unless it has a zone, and its point: the first other cell, if any."""
    sheet = read_sheets(path)[0]
    # Text is taken by the line, since a time's own comma or space could split its cell.
    lines = read_text(path).split("\n") if sheet.separator else []
    shots: list[tuple[int, str | None]] = []
    for row in sheet.rows:
        text = lines[row.number - 1] if lines else ";".join(map(cell_text, row.cells))
        if row.comment or not (shots or _ANY_CLOCK.search(text)):
            continue
        if sheet.separator == "," and _COMMA_AFTER_SECONDS.search(text):
            if len(row.cells) == 2 and _ANY_CLOCK.search(sheet.rows[0].text):
                raise InputError(
                    f"{path}, {sheet.place(row)}: what follows the comma could be a point or a "
                    "fraction of a second. Write the time with a decimal point, as 09:41:07.000."
                )
            text = text.replace(",", ";") if len(sheet.rows[0].cells) > 1 else text
        try:
            match = _TIME.search(text)
            if match is None:
                raise ValueError(text)
            others = _SEPARATORS.split(f"{text[: match.start()]} {text[match.end() :]}")
            shots.append((_time_ns(match), next(filter(None, others), None)))
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"{path}, {sheet.place(row)}: no time like 2024-05-17 09:41:07.250, year first."
            ) from error
    if not shots:
        raise InputError(f"{path}: no shot times. Each row needs one like 2024-05-17 09:41:07.250.")
    return shots


def _time_ns(match: re.Match[str]) -> int:
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    moment = datetime(year, month, day, hour, minute, second)
    if (zone := match[8] or "Z")[0] in "+-":
        moment -= int(f"{zone[0]}1") * timedelta(hours=int(zone[1:3]), minutes=int(zone[4:]))
    if not 1970 <= year <= 2200:
        raise ValueError(year)
    return from_datetime(moment) + int((match[7] or "").ljust(9, "0"))
