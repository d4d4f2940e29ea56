"""What makers add to the standard, in extended headers and the traces' further extensions."""

import math
import struct
from dataclasses import dataclass, field, replace
from datetime import datetime

from devices.formats.point_names import point_name
from devices.formats.records.segd.headers import FAIRFIELD, Header, whole
from processing.record import Position, Source
from processing.times import SECOND_NS, from_datetime

_SERCEL, _SMARTSOLO = 13, 61
_GPS_EPOCH_NS = from_datetime(datetime(1980, 1, 6))
_LATEST_NS = from_datetime(datetime(2200, 1, 1))
_LEAPS_BY_1999 = 13
_LATER_LEAPS_NS = [
    from_datetime(datetime(year, month, 1))
    for year, month in ((2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1))
]


@dataclass(frozen=True)
class Extras:
    """Of one trace."""

    position: Position | None = None
    source_position: Position | None = None
    time_ns: int | None = None
    headers: dict[str, str] = field(default_factory=dict)


class Dialect:
    """The standard alone."""

    receiver_gather = False
    """One node's samples, a slice of time or a shot to each trace."""
    in_line_deg: float | None = None

    def __init__(self, header: Header) -> None:
        self.promised_traces = sum(channel_set.channels for channel_set in header.sets.values())
        self.source = Source(header.source and point_name(*header.source))
        self.gps_time_ns: int | None = None
        self.delay_s = 0.0
        """Where the channel sets give none."""
        self.headers: dict[str, str] = {}

    def extras(self, extensions: bytes) -> Extras:
        return Extras()


class Sercel(Dialect):
    _COUNTS = (
        (20, "dead_traces"),
        (28, "source_type"),
        (36, "shot_number"),
        (64, "time_break_us"),
        (68, "uphole_us"),
        (72, "blaster_id"),
        (76, "blaster_status"),
        (80, "refraction_delay_ms"),
        (84, "time_break_to_t0_us"),
        (88, "internal_time_break"),
    )
    _TESTS = (
        (64, "resistance_low_ohm"),
        (68, "resistance_high_ohm"),
        (72, "resistance_ohm"),
        (76, "tilt_limit"),
        (80, "tilt"),
        (128, "leakage_limit_megohm"),
        (132, "leakage_megohm"),
    )
    _FLAGS = ((84, "resistance_error"), (85, "tilt_error"), (152, "leakage_error"))

    def __init__(self, header: Header) -> None:
        super().__init__(header)
        data = header.extended.ljust(1024, b"\0")
        counts = {name: whole(data[at : at + 4], signed=True) for at, name in self._COUNTS}
        self.headers = {name: str(count) for name, count in counts.items()}
        self.source = replace(
            self.source,
            position=_position(*struct.unpack_from(">ddf", data, 572)),
            uphole_s=counts["uphole_us"] / 1e6 if 0 < counts["uphole_us"] < 1e6 else None,
            shooter=str(counts["blaster_id"]) if counts["blaster_id"] > 0 else None,
        )
        self.delay_s = max(counts["refraction_delay_ms"], 0) / 1e3
        self.gps_time_ns = _from_gps(data[876:884])

    def extras(self, extensions: bytes) -> Extras:
        if len(extensions) < 160:
            return Extras()
        values = ((name, struct.unpack_from(">f", extensions, at)[0]) for at, name in self._TESTS)
        headers = {name: f"{value:.6g}" for name, value in values if math.isfinite(value) and value}
        headers |= {name: "1" for at, name in self._FLAGS if extensions[at] == 1}
        return Extras(_position(*struct.unpack_from(">ddf", extensions, 32)), headers=headers)


class Fairfield(Dialect):
    receiver_gather = True
    in_line_deg = 0.0

    def __init__(self, header: Header) -> None:
        super().__init__(header)
        self.promised_traces = (
            whole(header.extended[48:52]) * len(header.sets) or self.promised_traces
        )

    def extras(self, extensions: bytes) -> Extras:
        data = extensions.ljust(160, b"\0")

        def place(planned_at: int) -> Position | None:
            x, y, final_x, final_y = (v / 10 for v in struct.unpack_from(">4i", data, planned_at))
            return _position(final_x, final_y) or _position(x, y)

        time_ns = whole(data[64:72]) * 1000
        headers = {"preamp_gain_db": str(data[104])}
        if guard_ms := whole(data[96:100]):
            headers["pre_shot_guard_ms"] = str(guard_ms)
        return Extras(place(137), place(41), time_ns if 0 < time_ns < _LATEST_NS else None, headers)


class SmartSolo(Dialect):
    in_line_deg = 0.0

    def __init__(self, header: Header) -> None:
        super().__init__(header)
        self.receiver_gather = whole(header.extended[36:38]) != 0
        if self.receiver_gather and len(header.sets) == 1:
            self.promised_traces = whole(header.extended[8:12]) or self.promised_traces
        if not self.receiver_gather:
            self.source = replace(self.source, position=_from_centimetres(header.external[8:20]))

    def extras(self, extensions: bytes) -> Extras:
        data = extensions.ljust(192, b"\0")
        headers = {"unit": str(whole(data[161:165])), "unit_channel": str(data[165])}
        if any(data[96:108]):
            for name, at in (("latitude_deg", 96), ("longitude_deg", 102)):
                degrees, fraction = struct.unpack_from(">iH", data, at)
                headers[name] = f"{degrees + math.copysign(fraction / 65536, degrees):.5f}"
        return Extras(_from_centimetres(data[64:76]), None, _from_gps(data[32:40]), headers)


def dialect_of(header: Header) -> Dialect:
    """A maker's code alone is not enough: its other instruments lay their headers out otherwise."""
    plain = Dialect(header)
    if header.maker == _SERCEL and whole(header.extended[8:12]) == plain.promised_traces:
        return Sercel(header)
    if header.maker == FAIRFIELD and (1, 5) <= header.revision < (2, 0):
        return Fairfield(header)
    if header.maker == _SMARTSOLO and len(header.extended) >= 64:
        return SmartSolo(header)
    return plain


def _position(x_m: float, y_m: float, z_m: float = 0.0) -> Position | None:
    if not (x_m or y_m) or not (abs(x_m) < 1e9 and abs(y_m) < 1e9):
        return None
    return Position(x_m, y_m, round(z_m, 3) if 0 < abs(z_m) < 1e5 else None)


def _from_centimetres(data: bytes) -> Position | None:
    return _position(*(value / 100 for value in struct.unpack(">3i", data.ljust(12, b"\0"))))


def _from_gps(microseconds: bytes) -> int | None:
    """GPS time counts from 1980, and has no leap seconds."""
    time_ns = _GPS_EPOCH_NS + whole(microseconds) * 1000 - _LEAPS_BY_1999 * SECOND_NS
    for leap_ns in _LATER_LEAPS_NS:
        time_ns -= SECOND_NS * (time_ns > leap_ns)
    return time_ns if _GPS_EPOCH_NS < time_ns < _LATEST_NS else None
