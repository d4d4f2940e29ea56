"""The observer's log: the latest events that have something to say."""

from collections import deque

from acquisition.events import Entry, Event
from acquisition.state import Fold

_KEPT_EVENTS = 5000


class Note(Entry):
    text: str
    shot_id: str | None = None

    def describe(self) -> str:
        return f"Note on shot {self.shot_id}: {self.text}" if self.shot_id else f"Note: {self.text}"


class Hint(Event):
    """Something that the program has to tell the observer."""

    text: str

    def describe(self) -> str:
        return self.text


class CommandRefused(Event):
    command: str
    reason: str

    def describe(self) -> str:
        return f"Refused {self.command.replace('_', ' ')}: {self.reason}"


class FileSkipped(Event):
    """A file in a watched folder that can't become a shot."""

    reason: str

    def describe(self) -> str:
        return f"Skipped {self.reason}"


class Log(Fold):
    def __init__(self) -> None:
        self.events: deque[Event] = deque(maxlen=_KEPT_EVENTS)
        self.count = 0
        """Of all such events so far, those no longer kept included."""

    @classmethod
    def listens_to(cls, kind: type[Event]) -> bool:
        return kind.describe is not Event.describe

    def apply(self, event: Event) -> None:
        self.events.append(event)
        self.count += 1
