"""The shooters: who is ready, where, and what their boxes measured."""

from dataclasses import dataclass

from acquisition.events import Event
from acquisition.state import Fold
from acquisition.state.holds import CallHold
from acquisition.state.links import LinkChanged
from acquisition.state.run import Started, Stopped
from devices.driver import LinkStatus
from processing.record import Position


def device_of(shooter: str) -> str:
    """A shooter is named for the device and the unit on it: `blaster/1`."""
    return shooter.rpartition("/")[0]


class ShooterReported(Event):
    shooter: str
    ticket: str | None = None
    """The box's name for this readiness; None for a test alone."""
    point: str | None = None
    cap_ohm: float | None = None
    geophone_ohm: float | None = None
    position: Position | None = None

    def describe(self) -> str:
        point = f" at point {self.point}" if self.point else ""
        cap = "" if self.cap_ohm is None else f", cap {self.cap_ohm:g} Ω"
        return f"Shooter {self.shooter} {'is ready' if self.ticket else 'tested'}{point}{cap}"


class ReadinessEnded(Event):
    shooter: str
    reason: str

    def describe(self) -> str:
        return f"Shooter {self.shooter} is no longer ready: {self.reason}"


class StatusLineHeard(Event):
    device: str
    raw: str
    """The bytes as they came, each as the Latin-1 character of its value."""


@dataclass
class Shooter:
    report: ShooterReported
    ready: bool
    why_not: str = ""


class Shooters(Fold):
    hears = (ShooterReported, ReadinessEnded, CallHold, LinkChanged, Started, Stopped)

    def __init__(self) -> None:
        self.by_name: dict[str, Shooter] = {}
        """In the order of their turns."""

    @property
    def ready(self) -> list[ShooterReported]:
        return [shooter.report for shooter in self.by_name.values() if shooter.ready]

    def is_ready(self, shooter: str, ticket: str | None = None) -> bool:
        known = self.by_name.get(shooter)
        return known is not None and known.ready and ticket in (None, known.report.ticket)

    def apply(self, event: Event) -> None:
        if type(event) is ShooterReported:
            if not self.is_ready(event.shooter, event.ticket):
                self.by_name.pop(event.shooter, None)
            self.by_name[event.shooter] = Shooter(event, event.ticket is not None)
        elif type(event) is ReadinessEnded:
            self._cancel([event.shooter], event.reason)
        elif type(event) is CallHold:
            self._cancel(list(self.by_name), "a hold was called")
        elif type(event) is LinkChanged and event.health.status is not LinkStatus.UP:
            lost = [name for name in self.by_name if device_of(name) == event.device]
            self._cancel(lost, "the link was lost")
        elif type(event) in (Started, Stopped):
            self.by_name.clear()

    def _cancel(self, names: list[str], reason: str) -> None:
        for name in filter(self.is_ready, names):
            self.by_name[name].ready, self.by_name[name].why_not = False, reason
