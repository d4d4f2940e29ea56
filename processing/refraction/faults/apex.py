"""Where a shot's first breaks come from, whatever its header and its time break say."""

from dataclasses import dataclass

import numpy as np
import scipy

from processing.arrays import Complexes, Floats, Integers

_POWERS = np.array([1.0, 0.7, 0.45])[:, None, None]
_FLANK = 5
_FAINT = 2.5
_AREAL_PICKS = 40


@dataclass(frozen=True, eq=False)
class Apex:
    place: complex
    inside: bool
    """The times rise on both sides of it. If not, the source is at or beyond that end."""
    clear: bool
    """They rise far more than they scatter."""
    rows: Integers
    """The picks around it."""


def apex_of(places: Complexes, times_s: Floats, loudness: Floats, *, is_line: bool) -> Apex:
    """`loudness` is the logarithm of each trace's amplitude."""
    picked = np.flatnonzero(np.isfinite(times_s))
    # One wild pick, or a swapped channel, must not pass for the apex.
    smooth_s = scipy.ndimage.median_filter(times_s[picked], 3, mode="mirror")
    smooth_s = np.convolve(np.pad(smooth_s, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    level = scipy.ndimage.median_filter(np.nan_to_num(loudness[picked], nan=-99), 3, mode="mirror")
    # Early picks on faint traces are noise.
    smooth_s[level < level.max() - _FAINT] += np.ptp(smooth_s)
    least = int(smooth_s.argmin())
    centre = places[picked[least]]
    if is_line:
        rows = picked[max(least - _FLANK, 0) : least + _FLANK + 1]
        low, high = places[picked[np.clip([least - 3, least + 3], 0, len(picked) - 1)]].real
        tried = np.linspace(low - 0.5, high + 0.5, 57) + 0j
    else:
        rows = picked[np.argsort(smooth_s)[:_AREAL_PICKS]]
        reach = np.abs(places[rows] - centre).max()
        tried = centre + reach * _grid(13)
    weights = 1 / (2 + np.abs(places[rows] - centre))
    place, share = _best(tried, places[rows], times_s[rows], weights)
    if not is_line:
        place, share = _best(place + reach / 5 * _grid(13), places[rows], times_s[rows], weights)
    beside = np.sort(places[picked].real)[[0, -1]] - place.real
    inside = not is_line or bool(beside[0] < -0.7 and beside[1] > 0.7)
    return Apex(place, inside, share < 0.35, rows)


def _grid(count: int) -> Complexes:
    steps = np.linspace(-1, 1, count)
    return np.ravel(steps + 1j * steps[:, None])


def _best(
    tried: Complexes, places: Complexes, times_s: Floats, weights: Floats
) -> tuple[complex, float]:
    """The place from which a power of the distance fits best, and the share of the times' spread
    that is left over."""
    shapes = np.abs(places - tried[:, None]) ** _POWERS
    robust = np.broadcast_to(weights, shapes.shape)
    for _ in range(4):
        robust = robust / robust.sum(axis=-1, keepdims=True)
        shape = shapes - (robust * shapes).sum(axis=-1, keepdims=True)
        time_s = times_s - (robust * times_s).sum(axis=-1, keepdims=True)
        slope = (robust * shape * time_s).sum(axis=-1) / ((robust * shape**2).sum(axis=-1) + 1e-12)
        misses_s = np.abs(time_s - np.maximum(slope, 0)[..., None] * shape)
        robust = weights / (misses_s + 0.02 * np.ptp(times_s) + 1e-9)
    costs = (misses_s @ weights).min(axis=0)
    spread_s = np.abs(times_s - np.median(times_s)) @ weights
    return complex(tried[costs.argmin()]), float(
        costs.min() / (spread_s + 1e-12)
    ) if spread_s else 1.0
