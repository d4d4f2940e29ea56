"""Uphole surveys, check shots and zero-offset VSP: velocities from times at known depths."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError

MOST_LEVELS = 5000
_MOST_LAYERS = 8
_CANDIDATES = 150
_FINEST_S = 5e-5


@dataclass(frozen=True)
class Interval:
    top_m: float
    bottom_m: float
    velocity_m_s: float
    error_m_s: float


@dataclass(frozen=True, eq=False)
class Borehole:
    """Level by level, downward. NaN where a time doesn't rise with depth."""

    depths_m: Floats
    vertical_s: Floats
    average_m_s: Floats
    interval_m_s: Floats
    """From the level above."""
    layers: list[Interval]
    fitted_s: Floats
    remarks: list[str]


def borehole_of(depths_m: Floats, times_s: Floats, offsets_m: Floats) -> Borehole:
    """Times are reduced to the vertical along straight rays: t z / sqrt(z² + x²).

    Repeats at one depth give their median.
    """
    usable = (depths_m > 0) & (times_s > 0) & np.isfinite(offsets_m)
    if not usable.any():
        raise InputError("there is no level with a depth and a time above zero.")
    if usable.sum() > MOST_LEVELS:
        raise InputError(f"past the limit of {MOST_LEVELS:,} levels. Split the survey.")
    remarks = []
    if left_out := int((~usable & (depths_m != 0)).sum()):
        remarks.append(f"Levels without a depth or a time above zero were left out: {left_out}.")
    depths_m, times_s, offsets_m = depths_m[usable], times_s[usable], np.abs(offsets_m[usable])
    if (offsets_m > depths_m).any():
        remarks.append(
            f"Down to {depths_m[offsets_m > depths_m].max():g} m the offset exceeds the depth. "
            "Rays "
            "may bend there, which makes the velocities too high."
        )
    reduced_s = times_s * depths_m / np.hypot(depths_m, offsets_m)
    levels_m = np.unique(depths_m)
    vertical_s = np.array([np.median(reduced_s[depths_m == level]) for level in levels_m])
    steps_s = np.diff(vertical_s, prepend=0)
    if (steps_s <= 0).any():
        where = ", ".join(f"{level:g}" for level in levels_m[steps_s <= 0][:6])
        remarks.append(f"The time doesn't rise at {where} m, so those intervals have no velocity.")
    interval_m_s = np.diff(levels_m, prepend=0) / np.where(steps_s > 0, steps_s, np.nan)
    layers, fitted_s = _layers(levels_m, vertical_s)
    for above, below in pairwise(layers):
        if below.velocity_m_s < above.velocity_m_s - 2 * np.hypot(above.error_m_s, below.error_m_s):
            remarks.append(f"A velocity inversion at {below.top_m:.1f} m: refraction can't see it.")
    return Borehole(
        levels_m, vertical_s, levels_m / vertical_s, interval_m_s, layers, fitted_s, remarks
    )


def _layers(depths_m: Floats, times_s: Floats) -> tuple[list[Interval], Floats]:
    """A broken line from the origin, with as many knees as the Bayesian criterion bears."""
    count = len(depths_m)
    places_m = np.interp(
        np.linspace(0, count - 1, min(8 * count - 7, _CANDIDATES)), range(count), depths_m
    )

    def fit(knees_m: list[float]) -> tuple[float, Floats, Floats]:
        edges_m = np.array([0, *sorted(knees_m), np.inf])
        design = np.diff(np.minimum(depths_m[:, None], edges_m), axis=1)
        slowness = np.linalg.lstsq(design, times_s)[0]
        possible = (slowness > 0).all() and (
            np.histogram(depths_m - 1e-9, edges_m)[0][1:] >= 2
        ).all()
        return (
            float(np.sum((design @ slowness - times_s) ** 2)) if possible else np.inf,
            slowness,
            design,
        )

    def score(knees_m: list[float]) -> float:
        free = count - 2 * len(knees_m) - 1
        return float(
            count * np.log(fit(knees_m)[0] / max(free, 1) + _FINEST_S**2)
            + 3 * len(knees_m) * np.log(count)
        )

    best: list[float] = []
    knees: list[float] = []
    while len(knees) < min(_MOST_LAYERS - 1, (count - 2) // 2):
        knees = [*knees, 0.0]
        for index in [-1, *range(len(knees))] * 2:
            others = knees[:index] + knees[index:][1:]
            misfits = [fit([*others, place_m])[0] for place_m in places_m]
            knees[index] = float(places_m[np.argmin(misfits)])
        if score(knees) < score(best):
            best = list(knees)
        elif len(knees) > len(best) + 1:
            break
    squares, slowness, design = fit(best)
    free = count - 2 * len(best) - 1
    scatter_s = max(np.sqrt(squares / free), _FINEST_S) if free > 0 else np.nan
    errors = scatter_s * np.sqrt(np.diag(np.linalg.pinv(design.T @ design)))
    edges_m = [0.0, *sorted(best), float(depths_m[-1])]
    rows = zip(
        edges_m, edges_m[1:], (1 / slowness).tolist(), (errors / slowness**2).tolist(), strict=False
    )
    return [Interval(*row) for row in rows], design @ slowness
