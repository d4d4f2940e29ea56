"""Making traces of very different strength readable side by side."""

import numpy as np

from processing.arrays import Floats, Mask
from processing.charts import Span

_FEWEST_SAMPLES = 40
_BASELINE_SAMPLES = 500
_LEAST_PICKED = 0.2
# How far the first arrivals may be lifted above a level that suits the whole window.
_MOST_LIFT = 12.0


def arrivals_window(times_s: Floats, picks_s: Floats) -> Span:
    """From just before the time break to well after the last pick; without picks, everything."""
    start_s, end_s = float(times_s[0]), float(times_s[-1])
    picked_s = picks_s[np.isfinite(picks_s)]
    if len(picked_s) < max(_LEAST_PICKED * len(picks_s), 1) or len(times_s) < _FEWEST_SAMPLES:
        return start_s, end_s
    # A stray pick must not squeeze the others into a corner.
    first_s, late_s = min(picked_s.min(), 0.0), np.percentile(picked_s, 90)
    last_s = min(picked_s.max(), late_s + 0.5 * (late_s - first_s))
    length_s = max(1.5 * (last_s - first_s), _FEWEST_SAMPLES * (times_s[1] - times_s[0]))
    low_s = max(first_s - 0.06 * length_s, start_s)
    high_s = min(max(first_s, low_s) + length_s, end_s)
    return (float(low_s), float(high_s)) if low_s < high_s else (start_s, end_s)


def baselines(traces: Floats, missing: Mask) -> Floats:
    """Each trace's level at rest: its median, since one strong lobe would pull a mean."""
    step = max(traces.shape[1] // _BASELINE_SAMPLES, 1) | 1
    ordered = np.sort(np.where(missing[:, ::step], np.nan, traces[:, ::step]), axis=1)
    middles = (~missing[:, ::step]).sum(axis=1) // 2
    medians: Floats = np.nan_to_num(ordered[np.arange(len(traces)), middles])
    return medians


def levels(traces: Floats, times_s: Floats, window_s: Span, picks_s: Floats | None) -> Floats:
    """The amplitude that should fill each trace's share of the screen.

    With picks it is that of the first arrival, which the ground roll would otherwise dwarf.
    """
    inside = (times_s >= window_s[0]) & (times_s <= window_s[1])
    sizes = np.abs(traces[:, inside])
    # The mean size, unlike the peak, is not taken over by one spike.
    level: Floats = 2.5 * sizes.mean(axis=1, dtype=float)
    if picks_s is not None and np.isfinite(picks_s).any():
        picked = np.flatnonzero(np.isfinite(picks_s))
        onsets_s = np.interp(np.arange(len(traces)), picked, picks_s[picked])
        lag_s = times_s[inside] - onsets_s[:, None]
        early = (lag_s >= 0) & (lag_s <= 0.15 * (window_s[1] - window_s[0]))
        first = 0.7 * np.max(sizes, axis=1, where=early, initial=0)
        level = np.where(early.any(axis=1), np.clip(first, level / _MOST_LIFT, level), level)
    return np.where(level > 0, level, np.abs(traces).max(axis=1))
