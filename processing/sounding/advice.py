"""Where to read next, and whether the spread reaches the target."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.sounding.curve import log_responses
from processing.sounding.forward import Forward, Model
from processing.sounding.inversion import Fit
from processing.sounding.layout import Layout
from processing.sounding.segments import mn_segments

_STEPS_PER_DECADE = 12
_FURTHEST = 2.0
_VISIBLE = math.log(1.5)


@dataclass(frozen=True)
class Advice:
    layout: Layout
    """The next reading."""
    separation_percent: float
    """How far apart the models that fit are there."""
    depth_reached_m: float
    target_depth_m: float | None = None
    needed_spacing_m: float | None = None
    """The spacing that reaches the target, if the spread is too short and one can."""

    @property
    def long_enough(self) -> bool | None:
        return None if self.target_depth_m is None else self.depth_reached_m >= self.target_depth_m

    @property
    def messages(self) -> tuple[str, ...]:
        where = (
            f"To improve the model, read at {self.layout.label}: "
            f"the models that fit differ by {self.separation_percent:,.0f} % there."
        )
        reach = f"The spread sees to about {_rounded(self.depth_reached_m):g} m"
        if self.target_depth_m is None:
            return where, f"{reach}."
        target = f"the target at {self.target_depth_m:g} m"
        if self.long_enough:
            return where, f"{reach}: long enough for {target}."
        if self.needed_spacing_m is None:
            return where, f"{reach}. No practical spread reaches {target} in this ground."
        name = "AB/2" if self.layout.symmetric else "a spacing of"
        return (
            where,
            f"{reach}: too short for {target}. Go on to {name} {self.needed_spacing_m:g} m.",
        )


def advise(fit: Fit, models: Floats, target_depth_m: float | None = None) -> Advice:
    """`models` are those that fit, as rows of `Model.logs`."""
    layouts, neighbours = zip(*candidates(fit), strict=True)
    predicted = log_responses(Forward(layouts), models)
    predicted += fit.curve.shifts(models)[:, list(neighbours)]
    # The share of each parameter's variance that a noisy reading at each layout would remove.
    parameters, readings = models - models.mean(axis=0), predicted - predicted.mean(axis=0)
    spread = parameters.std(axis=0)[:, None] + 1e-12
    covariance = parameters.T @ readings / len(models)
    removed = (covariance / spread) ** 2 / (readings.var(axis=0) + fit.noise**2 / 4)
    best = int((spread * (1 - np.sqrt(1 - removed.clip(max=1)))).sum(axis=0).argmax())

    longest = fit.curve.layouts[int(fit.curve.spacing_m.argmax())]
    reached_m = _depth_reached_m(fit.model, longest)
    needed_m = None
    if target_depth_m and reached_m < target_depth_m:
        longer = (_rounded(longest.spacing_m * factor) for factor in np.geomspace(1.1, 300, 60))
        enough = (
            spacing_m
            for spacing_m in longer
            if _depth_reached_m(fit.model, _scaled(longest, spacing_m)) >= target_depth_m
        )
        needed_m = next(enough, None)
    separation_percent = 100 * math.expm1(np.ptp(predicted[:, best]))
    return Advice(layouts[best], separation_percent, reached_m, target_depth_m, needed_m)


def candidates(fit: Fit) -> list[tuple[Layout, int]]:
    """Layouts of the crew's own array, to twice its length, each with the nearest reading."""
    curve = fit.curve
    first_m, last_m = curve.spacing_m.min(), curve.spacing_m.max() * _FURTHEST
    count = round(_STEPS_PER_DECADE * math.log10(last_m / first_m)) + 1
    keeps_mn = bool(mn_segments(curve.layouts))
    found = []
    for spacing_m in sorted(set(map(_rounded, np.geomspace(first_m, last_m, count)))):
        # Of two readings at an overlap, the later has the wider MN and the stronger signal.
        gaps = np.abs(np.log(curve.spacing_m / spacing_m))
        nearest = int(np.flatnonzero(gaps == gaps.min())[-1])
        like = curve.layouts[nearest]
        if keeps_mn and (like.mn2_m or 0) < 0.7 * spacing_m:
            found.append((Layout.schlumberger(spacing_m, like.mn2_m), nearest))
        else:
            found.append((_scaled(like, spacing_m), nearest))
    return found


def _depth_reached_m(model: Model, layout: Layout) -> float:
    """The greatest depth, up to half the spacing, from which a strong change would be plain.

    The ground below is made ten times more, or less, resistive than the reading, which must then
    change by half. So a conductive or a resistive cover shortens the reach, as it does in truth.
    """
    forward = Forward([layout])
    depths_m = layout.spacing_m * np.geomspace(0.5, 0.002, 80)
    read = log_responses(forward, model.logs[None])[0, 0]
    bottoms_m = np.minimum([*np.cumsum(model.thickness_m), np.inf], depths_m[:, None])
    thickness = np.log(np.diff(bottoms_m, axis=1, prepend=0) + 1e-12)
    seen = np.zeros(len(depths_m), bool)
    for change in (math.log(10), -math.log(10)):
        rho = np.tile([*np.log(model.resistivity_ohm_m), read + change], (len(depths_m), 1))
        seen |= np.abs(log_responses(forward, np.hstack([rho, thickness]))[:, 0] - read) > _VISIBLE
    return float(depths_m[seen.argmax() if seen.any() else -1])


def _scaled(layout: Layout, spacing_m: float) -> Layout:
    """The same array about the same centre, at another spacing."""
    factor = spacing_m / layout.spacing_m
    x, y, z = layout.centre
    a, b, m, n = (
        p and (x + (p[0] - x) * factor, y + (p[1] - y) * factor, z + (p[2] - z) * factor)
        for p in layout.points
    )
    assert a and m
    return Layout(a, b, m, n, layout.mn_known)


def _rounded(length_m: float) -> float:
    """To what a crew would measure out."""
    return float(f"{length_m:.2g}")
