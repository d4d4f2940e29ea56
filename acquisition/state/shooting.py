"""Shot control: the observer's two steps, the request, and what came of it."""

from dataclasses import dataclass
from enum import StrEnum, auto

from acquisition.events import Command, Event
from acquisition.shooting.table import Phase, Signal, after
from acquisition.state import Fold
from acquisition.state.run import Started, Stopped
from acquisition.state.shots import SetShotStatus, ShotJudged, ShotSaved
from processing.record import Source
from processing.times import TimeQuality


class Outcome(StrEnum):
    CONFIRMED = auto()
    NOT_CONFIRMED = auto()
    """The box reported that no cap current flowed."""
    NO_STATUS = auto()
    """The box reported nothing."""
    CANNOT_SAY = auto()
    """The source has no confirmation to give."""
    DECLINED = auto()
    NOT_SENT = auto()

    @property
    def is_misfire(self) -> bool:
        return self in (Outcome.NOT_CONFIRMED, Outcome.NO_STATUS)

    @property
    def confirmed(self) -> bool | None:
        return False if self.is_misfire else (self is Outcome.CONFIRMED or None)


class ArmShot(Command):
    """The first step."""

    shooter: str | None = None
    """None for the one whose turn it is."""
    despite: tuple[str, ...] = ()
    """The names of the cautions that the observer overrules, for this shot only."""


class ConfirmShot(Command):
    """The second step. It names the armed shot, so that it can't confirm another."""

    ticket: str


class DisarmShot(Command):
    pass


class ShotArmed(Event):
    shooter: str
    ticket: str
    source: Source
    despite: tuple[str, ...] = ()

    def describe(self) -> str:
        despite = f", overruling: {', '.join(self.despite)}" if self.despite else ""
        return f"Armed: shooter {self.shooter}{_at(self.source)}{despite}"


class ShotDisarmed(Event):
    reason: str

    def describe(self) -> str:
        return f"Disarmed: {self.reason}"


class FireRequested(Event):
    """On disk before the request goes out. Reading it back never sends anything."""

    shooter: str
    ticket: str
    source: Source

    def describe(self) -> str:
        return f"Fire request for shooter {self.shooter}{_at(self.source)}"


class SourceFired(Event):
    shooter: str
    ticket: str
    source: Source
    shot_time_ns: int
    quality: TimeQuality

    def describe(self) -> str:
        return f"Time break from {self.shooter}{_at(self.source)} ({self.quality})"


class FiringSettled(Event):
    shooter: str
    ticket: str
    outcome: Outcome
    uphole_s: float | None = None
    detail: str = ""

    def describe(self) -> str:
        uphole = "" if self.uphole_s is None else f", uphole {self.uphole_s * 1e3:.1f} ms"
        detail = self.detail and f" ({self.detail})"
        return f"Firing by {self.shooter}: {self.outcome.replace('_', ' ')}{uphole}{detail}"


class FiringRecorded(Event):
    shooter: str
    ticket: str
    shot_id: str | None
    """None if there was nothing to cut it from."""


@dataclass(slots=True)
class Firing:
    shooter: str
    ticket: str
    source: Source
    opened_ns: int
    fired: SourceFired | None = None
    settled: FiringSettled | None = None
    shot_id: str | None = None


class Shooting(Fold):
    hears = (
        ShotArmed,
        ShotDisarmed,
        FireRequested,
        SourceFired,
        FiringSettled,
        FiringRecorded,
        ShotSaved,
        ShotJudged,
        SetShotStatus,
        Started,
        Stopped,
    )

    def __init__(self) -> None:
        self.phase = Phase.IDLE
        self.armed: ShotArmed | None = None
        self.firings: dict[tuple[str, str], Firing] = {}
        """By shooter and ticket. A ticket that stands here is spent."""
        self.unsettled: dict[tuple[str, str], Firing] = {}
        """Those without an outcome. A restart keeps them, and they become suspected misfires."""
        self.last: Firing | None = None
        self.shot_id: str | None = None
        """The latest shot."""
        self._recording: set[tuple[str, str]] = set()
        self._judged = False

    @property
    def under_way(self) -> bool:
        """Whether quitting now would cut a shot short."""
        return self.phase in (Phase.ARMED, Phase.REQUESTED, Phase.RECORDING)

    def apply(self, event: Event) -> None:
        if type(event) is ShotArmed:
            self.armed = event
            self._move(Signal.ARM)
        elif type(event) is ShotDisarmed:
            self._move(Signal.DISARM)
        elif type(event) is FireRequested:
            self._open(event)
            self._move(Signal.CONFIRM)
        elif type(event) is SourceFired:
            self._open(event).fired = event
            self._recording.add((event.shooter, event.ticket))
            self._move(Signal.TIME_BREAK)
        elif type(event) is FiringSettled:
            self._settle(event)
        elif type(event) is FiringRecorded:
            self._recorded(event)
        elif type(event) is ShotSaved and event.version == 1:
            self.shot_id, self._judged = event.shot_id, False
        elif type(event) is ShotJudged and event.shot_id == self.shot_id:
            self._judged = True
            self._move(Signal.JUDGED)
        elif type(event) is SetShotStatus and event.shot_id == self.shot_id:
            self._move(Signal.DECIDED)
        elif type(event) in (Started, Stopped):
            self._recording.clear()
            self._move(Signal.RESTART)

    def _move(self, signal: Signal) -> None:
        self.phase = after(self.phase, signal)
        if self.phase is not Phase.ARMED:
            self.armed = None

    def _open(self, event: FireRequested | SourceFired) -> Firing:
        key = event.shooter, event.ticket
        known = self.firings.get(key)
        # A shooter may still fire by hand after the box has declined a request.
        if known is None or (known.settled and known.settled.outcome is Outcome.DECLINED):
            self.firings[key] = self.unsettled[key] = Firing(*key, event.source, event.time_ns)
        self.last = self.firings[key]
        return self.last

    def _settle(self, event: FiringSettled) -> None:
        key = event.shooter, event.ticket
        if key in self.firings:
            self.firings[key].settled = event
            self.unsettled.pop(key, None)
            if event.outcome is Outcome.NOT_SENT and not self.firings[key].fired:
                del self.firings[key]
        if not self._recording and not self.unsettled:
            self._move(Signal.NO_SHOT)

    def _recorded(self, event: FiringRecorded) -> None:
        key = event.shooter, event.ticket
        self._recording.discard(key)
        if key in self.firings:
            self.firings[key].shot_id = event.shot_id
        if not self._recording:
            self._move(Signal.SAVED if event.shot_id else Signal.NO_SHOT)
            if self._judged:
                self._move(Signal.JUDGED)


def _at(source: Source) -> str:
    return f" at point {source.point}" if source.point else ""
