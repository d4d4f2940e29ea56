"""A curve's depth and dip, corrected with what moveout alone can't tell."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.curves.anisotropy import Ellipse, k_from_depth, k_from_vertical_velocity
from processing.curves.estimates import Estimate, Measured, plane_of, propagated
from processing.curves.media import Plane, cylinder_s, without_curvature
from processing.curves.methods import hyperbola, matrix_of
from processing.curves.picks import Curve


@dataclass(frozen=True)
class Known:
    """At most one of the first four."""

    vertical_velocity_m_s: float | None = None
    vertical_depth_m: float | None = None
    k: float | None = None
    radius_m: float | None = None
    error_share: float = 0.0
    """Of that one, at 95 %."""
    axis_dip_deg: float = 0.0

    @property
    def value(self) -> float | None:
        return self.vertical_velocity_m_s or self.vertical_depth_m or self.k or self.radius_m


@dataclass(frozen=True)
class Refined:
    """All NaN if nothing agrees with both the curve and what is known."""

    k: Measured
    velocity_m_s: Measured
    """Along the bedding."""
    depth_m: Measured
    dip_deg: Measured
    vertical_depth_m: Measured


def refined(curve: Curve, estimate: Estimate, known: Known) -> Refined | None:
    """None if nothing is known."""
    if known.value is None:
        return None

    def figures(values: Floats) -> list[float]:
        seen, value, k = plane_of(values), float(values[3]), math.nan
        if math.isnan(seen.depth_m):
            return [math.nan] * 5
        if known.radius_m:
            true = _cylinder(curve, seen, value)
        else:
            k = value
            if known.vertical_velocity_m_s:
                k = k_from_vertical_velocity(seen, value, known.axis_dip_deg)
            elif known.vertical_depth_m:
                k = k_from_depth(seen, value, known.axis_dip_deg)
            true = Ellipse(k, known.axis_dip_deg).true(seen)
        return [k, true.velocity_m_s, true.depth_m, true.dip_deg, true.vertical_depth_m]

    spreads = np.pad(estimate.spreads, (0, 1))
    spreads[-1, -1] = known.value * known.error_share
    k, velocity, depth, dip, vertical = propagated(
        figures, np.append(estimate.coefficients, known.value), spreads
    )
    if curve.midpoint or known.radius_m:
        dip = vertical = Measured()
    return Refined(k, velocity, depth, dip, vertical)


def _cylinder(curve: Curve, seen: Plane, radius_m: float) -> Plane:
    """The one whose times at these offsets fit as the picks do. The formula for near offsets
    only starts the search, since the bias changes along the spread."""
    from scipy.optimize import root

    matrix = matrix_of(hyperbola, curve)
    wanted = np.array([4 * seen.depth_m**2, 1]) / seen.velocity_m_s**2
    near = without_curvature(seen, radius_m)
    start = np.array([near.velocity_m_s, near.depth_m])

    def misses(logs: Floats) -> Floats:
        velocity_m_s, depth_m = start * np.exp(logs.clip(-2, 2))
        times_s = cylinder_s(curve.offsets_m, velocity_m_s, depth_m, radius_m)
        shares: Floats = (matrix @ times_s**2)[::2] / wanted - 1
        return np.nan_to_num(shares, nan=1e3)

    found = root(misses, np.zeros(2), tol=1e-12)
    solved = np.abs(found.fun).max() < 1e-8
    velocity_m_s, depth_m = start * np.exp(found.x) if solved else (math.nan, math.nan)
    return Plane(float(velocity_m_s), float(depth_m))
