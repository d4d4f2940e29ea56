"""Where the truck is, and how far the laptop's clock is from GPS time."""

from acquisition.events import Event
from acquisition.state import Fold
from acquisition.state.links import LinkChanged
from acquisition.state.run import Started, Stopped
from devices.driver import LinkStatus

CLOCK_LIMIT_S = 2.0
"""A sentence leaves the receiver up to a second after the time that it names."""


class GpsReading(Event):
    """Without a fix, the place and the clock's error are None."""

    device: str
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    satellites: int | None = None
    clock_error_s: float | None = None
    """Positive when the laptop is ahead."""


class Gps(Fold):
    hears = (GpsReading, LinkChanged, Started, Stopped)

    def __init__(self) -> None:
        self.by_device: dict[str, GpsReading] = {}

    @property
    def fix(self) -> GpsReading | None:
        """The reading of a receiver that has a fix now."""
        return next((one for one in self.by_device.values() if one.latitude_deg is not None), None)

    @property
    def clock_error_s(self) -> float | None:
        return self.fix.clock_error_s if self.fix else None

    @property
    def clock_is_wrong(self) -> bool:
        return abs(self.clock_error_s or 0.0) > CLOCK_LIMIT_S

    def apply(self, event: Event) -> None:
        if type(event) is GpsReading:
            self.by_device[event.device] = event
        elif type(event) is LinkChanged and event.health.status is not LinkStatus.UP:
            self.by_device.pop(event.device, None)
        elif type(event) in (Started, Stopped):
            self.by_device.clear()
