"""Alarms: conditions of the equipment that last until they clear, one for each cause."""

from dataclasses import dataclass

from acquisition.events import Entry, Event
from acquisition.state import Fold
from acquisition.state.run import Started
from processing.findings import Severity


class AlarmRaised(Event):
    key: str
    """Names the cause, such as `link:recorder`. Raising it again only changes its text."""
    severity: Severity
    message: str

    def describe(self) -> str:
        return f"Alarm: {self.message}"


class AlarmCleared(Event):
    key: str

    def describe(self) -> str:
        return f"Alarm cleared: {self.key}"


class AcknowledgeAlarm(Entry):
    key: str

    def describe(self) -> str:
        return f"Alarm acknowledged: {self.key}"


@dataclass
class Alarm:
    raised: AlarmRaised
    acknowledged: bool = False


class Alarms(Fold):
    hears = (AlarmRaised, AlarmCleared, AcknowledgeAlarm, Started)

    def __init__(self) -> None:
        self.active: dict[str, Alarm] = {}

    def apply(self, event: Event) -> None:
        if type(event) is AlarmRaised:
            self.active.setdefault(event.key, Alarm(event)).raised = event
        elif type(event) is AlarmCleared:
            self.active.pop(event.key, None)
        elif type(event) is AcknowledgeAlarm and event.key in self.active:
            self.active[event.key].acknowledged = True
        elif type(event) is Started:
            self.active.clear()
