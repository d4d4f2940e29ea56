"""What the observer is to tell the crew now."""

from acquisition.resistivity.plans import Step
from acquisition.state import State
from acquisition.state.alarms import Alarms
from acquisition.state.electrodes import Electrodes
from acquisition.state.holds import Holds
from acquisition.state.remote import STALE
from acquisition.state.run import Run
from acquisition.state.soundings import SoundingRow, Soundings
from processing.findings import Verdict
from processing.sounding.layout import Point
from processing.text import counted


def instruction(state: State) -> str:
    """While the electrodes may be live, it never speaks of moving them."""
    electrodes, row = state[Electrodes], state[Soundings].current
    if STALE in state[Alarms].active:
        return "This console is out of touch, and can't tell whether the electrodes are live."
    if electrodes.injecting:
        return "Stay clear of the electrodes and the cables until the meter is done."
    if electrodes.doubt:
        return "Stay clear. Have someone see at the meter that it is off, and say so."
    for hold in state[Holds].active.values():
        return f"HOLD: {hold.reason}. No injection until it is lifted."
    if row is None:
        return "No sounding has been started."
    if not (state[Run].running or row.finished):
        return f"{row.name} is unfinished, with {counted(len(row.queue), 'reading')} to go."
    if row.undecided:
        return _decision(row)
    if row.step is None:
        failed = len(row.standing(Verdict.FAIL))
        return f"{row.name} is finished" + (f"; {failed} failed." if failed else ".")
    step = row.steps[row.step]
    if row.on_cable:
        left = counted(len(row.queue), "reading")
        return f"Clear the whole cable: {left} to go, from {step.label}."
    before = row.files[-1].step if row.files else None
    return _move(step, None if before is None else row.steps[before])


def _decision(row: SoundingRow) -> str:
    judged = row.judged.get(row.count)
    if judged and judged.verdict is not Verdict.PASS:
        return "Leave the electrodes where they are. Mend the cause and repeat, or go on."
    if row.modelled and row.modelled.count == row.count:
        return "The reading passes. Go on."
    return "Leave the electrodes where they are: the reading is being checked against the curve."


def _move(step: Step, before: Step | None) -> str:
    was = before.layout.points if before else ()
    now = dict(zip("ABMN", step.layout.points, strict=True))
    moved = [name for index, name in enumerate(now) if not was or was[index] != now[name]]
    if not moved:
        return f"Leave the electrodes at {step.label}, and read again."
    places = ", ".join(f"{name} to {_place(now[name])}" for name in moved)
    staying = " and ".join(name for name in now if name not in moved)
    spacing = f" ({step.label})" if step.layout.symmetric else ""
    return f"Move {places}{spacing}." + (staying and f" Leave {staying}.")


def _place(point: Point | None) -> str:
    if point is None:
        return "far away"
    return f"({point[0]:g}, {point[1]:g}) m" if point[1] else f"{point[0] + 0.0:g} m"
