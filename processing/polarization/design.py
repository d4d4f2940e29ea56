"""Choosing a cone: the error of a measured direction against its tilt and its sensor count."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.polarization.installation import (
    axis_matrix,
    condition_number,
    shown_cone,
    spans_space,
)


@dataclass(frozen=True)
class ConeDesign:
    sensors: int
    tilt_deg: float
    condition_number: float
    direction_error_deg: float
    """The RMS angle between the measured and the true motion, over all directions."""
    worst_error_deg: float
    """The same, for the direction that the cone sees worst."""
    one_dead_error_deg: float | None
    """`direction_error_deg` with one sensor dead; None if the others give no direction."""


def design_cone(sensors: int, tilt_deg: float, signal_to_noise: float) -> ConeDesign:
    """For one reading of each sensor, whose noise is the motion's amplitude over the ratio.

    The motion's error has the covariance (AᵀA)⁻¹ / ratio², and its part across the motion turns
    the direction. That holds while the errors are small.
    """
    matrix = axis_matrix(shown_cone(sensors, tilt_deg))
    if not spans_space(matrix):
        raise InputError(
            f"Sensors at a tilt of {tilt_deg:g}° don't span three dimensions. Try 10° to 70°."
        )
    if not 1e-3 <= signal_to_noise <= 1e9:
        raise InputError(f"{signal_to_noise:g} is no signal-to-noise ratio. Give one above zero.")
    usual_deg, worst_deg = _errors_deg(np.linalg.svd(matrix, compute_uv=False), signal_to_noise)
    one_dead_deg = None
    if spans_space(matrix[1:]):
        one_dead_deg = _errors_deg(np.linalg.svd(matrix[1:], compute_uv=False), signal_to_noise)[0]
    return ConeDesign(
        sensors, tilt_deg, condition_number(matrix), usual_deg, worst_deg, one_dead_deg
    )


def _errors_deg(singular_values: Floats, signal_to_noise: float) -> tuple[float, float]:
    variances = (singular_values * signal_to_noise) ** -2.0
    usual, worst = 2 / 3 * variances.sum(), variances.sum() - variances.min()
    return float(np.degrees(usual**0.5)), float(np.degrees(worst**0.5))
