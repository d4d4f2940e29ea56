"""Soundings: what has been read, and what is to be read next."""

from dataclasses import dataclass, field

from acquisition.events import Command, Entry, Event
from acquisition.resistivity.plans import SoundingPlan, Step
from acquisition.state import Fold
from acquisition.state.electrodes import InjectionEnded
from acquisition.state.shots import Origin
from devices.meter import Contact
from processing.findings import Finding, Verdict
from processing.sounding.layout import Layout
from processing.sounding.readings import Reading
from processing.text import counted


class StartSounding(Command):
    """Take up the sounding of this name, or else start it by `plan`, or by the survey file's."""

    name: str
    plan: SoundingPlan | None = None


class TypeReading(Command):
    """A reading from any meter, for the present step: V and I, or R."""

    voltage_v: float | None = None
    current_a: float | None = None
    resistance_ohm: float | None = None


class GoOn(Command):
    """Keep the reading just taken. With none, skip the present step."""


class RepeatReading(Command):
    """Reject the reading just taken, or a cable's failed ones, to take them again."""

    number: int | None = None
    """An earlier reading, in their place."""


class AddSpacing(Command):
    """Read this layout next."""

    layout: Layout


class RejectReading(Entry):
    sounding_id: str
    number: int
    """From 1."""
    rejected: bool = True

    def describe(self) -> str:
        verb = "rejected" if self.rejected else "restored"
        return f"Sounding {self.sounding_id}: reading {self.number} {verb}"


class SoundingStarted(Event):
    sounding_id: str
    name: str
    meter: str
    steps: tuple[Step, ...]

    def describe(self) -> str:
        return f"Sounding {self.name} started: {counted(len(self.steps), 'reading')} planned"


class SoundingSteered(Event):
    """The observer's decision. It makes this sounding the present one."""

    sounding_id: str
    text: str
    decided: bool = True
    added: tuple[Step, ...] = ()
    first: tuple[int, ...] = ()
    """Steps that go to the head of the queue."""
    skipped: tuple[int, ...] = ()
    rejected: tuple[int, ...] = ()
    """The numbers of readings."""

    def describe(self) -> str:
        return self.text


class ContactsChecked(Event):
    sounding_id: str
    contacts: tuple[Contact, ...]
    findings: tuple[Finding, ...]

    def describe(self) -> str:
        return f"Contacts: {len(self.findings)} poor of {counted(len(self.contacts), 'pair')}"


class ReadingsSaved(Event):
    """A file of readings is safe on disk: one reading as it was taken, or an imported sounding."""

    sounding_id: str
    name: str
    path: str
    sha256: str
    first: int
    """The number of its first reading."""
    count: int
    step: int | None = None
    reading: Reading | None = None
    origin: Origin | None = None

    def describe(self) -> str:
        if self.reading:
            return f"Sounding {self.name}: reading {self.first} saved at {self.reading.label}"
        return f"Sounding {self.name} saved: {counted(self.count, 'reading')}"


class ReadingJudged(Event):
    """A verdict, or its revision in the light of the model or of later readings."""

    sounding_id: str
    number: int
    verdict: Verdict
    findings: tuple[Finding, ...]

    def describe(self) -> str:
        codes = ", ".join(dict.fromkeys(finding.code for finding in self.findings))
        return f"Reading {self.number}: {self.verdict}" + (f" ({codes})" if codes else "")


class SoundingModelled(Event):
    """The verdicts up to this reading now take the model into account."""

    sounding_id: str
    count: int
    advised: Layout | None = None


@dataclass
class SoundingRow:
    id: str
    name: str
    meter: str = ""
    steps: list[Step] = field(default_factory=list)
    """Empty for an imported sounding."""
    queue: list[int] = field(default_factory=list)
    """Indexes of the steps that are still to be read."""
    files: list[ReadingsSaved] = field(default_factory=list)
    judged: dict[int, ReadingJudged] = field(default_factory=dict)
    rejected: dict[int, bool] = field(default_factory=dict)
    """The observer's word on readings, by number."""
    undecided: bool = False
    """The last reading waits for "repeat" or "go on"."""
    contacts: ContactsChecked | None = None
    problem: str = ""
    """Why the last injection ended early."""
    modelled: SoundingModelled | None = None
    revision: int = 0
    """Grows whenever what is read for this sounding changes."""

    @property
    def count(self) -> int:
        return self.files[-1].first + self.files[-1].count - 1 if self.files else 0

    @property
    def on_cable(self) -> bool:
        return bool(self.steps and self.steps[0].electrodes)

    @property
    def step(self) -> int | None:
        """The index of the step to read now. None while undecided, and when all are read."""
        return self.queue[0] if self.queue and not self.undecided else None

    @property
    def finished(self) -> bool:
        return not self.queue and not self.undecided

    def standing(self, *verdicts: Verdict) -> list[int]:
        """The numbers of the readings with such a verdict that are not rejected."""
        found = (number for number, judged in self.judged.items() if judged.verdict in verdicts)
        return [number for number in found if not self.rejected.get(number)]

    def apply(self, event: Event) -> None:
        match event:
            case ReadingsSaved():
                self.files.append(event)
                self.revision += 1
                if event.step in self.queue:
                    self.queue.remove(event.step)
                    self.undecided, self.problem = not self.on_cable, ""
            case SoundingSteered():
                self.steps += event.added
                moved = {*event.first, *event.skipped}
                self.queue = [*event.first, *(step for step in self.queue if step not in moved)]
                self.undecided &= not event.decided
                self.contacts, self.problem = None, ""
                self.rejected |= dict.fromkeys(event.rejected, True)
                self.revision += len(event.rejected)
            case RejectReading():
                self.rejected[event.number] = event.rejected
                self.revision += 1
            case ReadingJudged():
                self.judged[event.number] = event
            case ContactsChecked():
                self.contacts = event
            case InjectionEnded():
                self.problem = event.problem
            case SoundingModelled():
                self.modelled = event


class Soundings(Fold):
    def __init__(self) -> None:
        self.rows: dict[str, SoundingRow] = {}
        self.current: SoundingRow | None = None

    @property
    def summary(self) -> str:
        """A few words for a status line; empty if no sounding has been started."""
        if not (row := self.current):
            return ""
        if row.undecided and (judged := row.judged.get(row.count)):
            return f"{row.name}: reading {row.count} {judged.verdict}"
        done = f"{len(row.steps) - len(row.queue)}/{len(row.steps)}"
        return f"{row.name}: {'finished' if row.finished else done}"

    @classmethod
    def listens_to(cls, kind: type[Event]) -> bool:
        return "sounding_id" in kind.model_fields

    def apply(self, event: Event) -> None:
        if type(event) is SoundingStarted:
            steps, queue = list(event.steps), list(range(len(event.steps)))
            self.current = SoundingRow(event.sounding_id, event.name, event.meter, steps, queue)
            self.rows[event.sounding_id] = self.current
        elif type(event) is ReadingsSaved:
            new = SoundingRow(event.sounding_id, event.name)
            self.rows.setdefault(event.sounding_id, new).apply(event)
        elif row := self.rows.get(event.__dict__["sounding_id"]):
            row.apply(event)
            if type(event) is SoundingSteered:
                self.current = row
