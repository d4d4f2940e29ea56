"""NMEA sentences to fixes. pynmeagps checks and splits each; RMC, GGA and ZDA are used."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Any

from pynmeagps import NMEAReader, calc_checksum

from devices.driver import Garbage
from processing.times import SECOND_NS, from_datetime

_SENTENCE = re.compile(rb"\$([^$*\r\n]{3,200})\*([0-9A-Fa-f]{2})")
_LONGEST = 204
_DAY_NS = 86_400 * SECOND_NS
_ROLLOVER_NS = 1024 * 7 * _DAY_NS


@dataclass(frozen=True)
class Fix:
    """Without a fix, the time and the place are None."""

    time_ns: int | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    satellites: int | None = None
    hdop: float | None = None


def without_rollover(time_ns: int, now_ns: int) -> int:
    """Old receivers' dates fall back by 1,024 weeks. Mend one that is that far behind `now_ns`."""
    turns = round((now_ns - time_ns) / _ROLLOVER_NS)
    mended_ns = time_ns + turns * _ROLLOVER_NS
    return mended_ns if turns > 0 and abs(mended_ns - now_ns) < 366 * _DAY_NS else time_ns


class Decoder:
    def __init__(self) -> None:
        self._rest = b""
        self._fix = Fix()
        self._dated_ns: int | None = None
        self._undated = 0

    @property
    def held_bytes(self) -> int:
        return len(self._rest)

    def feed(self, data: bytes, now_ns: int) -> list[Fix | Garbage]:
        """A fix for each RMC and GGA. `now_ns` settles what the receiver's date leaves open."""
        data = self._rest + data
        events: list[Fix | Garbage] = []
        end = 0
        for found in _SENTENCE.finditer(data):
            end = found.end()
            try:
                body = found[1].decode("ascii")
                if calc_checksum(body) != found[2].decode().upper():
                    events.append(Garbage("a sentence fails its checksum"))
                elif body[2:6] in ("RMC,", "GGA,", "ZDA,") and not body.startswith("P"):
                    message = NMEAReader.parse(found[0] + b"\r\n", validate=0)
                    events += self._take(message, now_ns)
            except Exception:  # The library has an error of its own for each kind of bad field.
                events.append(Garbage("a sentence can't be read"))
        self._rest = data[end:]
        if len(self._rest) > 2 * _LONGEST:
            self._rest = self._rest[-_LONGEST:]
            events.append(Garbage("bytes that are not NMEA"))
        return events

    def _take(self, message: Any, now_ns: int) -> list[Fix]:
        def field(name: str, kind: type) -> Any:
            value = getattr(message, name, None)
            return value if isinstance(value, kind) else None

        time_of_day, day = field("time", time), field("date", date)
        if message.msgID == "ZDA" and field("year", int):
            day = date(message.year, message.month, message.day)
        if message.msgID == "GGA":
            # Qualities from 6 up are estimated, typed in or simulated.
            valid = field("quality", int) in (1, 2, 3, 4, 5)
            extras = field("alt", float), field("numSV", int), field("HDOP", float)
            self._fix = Fix(None, None, None, *extras)
        elif message.msgID == "RMC":
            valid = message.status == "A" and field("posMode", str) not in ("N", "E", "M", "S")
        else:
            valid = self._fix.latitude_deg is not None
        if valid and day and time_of_day is not None:
            dated_ns = from_datetime(datetime.combine(day, time_of_day))
            self._dated_ns = without_rollover(dated_ns, now_ns)
        if message.msgID == "ZDA":
            return []
        latitude, longitude = field("lat", float), field("lon", float)
        placed = latitude is not None and longitude is not None
        if valid and placed and abs(latitude) <= 90 and abs(longitude) <= 180:
            time_ns = None if time_of_day is None else self._dated(time_of_day, now_ns)
            self._fix = replace(
                self._fix, time_ns=time_ns, latitude_deg=latitude, longitude_deg=longitude
            )
        else:
            self._fix, self._dated_ns, self._undated = Fix(satellites=self._fix.satellites), None, 0
        return [self._fix]

    def _dated(self, time_of_day: time, now_ns: int) -> int | None:
        """On the nearest day: the laptop's, if the receiver turns out to send no date."""
        self._undated = self._undated + 1 if self._dated_ns is None else 0
        if 0 < self._undated < 3:
            return None
        of_day_ns = from_datetime(datetime.combine(date(1970, 1, 1), time_of_day))
        near_ns = now_ns if self._dated_ns is None else self._dated_ns
        return of_day_ns + round((near_ns - of_day_ns) / _DAY_NS) * _DAY_NS
