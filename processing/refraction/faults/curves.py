"""How first breaks, or anything else that grows ever more slowly, depend on offset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from processing.arrays import Floats
from processing.traces.neighbours import median

_MOST_POINTS = 1200


@dataclass(frozen=True, eq=False)
class Curve:
    """A rising, concave broken line. Offsets are in station intervals."""

    offsets: Floats
    values: Floats

    def __call__(self, offsets: Floats) -> Floats:
        return np.interp(offsets, self.offsets, self.values)


def concave_fit(offsets: Floats, values: Floats, first_knee: float = 0.6) -> Curve:
    """Nearly by least absolute misses, with more weight near the source."""
    knees = np.append(first_knee * 1.5 ** np.arange(16), 1e6)
    knees = knees[: np.searchsorted(knees, offsets.max()) + 1]
    knees[-1] = 1e6
    # Before the nearest point, a knee could turn any way at all.
    knees = knees[knees > min(1.1 * offsets.min(), 1e5)]
    design = np.column_stack([np.minimum(offsets[:, None], knees), np.ones(len(offsets))])
    floor = values.min() - 20 * np.ptp(values)
    values = values - floor
    weights = near = (1 + offsets) ** -0.5
    for _ in range(6):
        parts = scipy.optimize.nnls(design * weights[:, None], values * weights, maxiter=1000)[0]
        misses = np.abs(values - design @ parts)
        weights = near / np.sqrt(1 + misses / (0.5 * median(misses) + 1e-9))
    places = np.append(0.0, knees)
    return Curve(places, np.minimum(places[:, None], knees) @ parts[:-1] + parts[-1] + floor)


def common_curve(offsets: Sequence[Floats], values: Sequence[Floats]) -> tuple[Curve, Floats]:
    """The shape that shots share, and each one's level above it: NaN for one without values."""
    shots = []
    for offset, value in zip(offsets, values, strict=True):
        known = np.flatnonzero(np.isfinite(value))
        most = max(_MOST_POINTS // len(offsets), 24)
        if len(known) > most:
            ranks = np.unique(np.geomspace(1, len(known), most).round().astype(int)) - 1
            known = known[np.argsort(offset[known])[ranks]]
        shots.append((offset[known], value[known]))
    curve, levels = Curve(np.zeros(1), np.zeros(1)), np.zeros(len(shots))
    pooled = np.concatenate([offset for offset, _ in shots])
    for _ in range(2 if len(pooled) > 2 else 0):
        levelled = [value - level for (_, value), level in zip(shots, levels, strict=True)]
        curve = concave_fit(pooled, np.concatenate(levelled))
        levels = np.array([median(value - curve(offset)) for offset, value in shots])
    return curve, levels


def scatter(values: Floats) -> float:
    """A standard deviation about the median that outliers don't move; 0 for too few values."""
    return (
        1.4826 * median(np.abs(values - median(values))) if np.isfinite(values).sum() > 2 else 0.0
    )
