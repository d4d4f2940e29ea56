"""Wave types across a gather: polarization at each station, with apparent velocity between them."""

from dataclasses import dataclass

import numpy as np
import scipy

from processing.arrays import Floats, Integers
from processing.filters import window_sums
from processing.polarization.ellipse import analytic_covariances, ellipse_of
from processing.polarization.rotation import Motions, dominant_period
from processing.polarization.waves import NOISE_POWER_RATIO, Wave, classify

_MOST_CELLS = 400
_SLOWEST_M_S = 60.0
_LEAST_LIKENESS = 0.7
# A surface wave is slower than shear waves, which have about 0.58 of the P wave's speed or less.
_SURFACE_SHARE_OF_P = 0.45
_SURFACE_LIMIT_M_S = 1000.0
_SAME_SIDE_DEG = 30.0


@dataclass(frozen=True, eq=False)
class WaveMap:
    """Arrays of stations by cells of time."""

    columns: Integers
    """The sample at the middle of each cell."""
    waves: Integers
    velocity_m_s: Floats
    """Apparent, away from the source; NaN where the neighbours don't share the wave."""
    surface_limit_m_s: float
    """Slower than this, a wave counts as a surface wave."""


def wave_map(motions: Motions, dt_s: float) -> WaveMap:
    values = np.nan_to_num(motions.motions)
    count = values.shape[-1]
    half = max(min(round(dominant_period(values) / 4), count // 8), 3)
    step = max(half // 2, -(-count // _MOST_CELLS))
    columns = np.arange(0, count, step)
    waves = np.empty((len(values), len(columns)), int)
    for row, motion, station in zip(waves, values, motions.stations, strict=True):
        row[:] = _types(motion.astype(float), half, step, station.source_azimuth_deg)
    waves[np.isnan(motions.motions[:, 0, columns])] = Wave.UNKNOWN
    velocity_m_s = _velocities_m_s(motions, values, columns, 2 * half, dt_s)
    velocity_m_s[waves == Wave.NOISE] = np.nan

    timed_p = (waves == Wave.P) & np.isfinite(velocity_m_s)
    firsts_m_s = [row[p][0] for row, p in zip(velocity_m_s, timed_p, strict=True) if p.any()]
    limit_m_s = _SURFACE_LIMIT_M_S
    if len(firsts_m_s) > 2:
        limit_m_s = _SURFACE_SHARE_OF_P * float(np.median(firsts_m_s))
    waves[(waves == Wave.SH) & (velocity_m_s < limit_m_s)] = Wave.LOVE
    # Past the critical angle, SV moves in an ellipse too.
    waves[(waves == Wave.RAYLEIGH) & (velocity_m_s > 2 * limit_m_s)] = Wave.SV
    return WaveMap(columns, waves, velocity_m_s, limit_m_s)


def _types(motion: Floats, half: int, step: int, source_azimuth_deg: float) -> Integers:
    covariances = analytic_covariances(motion, half, step)
    # Of the motion itself: the analytic signal of a strong wave reaches far ahead of it.
    power = window_sums((motion**2).sum(axis=0), half)[::step] * 2 / (2 * half + 1)
    if not power.any():
        return np.full(len(power), Wave.UNKNOWN)
    quiet = max(float(np.percentile(power[power > 0], 10)) * 1.5, 1e-8 * power.max())
    types = classify(ellipse_of(covariances), source_azimuth_deg, quiet / (power + quiet))
    return np.where(power < NOISE_POWER_RATIO * quiet, Wave.NOISE, types)


def _velocities_m_s(
    motions: Motions, values: Floats, columns: Integers, half: int, dt_s: float
) -> Floats:
    """From the lag at which each cell best matches the station next nearer the source."""
    offsets_m = np.array([station.offset_m for station in motions.stations])
    bearings = np.exp(1j * np.radians([s.source_azimuth_deg for s in motions.stations]))
    places_m = offsets_m * bearings
    live = values.any(axis=(1, 2))
    slowness = np.full((len(values), len(columns)), np.nan)
    for index in np.flatnonzero(live & np.isfinite(places_m)):
        apart_m = np.abs(places_m - places_m[index])
        gained_m = offsets_m[index] - offsets_m
        same_side = (bearings * bearings[index].conj()).real > np.cos(np.radians(_SAME_SIDE_DEG))
        # A pair that lies across the ray has no delay to measure.
        fit = live & same_side & (np.abs(gained_m) > 0.5 * apart_m) & (apart_m > 0)
        if fit.any():
            other = int(np.where(fit, apart_m * np.where(gained_m > 0, 1, 1.01), np.inf).argmin())
            longest = min(abs(gained_m[other]) / _SLOWEST_M_S / dt_s, 6 * half)
            lags = _lags(values[index], values[other], columns, half, longest, gained_m[other] > 0)
            slowness[index] = lags * dt_s / abs(gained_m[other])
    # A lag of under a tenth of a sample is as good as none.
    least = 0.1 * dt_s / max(float(np.ptp(np.nan_to_num(offsets_m))), 1.0)
    velocity_m_s: Floats = 1 / np.maximum(slowness, least)
    return velocity_m_s


def _lags(
    own: Floats, other: Floats, columns: Integers, half: int, longest: float, later: bool
) -> Floats:
    """In samples, from the nearer station to the farther."""
    lags = np.arange(-2, int(longest) + 3)
    margin = len(lags)
    padded = np.pad(other, [(0, 0), (margin, margin)])
    starts = margin + (-lags if later else lags)
    shifted = np.lib.stride_tricks.sliding_window_view(padded, own.shape[1], axis=1)[:, starts]

    def summed(values: Floats) -> Floats:
        sums: Floats = scipy.ndimage.uniform_filter1d(
            values.astype(float), 2 * half + 1, mode="constant"
        )
        return sums

    products = summed(np.einsum("ct,clt->lt", own, shifted))[:, columns]
    own_power = summed((own**2).sum(axis=0))[columns]
    other_power = summed((padded**2).sum(axis=0))[starts[:, None] + columns]
    # A likeness of size too, or a wave would match any faint echo of itself.
    likeness = 2 * products / (np.abs(own_power + other_power) + 1e-300)
    best = likeness[1:-1].argmax(axis=0) + 1
    before, peak, after = (likeness[best + side, np.arange(len(columns))] for side in (-1, 0, 1))
    curvature = np.minimum(before - 2 * peak + after, -1e-12)
    found = (peak > _LEAST_LIKENESS) & (peak >= np.maximum(before, after))
    return np.where(found, lags[best] + (before - after) / (2 * curvature), np.nan)
