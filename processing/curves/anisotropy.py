"""Elliptical anisotropy, after Gurvich (1956).

Stretching the slow axis by k makes the medium isotropic and keeps all travel times. So every
curve is also that of some isotropic medium, and one mapping leads there and back.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.curves.media import Plane

LEAST_K, MOST_K = 0.5, 2.5


@dataclass(frozen=True)
class Ellipse:
    k: float = 1.0
    """The speed along the bedding over the speed across it."""
    axis_dip_deg: float = 0.0
    """Of the bedding (λ): positive where it sinks toward +x."""

    def speed_share(self, dip_deg: float) -> float:
        """The speed of a ray that rises at this angle toward +x, over that along the bedding."""
        angle = math.radians(dip_deg + self.axis_dip_deg)
        return 1 / math.hypot(math.cos(angle), self.k * math.sin(angle))

    def seen(self, true: Plane) -> Plane:
        """The isotropic plane with the same times: ν aₓ, μH and φ. `true` has the speed aₓ."""
        dip_deg = _turned(true.dip_deg + self.axis_dip_deg, self.k) - self._surface_deg
        velocity_m_s = true.velocity_m_s * self.speed_share(0)
        return Plane(velocity_m_s, true.depth_m * self._depth_scale(true.dip_deg), dip_deg)

    def true(self, seen: Plane) -> Plane:
        """The inverse of `seen`."""
        dip_deg = _turned(seen.dip_deg + self._surface_deg, 1 / self.k) - self.axis_dip_deg
        velocity_m_s = seen.velocity_m_s / self.speed_share(0)
        return Plane(velocity_m_s, seen.depth_m / self._depth_scale(dip_deg), dip_deg)

    def head_wave_s(
        self, true: Plane, offsets_m: Floats, refractor_m_s: float, *, midpoint: bool = False
    ) -> Floats:
        """The mapping stretches the refractor too, and its speed with it."""
        stretched_m_s = refractor_m_s * self.speed_share(0) / self.speed_share(true.dip_deg)
        return self.seen(true).head_wave_s(offsets_m, stretched_m_s, midpoint=midpoint)

    @property
    def _surface_deg(self) -> float:
        return _turned(self.axis_dip_deg, self.k)

    def _depth_scale(self, dip_deg: float) -> float:
        """μ = ν k cos γ / cos(ψ + λ). The ν matters wherever the axes are tilted."""
        return self.speed_share(0) * self.k * self.speed_share(dip_deg)


def k_from_vertical_velocity(seen: Plane, vertical_m_s: float, axis_dip_deg: float) -> float:
    """Moveout gives the horizontal speed, and an uphole or check shot the vertical one."""
    ratio = (seen.velocity_m_s / vertical_m_s) ** 2
    sine = math.sin(math.radians(axis_dip_deg)) ** 2
    above, below = ratio * (1 - sine) - sine, 1 - sine - ratio * sine
    k = math.sqrt(above / below) if above * below > 0 else math.nan
    return k if LEAST_K <= k <= MOST_K else math.nan


def k_from_depth(seen: Plane, vertical_depth_m: float, axis_dip_deg: float) -> float:
    """From the depth straight below the shot. NaN unless one k, and only one, gives it."""
    from scipy.optimize import brentq

    def excess_m(k: float) -> float:
        true = Ellipse(k, axis_dip_deg).true(seen)
        return true.depth_m - vertical_depth_m * math.cos(math.radians(true.dip_deg))

    trials = np.geomspace(LEAST_K, MOST_K, 41)
    crossings = np.flatnonzero(np.diff([excess_m(k) > 0 for k in trials]))
    roots = [float(brentq(excess_m, trials[i], trials[i + 1], xtol=1e-13)) for i in crossings]
    usual = [k for k in roots if 0.95 <= k <= 1.6] if len(roots) > 1 else roots
    return usual[0] if len(usual) == 1 else math.nan


def _turned(angle_deg: float, stretch: float) -> float:
    angle = math.radians(angle_deg)
    return math.degrees(math.atan2(stretch * math.sin(angle), math.cos(angle)))
