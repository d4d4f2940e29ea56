"""A plan's patterns and target, and the offsets at which they meet."""

from collections.abc import Iterator

import numpy as np

from acquisition.plan.coverage import planned_bins
from acquisition.plan.model import Plan
from acquisition.reflection.fold import planned_spreads
from acquisition.reflection.recipe import positions_m
from processing.arrays import Floats
from processing.patterns.layout import Layout
from processing.patterns.pattern import pattern_of
from processing.patterns.review import air_wave_warnings, pattern_warnings
from processing.patterns.target import Target
from processing.reflection.gather import evenly

_SAMPLED_SHOTS = 100
_SAMPLED_OFFSETS = 2000


def planned_layout(plan: Plan) -> Layout:
    parts = plan.patterns.source, plan.patterns.geophones
    return Layout(*(pattern_of(part) if part.is_given else None for part in parts))


def planned_target(plan: Plan) -> Target | None:
    """What `[patterns]` leaves out is taken from `[reflection]`."""
    given, reflection = plan.patterns, plan.reflection
    depth_m, velocity_m_s = given.target_depth_m, given.target_velocity_m_s
    t0_s = sum(reflection.target_s) / 2 if reflection.target_s else None
    if not velocity_m_s and reflection.velocities and (place := depth_m or t0_s):
        times_s, speeds = np.array(reflection.velocities).T
        velocity_m_s = float(np.interp(place, speeds * times_s / 2 if depth_m else times_s, speeds))
    if not depth_m and velocity_m_s and t0_s:
        depth_m = velocity_m_s * t0_s / 2
    if not (depth_m and velocity_m_s):
        return None
    return Target(depth_m, velocity_m_s, given.target_frequency_hz, given.air_velocity_m_s)


def planned_offsets_m(plan: Plan) -> Floats:
    """An even sample of the traces' offsets, along the line and to its left."""
    placed = [point for point in plan.shot_points if point.position]
    some = tuple(placed[index] for index in evenly(np.arange(len(placed)) * 1.0, _SAMPLED_SHOTS))
    spreads = list(planned_spreads(plan.model_copy(update={"shot_points": some})))
    if not spreads:
        return np.zeros((0, 2))
    bins = planned_bins(plan)
    offsets_m = np.vstack(
        [bins.project(positions_m(live)) - bins.project(positions_m([at])) for at, live in spreads]
    )
    return offsets_m[evenly(np.hypot(*offsets_m.T), _SAMPLED_OFFSETS)]


def review_patterns(plan: Plan) -> Iterator[str]:
    layout, target, given = planned_layout(plan), planned_target(plan), plan.patterns
    if target is None:
        if layout.parts or given.target_depth_m or given.target_velocity_m_s:
            yield (
                "The layout can't be checked against its target. Give both "
                "patterns.target_depth_m and patterns.target_velocity_m_s."
            )
    elif len(offsets_m := planned_offsets_m(plan)):
        yield from pattern_warnings(layout, target, offsets_m)
        yield from air_wave_warnings(target, offsets_m)
    else:
        yield "The target can't be checked without offsets. Place the stations and shot points."
