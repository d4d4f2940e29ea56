"""Starting and stopping, and the laptop's own resources."""

from acquisition.events import Event
from acquisition.state import Fold


class Started(Event):
    """A writer opened the survey. Whatever was armed, ready or connected before no longer is."""

    format_version: int
    software: str
    plan_sha256: str

    def describe(self) -> str:
        return f"Survey opened by {self.software}"


class Stopped(Event):
    def describe(self) -> str:
        return "Survey closed"


class ResourcesMeasured(Event):
    journalled = False

    free_bytes: int
    hours_left: float | None = None
    """At the rate at which the disk has been filling."""
    battery_percent: float | None = None
    on_mains: bool | None = None


class Run(Fold):
    hears = (Started, Stopped, ResourcesMeasured)

    def __init__(self) -> None:
        self.started: Started | None = None
        self.running = False
        self.resources: ResourcesMeasured | None = None

    def apply(self, event: Event) -> None:
        if type(event) is Started:
            self.started, self.running = event, True
        elif type(event) is Stopped:
            self.running = False
        elif type(event) is ResourcesMeasured:
            self.resources = event
