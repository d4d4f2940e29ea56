"""First breaks, and reversed polarity, on traces that stand in the spread's order."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Mask
from processing.traces.band import Band, arrival_band
from processing.traces.likeness import REACH, Likeness, compare_neighbours
from processing.traces.neighbours import around, expected, running_median
from processing.traces.onsets import find_onsets
from processing.traces.period import arrival_period
from processing.traces.polarity import find_reversed, pushed_and_pulled
from processing.traces.tracking import Track, track_arrival

_MANY_TRACES = 400
_SCOUTS = 97
_SURE_RISE = 0.55
_SURE_SWELL = 3.0
_SHARED_RISE = 0.33
_SHARED_SWELL = 2.0
_FIRM = 0.8
_DOUBTFUL = 0.45
"""A pick is left alone from the first clarity up, and wholly drawn into line below the second."""
_LATE_PERIODS = 0.5
_SMOOTH_PERIODS = 0.15


@dataclass(frozen=True, eq=False)
class Picks:
    samples: Floats
    """Counted in the record's samples, with fractions; NaN where there is no arrival."""
    confidence: Floats
    reversed: Mask
    late: Mask
    """Well behind the neighbours, as a trace from farther off would be."""
    period: float
    """Of the first arrivals, in samples."""


def pick_first_breaks(traces: Floats) -> Picks:
    band, track = _tracked(traces)
    likeness = compare_neighbours(band, track.starts)
    onsets = find_onsets(band, track.starts, likeness)
    arrived = _arrived(track, likeness)
    turned = find_reversed(band, track.starts, likeness, onsets, arrived & ~track.strays)
    if turned.any():
        band.traces[turned] *= -1
        likeness = compare_neighbours(band, track.starts)
        onsets = find_onsets(band, track.starts, likeness)
    support = np.sort(likeness.match, axis=1)[:, -2:].mean(axis=1)
    own = np.sqrt(track.rises * onsets.clarity)
    confidence = own + (1 - own) * 0.5 * support**2 * own**0.5
    samples = _drawn_into_line(
        onsets.samples, np.maximum(own, onsets.clarity - 0.1), arrived & ~track.strays, band.period
    )
    late = arrived & (samples - expected(samples, arrived) > _LATE_PERIODS * band.period)
    samples = np.clip(samples * band.step, 0, traces.shape[1] - 1)
    return Picks(
        np.where(arrived, samples, np.nan),
        np.where(arrived, confidence, 0.0),
        turned & ~pushed_and_pulled(turned, np.where(arrived, samples, np.inf)),
        late & (own > _DOUBTFUL),
        band.period * band.step,
    )


def _tracked(traces: Floats) -> tuple[Band, Track]:
    """In a large gather, some of the traces show how much of the record is worth searching."""
    period = arrival_period(traces)
    if len(traces) > _MANY_TRACES:
        some = arrival_band(traces[np.linspace(0, len(traces) - 1, _SCOUTS, dtype=int)], period)
        latest = 1.3 * track_arrival(some).starts.max() * some.step + 6 * period
        band = arrival_band(traces[:, : int(latest + 10 * period)], period)
        track = track_arrival(band)
        if track.starts.max() * band.step < latest:
            return band, track
    band = arrival_band(traces, period)
    return band, track_arrival(band)


def _arrived(track: Track, likeness: Likeness) -> Mask:
    """Clear by itself, or fainter among clear neighbours, or of a shape with those."""
    shared = running_median(track.rises, REACH + 1) > _SHARED_RISE
    shared &= (running_median(track.swells, REACH + 1) > _SHARED_SWELL) & (len(shared) > 2)
    arrived = (track.rises > _SURE_RISE) & (track.swells > _SURE_SWELL)
    arrived |= shared & (track.rises > 0.15)
    alike = np.maximum(likeness.match, likeness.mismatch) > 0.7
    for _ in range(2):
        arrived |= (alike & (around(arrived, REACH) == 1)).any(axis=1) & (track.rises > 0.08)
    return arrived


def _drawn_into_line(samples: Floats, clarity: Floats, arrived: Mask, period: float) -> Floats:
    """Where the picks around it lie on a smooth curve, a doubtful pick moves towards that."""
    misfit = np.where(arrived, expected(samples, arrived) - samples, np.nan)
    smooth = running_median(np.abs(misfit), REACH + 1) < _SMOOTH_PERIODS * period
    pull = np.clip((_FIRM - clarity) / (_FIRM - _DOUBTFUL), 0, 1)
    # The curve has a cusp at the source.
    pull[np.argmin(np.where(arrived, samples, np.inf))] = 0
    drawn: Floats = samples + np.nan_to_num(misfit) * pull * smooth
    return drawn
