"""The blaster protocol without I/O: `$DHB1,crew,start code,unit,TYPE,fields*CRC-32` on a line."""

import re
import zlib
from dataclasses import dataclass
from typing import TypeAlias
from urllib.parse import quote, unquote

from devices.blaster.messages import Declined, Fired, Fix, Ready, Safe, Status, Tested
from processing.record import Position
from processing.times import TimeQuality

MAX_FRAME_BYTES = 512
MAX_UNIT = 32
_FRAME = re.compile(rb"\$(DHB1,[ -~]*)\*([0-9A-F]{8})")
_NUMBER = re.compile(r"-?[0-9]{1,12}(\.[0-9]{1,12})?")
_TICKET = re.compile(r"[0-9A-Za-z]{1,32}")
_CLOCKS = {"GPS": TimeQuality.GPS, "FREE": TimeQuality.UNLOCKED, "": TimeQuality.UNKNOWN}


@dataclass(frozen=True)
class Address:
    crew: int = 0
    start_code: int = 0


@dataclass(frozen=True)
class Beat:
    """The box at the truck is alive."""

    unit: int = 0


@dataclass(frozen=True)
class Holding:
    """READY on the wire: `count` goes up with each repeat."""

    ready: Ready
    count: int


@dataclass(frozen=True)
class Report:
    """STATUS on the wire. It repeats the time break, so that losing that frame loses no shot."""

    fired: Fired
    status: Status


@dataclass(frozen=True)
class Fire:
    """The only frame that Doghouse sends. Echoing `count` shows the box how fresh it is."""

    unit: int
    ticket: str
    count: int


Body: TypeAlias = Beat | Tested | Holding | Safe | Fire | Declined | Fired | Report


@dataclass(frozen=True)
class Frame:
    address: Address
    body: Body


@dataclass(frozen=True)
class Garbage:
    reason: str


def encode(frame: Frame) -> bytes:
    fields = ["DHB1", frame.address.crew, frame.address.start_code, *_fields_of(frame.body)]
    text = ",".join(map(_written, fields)).encode("ascii")
    return b"$%s*%08X\r\n" % (text, zlib.crc32(text))


class Decoder:
    """Bytes in, frames out. A `$` always starts a frame, so damage costs only its own."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Frame | Garbage]:
        *pieces, rest = re.split(rb"[\r\n]|(?=\$)", self._pending + data)
        # One byte over the limit is enough to remember that the frame is too long.
        self._pending = rest[: MAX_FRAME_BYTES + 1]
        found = [_decode(piece) for piece in pieces if piece]
        if len(rest) > MAX_FRAME_BYTES:
            self._pending = b""
            found.append(Garbage("a frame is too long"))
        return found


def _decode(line: bytes) -> Frame | Garbage:
    match = _FRAME.fullmatch(line) if len(line) <= MAX_FRAME_BYTES else None
    if match is None:
        return Garbage("bytes outside a frame")
    if zlib.crc32(match[1]) != int(match[2], 16):
        return Garbage("a frame fails its checksum")
    try:
        _, crew, code, unit, kind, *fields = match[1].decode().split(",")
        body = _body_of(kind, _whole(unit, MAX_UNIT), fields)
        return Frame(Address(_whole(crew, 250), _whole(code, 3)), body)
    except ValueError as error:
        return Garbage(f"a frame is malformed ({error})")


def _body_of(kind: str, unit: int, fields: list[str]) -> Body:
    """Fields after the known ones are left for later versions."""
    match kind, fields:
        case "BEAT", _:
            return Beat(unit)
        case "TEST", [point, cap, geophone, *_]:
            return Tested(unit, _text(point), _number(cap), _number(geophone))
        case "READY", [ticket, count, point, cap, geophone, system, first, second, *_]:
            tests = _number(cap), _number(geophone)
            place = _place(system, first, second)
            return Holding(Ready(unit, _ticket(ticket), _text(point), *tests, place), _whole(count))
        case "SAFE", _:
            return Safe(unit)
        case "FIRE", [ticket, count]:
            return Fire(unit, _ticket(ticket), _whole(count))
        case "DECLINE", [ticket, reason, *_]:
            return Declined(unit, _ticket(ticket), unquote(reason))
        case "BREAK", [ticket, time, clock, point, *_] if clock in _CLOCKS:
            time_ns = _whole(time) if time else None
            return Fired(unit, _ticket(ticket), time_ns, _CLOCKS[clock], _text(point))
        case "STATUS", [ticket, _, _, _, "0" | "1" as confirmed, uphole_us, *_]:
            fired = _body_of("BREAK", unit, fields)
            assert isinstance(fired, Fired)
            uphole_s = _whole(uphole_us, 10**7) / 1e6 if uphole_us else None
            return Report(fired, Status(unit, ticket, confirmed == "1", uphole_s))
    raise ValueError(f"{kind[:12]} with these fields is not in the protocol")


def _fields_of(body: Body) -> list[object]:
    match body:
        case Beat():
            return [body.unit, "BEAT"]
        case Tested():
            return [body.unit, "TEST", body.point, body.cap_ohm, body.geophone_ohm]
        case Holding(ready, count):
            tests = [ready.point, ready.cap_ohm, ready.geophone_ohm]
            return [ready.unit, "READY", ready.ticket, count, *tests, *_place_fields(ready.place)]
        case Safe():
            return [body.unit, "SAFE"]
        case Fire():
            return [body.unit, "FIRE", body.ticket, body.count]
        case Declined():
            return [body.unit, "DECLINE", body.ticket, body.reason]
        case Fired():
            clock = next((name for name, quality in _CLOCKS.items() if quality is body.quality), "")
            return [body.unit, "BREAK", body.ticket, body.time_ns, clock, body.point]
        case Report(fired, status):
            uphole_us = None if status.uphole_s is None else round(status.uphole_s * 1e6)
            outcome = [int(bool(status.confirmed)), uphole_us]
            return [fired.unit, "STATUS", *_fields_of(fired)[2:], *outcome]


def _place_fields(place: Position | Fix | None) -> list[object]:
    if isinstance(place, Fix):
        return ["WGS84", place.latitude_deg, place.longitude_deg]
    return ["GRID", float(place.x_m), float(place.y_m)] if place else [None] * 3


def _written(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.7f}".rstrip("0").rstrip(".")
    return "" if value is None else quote(str(value), safe="")


def _place(system: str, first: str, second: str) -> Position | Fix | None:
    one, two = _number(first), _number(second)
    if one is None or two is None:
        return None
    if system == "GRID":
        return Position(one, two)
    if system == "WGS84" and abs(one) <= 90 and abs(two) <= 180:
        return Fix(one, two)
    raise ValueError("its position is neither GRID nor WGS84")


def _whole(field: str, most: int = 2**63 - 1) -> int:
    if not field.isdecimal() or int(field) > most:
        raise ValueError(f"'{field[:24]}' is not a whole number up to {most}")
    return int(field)


def _number(field: str) -> float | None:
    if field and not _NUMBER.fullmatch(field):
        raise ValueError(f"'{field[:24]}' is not a number")
    return float(field) if field else None


def _ticket(field: str) -> str:
    if not _TICKET.fullmatch(field):
        raise ValueError("a ticket is 1 to 32 letters and digits")
    return field


def _text(field: str) -> str | None:
    return unquote(field) or None
