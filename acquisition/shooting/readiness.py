"""Can we shoot, and if not, why? A pure function of the state, so every console says the same."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum, auto

from acquisition.plan.model import Plan
from acquisition.shooting.table import Phase, Signal, allows
from acquisition.state import State
from acquisition.state.alarms import Alarms
from acquisition.state.holds import Holds
from acquisition.state.links import Links
from acquisition.state.progress import Progress
from acquisition.state.run import Run
from acquisition.state.shooters import ShooterReported, Shooters, device_of
from acquisition.state.shooting import Shooting
from acquisition.state.spread import SpreadWatch
from devices.driver import Role
from processing.record import Source
from processing.text import counted, first_few

_MOST_NAMED = 4


class Level(StrEnum):
    OK = auto()
    CAUTION = auto()
    """The observer may overrule it, by name, for one shot."""
    STOP = auto()


@dataclass(frozen=True)
class Condition:
    name: str
    level: Level
    text: str


@dataclass(frozen=True)
class Readiness:
    shooter: ShooterReported | None
    source: Source
    """The shot that would be taken."""
    conditions: tuple[Condition, ...]

    @property
    def cautions(self) -> tuple[str, ...]:
        return tuple(c.name for c in self.conditions if c.level is Level.CAUTION)

    @property
    def stopped(self) -> bool:
        return any(condition.level is Level.STOP for condition in self.conditions)

    def obstacles(self, despite: tuple[str, ...] = ()) -> list[Condition]:
        """What stands in the way, stops first."""
        stops = [c for c in self.conditions if c.level is Level.STOP]
        cautions = [c for c in self.conditions if c.level is Level.CAUTION]
        return stops + [caution for caution in cautions if caution.name not in despite]


_Answer = tuple[Level, str]


def readiness(state: State, plan: Plan, shooter: str | None = None) -> Readiness:
    """For the named shooter, or the one whose turn it is."""
    report = whose_turn(state, plan, shooter)
    source = source_for(state, plan, report)
    answers = {
        "hold": _hold(state),
        "links": _links(state, report),
        "spread": _spread(state),
        "disk": _disk(state, plan),
        "shooter": _shooter(state, plan, report),
        "point": _point(state, plan, report, source),
        "uphole": _uphole(plan, report),
        "noise": _noise(state, plan),
        "clock": _clock(state),
    }
    return Readiness(report, source, tuple(Condition(k, *answer) for k, answer in answers.items()))


def why_busy(state: State) -> str | None:
    """Why no shot can be armed, however ready the crew is."""
    shooting = state[Shooting]
    if shooting.phase is Phase.ARMED:
        return "A shot is armed already. Confirm it or disarm."
    if shooting.unsettled or not allows(shooting.phase, Signal.ARM):
        return "The last shot is still under way."
    return None


def whose_turn(state: State, plan: Plan, shooter: str | None = None) -> ShooterReported | None:
    """The one at the chosen point, else the first to be ready. A bad cap keeps nobody waiting."""
    chosen = state[Progress].chosen
    return min(
        (report for report in state[Shooters].ready if shooter in (None, report.shooter)),
        key=lambda r: (
            chosen is not None and r.point != chosen,
            not within(r.cap_ohm, plan.shooting.cap_ohm),
        ),
        default=None,
    )


def source_for(state: State, plan: Plan, report: ShooterReported | None) -> Source:
    progress = state[Progress]
    point = progress.chosen or (report.point if report else None) or progress.next_point(plan)
    source = progress.source_at(point, plan)
    if report is None:
        return source
    return replace(source, shooter=report.shooter, shooter_position=report.position)


def _hold(state: State) -> _Answer:
    for hold in state[Holds].active.values():
        return Level.STOP, f"A hold stands: {hold.reason}"
    return Level.OK, "None"


def _links(state: State, report: ShooterReported | None) -> _Answer:
    links = state[Links]
    down = []
    for role in (Role.RECORDER, Role.BLASTER):
        devices = [link.device for link in links.of_role(role)]
        if not any(map(links.is_up, devices)):
            return Level.STOP, f"No {role} link is up."
        down += [device for device in devices if not links.is_up(device)]
    if report and not links.is_up(device_of(report.shooter)):
        return Level.STOP, f"The link to shooter {report.shooter} is not up."
    return (Level.CAUTION, f"Not up: {first_few(down, _MOST_NAMED)}.") if down else (Level.OK, "Up")


def _spread(state: State) -> _Answer:
    checked = state[SpreadWatch].checked
    if checked is None or not checked.live:
        return Level.STOP, "No samples are coming in."
    if not checked.late:
        return Level.OK, f"{counted(checked.live, 'station')} recording"
    level = Level.STOP if 2 * len(checked.late) > checked.live else Level.CAUTION
    share = f"{len(checked.late)} of {counted(checked.live, 'station')}"
    return level, f"No samples from {share}: {first_few(checked.late, _MOST_NAMED)}."


def _disk(state: State, plan: Plan) -> _Answer:
    if state[Alarms].active.keys() & {"disk:write", "disk:journal", "disk:spool"}:
        return Level.STOP, "The survey can't be written. Free space or check the disk."
    if "disk:slow" in state[Alarms].active:
        return Level.STOP, "The disk is slow, and data are waiting for it. Let it catch up."
    resources = state[Run].resources
    if resources is None:
        return Level.STOP, "The free space has not been measured yet."
    if resources.free_bytes < plan.shooting.min_free_mb * 1e6:
        return Level.STOP, f"Only {resources.free_bytes / 1e6:.0f} MB are free. Make room."
    return Level.OK, f"{resources.free_bytes / 1e9:.1f} GB free"


def _shooter(state: State, plan: Plan, report: ShooterReported | None) -> _Answer:
    if report is None:
        return Level.STOP, "No shooter is ready."
    if report.cap_ohm is None:
        return Level.STOP, f"Shooter {report.shooter} has not tested the cap."
    if not within(report.cap_ohm, plan.shooting.cap_ohm):
        low, high = plan.shooting.cap_ohm
        return Level.STOP, (
            f"The cap of {report.shooter} reads {report.cap_ohm:g} Ω, not {low:g} to {high:g}. "
            f"Have the line checked for a {'short' if report.cap_ohm < low else 'break'}."
        )
    return Level.OK, f"{report.shooter} ready, cap {report.cap_ohm:g} Ω"


def _point(state: State, plan: Plan, report: ShooterReported | None, source: Source) -> _Answer:
    point, here, planned = source.point, source.shooter_position, source.position
    if point is None:
        return (Level.CAUTION, "No planned point is left.") if plan.shot_points else (Level.OK, "-")
    if report and report.point not in (None, point):
        return Level.CAUTION, f"The shooter reports point {report.point}, not {point}."
    if plan.shot_points and point not in plan.shot_points_by_name:
        return Level.CAUTION, f"Point {point} is not in the plan."
    if here and planned:
        away_m = math.hypot(here.x_m - planned.x_m, here.y_m - planned.y_m)
        if away_m > plan.shooting.position_tolerance_m:
            return (
                Level.CAUTION,
                f"The shooter is {away_m:.0f} m from point {point}. Ask which peg.",
            )
    progress = state[Progress]
    if not progress.is_open(point) and point != progress.chosen:
        return Level.CAUTION, f"Point {point} has been shot or skipped already."
    return Level.OK, point


def _uphole(plan: Plan, report: ShooterReported | None) -> _Answer:
    if report is None or report.geophone_ohm is None:
        return Level.OK, "Not tested"
    if within(report.geophone_ohm, plan.shooting.uphole_geophone_ohm):
        return Level.OK, f"Geophone {report.geophone_ohm:g} Ω"
    return Level.CAUTION, f"The uphole geophone reads {report.geophone_ohm:g} Ω. Check its lead."


def _noise(state: State, plan: Plan) -> _Answer:
    noise, limit = state[SpreadWatch].noise, plan.shooting.max_noise_counts
    if noise is None:
        return (Level.CAUTION, "The noise is not measured yet.") if limit else (Level.OK, "-")
    if limit and noise.median_counts > limit:
        return Level.CAUTION, f"Noise is {noise.median_counts:,.0f} counts, over {limit:g}. Wait."
    loud = f"; loud: {first_few(noise.loud, _MOST_NAMED)}" if noise.loud else ""
    return Level.OK, f"{noise.median_counts:,.0f} counts{loud}"


def _clock(state: State) -> _Answer:
    for key, alarm in state[Alarms].active.items():
        if key.partition(":")[0] == "clock":
            return Level.CAUTION, alarm.raised.message
    checked = state[SpreadWatch].checked
    doubt = checked.clock_doubt if checked else ""
    return (Level.CAUTION, doubt) if doubt else (Level.OK, "No fault seen")


def within(value: float | None, limits: tuple[float, float]) -> bool:
    return value is not None and limits[0] <= value <= limits[1]
