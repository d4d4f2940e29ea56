"""The live spread: which stations record a shot."""

import math

from acquisition.plan.model import Plan
from processing.record import Position, TraceKind


def live_stations(plan: Plan, source: Position | None, rolled: int = 0) -> tuple[str, ...] | None:
    """None for every station. The line runs in the order in which the stations are listed.

    At the line's ends a split spread keeps its size, and the shot moves through it. Stations
    with an auxiliary channel are always live.
    """
    count = plan.shooting.live_stations
    if count is None or source is None:
        return None
    auxiliary = tuple(
        station.name
        for station in plan.stations
        if any(sensor.kind is not TraceKind.SEISMIC for sensor in station.sensors)
    )
    line = [
        (station.name, (station.x_m, station.y_m))
        for station in plan.stations
        if station.x_m is not None
        and not (station.sensors and all(s.kind is not TraceKind.SEISMIC for s in station.sensors))
    ]
    if len(line) <= count:
        return None
    place = _place_on_line([point for _, point in line], (source.x_m, source.y_m))
    first = {
        "split": math.floor(place - (count - 1) / 2 + 0.5),
        "ahead": math.floor(place) + 1,
        "behind": math.ceil(place) - count,
    }[plan.shooting.live_side]
    first = min(max(first + rolled, 0), len(line) - count)
    names = tuple(name for name, _ in line[first : first + count])
    return tuple(dict.fromkeys(names + auxiliary))


def _place_on_line(points: list[tuple[float, float]], source: tuple[float, float]) -> float:
    """The source's place in stations from the first, to the nearest half."""
    nearest = min(range(len(points)), key=lambda index: math.dist(points[index], source))
    before, here = points[max(nearest - 1, 0)], points[nearest]
    after = points[min(nearest + 1, len(points) - 1)]
    east, north = after[0] - before[0], after[1] - before[1]
    along = (source[0] - here[0]) * east + (source[1] - here[1]) * north
    beside = abs(along) <= 0.05 * (east**2 + north**2)
    return nearest if beside else nearest + math.copysign(0.5, along)
