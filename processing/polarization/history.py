"""A station's attributes against time."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.polarization.directions import azimuth_of, incidence_of, ray_incidence_deg
from processing.polarization.ellipse import analytic_covariances, ellipse_of
from processing.polarization.sliding import sliding_attributes

_MOST_POINTS = 600
_LEAST_RECTILINEARITY = 0.8
_MOST_ELLIPTICITY = 0.4
_LEAST_POWER_RATIO = 4.0


@dataclass(frozen=True, eq=False)
class History:
    """Directions are those of a P wave, and NaN where the motion is weak or far from linear."""

    times_s: Floats
    """Of the middle of each window."""
    rectilinearity: Floats
    planarity: Floats
    ellipticity: Floats
    back_azimuth_deg: Floats
    incidence_deg: Floats
    ray_incidence_deg: Floats
    analytic_back_azimuth_deg: Floats
    analytic_incidence_deg: Floats


def history_of(motion: Floats, times_s: Floats, window: slice, vp_vs: float) -> History:
    """In a sliding window of half the length of `window`."""
    half = max((window.stop - window.start) // 4, 2)
    step = max(len(times_s) // _MOST_POINTS, half // 16, 1)
    covariance = sliding_attributes(motion, 2 * half + 1)
    middles = np.arange(-(-half // step) * step, len(times_s) - half, step)
    analytic = ellipse_of(analytic_covariances(motion, half, step)[middles // step])
    starts = middles - half
    power = covariance.eigenvalues[starts, 0]
    quiet = np.percentile(np.nan_to_num(power), 10)
    # A record that is all signal has no quiet to compare with.
    strong = (power > _LEAST_POWER_RATIO * quiet) | (covariance.rectilinearity[starts] > 0.97)
    linear = covariance.rectilinearity[starts] > _LEAST_RECTILINEARITY
    known = np.where(strong & linear & (analytic.ellipticity < _MOST_ELLIPTICITY), 0, np.nan)
    incidence_deg = covariance.incidence_deg[starts] + known
    return History(
        times_s[middles],
        covariance.rectilinearity[starts],
        covariance.planarity[starts],
        analytic.ellipticity + 0 * power,
        (covariance.azimuth_deg[starts] + 180 + known) % 360,
        incidence_deg,
        ray_incidence_deg(incidence_deg, vp_vs),
        (azimuth_of(analytic.major) + 180 + known) % 360,
        incidence_of(analytic.major) + known,
    )
