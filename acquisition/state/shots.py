"""The stored shots, their verdicts, and the corrections laid over them."""

from dataclasses import dataclass
from enum import StrEnum

from acquisition.events import Entry, Event
from acquisition.state import Fold
from processing.corrections import Correction
from processing.findings import Finding, Severity, Verdict
from processing.record import Source
from processing.times import TimeQuality


class ShotStatus(StrEnum):
    RECORDED = "recorded"
    ACCEPTED = "accepted"
    RESHOOT = "reshoot"
    """Kept and delivered, but its point is to be shot again."""
    VOID = "void"
    """Kept, but left out of analyses and deliverables."""


@dataclass(frozen=True)
class Origin:
    """The file that a shot came from."""

    file: str
    sha256: str
    index: int = 0
    """Of the record within the file."""


class ShotSaved(Event):
    """A shot, or a later version of one, is safe on disk."""

    shot_id: str
    version: int = 1
    path: str
    sha256: str
    source: Source
    shot_time_ns: int | None
    time_quality: TimeQuality
    trace_count: int
    number: int | None = None
    origin: Origin | None = None
    notes: tuple[str, ...] = ()

    def describe(self) -> str:
        version = f", version {self.version}" if self.version > 1 else ""
        point = f" at point {self.source.point}" if self.source.point else ""
        return f"Shot {self.shot_id}{version} saved{point}: {self.trace_count} traces"


class ShotJudged(Event):
    """A verdict, or its revision in the light of later shots or corrections."""

    shot_id: str
    verdict: Verdict
    findings: tuple[Finding, ...]
    revision: int = 0
    """How many versions and corrections the shot had when it was judged."""
    qc_key: str = ""
    """Of the release and the settings by which it was judged."""

    def describe(self) -> str:
        serious = (f.code for f in self.findings if f.severity is not Severity.INFO)
        codes = ", ".join(dict.fromkeys(serious))
        return f"Shot {self.shot_id}: {self.verdict}" + (f" ({codes})" if codes else "")


class SetShotStatus(Entry):
    shot_id: str
    status: ShotStatus
    reason: str = ""

    def describe(self) -> str:
        return f"Shot {self.shot_id} marked {self.status}" + (self.reason and f": {self.reason}")


class Correct(Entry):
    correction: Correction
    shot_ids: tuple[str, ...] | None = None
    """None for every shot, those to come included."""

    def describe(self) -> str:
        shots = "All shots" if self.shot_ids is None else f"Shot {', '.join(self.shot_ids)}"
        return f"{shots}: {self.correction.describe()}"


@dataclass
class ShotRow:
    saved: ShotSaved
    status: ShotStatus = ShotStatus.RECORDED
    judged: ShotJudged | None = None
    corrections: tuple[Correction, ...] = ()
    """Its own, without those for all shots."""


class Shots(Fold):
    hears = (ShotSaved, ShotJudged, SetShotStatus, Correct)

    def __init__(self) -> None:
        self.rows: dict[str, ShotRow] = {}
        self.corrections_for_all: list[Correction] = []
        self.by_origin: dict[tuple[str, int], str] = {}
        """Shot ids by the hash of a file and the record's index in it."""

    def revision(self, shot_id: str) -> int:
        """A number that grows whenever what is read for this shot changes."""
        row = self.rows[shot_id]
        return row.saved.version + len(row.corrections) + len(self.corrections_for_all)

    def is_judged(self, shot_id: str) -> bool:
        judged = self.rows[shot_id].judged
        return judged is not None and judged.revision == self.revision(shot_id)

    def apply(self, event: Event) -> None:
        if type(event) is ShotSaved:
            self.rows.setdefault(event.shot_id, ShotRow(event)).saved = event
            if event.origin:
                self.by_origin[event.origin.sha256, event.origin.index] = event.shot_id
        elif type(event) is ShotJudged and event.shot_id in self.rows:
            self.rows[event.shot_id].judged = event
        elif type(event) is SetShotStatus and event.shot_id in self.rows:
            self.rows[event.shot_id].status = event.status
        elif type(event) is Correct:
            if event.shot_ids is None:
                self.corrections_for_all.append(event.correction)
            for shot_id in self.rows.keys() & (event.shot_ids or ()):
                self.rows[shot_id].corrections += (event.correction,)
