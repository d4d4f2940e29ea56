"""The midpoints that a plan covers, and what skipped shots and dead stations take from them."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from acquisition.plan.model import Plan, ShotPoint, Station
from acquisition.reflection.fold import planned_spreads
from acquisition.reflection.recipe import positions_m
from acquisition.shooting.settings import ShootingSettings
from processing.arrays import Floats
from processing.errors import InputError
from processing.reflection.binning import Bins, Fold, bins_for, fold_of

MOST_PAIRS = 50_000_000
_CHART_CELLS = 500


@dataclass(frozen=True, eq=False)
class Coverage:
    bins: Bins
    planned: Fold
    lost: Fold
    stations: tuple[str, ...]
    shot_points: tuple[str, ...]
    chart: Floats
    """Stations by shots, several to a cell if they are many: 0 recorded, 1 lost, NaN neither."""

    @property
    def full_bins(self) -> int:
        folds = list(self.planned.values())
        return folds.count(max(folds))


def planned_bins(plan: Plan, size_m: float | None = None) -> Bins:
    """For a plan whose stations and shot points have positions."""
    stations_m, sources_m = positions_m(_line(plan)), positions_m(plan.shot_points)
    return bins_for(stations_m, sources_m, size_m or plan.reflection.bin_m)


def coverage_of(
    plan: Plan, skipped: Collection[str], dead: Collection[str], bin_m: float | None = None
) -> Coverage:
    stations = _line(plan)
    points = tuple(point.name for point in plan.shot_points if point.position)
    if not stations:
        raise InputError("fold needs stations and shot points with positions. Give them an x_m.")
    _check_size(len(points), len(stations))
    order = {station.name: index for index, station in enumerate(stations)}
    for noun, names, known in (("shot point", skipped, points), ("station", dead, tuple(order))):
        if unknown := sorted(set(names) - set(known)):
            raise InputError(
                f"there is no {noun} '{unknown[0]}'. They run from {known[0]} to {known[-1]}."
            )
    bins, stations_m = planned_bins(plan, bin_m), positions_m(stations)
    is_dead = np.array([name in dead for name in order])
    shape = min(len(stations), _CHART_CELLS), min(len(points), _CHART_CELLS)
    chart = np.full(shape, np.nan, np.float32)
    planned: Fold = Counter()
    lost: Fold = Counter()
    for shot, (point, live) in enumerate(planned_spreads(plan)):
        at = np.array([order[station.name] for station in live])
        rows, columns = bins.locate((stations_m[at] + positions_m([point])) / 2)
        gone = is_dead[at] | (point.name in skipped)
        planned.update(fold_of(rows, columns))
        lost.update(fold_of(rows[gone], columns[gone]))
        np.fmax.at(chart[:, shot * shape[1] // len(points)], at * shape[0] // len(stations), gone)
    return Coverage(bins, planned, lost, tuple(order), points, chart)


def rolling_plan(
    channels: int, interval_m: float, move: float, shots: int | None, split: bool
) -> Plan:
    """A straight line, numbered from 1. The first shot is half an interval from a station.

    Without a count of shots, there are enough for a stretch of full fold.
    """
    shots = shots or math.ceil(0.75 * channels / move) + 4
    count = channels + math.ceil((shots - 1) * move)
    _check_size(shots, count)
    first = (channels // 2 if split else 0) - 0.5
    return Plan(
        stations=tuple(Station(name=str(n + 1), x_m=n * interval_m) for n in range(count)),
        shot_points=tuple(
            ShotPoint(name=str(n + 1), x_m=(first + n * move) * interval_m) for n in range(shots)
        ),
        shooting=ShootingSettings(live_stations=channels, live_side="split" if split else "ahead"),
    )


def _line(plan: Plan) -> list[Station]:
    """Every station that could record a shot; none if no shot has a position."""
    unrolled = plan.model_copy(update={"shooting": ShootingSettings()})
    return next((stations for _, stations in planned_spreads(unrolled)), [])


def _check_size(shots: int, stations: int) -> None:
    if shots * stations > MOST_PAIRS or stations > 200_000:
        raise InputError(
            f"{shots:,} shots on {stations:,} stations are past the limit of {MOST_PAIRS:,} pairs "
            "and 200,000 stations. Try a part of the survey."
        )
