"""The seven-point ring of Ma Enze (1956): one source at the centre, and six around it."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.patterns.pattern import PASSES, along_line, pattern_of
from processing.patterns.settings import PatternSettings
from processing.patterns.target import Target

# The paper's rule, Δt₀ < 3 ms for 60 Hz, which keeps a little inside the pass band.
_WORKABLE_U = 0.18
UNSTEADY_U = 0.5
"""Beyond this the response depends on how the ring is turned."""


@dataclass(frozen=True)
class RingDesign:
    """A bound that doesn't exist is infinite."""

    dt0_s: float
    """How early the nearest source is: r x / (v l)."""
    passband_hz: float
    reversal_hz: float
    response: float
    """At the target's frequency."""
    reflection_s: float
    air_wave_s: float
    limit_s: float
    """The most that `dt0_s` may be."""
    min_offset_m: float
    max_offset_m: float
    max_radius_m: float
    """At this offset."""


def ring_response(u: Floats, turn_deg: float = 0.0) -> Floats:
    """F = [1 + 2 Σ cos(2πu cos(α + 60° n))] / 7, with u = f Δt₀ and n = 0, 1, 2."""
    ring = pattern_of(PatternSettings(radius_m=1, turn_deg=turn_deg))
    return ring.response(u, along_line(1.0)).real


def u_at(level: float, turn_deg: float = 0.0) -> float:
    """Where the response first falls to this level, of zero or more."""
    u = np.linspace(0.5, 0, 5001)
    return float(np.interp(level, ring_response(u, turn_deg), u))


def max_offset_m(radius_m: float, target: Target, limit_s: float) -> float:
    sine = limit_s * target.velocity_m_s / radius_m
    return 2 * target.depth_m * math.tan(math.asin(sine)) if sine < 1 else math.inf


def design_ring(
    radius_m: float,
    offset_m: float,
    target: Target,
    turn_deg: float = 0.0,
    limit_s: float | None = None,
) -> RingDesign:
    """Over a flat target."""
    limit_s = limit_s or _WORKABLE_U / target.frequency_hz
    path_m = math.hypot(offset_m, 2 * target.depth_m)
    dt0_s = radius_m * offset_m / (target.velocity_m_s * path_m)
    per_s = 1 / dt0_s if dt0_s else math.inf
    return RingDesign(
        dt0_s=dt0_s,
        passband_hz=u_at(PASSES, turn_deg) * per_s,
        reversal_hz=u_at(0, turn_deg) * per_s,
        response=float(ring_response(np.array(target.frequency_hz * dt0_s), turn_deg)),
        reflection_s=path_m / target.velocity_m_s,
        air_wave_s=offset_m / target.air_m_s,
        limit_s=limit_s,
        min_offset_m=target.min_offset_m,
        max_offset_m=max_offset_m(radius_m, target, limit_s),
        max_radius_m=radius_m * limit_s * per_s,
    )
