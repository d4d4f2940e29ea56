"""The observer's stacking velocities."""

from acquisition.events import Entry, Event
from acquisition.state import Fold
from processing.reflection.settings import Pairs, Velocities


class SetVelocities(Entry):
    pairs: Velocities
    """Time and RMS velocity, for the whole line. Empty to undo all edits."""

    def describe(self) -> str:
        listed = ", ".join(f"{v_m_s:.0f} m/s at {t0_s * 1e3:.0f} ms" for t0_s, v_m_s in self.pairs)
        return f"Stacking velocities set to {listed}" if listed else "Stacking velocities reset"


class EditedVelocities(Fold):
    hears = (SetVelocities,)

    def __init__(self) -> None:
        self.pairs: Pairs = ()

    def apply(self, event: Event) -> None:
        if type(event) is SetVelocities:
            self.pairs = event.pairs
