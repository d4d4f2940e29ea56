"""Progress against the plan: which points are shot or skipped, and their holes as loaded."""

from dataclasses import replace

from pydantic import Field

from acquisition.events import Entry, Event
from acquisition.plan.model import Plan
from acquisition.state import Fold
from acquisition.state.shots import SetShotStatus, ShotSaved, ShotStatus
from processing.record import Source


class ChoosePoint(Entry):
    """Shoot this point next, whatever the plan's order."""

    point: str | None
    """None goes back to the shooter's word and the plan's order."""

    def describe(self) -> str:
        return f"Next point: {self.point or 'as planned'}"


class SkipPoint(Entry):
    point: str
    reason: str = ""
    skipped: bool = True

    def describe(self) -> str:
        change = "skipped" if self.skipped else "back in the plan"
        return f"Point {self.point} {change}" + (self.reason and f": {self.reason}")


class SetHole(Entry):
    """The hole as it was loaded. It goes with the shots to come; None keeps the planned value."""

    point: str
    depth_m: float | None = Field(None, ge=0, allow_inf_nan=False)
    charge_kg: float | None = Field(None, ge=0, allow_inf_nan=False)
    caps: int | None = Field(None, ge=0)

    @property
    def given(self) -> dict[str, float]:
        return self.model_dump(include={"depth_m", "charge_kg", "caps"}, exclude_none=True)

    def describe(self) -> str:
        values = ", ".join(f"{key} {value:g}" for key, value in self.given.items())
        return f"Hole at point {self.point}: {values or 'as planned'}"


class RollSpread(Entry):
    stations: int
    """How far the live spread stands ahead of where the shot point would put it."""

    def describe(self) -> str:
        return f"Live spread rolled to {self.stations:+d} stations"


class Progress(Fold):
    hears = (ShotSaved, SetShotStatus, ChoosePoint, SkipPoint, SetHole, RollSpread)

    def __init__(self) -> None:
        self.chosen: str | None = None
        self.shot: dict[str, set[str]] = {}
        """The points that need no further shot, each with the shots that make it so."""
        self.skipped: set[str] = set()
        self.holes: dict[str, SetHole] = {}
        self.rolled = 0
        self._last_point: str | None = None
        self._sources: dict[str, Source] = {}
        self._statuses: dict[str, ShotStatus] = {}

    def is_open(self, point: str) -> bool:
        return point not in self.shot and point not in self.skipped

    def next_point(self, plan: Plan) -> str | None:
        """The chosen one, else the first open one from where the crew is, else one left behind."""
        if self.chosen:
            return self.chosen
        names = list(plan.shot_points_by_name)
        here = names.index(self._last_point) if self._last_point in names else 0
        return next(filter(self.is_open, names[here:] + names[:here]), None)

    def counts(self, plan: Plan) -> tuple[int, int, int]:
        """Of the planned points: shot, skipped, and all."""
        planned = plan.shot_points_by_name.keys()
        skipped = planned & (self.skipped - self.shot.keys())
        return len(planned & self.shot.keys()), len(skipped), len(planned)

    def source_at(self, point: str | None, plan: Plan) -> Source:
        planned = plan.shot_points_by_name.get(point or "")
        source = planned.source if planned else Source(point)
        if (hole := self.holes.get(point or "")) is None:
            return source
        return replace(
            source,
            depth_m=source.depth_m if hole.depth_m is None else hole.depth_m,
            charge_kg=source.charge_kg if hole.charge_kg is None else hole.charge_kg,
            caps=source.caps if hole.caps is None else hole.caps,
        )

    def apply(self, event: Event) -> None:
        if type(event) is ShotSaved:
            self._sources[event.shot_id] = event.source
            self._count(event.shot_id, self._statuses.get(event.shot_id, ShotStatus.RECORDED))
            if event.version == 1 and event.source.point:
                self._last_point = event.source.point
                self.chosen = None if event.source.point == self.chosen else self.chosen
        elif type(event) is SetShotStatus and event.shot_id in self._sources:
            self._statuses[event.shot_id] = event.status
            self._count(event.shot_id, event.status)
        elif type(event) is ChoosePoint:
            self.chosen = event.point
        elif type(event) is SkipPoint:
            (self.skipped.add if event.skipped else self.skipped.discard)(event.point)
            if event.skipped and event.point == self.chosen:
                self.chosen = None
        elif type(event) is SetHole:
            self.holes[event.point] = event
        elif type(event) is RollSpread:
            self.rolled = event.stations

    def _count(self, shot_id: str, status: ShotStatus) -> None:
        """A suspected misfire completes its point only if the observer accepts it."""
        source = self._sources[shot_id]
        if source.point is None:
            return
        shots = self.shot.setdefault(source.point, set())
        stands = status is ShotStatus.RECORDED and source.confirmed is not False
        (shots.add if stands or status is ShotStatus.ACCEPTED else shots.discard)(shot_id)
        if not shots:
            del self.shot[source.point]
