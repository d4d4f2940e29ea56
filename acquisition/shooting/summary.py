"""Shot state and progress in a few words, for the status strip."""

from acquisition.plan.model import Plan
from acquisition.shooting.readiness import Level, readiness
from acquisition.shooting.table import Phase
from acquisition.state import State
from acquisition.state.holds import Holds
from acquisition.state.links import Links
from acquisition.state.progress import Progress
from acquisition.state.shooting import Shooting
from devices.driver import Role


def shot_summary(state: State, plan: Plan) -> tuple[str, Level] | None:
    """Such as "READY 1012" or "NOT READY: shooter". None where there is no source to speak of."""
    shooting = state[Shooting]
    if shooting.armed:
        return f"ARMED {shooting.armed.source.point or ''}".strip(), Level.CAUTION
    if shooting.under_way:
        return "FIRING" if shooting.phase is Phase.REQUESTED else "RECORDING", Level.CAUTION
    if not state[Links].of_role(Role.BLASTER) and not plan.shooting.trigger_channel:
        return None
    if state[Holds].active:
        return "HOLD", Level.STOP
    if only_listens(state, plan):
        return "LISTENING", Level.OK
    ready = readiness(state, plan)
    if obstacles := ready.obstacles():
        word = "NOT READY" if ready.stopped else "CHECK"
        return f"{word}: {obstacles[0].name}", obstacles[0].level
    return f"READY {ready.source.point or ''}".strip(), Level.OK


def only_listens(state: State, plan: Plan) -> bool:
    """Whether the source fires by itself, with no box that takes requests."""
    listening = {device.name for device in plan.devices if device.driver == "status-line"}
    return all(link.device in listening for link in state[Links].of_role(Role.BLASTER))


def progress_summary(state: State, plan: Plan) -> str:
    """Such as "12/40 points, 1 skipped". Empty without planned points."""
    shot, skipped, planned = state[Progress].counts(plan)
    return (
        f"{shot}/{planned} points" + (f", {skipped} skipped" if skipped else "") if planned else ""
    )
