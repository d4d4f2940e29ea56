"""The azimuthal seismogram (Galperin 1955): one motion as the sensors of a cone see it."""

import math
from collections.abc import Sequence

import numpy as np

from processing.arrays import Complexes, Floats
from processing.polarization.installation import axis_matrix
from processing.record import Axis


def synthesized(motion: Floats, axes: Sequence[Axis]) -> Floats:
    """What sensors along `axes` would have read."""
    return axis_matrix(axes) @ motion


def characteristic(vector: Complexes, axes: Sequence[Axis]) -> tuple[Floats, Floats]:
    """For the complex motion U: each axis's amplitude |a·U|, and its phase arg(a·U) in degrees.

    The phases, drawn against azimuth, are the in-phase axis: straight for a linear motion.
    """
    readings = axis_matrix(axes) @ vector
    return np.abs(readings), np.degrees(np.angle(readings))


def sign_flips_deg(azimuth_deg: float, incidence_deg: float, tilt_deg: float) -> tuple[float, ...]:
    """The azimuths at which a cone's readings of a linear motion change sign.

    They solve cos(ω - ω₁) = -tan ψ / tan φ₁, so a motion steeper than the tilt has none.
    """
    if incidence_deg < abs(tilt_deg) or not incidence_deg:
        return ()
    cosine = -math.tan(math.radians(tilt_deg)) / math.tan(math.radians(incidence_deg))
    half_deg = math.degrees(math.acos(cosine))
    return tuple(sorted((azimuth_deg + side * half_deg) % 360 for side in (-1, 1)))
