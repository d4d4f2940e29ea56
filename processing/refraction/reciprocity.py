"""Reciprocal times: from A to B, a wave takes what it takes from B to A."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.refraction.picks import ShotPicks, all_receivers_m, frame_of, spacing_of

_USUAL_HOLE_M_S = 800.0
_WIDEST_GAP = 3.2
_FURTHEST_BEYOND = 1.05
_NEAREST = 2.5


def upholes_s(shots: Sequence[ShotPicks]) -> Floats:
    """As measured, or else from the hole's depth and the other holes' velocity."""
    times_s = np.array([shot.uphole_s for shot in shots])
    depths_m = np.nan_to_num([shot.depth_m for shot in shots])
    both = (times_s > 0) & (depths_m > 0)
    slowness = np.median(times_s[both] / depths_m[both]) if both.any() else 1 / _USUAL_HOLE_M_S
    return np.where(times_s > 0, times_s, depths_m * slowness)


def reciprocal_times_s(
    curves: Sequence[tuple[Floats, Floats]], sources: Floats, interval: float
) -> Floats:
    """Each shot's time (rows) at each other's source (columns); NaN where it has no picks there.

    A curve is its stations' places along the line, in order, and their times.
    """
    times_s = np.full((len(curves), len(curves)), np.nan)
    for row, (places, curve_s), source in zip(times_s, curves, sources, strict=True):
        picked = np.isfinite(curve_s)
        places, curve_s = places[picked], curve_s[picked]
        if len(places) < 4:
            continue
        after = np.searchsorted(places, sources).clip(1, len(places) - 1)
        beyond = sources - sources.clip(places[0], places[-1])
        slopes = (curve_s[[3, -1]] - curve_s[[0, -4]]) / (places[[3, -1]] - places[[0, -4]] + 1e-9)
        reached = (
            (places[after] - places[after - 1] <= _WIDEST_GAP * interval)
            & (np.abs(beyond) <= _FURTHEST_BEYOND * interval)
            & (np.abs(sources - source) >= _NEAREST * interval)
        )
        there_s = np.interp(sources, places, curve_s) + beyond * np.where(beyond < 0, *slopes)
        row[reached] = there_s[reached]
    return times_s


@dataclass(frozen=True)
class Reciprocal:
    """`first` stands before `second` on the line. Times are from surface to surface."""

    first: str
    second: str
    distance_m: float
    forward_s: float
    back_s: float
    upholes_s: float
    """Both holes' together."""

    @property
    def misfit_s(self) -> float:
        return self.forward_s - self.back_s


def reciprocals_of(shots: Sequence[ShotPicks]) -> list[Reciprocal]:
    """For every two shots on a line that each stand within the other's spread."""
    if len(shots) < 2 or not (frame := frame_of(all_receivers_m(shots))).is_line:
        return []
    curves = []
    for shot in shots:
        along_m = frame.along_m(shot.receivers_m)
        order = np.argsort(along_m)
        curves.append(
            (
                along_m[order],
                np.where(shot.sure & np.isfinite(along_m), shot.times_s, np.nan)[order],
            )
        )
    interval_m = spacing_of(curves[0][0])
    along_m, across_m = frame.project(np.array([shot.source_m for shot in shots])).T
    along_m = np.where(np.abs(across_m) <= 2 * interval_m, along_m, np.nan)
    holes_s = upholes_s(shots)
    times_s = reciprocal_times_s(curves, along_m, interval_m) + holes_s[:, None]
    pairs = np.nonzero(np.isfinite(times_s + times_s.T) & (along_m[:, None] < along_m))
    return [
        Reciprocal(
            shots[a].name,
            shots[b].name,
            along_m[b] - along_m[a],
            times_s[a, b],
            times_s[b, a],
            holes_s[a] + holes_s[b],
        )
        for a, b in zip(*pairs, strict=True)
    ]
