"""Injections, and whether the electrodes are live."""

from enum import StrEnum

from acquisition.events import Command, Entry, Event
from acquisition.state import Fold
from acquisition.state.holds import CallHold
from acquisition.state.run import Started, Stopped


class Power(StrEnum):
    OFF = "off"
    LIVE = "live"
    POSSIBLY_LIVE = "possibly_live"


class Inject(Command):
    """The crew's all clear, from the person that `by` names. It is used at once, or refused.

    It covers one reading, or on a cable the rest of the sequence, and the contact check before.
    """

    sounding_id: str
    step: int
    """As `SoundingRow.step` gave it: an all clear for other positions is refused."""
    check_contacts: bool = True
    measure: bool = True


class StopInjecting(Entry):
    """Start no further injection. One that is under way can't be stopped from here."""

    def describe(self) -> str:
        return "Asked to stop after this injection"


class DeclareElectrodesOff(Command):
    """`by` has seen at the meter that it is not injecting."""


class InjectionStarted(Event):
    """On disk before the meter is told anything."""

    sounding_id: str
    meter: str
    by: str

    def describe(self) -> str:
        return f"ELECTRODES LIVE on {self.meter}: all clear from {self.by}"


class InjectionEnded(Event):
    sounding_id: str
    problem: str = ""

    def describe(self) -> str:
        return "Injection ended" + (self.problem and f": {self.problem}")


class ElectrodesInDoubt(Event):
    reason: str

    def describe(self) -> str:
        return f"ELECTRODES POSSIBLY LIVE: {self.reason}"


class ElectrodesDeclaredOff(Event):
    by: str

    def describe(self) -> str:
        return f"Electrodes are off, says {self.by}"


class Electrodes(Fold):
    hears = (
        InjectionStarted,
        InjectionEnded,
        ElectrodesInDoubt,
        ElectrodesDeclaredOff,
        CallHold,
        StopInjecting,
        Started,
        Stopped,
    )

    def __init__(self) -> None:
        self.injecting = False
        self.doubt = ""
        """Why they are possibly live."""
        self.withdrawn = ""
        """Why the all clear in use has lapsed."""

    @property
    def power(self) -> Power:
        if self.injecting:
            return Power.LIVE
        return Power.POSSIBLY_LIVE if self.doubt else Power.OFF

    @property
    def warning(self) -> str:
        """For a status line; empty while they are off."""
        if self.injecting:
            return "ELECTRODES LIVE"
        return self.doubt and "ELECTRODES POSSIBLY LIVE"

    def apply(self, event: Event) -> None:
        if type(event) is InjectionStarted:
            self.injecting, self.withdrawn = True, ""
        elif type(event) is InjectionEnded:
            self.injecting = False
        elif type(event) is ElectrodesInDoubt:
            self.doubt = self.withdrawn = event.reason
        elif type(event) is ElectrodesDeclaredOff:
            self.doubt = ""
        elif type(event) is CallHold:
            self.withdrawn = f"A hold was called: {event.reason}"
        elif type(event) is StopInjecting:
            self.withdrawn = "Stopped by the observer."
        elif type(event) in (Started, Stopped) and self.injecting:
            self.injecting, self.doubt = False, "Doghouse stopped during an injection."
