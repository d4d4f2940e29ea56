"""The fold that a plan would give."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from acquisition.plan.model import Plan, ShotPoint, Station
from acquisition.reflection.recipe import positions_m
from acquisition.shooting.rolling import live_stations
from processing.record import TraceKind
from processing.reflection.binning import Bins, Fold, fold_of


def planned_spreads(plan: Plan) -> Iterator[tuple[ShotPoint, list[Station]]]:
    """Each shot point that has a position, with the stations that are to record it."""

    def is_seismic(station: Station) -> bool:
        kinds = {sensor.kind for sensor in plan.sensors_of(station.name)}
        return TraceKind.SEISMIC in kinds or not kinds

    stations = [station for station in plan.stations if station.position and is_seismic(station)]
    for point in plan.shot_points:
        if point.position and stations:
            live = set(live_stations(plan, point.position) or ())
            yield point, [station for station in stations if not live or station.name in live]


def planned_fold(plan: Plan, bins: Bins) -> Fold:
    """Empty without planned positions, and for a file's own bins, which no plan can address."""
    fold: Fold = Counter()
    for point, stations in planned_spreads(plan) if bins.kind != "numbered" else ():
        midpoints_m = (positions_m(stations) + np.array([point.x_m, point.y_m])) / 2
        fold.update(fold_of(*bins.locate(midpoints_m)))
    return fold
