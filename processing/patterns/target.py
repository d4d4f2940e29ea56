"""The reflection that a layout has to keep."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.patterns.settings import AIR_M_S, USUAL_HZ


@dataclass(frozen=True)
class Target:
    depth_m: float
    """Under the shot, at right angles to the reflector."""
    velocity_m_s: float
    frequency_hz: float = USUAL_HZ
    air_m_s: float = AIR_M_S
    dip_deg: float = 0.0
    """Positive where it rises along the line."""

    @property
    def min_offset_m(self) -> float:
        """From here on a flat target comes before the air wave: l / v < x / v_air."""
        excess = (self.velocity_m_s / self.air_m_s) ** 2 - 1
        return 2 * self.depth_m / math.sqrt(excess) if excess > 0 else math.inf

    def slownesses_s_m(self, offsets_m: Floats) -> tuple[Floats, Floats]:
        """At the source and at the receiver, for offsets as rows of x and y.

        Each points the way in which an element is early. They are the gradients of
        v² t² = offset² + 4 H₁ H₂, with the depths under the two ends.
        """
        rise = np.array([math.sin(math.radians(self.dip_deg)), 0])
        there_m = np.maximum(self.depth_m - offsets_m @ rise, 0)[..., None]
        path_m = np.sqrt((offsets_m**2).sum(axis=-1, keepdims=True) + 4 * self.depth_m * there_m)
        scale = self.velocity_m_s * path_m
        return (2 * there_m * rise + offsets_m) / scale, (
            2 * self.depth_m * rise - offsets_m
        ) / scale
