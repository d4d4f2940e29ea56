"""Lines of text in, shots out, by a pattern that the crew writes for its own box."""

import hashlib
import math
import re
from datetime import UTC, datetime, timedelta
from typing import Literal, Self

from pydantic import Field, model_validator

from devices.blaster.messages import Fired, Fix, Status
from processing.record import Position
from processing.settings import Settings
from processing.text import did_you_mean
from processing.times import TimeQuality, from_datetime, to_datetime

MAX_LINE_BYTES = 512
GROUPS = (
    *("unit", "point", "time", "confirmed", "uphole_ms", "uphole_us"),
    *("x_m", "y_m", "latitude_deg", "longitude_deg"),
)
_LINE_END = re.compile(rb"[\r\n\x03]")


class StatusLineOptions(Settings):
    pattern: str = ""
    """A regular expression that finds a shot's line. Without one, bytes are only logged."""
    confirmed_values: tuple[str, ...] = ("1", "OK", "Y", "YES")
    """What the group `confirmed` holds for a cap that fired. Anything else is a misfire."""
    time_format: str = ""
    """For the group `time`, in UTC, as `strptime` takes it. By default ISO 8601 or H:M:S."""
    clock: Literal["gps", "unknown", "unlocked"] = "unknown"
    """How far the box's time can be trusted."""
    baud: int = Field(9600, gt=0)

    @model_validator(mode="after")
    def _pattern_is_usable(self) -> Self:
        try:
            names = re.compile(self.pattern).groupindex
        except re.error as error:
            raise ValueError(f"the pattern is no regular expression ({error})") from error
        for name in names:
            if name not in GROUPS:
                raise ValueError(f"the pattern has a group '{name}'. {did_you_mean(name, GROUPS)}")
        if self.pattern and re.search(self.pattern, ""):
            raise ValueError("the pattern matches an empty line, so anything would pass for a shot")
        return self


class Lines:
    """Splits at CR, LF or ETX. A line that never ends is cut, so that it is logged all the same."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        *lines, self._pending = _LINE_END.split(self._pending + data)
        if len(self._pending) > MAX_LINE_BYTES:
            lines.append(self._pending)
            self._pending = b""
        return [line[:MAX_LINE_BYTES] for line in lines if line]


def read_line(line: bytes, options: StatusLineOptions, now_ns: int) -> tuple[Fired, Status] | None:
    """A field that can't be read is unknown: it never costs the shot."""
    match = re.search(options.pattern, line.decode("latin-1")) if options.pattern else None
    if match is None:
        return None
    fields = {name: (text or "").strip() for name, text in match.groupdict().items()}
    number = {name: _number(fields.get(name, "")) for name in GROUPS}
    time_ns = _time_ns(fields.get("time", ""), options.time_format, now_ns)
    # A box may repeat its line. With a time in it, the same line is the same shot.
    ticket = hashlib.sha256(b"%s %d" % (line, time_ns or now_ns)).hexdigest()[:16]
    unit = int(number["unit"] or 1)
    place: Position | Fix | None = None
    if number["x_m"] is not None and number["y_m"] is not None:
        place = Position(number["x_m"], number["y_m"])
    elif number["latitude_deg"] is not None and number["longitude_deg"] is not None:
        place = Fix(number["latitude_deg"], number["longitude_deg"])
    point = fields.get("point", "")
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?", point):
        point = f"{float(point):.10g}"  # Boxes pad their numbers: 001012.00 is point 1012.
    good = {value.casefold() for value in options.confirmed_values}
    confirmed = fields["confirmed"].casefold() in good if "confirmed" in fields else None
    # Boxes print zero where they found no uphole time.
    uphole_s = (number["uphole_ms"] or 0) / 1e3 or (number["uphole_us"] or 0) / 1e6
    fired = Fired(unit, ticket, time_ns, TimeQuality(options.clock), point or None, place)
    return fired, Status(unit, ticket, confirmed, uphole_s if uphole_s > 0 else None)


def _number(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _time_ns(text: str, time_format: str, now_ns: int) -> int | None:
    """A time without a date is the nearest such time to now, across midnight too."""
    now = to_datetime(now_ns)
    try:
        if time_format:
            dated = re.search("%[djsx]", time_format) is not None
            if dated and not re.search("%[yYx]", time_format):
                text, time_format = f"{now.year} {text}", f"%Y {time_format}"
            moment = datetime.strptime(text, time_format)
        else:
            dated = not re.match(r"[0-9]{1,2}:", text)
            padded = text if dated else "2000-01-01 " + "0" * (text[1] == ":") + text
            moment = datetime.fromisoformat(padded)
    except (ValueError, re.error):
        return None
    if not dated:
        today = datetime.combine(now.date(), moment.time(), moment.tzinfo or UTC)
        days = (today + timedelta(days=shift) for shift in (-1, 0, 1))
        moment = min(days, key=lambda candidate: abs(candidate - now))
    time_ns = from_datetime(moment)
    return time_ns if 0 < time_ns < 2**63 else None
