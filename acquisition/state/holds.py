"""Holds. Anyone can call one; it blocks the next shot and the next injection until lifted."""

from acquisition.events import Command, Entry, Event
from acquisition.state import Fold
from processing.times import to_iso


class CallHold(Entry):
    reason: str
    not_before_ns: int = 0
    """It can't be lifted earlier than this, and reaching this time doesn't lift it."""

    def describe(self) -> str:
        return f"HOLD: {self.reason}" + (self.by and f" (called by {self.by})")


class LiftHold(Command):
    """Ask to lift a hold. `by` names the person who gives the all clear."""

    hold_id: int


class HoldLifted(Event):
    hold_id: int
    by: str

    def describe(self) -> str:
        return f"All clear from {self.by}: hold {self.hold_id} lifted"


class Holds(Fold):
    hears = (CallHold, HoldLifted)

    def __init__(self) -> None:
        self.active: dict[int, CallHold] = {}
        """By id: the first hold of the survey is 1."""
        self._called = 0

    def why_not_lift(self, command: LiftHold, now_ns: int) -> str | None:
        hold = self.active.get(command.hold_id)
        if hold is None:
            return f"There is no hold {command.hold_id}."
        if not command.by.strip():
            return "An all clear needs the name of the person who gives it."
        if now_ns < hold.not_before_ns:
            return f"This hold must stand until {to_iso(hold.not_before_ns)[11:19]} UTC."
        return None

    def apply(self, event: Event) -> None:
        if type(event) is CallHold:
            self._called += 1
            self.active[self._called] = event
        elif type(event) is HoldLifted:
            self.active.pop(event.hold_id, None)
