"""A wave's type, from the ellipse of its motion and the direction of its source."""

from enum import IntEnum

import numpy as np

from processing.arrays import Floats, Integers
from processing.polarization.directions import incidence_of
from processing.polarization.ellipse import Ellipse
from processing.polarization.installation import unit_vectors

NOISE_POWER_RATIO = 4.0
"""A window with less than this much of the background's power is noise."""
_LEAST_ELLIPTICITY = 0.3
_SURE_ELLIPTICITY = 0.45
# The share of power beside the main ellipse: for two waves, and for no wave to speak of.
_SECOND_WAVE = 0.04
_SCATTERED = 0.35
_OFF_PLANE = np.sin(np.radians(25.0))
_STEEPEST_SV_DEG = 15.0
_LEVEL_DEG = 84.0
_FLATTEST_P_DEG = 87.0


class Wave(IntEnum):
    NOISE = 0
    UNKNOWN = 1
    P = 2
    SV = 3
    SH = 4
    LOVE = 5
    RAYLEIGH = 6
    INTERFERENCE = 7

    @property
    def label(self) -> str:
        if self in (Wave.LOVE, Wave.RAYLEIGH):
            return self.name.capitalize()
        return self.name if len(self.name) <= 2 else self.name.lower()


def classify(
    ellipse: Ellipse, source_azimuth_deg: Floats | float, noise: Floats | float = 0.0
) -> Integers:
    """A `Wave` for each ellipse; never noise, and never Love, which takes a velocity.

    `source_azimuth_deg` is NaN where unknown. `noise` is the share of the first eigenvalue that
    noise may have added to the second.
    """
    known = np.isfinite(source_azimuth_deg)
    away = unit_vectors(np.asarray(source_azimuth_deg) + 180, 0.0)
    across = unit_vectors(np.asarray(source_azimuth_deg) + 270, 0.0)

    incidence_deg = incidence_of(ellipse.major)
    radial, transverse = _dot(ellipse.major, away), np.abs(_dot(ellipse.major, across))
    steep = incidence_deg <= _FLATTEST_P_DEG
    in_plane = transverse < _OFF_PLANE
    linear = np.select(
        [
            ~known & (incidence_deg < _LEVEL_DEG),
            ~known & (incidence_deg >= _LEVEL_DEG),
            transverse > np.sqrt(1 - _OFF_PLANE**2),
            in_plane & steep & ((radial > 0) | (incidence_deg < _STEEPEST_SV_DEG)),
            in_plane,
        ],
        [Wave.P, Wave.SH, Wave.SH, Wave.P, Wave.SV],
        Wave.UNKNOWN,
    )

    travel = ellipse.retrograde_travel
    up = np.abs(ellipse.vector[..., 2])
    # The sine of the phase between the vertical and the horizontal motion.
    quadrature = np.linalg.norm(travel, axis=-1) / (up * np.sqrt(np.abs(1 - up**2)) + 1e-12)
    upright = (np.abs(ellipse.normal[..., 2]) < 0.25) & (quadrature > 0.92)
    through_source = np.abs(_dot(ellipse.normal, across)) > np.cos(np.radians(20))
    elliptical = np.select(
        [upright & (~known | (through_source & (_dot(travel, away) > 0))), through_source],
        [Wave.RAYLEIGH, np.where(upright | (linear != Wave.P), Wave.SV, Wave.INTERFERENCE)],
        Wave.INTERFERENCE,
    )

    # A real P wave drags its echoes along, in all directions; a second wave keeps to one.
    two_waves = (ellipse.second > _SECOND_WAVE + noise) & (
        ellipse.third < 0.15 * ellipse.second + np.asarray(noise) / 2
    )
    # Two pulses that overlap are nearly one line, but that line fits no wave from the source.
    two_waves |= (linear == Wave.UNKNOWN) & (
        ellipse.second > _SECOND_WAVE / 2 + np.maximum(np.asarray(noise) / 2, 3 * ellipse.third)
    )
    clean = ellipse.second < _SECOND_WAVE / 2 + noise
    wide = ellipse.ellipticity > np.where(clean, _LEAST_ELLIPTICITY, _SURE_ELLIPTICITY)
    # Scattered motion makes an ellipse by chance more easily than a line.
    most = np.where(wide, _SCATTERED / 3, _SCATTERED)
    scattered = ~(ellipse.second + ellipse.third < most + noise)
    return np.select(
        [two_waves, scattered, wide], [Wave.INTERFERENCE, Wave.UNKNOWN, elliptical], linear
    )


def _dot(first: Floats, second: Floats) -> Floats:
    product: Floats = (first * second).sum(axis=-1)
    return product
