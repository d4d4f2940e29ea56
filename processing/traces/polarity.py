"""Reversed traces, from their first motion and from their match with their neighbours."""

import numpy as np

from processing.arrays import Floats, Integers, Mask
from processing.traces.band import Band, low_cut
from processing.traces.likeness import REACH, Likeness, compare_neighbours
from processing.traces.neighbours import around, beside, expected, running_median
from processing.traces.onsets import Onsets

_FEWEST_TRACES = 4
_LOBE_SHARES = (0.04, 0.065)
"""Of the first cycles' peak. Smaller motion may be the air wave; a first lobe is seldom smaller."""
_LOBE_NOISE = 0.025
_KINK_WEIGHT = 0.25
_INNOCENCE = 0.35
_RUN_COST = 0.1
"""The evidence needed for each trace accused, and each end of a run. A clear case has about 3."""
_BY_SOURCE = 0.3
_MOST_TURNS = 400
_CONTINUITY_PERIODS, _CONTINUOUS = 4.0, 0.8


def find_reversed(
    band: Band, starts: Integers, likeness: Likeness, onsets: Onsets, arrived: Mask
) -> Mask:
    """The traces to turn over, so that all agree best with each other and in their first motion."""
    if np.count_nonzero(arrived) < _FEWEST_TRACES:
        return np.zeros(len(arrived), bool)
    apex = int(np.argmin(np.where(arrived, onsets.samples, np.inf)))
    from_apex = np.abs(np.arange(len(arrived)) - apex)
    # Half a period late, a reversed trace matches too: so compare on a smooth curve as well.
    curves = [starts, expected(starts.astype(float), arrived), expected(onsets.samples, arrived)]
    smooth = np.median(np.where(np.isnan(curves), starts, curves), axis=0)
    smooth = np.rint(np.where(from_apex > 1, smooth, starts)).astype(int)
    strict = compare_neighbours(band, smooth, length_periods=1.5, lag_periods=0.15)

    # By the source, waveforms change quickly from trace to trace, but first motions are plain.
    doubt = np.interp(from_apex, [1, 2, 3], [0.7, 0.3, 0])
    say = (1 - doubt * _cusp(onsets.samples, arrived, from_apex)) * arrived
    motion = _KINK_WEIGHT * onsets.first_motion + _first_lobes(band, starts, arrived)
    leaning = (motion * np.interp(from_apex, [2, 5], [1, 0.7]) + _INNOCENCE) * arrived
    leaning[apex] += _BY_SOURCE
    exempt = ~arrived
    if _stands_at_source(onsets.samples, apex, band.period):
        say[apex], leaning[apex], exempt[apex] = 0, 0, True
    ties = _ties(likeness) + _ties(strict)
    ties *= np.minimum(say[:, None], np.nan_to_num(around(say, REACH)))
    ties[1:, REACH - 1] += _RUN_COST
    ties[:-1, REACH + 1] += _RUN_COST
    turned = _best_signs(leaning, ties) & ~exempt
    return turned & ~_at_a_jump(band, starts, turned)


def _at_a_jump(band: Band, starts: Integers, turned: Mask) -> Mask:
    """Where the picks jump to another wave, a trace can be half a period out with both sides.

    Along the waves' own moveout, it then runs on from its neighbours just as it is.
    """
    cleared = np.zeros(len(turned), bool)
    trend = np.rint(running_median(np.diff(starts).astype(float), 2 * REACH)).astype(int)
    length = band.span(_CONTINUITY_PERIODS)

    def runs_on(link: int) -> bool:
        at = starts[link] + np.array([0, trend[link]])
        before, after = band.windows(at, -band.span(1), length, np.array([link, link + 1]))
        return bool(before @ after > _CONTINUOUS * np.sqrt((before @ before) * (after @ after)))

    for first, end in np.flatnonzero(np.diff(turned, prepend=0, append=0)).reshape(-1, 2).tolist():
        cleared[first:end] = (
            first > 0 and end < len(turned) and runs_on(first - 1) and runs_on(end - 1)
        )
    return cleared


def _cusp(samples: Floats, arrived: Mask, from_apex: Integers) -> float:
    """1 where the arrivals steepen towards their apex; 0 for a source far off the spread's end."""
    steps = np.abs(np.diff(samples[arrived]))
    near = from_apex[arrived][1:] <= 2
    steepest = steps[near].max(initial=0)
    return float(np.clip(steepest / (np.median(steps) + 1e-100) - 1.5, 0, 1))


def _first_lobes(band: Band, starts: Integers, arrived: Mask) -> Floats:
    """From 1 for a first lobe that plainly has the gather's sign, to -1 for the opposite."""
    quiet = band.span(0.75)
    windows = band.windows(starts, -quiet - band.span(0.6), band.span(0.75))
    low_cut(windows, 2 * band.period)
    noise, windows = np.sqrt(np.mean(windows[:, :quiet] ** 2, axis=1)), windows[:, quiet:]
    sizes = np.abs(windows)
    peak = sizes.max(axis=1) + 1e-100
    votes = np.zeros(len(starts))
    for share in _LOBE_SHARES:
        first = np.argmax(sizes >= np.clip(4 * noise, share * peak, 0.9 * peak)[:, None], axis=1)
        votes += np.sign(windows[np.arange(len(starts)), first]) / len(_LOBE_SHARES)
    votes *= arrived / (1 + (noise / peak / _LOBE_NOISE) ** 2)
    # The votes count as far as the gather is of one mind.
    lobes: Floats = votes * np.clip(2 * votes.sum() / (np.abs(votes).sum() + 1e-100), -1, 1)
    return lobes


def _best_signs(leaning: Floats, ties: Floats) -> Mask:
    """Turn over the run of traces that gains most by it, until none does.

    A run of reversed traces agrees with itself, so it shows only in the ties across its ends.
    """
    signs = np.ones(len(leaning))
    for _ in range(_MOST_TURNS):
        bonds = ties * signs[:, None] * np.nan_to_num(around(signs, REACH))
        ahead, behind = bonds[:, REACH:].sum(axis=1), bonds[:, :REACH].sum(axis=1)
        cuts, leant = (np.append(0, np.cumsum(part)) for part in (ahead - behind, leaning * signs))
        ones = leaning * signs + ahead + behind
        twos = ones[:-1] + ones[1:] - 2 * bonds[:-1, REACH + 1]
        # No tie spans a longer run, so each of its ends has a cost of its own.
        longer = (cuts + leant)[REACH:] + np.minimum.accumulate(cuts - leant)[:-REACH]
        costs = (ones, twos, longer)
        kind = int(np.argmin([cost.min() for cost in costs]))
        if costs[kind].min() > -1e-6:
            break
        start = int(costs[kind].argmin())
        end = start + kind + 1
        if costs[kind] is longer:
            start = int((cuts - leant)[: start + 1].argmin())
        signs[start:end] *= -1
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
