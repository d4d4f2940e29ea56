"""A hammer's or a weight's blows. Their samples are in the streams, so none is ever lost."""

from dataclasses import dataclass, field

from acquisition.events import Command, Event
from acquisition.state import Fold
from processing.record import Source
from processing.text import counted


class BlowStruck(Event):
    shot_time_ns: int


class BlowJudged(Event):
    """The blow joins the open stack, or starts one."""

    shot_time_ns: int
    source: Source
    faults: tuple[str, ...]
    """Of each blow of the stack, this one last: a later blow can show up an earlier one."""

    def describe(self) -> str:
        verdict = f"rejected, {self.faults[-1]}" if self.faults[-1] else "good"
        return f"Blow {len(self.faults)}: {verdict}"


class KeepBlow(Command):
    """Put a blow of the latest stack in or out. If that is stored, it gets a new version."""

    blow: int
    """Counted from 1."""
    keep: bool


class BlowOverruled(Event):
    blow: int
    keep: bool

    def describe(self) -> str:
        return f"Blow {self.blow} {'put into' if self.keep else 'taken out of'} the stack"


class FinishStack(Command):
    """Store the open stack with the blows that it has."""


class StackClosed(Event):
    shot_id: str
    blows: int

    def describe(self) -> str:
        return f"Stack of {counted(self.blows, 'blow')} closed as shot {self.shot_id}"


class StackStored(Event):
    shot_id: str


@dataclass
class Blow:
    time_ns: int
    fault: str = ""
    overruled: bool | None = None

    @property
    def kept(self) -> bool:
        return not self.fault if self.overruled is None else self.overruled


@dataclass
class Stack:
    source: Source
    blows: list[Blow] = field(default_factory=list)
    shot_id: str | None = None
    """None while it is open."""
    stored: bool = False
    """Whether the shot on disk holds the blows that are kept now."""

    @property
    def kept(self) -> list[Blow]:
        return [blow for blow in self.blows if blow.kept]


class Blows(Fold):
    hears = (BlowStruck, BlowJudged, BlowOverruled, StackClosed, StackStored)

    def __init__(self) -> None:
        self.waiting_ns: list[int] = []
        """Struck, and not judged yet."""
        self.latest_ns = 0
        self.stack: Stack | None = None

    @property
    def open_stack(self) -> Stack | None:
        return self.stack if self.stack and self.stack.shot_id is None else None

    def apply(self, event: Event) -> None:
        if type(event) is BlowStruck:
            self.waiting_ns.append(event.shot_time_ns)
            self.latest_ns = event.shot_time_ns
        elif type(event) is BlowJudged:
            self.waiting_ns = [at for at in self.waiting_ns if at != event.shot_time_ns]
            self.stack = self.open_stack or Stack(event.source)
            self.stack.blows.append(Blow(event.shot_time_ns))
            for blow, fault in zip(self.stack.blows, event.faults, strict=False):
                blow.fault = fault
        elif self.stack is None:
            return
        elif type(event) is BlowOverruled and 1 <= event.blow <= len(self.stack.blows):
            self.stack.blows[event.blow - 1].overruled = event.keep
            self.stack.stored = False
        elif type(event) is StackClosed:
            self.stack.shot_id = event.shot_id
        elif type(event) is StackStored:
            self.stack.stored = True
