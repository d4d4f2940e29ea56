"""What any driver of the blaster role says, whatever its protocol."""

from dataclasses import dataclass
from typing import Protocol, TypeAlias, runtime_checkable

from processing.record import Position
from processing.times import TimeQuality


@dataclass(frozen=True)
class Fix:
    """A position on WGS 84."""

    latitude_deg: float
    longitude_deg: float


@dataclass(frozen=True)
class Ready:
    """The shooter holds the keys. It is repeated for as long as that is so."""

    unit: int
    ticket: str
    """Names this one readiness and the shot that comes of it. It is never used again."""
    point: str | None = None
    cap_ohm: float | None = None
    geophone_ohm: float | None = None
    place: Position | Fix | None = None


@dataclass(frozen=True)
class Tested:
    """The shooter tested the cap and the uphole geophone, and is not ready yet."""

    unit: int
    point: str | None = None
    cap_ohm: float | None = None
    geophone_ohm: float | None = None


@dataclass(frozen=True)
class Safe:
    """The shooter let go of the keys."""

    unit: int


@dataclass(frozen=True)
class Declined:
    """The box turned a fire request down, and sent no current."""

    unit: int
    ticket: str
    reason: str = ""


@dataclass(frozen=True)
class Fired:
    """A time break. That alone doesn't show that a cap fired."""

    unit: int
    ticket: str
    time_ns: int | None = None
    """None if the box has no clock: the time of arrival then has to do."""
    quality: TimeQuality = TimeQuality.UNKNOWN
    point: str | None = None
    place: Position | Fix | None = None


@dataclass(frozen=True)
class Status:
    """The report that follows a time break."""

    unit: int
    ticket: str
    confirmed: bool | None
    """Whether cap current flowed; None from a box that can't say."""
    uphole_s: float | None = None


@dataclass(frozen=True)
class Heard:
    """Bytes as they came from a box whose protocol is not ours, for the journal."""

    raw: bytes


BlasterMessage: TypeAlias = Ready | Tested | Safe | Declined | Fired | Status | Heard


@runtime_checkable
class TakesRequests(Protocol):
    """A driver that can ask for a shot. One without this method only listens."""

    async def request_fire(self, unit: int, ticket: str) -> None:
        """Write one request on the link that is open now, or raise `LinkError`. Never queue it."""
