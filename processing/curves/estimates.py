"""Velocity, dip and depth from a picked curve, by each method, with their errors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from processing.arrays import Floats
from processing.curves.media import Plane
from processing.curves.methods import METHODS, intersection, matrix_of
from processing.curves.picks import Curve
from processing.curves.scatter import Scatter, is_straight, scatter_of, strays
from processing.errors import InputError
from processing.reflection.settings import SLOWEST_M_S
from processing.reflection.velocities import FASTEST_ROCK_M_S
from processing.text import counted

# Past this share of 1 / v², an error is too lopsided to be given as one number.
_WIDEST_SHARE = 0.5


@dataclass(frozen=True)
class Measured:
    value: float = math.nan
    error: float = math.nan
    """Half the width of the 95 % interval."""


@dataclass(frozen=True, eq=False)
class Estimate:
    method: str
    coefficients: Floats
    """Of t² = a + b x + c x²."""
    spreads: Floats
    """Rows of independent changes to them, each as large as its 95 % error."""
    velocity_m_s: Measured = Measured()
    depth_m: Measured = Measured()
    """At right angles to the reflector, from the shot."""
    dip_deg: Measured = Measured()
    vertical_depth_m: Measured = Measured()
    t0_s: Measured = Measured()
    why_not: str | None = None
    """Why it gives no figures."""


@dataclass(frozen=True, eq=False)
class Reading:
    curve: Curve
    """The picks that were used, in the order of their offsets."""
    strays: Curve
    scatter: Scatter
    estimates: tuple[Estimate, ...]

    @property
    def best(self) -> Estimate | None:
        """The hyperbola fit, unless the intersection was given its velocity."""
        found = [estimate for estimate in self.estimates if not estimate.why_not]
        if found and found[-1].velocity_m_s.error == 0:
            return found[-1]
        return found[0] if found else None


def read_curve(
    curve: Curve, pick_error_s: float | None = None, velocity_m_s: float | None = None
) -> Reading:
    """A known velocity is used by the intersection method alone."""
    if curve.distinct_offsets < 3:
        raise InputError(
            f"the curve has picks at {counted(curve.distinct_offsets, 'offset')}, and a velocity "
            "needs three or more. Pick the event along the spread."
        )
    curve = curve.take(np.argsort(curve.offsets_m, kind="stable"))
    stray = strays(curve)
    kept = curve.take(~stray)
    scatter = scatter_of(kept, pick_error_s)
    estimates = [_estimate(name, kept, scatter, velocity_m_s) for name in METHODS]
    return Reading(kept, curve.take(stray), scatter, tuple(estimates))


def plane_of(coefficients: Floats) -> Plane:
    """NaN where no plane has this curve."""
    a, b, c = coefficients[:3].tolist()
    if a <= 0 or c <= 0 or b * b >= 4 * a * c:
        return Plane(math.nan, math.nan, math.nan)
    dip_deg = math.degrees(math.asin(-b / (2 * math.sqrt(a * c))))
    return Plane(1 / math.sqrt(c), math.sqrt(a / c) / 2, dip_deg + 0.0)


def propagated(
    function: Callable[[Floats], Sequence[float]], values: Floats, spreads: Floats
) -> list[Measured]:
    """The function's results, with errors to first order."""
    step = 1e-3
    changes = [
        np.subtract(function(values + step * spread), function(values - step * spread)) / (2 * step)
        if np.isfinite(spread).all()
        else np.nan * np.array(function(values))
        for spread in spreads
    ]
    errors = np.linalg.norm(changes, axis=0)
    return list(map(Measured, function(values), errors.tolist()))


def _estimate(name: str, curve: Curve, scatter: Scatter, known_m_s: float | None) -> Estimate:
    given = name == "intersection" and known_m_s is not None
    matrix = matrix_of(
        partial(intersection, velocity_known=True) if given else METHODS[name], curve
    )
    c = known_m_s**-2 if known_m_s and given else 0.0
    coefficients = matrix @ (curve.times_s**2 - c * curve.offsets_m**2) + (0, 0, c)
    spreads = np.linalg.qr((matrix * 2 * curve.times_s).T).R * scatter.error_s * scatter.reach
    estimate = Estimate(name, coefficients, spreads)
    if why_not := _why_not(estimate, curve, scatter, given):
        return replace(estimate, why_not=why_not)

    def figures(values: Floats) -> list[float]:
        plane = plane_of(values)
        t0_s = 2 * plane.depth_m / plane.velocity_m_s
        return [plane.velocity_m_s, plane.depth_m, plane.dip_deg, plane.vertical_depth_m, t0_s]

    velocity, depth, dip, vertical, t0 = propagated(figures, coefficients, spreads)
    if curve.midpoint:
        dip = vertical = Measured()
    return Estimate(name, coefficients, spreads, velocity, depth, dip, vertical, t0)


def _why_not(estimate: Estimate, curve: Curve, scatter: Scatter, given: bool) -> str | None:
    c, error = estimate.coefficients[2], np.linalg.norm(estimate.spreads[:, 2])
    if not given and is_straight(curve, scatter):
        return (
            "The picks lie on a straight line, as those of a direct wave, a head wave or ground "
            "roll do. If it is a reflection, pick it at nearer offsets too."
        )
    bend = c * np.abs(curve.offsets_m).max() ** 2 / np.mean(curve.times_s**2)
    if c < -error:
        return "The curve bends the wrong way for a plane: a tight syncline, or two events mixed."
    if bend < 1e-9 or error > _WIDEST_SHARE * c:
        return (
            "The curve bends too little, beside the scatter of its picks, to give a velocity. "
            "Pick longer offsets, or give --velocity."
        )
    if not SLOWEST_M_S <= c**-0.5 <= 1.5 * FASTEST_ROCK_M_S:
        return f"No rock has the {c**-0.5:,.0f} m/s that the curve implies. Check its units."
    if math.isnan(plane_of(estimate.coefficients).depth_m):
        return "The circles about the receivers don't meet underground: no plane has this curve."
    return None
