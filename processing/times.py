"""Time is integer nanoseconds since 1970, UTC, with its quality beside it."""

from datetime import UTC, datetime, timedelta
from enum import StrEnum

SECOND_NS = 1_000_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class TimeQuality(StrEnum):
    """Where a time came from, best first."""

    GPS = "gps"
    """A clock locked to satellites."""
    CHANNEL = "channel"
    """Read off the recorded samples, so exact against them."""
    UNKNOWN = "unknown"
    """An instrument's clock that says nothing of its lock."""
    UNLOCKED = "unlocked"
    """A clock that is known to run free, or a header without a time zone."""
    ARRIVAL = "arrival"
    """When a message reached the laptop: poor."""


def worst_quality(*qualities: TimeQuality) -> TimeQuality:
    return max(qualities, key=list(TimeQuality).index)


def to_ns(seconds: float) -> int:
    return round(seconds * SECOND_NS)


def from_datetime(moment: datetime) -> int:
    """Nanoseconds for `moment`, which counts as UTC if it has no zone."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - _EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(time_ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time_ns // 1000)


def to_iso(time_ns: int) -> str:
    return to_datetime(time_ns).isoformat(timespec="microseconds").replace("+00:00", "Z")
