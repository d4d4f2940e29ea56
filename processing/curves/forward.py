"""The waves of a given earth, and what a hyperbola fit would make of each reflection."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.curves import media
from processing.curves.anisotropy import Ellipse
from processing.curves.estimates import plane_of
from processing.curves.media import Plane
from processing.curves.methods import hyperbola, matrix_of
from processing.curves.picks import Curve


@dataclass(frozen=True, eq=False)
class Wave:
    name: str
    times_s: Floats
    """NaN where it doesn't arrive."""
    true: Plane | None = None
    """For a reflection: its reflector, with the average velocity down to it."""
    t0_s: float = math.nan
    moveout_m_s: float = math.nan
    """The velocity that its near offsets show."""

    def fitted(self, offsets_m: Floats, midpoint: bool) -> Plane:
        """Over the whole spread, as if the ground were uniform and the reflector plane."""
        curve = Curve(offsets_m, self.times_s, midpoint=midpoint).take(np.isfinite(self.times_s))
        if self.true is None or curve.distinct_offsets < 3:
            return Plane(math.nan, math.nan, math.nan)
        return plane_of(matrix_of(hyperbola, curve) @ curve.times_s**2)


def plane_waves(
    offsets_m: Floats, true: Plane, ellipse: Ellipse, refractor_m_s: float | None, midpoint: bool
) -> list[Wave]:
    seen = ellipse.seen(true)
    moveout_m_s = seen.velocity_m_s / (math.cos(math.radians(seen.dip_deg)) if midpoint else 1)
    times_s = seen.reflection_s(offsets_m, midpoint=midpoint)
    waves = [Wave("Reflection", times_s, true, 2 * seen.depth_m / seen.velocity_m_s, moveout_m_s)]
    if refractor_m_s:
        times_s = ellipse.head_wave_s(true, offsets_m, refractor_m_s, midpoint=midpoint)
        waves.append(Wave("Head wave", times_s))
    return [*waves, Wave("Direct wave", np.abs(offsets_m) / seen.velocity_m_s)]


def layered_waves(
    offsets_m: Floats, speeds: list[float], thicknesses_m: list[float], refractor_m_s: float | None
) -> list[Wave]:
    reflections, head_waves = [], []
    for count, below_m_s in enumerate([*speeds[1:], refractor_m_s], 1):
        above = speeds[:count], thicknesses_m[:count]
        depth_m, down_s = sum(above[1]), float(np.divide(above[1], above[0]).sum())
        rms_m_s = math.sqrt(np.dot(*above) / down_s)
        times_s, true = media.layered_s(offsets_m, *above), Plane(depth_m / down_s, depth_m)
        reflections.append(Wave(f"Reflection {count}", times_s, true, 2 * down_s, rms_m_s))
        if below_m_s:
            times_s = media.layered_head_wave_s(offsets_m, *above, below_m_s)
            head_waves.append(Wave(f"Head wave {count}", times_s))
    return [*reflections, *head_waves, Wave("Direct wave", np.abs(offsets_m) / speeds[0])]


def gradient_waves(offsets_m: Floats, top: Plane, gradient_per_m: float) -> list[Wave]:
    ground = top.velocity_m_s, gradient_per_m, top.depth_m
    t0_s = float(media.gradient_s(np.zeros(1), *ground)[0])
    moment = top.velocity_m_s * top.depth_m * (1 + gradient_per_m * top.depth_m / 2)
    true = Plane(2 * top.depth_m / t0_s, top.depth_m)
    times_s = media.gradient_s(offsets_m, *ground)
    return [Wave("Reflection", times_s, true, t0_s, math.sqrt(2 * moment / t0_s))]


def cylinder_waves(offsets_m: Floats, crest: Plane, radius_m: float, midpoint: bool) -> list[Wave]:
    """Every ray of a midpoint gather over the crest meets the crest itself."""
    velocity_m_s, depth_m = crest.velocity_m_s, crest.depth_m
    if midpoint:
        times_s, bias = crest.reflection_s(offsets_m), 1.0
    else:
        times_s = media.cylinder_s(offsets_m, velocity_m_s, depth_m, radius_m)
        bias = media.curvature_bias(depth_m, radius_m)
    return [Wave("Reflection", times_s, crest, 2 * depth_m / velocity_m_s, bias * velocity_m_s)]
