"""Travel times in isotropic media. A time is NaN where no such wave arrives.

Offsets are signed, and depths are measured from the shot, at right angles to the reflector.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats

_HALVINGS = 60
Rays = Callable[[Floats], tuple[Floats, Floats]]
"""From the rays' angles to the offsets and times at which they come up."""


@dataclass(frozen=True)
class Plane:
    """A plane reflector under a uniform medium."""

    velocity_m_s: float
    depth_m: float
    dip_deg: float = 0.0
    """Positive where it rises toward +x."""

    @property
    def vertical_depth_m(self) -> float:
        return self.depth_m / math.cos(math.radians(self.dip_deg))

    @property
    def image_m(self) -> tuple[float, float]:
        """The x and the depth of the shot's mirror image."""
        dip = math.radians(self.dip_deg)
        return 2 * self.depth_m * math.sin(dip), 2 * self.depth_m * math.cos(dip)

    def depths_m(self, x_m: Floats) -> Floats:
        """Under these points; NaN beyond the outcrop."""
        depths_m = self.depth_m - x_m * math.sin(math.radians(self.dip_deg))
        return np.where(depths_m >= 0, depths_m, np.nan)

    def reflection_s(self, offsets_m: Floats, *, midpoint: bool = False) -> Floats:
        """v² t² = 4H² + x² - 4 H x sin ψ. With `midpoint`, H is the depth under the midpoint."""
        here_m, there_m = self._ends_m(offsets_m, midpoint)
        times_s: Floats = np.sqrt(offsets_m**2 + 4 * here_m * there_m) / self.velocity_m_s
        return times_s

    def head_wave_s(
        self, offsets_m: Floats, refractor_m_s: float, *, midpoint: bool = False
    ) -> Floats:
        """t = |x| cos ψ / v₂ + (H₁ + H₂) cos i / v₁, from the critical distance on."""
        if refractor_m_s <= self.velocity_m_s:
            return np.full(len(offsets_m), np.nan)
        critical = math.asin(self.velocity_m_s / refractor_m_s)
        along_m = np.abs(offsets_m) * math.cos(math.radians(self.dip_deg))
        down_m = np.sum(self._ends_m(offsets_m, midpoint), axis=0)
        times_s = along_m / refractor_m_s + down_m * math.cos(critical) / self.velocity_m_s
        return np.where(along_m >= down_m * math.tan(critical), times_s, np.nan)

    def _ends_m(self, offsets_m: Floats, midpoint: bool) -> list[Floats]:
        shots_m = -offsets_m / 2 * midpoint
        return [self.depths_m(shots_m), self.depths_m(shots_m + offsets_m)]


def layered_s(
    offsets_m: Floats, velocities_m_s: Sequence[float], thicknesses_m: Sequence[float]
) -> Floats:
    """The reflection from the base of flat layers, by Snell's law."""
    speeds, paths_m = np.array(velocities_m_s), 2 * np.array(thicknesses_m)
    shares = speeds / speeds.max()

    def rays(angles: Floats) -> tuple[Floats, Floats]:
        sines = np.sin(angles)[:, None] * shares
        cosines = np.sqrt(1 - shares**2 + (np.cos(angles)[:, None] * shares) ** 2)
        return (sines / cosines) @ paths_m, (1 / cosines) @ (paths_m / speeds)

    return _aimed(rays, math.pi / 2, offsets_m)


def layered_head_wave_s(
    offsets_m: Floats,
    velocities_m_s: Sequence[float],
    thicknesses_m: Sequence[float],
    refractor_m_s: float,
) -> Floats:
    """t = |x| / v + Σ 2 h cos i / vᵢ, along the base of flat layers that are all slower."""
    speeds, paths_m = np.array(velocities_m_s), 2 * np.array(thicknesses_m)
    if refractor_m_s <= speeds.max():
        return np.full(len(offsets_m), np.nan)
    angles = np.arcsin(speeds / refractor_m_s)
    times_s = np.abs(offsets_m) / refractor_m_s + paths_m @ (np.cos(angles) / speeds)
    return np.where(np.abs(offsets_m) >= paths_m @ np.tan(angles), times_s, np.nan)


def gradient_s(offsets_m: Floats, top_m_s: float, gradient_per_m: float, depth_m: float) -> Floats:
    """A flat reflector under v = v₀ (1 + βz), out to the offset whose ray grazes.

    t = 2 / (v₀β) arcosh[1 + β² (x²/4 + H²) / (2 (1 + βH))], in a form that holds for small β.
    """
    ratio = 1 + gradient_per_m * depth_m
    straight_m = np.hypot(offsets_m, 2 * depth_m) / math.sqrt(ratio)
    bend = np.maximum(abs(gradient_per_m) * straight_m / 4, 1e-12)
    reached = abs(gradient_per_m) * offsets_m**2 / 4 <= depth_m * (1 + ratio)
    return np.where(reached, straight_m / top_m_s * np.arcsinh(bend) / bend, np.nan)


def cylinder_s(offsets_m: Floats, velocity_m_s: float, depth_m: float, radius_m: float) -> Floats:
    """From a shot over the crest of an anticline (R > 0) or the trough of a syncline (R < -H)."""

    def rays(angles: Floats) -> tuple[Floats, Floats]:
        x_m = abs(radius_m) * np.sin(angles)
        z_m = depth_m + 2 * radius_m * np.sin(angles / 2) ** 2
        leaving = np.arctan2(x_m, z_m) + 2 * math.copysign(1, radius_m) * angles
        up_m = np.where((np.cos(leaving) > 0) & (z_m > 0), z_m / np.cos(leaving), np.nan)
        return x_m + up_m * np.sin(leaving), (np.hypot(x_m, z_m) + up_m) / velocity_m_s

    # The branch through the crest ends where its rays turn back, or no longer come up.
    angles = np.geomspace(1e-9, math.pi / 2, 10_000)
    outward = np.diff(rays(angles)[0]) > 0
    return _aimed(rays, angles[np.argmin(np.append(outward, False))], offsets_m)


def curvature_bias(depth_m: float, radius_m: float) -> float:
    """The velocity that a shot's near offsets show, over the true one: √((R + H) / (R + 2H)).

    NaN over a syncline so tight that the curve bends the other way. Midpoint gathers have none.
    """
    above, below = radius_m + depth_m, radius_m + 2 * depth_m
    return math.sqrt(above / below) if above * below > 0 else math.nan


def without_curvature(seen: Plane, radius_m: float) -> Plane:
    """The velocity and depth that, with this radius, would show as seen at near offsets."""
    from scipy.optimize import brentq

    def excess(scale: float) -> float:
        return scale * curvature_bias(scale * seen.depth_m, radius_m) - 1

    most = 2.0 if radius_m > 0 else -radius_m / (2 * seen.depth_m) * (1 - 1e-12)
    scale = brentq(excess, 0, most, xtol=1e-14)
    return Plane(scale * seen.velocity_m_s, scale * seen.depth_m, seen.dip_deg)


def _aimed(rays: Rays, widest: float, offsets_m: Floats) -> Floats:
    """The times of the rays that come up at these offsets, found by halving."""
    wanted_m = np.abs(offsets_m)
    low, high = np.zeros(len(wanted_m)), np.full(len(wanted_m), widest)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        short = rays(middle)[0] < wanted_m
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    reached_m, times_s = rays(low)
    return np.where(np.isclose(reached_m, wanted_m, atol=1e-4), times_s, np.nan)
