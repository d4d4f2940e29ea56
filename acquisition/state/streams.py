"""Continuous samples, and the shots that are cut from them."""

from dataclasses import dataclass

from acquisition.events import Event
from acquisition.state import Fold
from acquisition.state.shots import ShotSaved
from processing.record import Source
from processing.text import counted
from processing.times import SECOND_NS, TimeQuality, to_iso


@dataclass(frozen=True)
class TimeBreak:
    time_ns: int
    quality: TimeQuality
    source: Source = Source()
    stations: tuple[str, ...] | None = None
    """The live spread; None for every station."""


@dataclass(frozen=True)
class Gap:
    start_ns: int
    end_ns: int
    streams: tuple[str, ...]


class SegmentSaved(Event):
    path: str
    sha256: str
    start_ns: int
    end_ns: int
    sample_count: int


class GapsFound(Event):
    """Samples that have not come, though later ones have."""

    gaps: tuple[Gap, ...]

    def describe(self) -> str:
        return f"Gap in {_summary(self.gaps)}"


class GapsFilled(Event):
    """Late samples fell into gaps found earlier. What is still missing is found anew."""

    gaps: tuple[Gap, ...]

    def describe(self) -> str:
        return f"Late data for the gap in {_summary(self.gaps)}"


class TimeBreakTaken(Event):
    """On disk before the record's samples are, so that a restart can still cut the shot."""

    shot_id: str
    time_break: TimeBreak

    def describe(self) -> str:
        return f"Time break of shot {self.shot_id} at {to_iso(self.time_break.time_ns)}"


class ShotCut(Event):
    shot_id: str
    missing_samples: int


class Cuts(Fold):
    hears = (SegmentSaved, TimeBreakTaken, ShotSaved, ShotCut)

    def __init__(self) -> None:
        self.segments: dict[str, SegmentSaved] = {}
        self.unfinished: dict[str, TimeBreak] = {}
        """By shot id: those not stored yet, and those that late data could still improve."""
        self.unsaved: set[str] = set()

    def apply(self, event: Event) -> None:
        if type(event) is SegmentSaved:
            self.segments[event.path] = event
        elif type(event) is TimeBreakTaken:
            self.unfinished[event.shot_id] = event.time_break
            self.unsaved.add(event.shot_id)
        elif type(event) is ShotSaved:
            self.unsaved.discard(event.shot_id)
        elif type(event) is ShotCut and not event.missing_samples:
            self.unfinished.pop(event.shot_id, None)


def _summary(gaps: tuple[Gap, ...]) -> str:
    streams = sorted({stream for gap in gaps for stream in gap.streams})
    longest = max(gaps, key=lambda gap: gap.end_ns - gap.start_ns)
    return (
        f"{streams[0] if len(streams) == 1 else counted(len(streams), 'channel')}: "
        f"{(longest.end_ns - longest.start_ns) / SECOND_NS:g} s from {to_iso(longest.start_ns)}"
    )
