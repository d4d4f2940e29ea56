"""The spread between shots: whether it is recording, how noisy it is, and the tap test."""

from collections import deque

from acquisition.events import Command, Event
from acquisition.state import Fold
from acquisition.state.run import Started, Stopped

_KEPT_TAPS = 50


class SpreadChecked(Event):
    journalled = False

    live: int
    """How many stations the next shot would record; 0 if no samples have come."""
    late: tuple[str, ...] = ()
    clock_doubt: str = ""


class NoiseMeasured(Event):
    journalled = False

    rms_counts: dict[str, float]
    """By station: that of its noisiest seismic channel, over the last second."""
    median_counts: float
    loud: tuple[str, ...] = ()
    """The stations far above the median, the worst first."""


class SetTapTest(Command):
    on: bool

    def describe(self) -> str:
        return f"Tap test {'started' if self.on else 'ended'}"


class TapHeard(Event):
    station: str
    stream: str
    first_motion: int
    """The sign of the first recorded swing: 1 or -1, or 0 if it is not clear."""
    reversed: bool | None
    """For a tap on top of a vertical sensor; None where that can't be told."""
    times_noise: float
    also: tuple[str, ...] = ()
    """Other stations that answered nearly as strongly."""

    @property
    def polarity(self) -> str:
        swing = {1: "positive first", -1: "negative first", 0: "first motion unclear"}
        verdict = {True: ", REVERSED", False: ", as planned", None: ""}
        return swing[self.first_motion] + verdict[self.reversed]

    def describe(self) -> str:
        also = f"; also on {', '.join(self.also)}" if self.also else ""
        return f"Tap on station {self.station} ({self.stream}): {self.polarity}{also}"


class SpreadWatch(Fold):
    hears = (SpreadChecked, NoiseMeasured, SetTapTest, TapHeard, Started, Stopped)

    def __init__(self) -> None:
        self.checked: SpreadChecked | None = None
        self.noise: NoiseMeasured | None = None
        self.tapping = False
        self.taps: deque[TapHeard] = deque(maxlen=_KEPT_TAPS)

    def apply(self, event: Event) -> None:
        if type(event) is SpreadChecked:
            self.checked = event
        elif type(event) is NoiseMeasured:
            self.noise = event if event.rms_counts else None
        elif type(event) is SetTapTest:
            self.tapping = event.on
        elif type(event) is TapHeard:
            self.taps.append(event)
        elif type(event) in (Started, Stopped):
            self.checked, self.noise, self.tapping = None, None, False
