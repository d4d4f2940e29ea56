"""Reversed traces, from their first motion and from their match with their neighbours."""

import numpy as np

from processing.arrays import Floats, Integers, Mask
from processing.traces.band import Band
from processing.traces.likeness import REACH, Likeness, compare_neighbours
from processing.traces.neighbours import around, beside, expected
from processing.traces.onsets import Onsets

_FEWEST_TRACES = 4
_MOTION_WEIGHT = 1.5
_INNOCENCE = 0.6
"""The evidence that it takes to accuse a trace. A clear case has about 3."""
_BY_SOURCE = 0.5


def find_reversed(
    band: Band, starts: Integers, likeness: Likeness, onsets: Onsets, arrived: Mask
) -> Mask:
    """Turn traces over, the most contrary first, until none disagrees with those around it."""
    signs = np.ones(len(arrived))
    if np.count_nonzero(arrived) < _FEWEST_TRACES:
        return signs < 0
    # Half a period late, a reversed trace matches too: so compare on a smooth curve as well.
    curves = [starts, expected(starts.astype(float), arrived), expected(onsets.samples, arrived)]
    smooth = np.rint(np.median(np.where(np.isnan(curves), starts, curves), axis=0)).astype(int)
    apex = int(np.argmin(np.where(arrived, onsets.samples, np.inf)))
    cusp = slice(max(apex - 1, 0), apex + 2)
    smooth[cusp] = np.rint(onsets.samples[cusp])
    strict = compare_neighbours(band, smooth, length_periods=1.5, lag_periods=0.15)
    ties = (_ties(likeness) + _ties(strict)) * (around(arrived, REACH) == 1)

    # By the source, waveforms change too quickly from trace to trace to say as much.
    distant = np.abs(np.arange(len(signs)) - apex) > 1
    ties *= np.where(distant[:, None] & (around(distant, REACH) == 1), 1, 0.6)

    motion = onsets.first_motion * arrived
    _turn_runs(signs, motion, ties)
    # First motion counts as far as the neighbours' own is to be trusted.
    trust = np.maximum(np.nanmean(beside(motion * signs, 2), axis=1), 0)
    leaning = _MOTION_WEIGHT * motion * trust + _INNOCENCE
    leaning[apex] += np.inf if _stands_at_source(onsets.samples, apex, band.period) else _BY_SOURCE
    for _ in range(8):
        agreement = signs * (leaning + (ties * np.nan_to_num(around(signs, REACH))).sum(axis=1))
        agreement[~arrived] = np.inf
        worst = (agreement < 0) & (agreement <= np.nanmin(around(agreement, REACH), axis=1))
        if not worst.any():
            break
        signs[worst] *= -1
    return signs < 0


def pushed_and_pulled(turned: Mask, samples: Floats) -> Mask:
    """A blow from the side pushes one half of a spread and pulls the other: that is no fault."""
    apex = int(np.argmin(samples))
    side = np.zeros(len(turned), bool)
    for part in (slice(apex), slice(apex + 1, None)):
        if len(turned[part]) >= _FEWEST_TRACES and turned[part].mean() > 0.7:
            side[part] = side[apex] = True
    return side


def _stands_at_source(samples: Floats, apex: int, period: float) -> bool:
    """Far ahead of its neighbours, on each side alike. The ground there may go either way."""
    leads = beside(samples, 1)[apex] - samples[apex]
    return bool(np.nanmin(leads) > max(0.15 * period, 0.6 * np.nanmax(leads)))


def _ties(likeness: Likeness) -> Floats:
    """Positive where two traces have one sign, negative where they differ."""
    nearness = 1 / np.maximum(np.abs(np.arange(-REACH, REACH + 1)), 1)
    best = np.maximum(likeness.match, likeness.mismatch)
    ties: Floats = (likeness.match - likeness.mismatch) * best**2 * nearness
    return ties


def _turn_runs(signs: Floats, motion: Floats, ties: Floats) -> None:
    """A run of reversed traces agrees with itself, and shows only at its ends."""
    edges = np.flatnonzero(np.diff(motion < -0.4, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2).tolist():
        others = np.arange(start, end)[:, None] + np.arange(-REACH, REACH + 1)
        sides = [others < start] * (start > 0) + [others >= end] * (end < len(signs))
        if end - start > 1 and all(ties[start:end][side].sum() < -0.5 for side in sides):
            signs[start:end] = -1
