"""When a SEG-2 record was taken. The standard's date is day first, and not all recorders obey."""

import re
from datetime import datetime, timedelta

from devices.formats.records.seg2.fields import number
from devices.formats.records.seg2.strings import Strings
from processing.times import TimeQuality, from_datetime, to_ns

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_TIME = re.compile(r"(\d{1,2}):\s*(\d{1,2})(?::\s*(\d{1,2}(?:[.,]\d+)?))?\s*([AP]M)?", re.I)


def acquisition_time(strings: Strings, notes: list[str]) -> tuple[int | None, TimeQuality]:
    """The header's time. What is doubtful about it is added to `notes`."""
    suffix = "_UTC" if strings.get("ACQUISITION_TIME_UTC") else ""
    date_text = strings.get(f"ACQUISITION_DATE{suffix}") or strings.get("ACQUISITION_DATE", "")
    time_text = strings.get(f"ACQUISITION_TIME{suffix}", "")
    if not date_text:
        return None, TimeQuality.UNKNOWN
    try:
        day, ambiguous = _day(date_text)
        time_ns = from_datetime(day + _time_of_day(time_text))
    except (ValueError, OverflowError):
        notes.append(f"The date and time '{date_text} {time_text}' can't be read.")
        return None, TimeQuality.UNKNOWN
    if ambiguous:
        notes.append(f"The date {date_text} is ambiguous; it was read day first.")
    fraction_s = (number(strings.get(f"ACQUISITION_TIME_MICROSECONDS{suffix}")) or 0) * 1e-6
    fraction_s = fraction_s or (number(strings.get("ACQUISITION_NANOSECONDS")) or 0) * 1e-9
    fraction_s = fraction_s or number(strings.get("ACQUISITION_SECOND_FRACTION")) or 0
    if 0 < fraction_s < 1:
        time_ns += to_ns(fraction_s)
    if not suffix and number(strings.get("UTC_OFFSET")) != 0:
        return time_ns, TimeQuality.UNLOCKED
    locked = strings.get("CLOCK_SYNC", "").upper().startswith("GPS LOCKED")
    return time_ns, TimeQuality.GPS if locked else TimeQuality.UNKNOWN


def _day(text: str) -> tuple[datetime, bool]:
    """The day, and whether its day and month could be the other way round."""
    parts = re.findall(r"\d+|[A-Z]+", text.upper())
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    first, second, third = parts[:3]
    ambiguous = False
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha() or (second.isdigit() and int(second) > 12):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
        ambiguous = month.isdigit() and int(day) <= 12 and int(day) != int(month)
    month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
    full_year = int(year) if len(year) > 2 else int(year) + (1900 if int(year) >= 70 else 2000)
    if not 1900 <= full_year <= 2200:
        raise ValueError(text)
    return datetime(full_year, month_number, int(day)), ambiguous


def _time_of_day(text: str) -> timedelta:
    if not text:
        return timedelta()
    match = _TIME.match(text)
    if match is None:
        raise ValueError(text)
    hours, minutes, seconds, half = match.groups()
    hour = int(hours) % 12 + (12 if half.upper() == "PM" else 0) if half else int(hours)
    second = float((seconds or "0").replace(",", "."))
    return timedelta(hours=hour, minutes=int(minutes), seconds=second)
