"""The picks nearest a source. Whatever the ground, they must lead back to time zero."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Complexes, Floats
from processing.refraction.faults.curves import Curve, concave_fit
from processing.refraction.faults.spreads import Spread

_NEAREST = 10
_PICK_S = 0.0015
_SCALE = 0.2
_WANDER_S = 0.0006
_SLOWEST_M_S = 150.0
_SOIL_M_S = 700.0


@dataclass(frozen=True, eq=False)
class NearFit:
    """For each of some places of the source."""

    lag_s: Floats
    error_s: Floats
    cost: Floats
    """Twice the negative log-likelihood, with that lag."""

    def likeliest(self, penalties: Floats | float = 0.0) -> tuple[float, float]:
        """The lag at the best place, and its error, which allows for the other places too."""
        costs = self.cost + penalties
        best = int(costs.argmin())
        variances = (self.lag_s - self.lag_s[best]) ** 2 + self.error_s**2
        variance = np.average(variances, weights=np.exp((costs[best] - costs) / 4))
        return float(self.lag_s[best]), float(np.sqrt(variance))

    @property
    def cost_on_time(self) -> Floats:
        return self.cost + (self.lag_s / self.error_s) ** 2


def usual_curve(shots: Sequence[tuple[Spread, complex]], uphole_s: float) -> Curve:
    """Time against offset, from these shots at these places."""
    offsets: list[Floats] = [np.zeros(1)]
    times_s: list[Floats] = [np.array([uphole_s])]
    for spread, place in shots:
        picked = np.flatnonzero(np.isfinite(spread.times_s))
        rows = picked[np.argsort(spread.offsets(place)[picked])]
        rows = np.concatenate([rows[:12], rows[12 :: max(len(rows) // 12, 1)]])
        offsets.append(spread.offsets(place)[rows])
        times_s.append(spread.times_s[rows])
    return concave_fit(np.concatenate(offsets), np.concatenate(times_s), 0.4)


def near_fit(spread: Spread, curve: Curve, around: complex, sources: Complexes) -> NearFit:
    """Against the line's usual curve, from which a shot's own may depart by a factor, and by a
    random walk on each side that starts at the source. The worst picks are left out if wild."""
    picked = np.flatnonzero(np.isfinite(spread.times_s))
    rows = picked[np.argsort(spread.offsets(around)[picked])[:_NEAREST]]
    away = spread.places[rows] - sources[:, None]
    usual_s = curve(np.abs(away))
    rise_s = usual_s - min(curve.values[0], 0.0)
    one, other = rise_s[:, :, None], rise_s[:, None, :]
    same_side = (1 + np.cos(np.angle(away)[:, :, None] - np.angle(away)[:, None, :])) / 2
    covariance = _SCALE**2 * one * other + _WANDER_S * np.minimum(one, other) * same_side
    late_s, own = spread.times_s[rows] - usual_s, np.full(away.shape, _PICK_S**2)
    log_size = np.linalg.slogdet(covariance + _PICK_S**2 * np.eye(len(rows)))[1]
    for dropped in range(3):
        inverse = np.linalg.inv(covariance + own[:, :, None] * np.eye(len(rows)))
        weights = inverse.sum(axis=2)
        lag_s = (weights * late_s).sum(axis=1) / weights.sum(axis=1)
        pulls = np.einsum("kij,kj->ki", inverse, late_s - lag_s[:, None])
        spreads = np.einsum("kii->ki", inverse) - weights**2 / weights.sum(axis=1, keepdims=True)
        wildness = pulls**2 / spreads
        if dropped < 2:
            own[(wildness > 12) & (wildness == wildness.max(axis=1, keepdims=True))] = 1.0
    cost = (pulls * (late_s - lag_s[:, None])).sum(axis=1) + 12 * (own == 1).sum(axis=1)
    return NearFit(lag_s, weights.sum(axis=1) ** -0.5, cost + log_size)


def _own_curve(spread: Spread, source: complex) -> tuple[Floats, Floats, Curve]:
    """The nearest picks' offsets and times, in that order, and their curve."""
    picked = np.isfinite(spread.times_s)
    offsets, times_s = spread.offsets(source)[picked], spread.times_s[picked]
    order = np.argsort(offsets)[:48]
    offsets, times_s = offsets[order], times_s[order]
    return offsets, times_s, concave_fit(offsets, times_s, offsets[0] + 1.5)


def direct_start_s(spread: Spread, source: complex | None) -> float:
    """When a surface shot's slow direct wave left the source; NaN if none is in sight."""
    picks = spread.picks
    if source is None or not spread.apex.clear or picks.depth_m > 0 or picks.uphole_s > 0:
        return np.nan
    offsets, _, curve = _own_curve(spread, source)
    start_s, next_s = curve(np.array([0.0, 1.0]))
    slow = next_s - start_s > spread.layout.interval_m / _SOIL_M_S
    return float(start_s) if slow and offsets[0] < 1.2 else np.nan


def impossible_lag_s(spread: Spread, source: complex | None, tolerance_s: float) -> float:
    """How late the shot's own curve meets its source, if no ground could explain that; or 0."""
    picks, apex, layout = spread.picks, spread.apex, spread.layout
    offsets, times_s, curve = _own_curve(spread, apex.place if source is None else source)
    nearest = offsets[0]
    start_s, first_s, next_s = curve(np.array([0, nearest, nearest + 1]))
    uphole_s = float(np.nan_to_num(picks.uphole_s))
    if not apex.clear:
        return 0.0
    # The trace at the source itself may be picked on the trigger's crosstalk: leave it out.
    without_s = concave_fit(offsets[1:], times_s[1:], offsets[1] + 1.5).values[0]
    early = apex.inside and max(start_s, without_s) < -tolerance_s - 0.5 * (first_s - start_s)
    if early or (times_s[:3].max() < -_PICK_S and start_s < -tolerance_s):
        return float(start_s)
    step_s = next_s - first_s
    hole_s = uphole_s or float(np.nan_to_num(picks.depth_m)) / (2 * _SLOWEST_M_S)
    if source is None and not apex.inside:
        return 0.0
    if layout.in_metres:
        longest_s = (nearest * layout.interval_m + 1) / _SLOWEST_M_S
        # Without a slow direct wave in sight, the charge may lie in a hole that nobody logged.
        longest_s += 0.0 if step_s > layout.interval_m / _SOIL_M_S else 0.04
    elif step_s > 2 * (times_s[-1] - np.median(times_s)) / (
        offsets[-1] - np.median(offsets) + 1e-9
    ):
        longest_s = 3 * step_s * max(nearest, 0.4)
    else:
        return 0.0
    late = min(first_s, times_s[0]) > longest_s + hole_s + tolerance_s
    return (
        float(start_s - (uphole_s if nearest * layout.interval_m < picks.depth_m else 0))
        if late
        else 0.0
    )
