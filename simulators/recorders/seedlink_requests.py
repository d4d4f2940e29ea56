"""The server's side of the SeedLink handshake, without I/O."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from fnmatch import fnmatchcase

from processing.times import from_datetime

_OK = b"OK\r\n"


@dataclass
class Section:
    """What a client asked of one station pattern."""

    pattern: str = "*"
    selectors: list[str] = field(default_factory=list)
    sequence: int | None = None
    start_ns: int | None = None
    end_ns: int | None = None

    def covers(self, start_ns: int, end_ns: int) -> bool:
        return end_ns > (self.start_ns or 0) and (self.end_ns is None or start_ns < self.end_ns)


class Requests:
    def __init__(self, versions: tuple[int, ...]) -> None:
        self._versions = versions
        self.version = 3
        self.sections: list[Section] = []
        self.started = False
        self.dial_up = False
        self._uni_station = Section()

    def answer(self, verb: str, arguments: list[str]) -> bytes:
        try:
            return self._answer(verb, arguments)
        except (ValueError, IndexError, TypeError, OverflowError):
            return self._error("ARGUMENTS Invalid arguments")

    def section_for(self, stream: str) -> Section | None:
        network, station, location, channel = stream.split(".")
        name = f"{network}_{station}"
        section = next((one for one in self.sections if fnmatchcase(name, one.pattern)), None)
        if section is None:
            return None
        hits = [one for one in section.selectors if self._selects(one, location, channel)]
        inclusive = any(not selector.startswith("!") for selector in section.selectors)
        excluded = any(selector.startswith("!") for selector in hits)
        return None if excluded or (inclusive and not hits) else section

    def _answer(self, verb: str, arguments: list[str]) -> bytes:
        section = self.sections[-1] if self.sections else self._uni_station
        if verb == "SLPROTO" and arguments == ["4.0"] and 4 in self._versions:
            self.version = 4
        elif verb == "STATION" and self.version == 4:
            self.sections.append(Section(arguments[0]))
        elif verb == "STATION":
            self.sections.append(Section(f"{[*arguments, '*'][1]}_{arguments[0]}"))
        elif verb == "SELECT":
            section.selectors = [*section.selectors, *arguments][:1000] if arguments else []
        elif verb == "DATA" or (verb in ("FETCH", "TIME") and self.version == 3):
            self._set_start(section, ["ALL", *arguments] if verb == "TIME" else arguments)
            self.dial_up |= verb == "FETCH"
            if not self.sections and self.version == 3:
                self.sections, self.started = [section], True
                return b""
        elif verb in ("END", "ENDFETCH"):
            self.started = True
            self.dial_up |= verb == "ENDFETCH"
            return b""
        elif verb not in ("USERAGENT", "CAPABILITIES"):
            return self._error("UNSUPPORTED Unrecognized command")
        return _OK

    def _set_start(self, section: Section, arguments: list[str]) -> None:
        if arguments:
            base = 10 if self.version == 4 else 16
            section.sequence = -1 if arguments[0].upper() == "ALL" else int(arguments[0], base)
        section.start_ns, section.end_ns = [*map(_time_ns, arguments[1:3]), None, None][:2]

    def _selects(self, selector: str, location: str, channel: str) -> bool:
        pattern, _, kind = selector.lstrip("!").partition(":")[0].partition(".")
        if self.version == 4:
            return fnmatchcase(f"{location}_{'_'.join(channel)}", pattern)
        if len(pattern) == 1:
            pattern, kind = "", pattern
        wanted = pattern.replace("-", " ").rjust(5, "?")
        return kind in ("", "D", "?") and fnmatchcase(f"{location:2}{channel}", wanted)

    def _error(self, text: str) -> bytes:
        return f"ERROR {text}\r\n".encode() if self.version == 4 else b"ERROR\r\n"


def _time_ns(text: str) -> int:
    if "," not in text:
        return from_datetime(datetime.fromisoformat(text))
    year, month, day, hour, minute, second = map(int, re.findall(r"\d+", text)[:6])
    return from_datetime(datetime(year, month, day, hour, minute, second))
