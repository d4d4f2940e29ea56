"""The very start of an arrival whose place is roughly known.

A first lobe is often a tenth of the second, and lost in the noise of one trace. So a noisy trace is
stacked with its neighbours, and the lobe that is sought has the sign that the gather votes for.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers
from processing.traces.band import Band
from processing.traces.likeness import REACH, Likeness
from processing.traces.neighbours import around
from processing.traces.paths import best_path

_LEAD_PERIODS = 2.5
_TAIL_PERIODS = 1.75
_EARLIEST_PERIODS = 0.75
_LATEST_PERIODS = 0.6
_STANDS_ALONE = 12.0
"""The signal-to-noise ratio below which a trace takes its neighbours' full help."""
_KINK_PERIODS = 0.2
_NOISE_PERIODS = 1.25
_COURSE = 0.5
"""The share of its slope that a trace is expected to keep."""
_VISIBLE = 0.007
"""A kink under this share of the first cycles' size is none, however still the trace was."""
_CLEAR = 4.0
_CHANCE = 0.35
_LATENESS = 1.5
_OTHER_SIGN = 0.5
_BEND_COST = 2.5
_JUMP_COST = 0.6
_BASE_PERIODS = 0.25
_FOOT_NOISES = 2.25
_FOOT_SHARES = (0.02, 0.3)
"""The foot lies this many times the noise up the lobe, but within these shares of its height."""


@dataclass(frozen=True, eq=False)
class Onsets:
    samples: Floats
    """In the band's samples, with fractions."""
    clarity: Floats
    """Of the first lobe, from 0 to 1."""
    first_motion: Floats
    """The clarity of the trace's own first clear lobe, negative if it opposes the gather's."""


def find_onsets(band: Band, starts: Integers, likeness: Likeness) -> Onsets:
    rows = np.arange(len(starts))
    lead = band.span(_LEAD_PERIODS)
    own, beams = _beams(band, starts, likeness)
    search = slice(lead - band.span(_EARLIEST_PERIODS), lead + band.span(_LATEST_PERIODS) + 1)
    kinks, noise = _kinks(band, beams)
    kinks = kinks[:, search]
    polarity = 1 if _first_motion(band, kinks).sum() >= 0 else -1
    kinks *= polarity

    earlier = np.maximum.accumulate(np.maximum(_clarity(np.abs(kinks)) - _CHANCE, 0), axis=1)
    scores = np.maximum(_clarity(kinks), _OTHER_SIGN * _clarity(-kinks))
    scores -= _LATENESS * _shifted(earlier, -band.span(0.25))
    scores -= 0.2 * ((np.arange(search.start, search.stop) - lead) / band.period) ** 2
    ties = _BEND_COST / band.period * likeness.match[:-1, REACH + 1] ** 4
    path = best_path(scores, likeness.lag[:-1, REACH + 1].astype(float), ties, _JUMP_COST)

    strength = kinks[rows, path]
    path += search.start
    signs = np.where(strength < -3, -polarity, polarity)
    feet = path - lead + _feet(band, beams * signs[:, None], path, noise[rows, path])
    return Onsets(
        starts + _agreed(feet, np.abs(strength), likeness),
        _clarity(np.abs(strength)),
        polarity * _first_motion(band, _kinks(band, own)[0][:, search]),
    )


def _beams(band: Band, starts: Integers, likeness: Likeness) -> tuple[Floats, Floats]:
    """Each trace about its start, at unit size: alone, and stacked with those that match it."""
    lead, tail = band.span(_LEAD_PERIODS), band.span(_TAIL_PERIODS)
    own = band.windows(starts, -lead, tail)
    size = own[:, lead : lead + band.span(1.25)].std(axis=1) + 1e-100
    size += 1e-3 * own.std(axis=1)
    own /= size[:, None]
    noise = own[:, lead - band.span(1.75) : lead - band.span(0.4)].std(axis=1) + 0.01
    need = np.minimum(1, (_STANDS_ALONE * noise) ** 2)
    beams, total = own.copy(), np.ones(len(own))
    for place in (*range(REACH), *range(REACH + 1, 2 * REACH + 1)):
        other = np.clip(np.arange(len(own)) + place - REACH, 0, len(own) - 1)
        weight = likeness.match[:, place] ** 4 * need * np.minimum(noise / noise[other], 3)
        aligned = band.windows(starts[other] + likeness.lag[:, place], -lead, tail, other)
        beams += (weight / size[other])[:, None] * aligned
        total += weight
    return own, beams / total[:, None]


def _kinks(band: Band, windows: Floats) -> tuple[Floats, Floats]:
    """How far the trace is about to leave its course, in units of how far it did so before."""
    step, memory = band.span(_KINK_PERIODS), band.span(_NOISE_PERIODS)
    departure = _shifted(windows, step) - windows - _COURSE * (windows - _shifted(windows, -step))
    summed = np.cumsum(departure**2, axis=1)
    power = (_shifted(summed, -step) - _shifted(summed, -step - memory)) / memory
    return departure / np.sqrt(power + _VISIBLE**2), np.sqrt(power)


def _first_motion(band: Band, kinks: Floats) -> Floats:
    clear = np.abs(kinks) > _CLEAR
    columns = clear.argmax(axis=1)[:, None] + np.arange(band.span(_KINK_PERIODS))
    lobe = np.take_along_axis(kinks, np.minimum(columns, kinks.shape[1] - 1), axis=1)
    signs = np.sign(lobe[:, :1])
    motion: Floats = signs[:, 0] * _clarity((signs * lobe).max(axis=1)) * clear.any(axis=1)
    return motion


def _feet(band: Band, beams: Floats, kinks_at: Integers, noise: Floats) -> Floats:
    """Where each positive lobe leaves the noise, counted from its kink."""
    rows, back = np.arange(len(beams)), band.span(_BASE_PERIODS)
    columns = np.arange(back + band.span(0.6) + 1)
    lobes = beams[rows[:, None], np.minimum(kinks_at[:, None] - back + columns, beams.shape[1] - 1)]
    slopes = np.diff(lobes, axis=1, append=-np.inf)
    crest = np.argmax((slopes < 0) & (columns >= back + band.span(_KINK_PERIODS) - 1), axis=1)
    flank = np.where((columns >= back) & (columns < crest[:, None]), slopes, 0)
    # The lobe stands on the last level ground before its flank; noise makes more ground level.
    doubt = noise / np.maximum(lobes[rows, crest] - lobes[:, back], 1e-100)
    flat = np.clip(2 * doubt, 0.06, 0.4) * flank.max(axis=1)
    level_ground = slopes < flat[:, None]
    base = np.max((level_ground & (columns <= back)) * columns, axis=1)
    lobes -= lobes[rows, base][:, None]
    height = lobes[rows, crest]
    level = np.clip(_FOOT_NOISES * noise, *np.outer(_FOOT_SHARES, height))
    last = np.max(((lobes < level[:, None]) & (columns < crest[:, None])) * columns, axis=1)
    low, high = lobes[rows, last], lobes[rows, last + 1]
    fraction = np.clip((level - low) / np.maximum(high - low, 1e-100), 0, 1)
    # Smoothing spreads a foot forward: the more so, the lower the foot and the sharper the lobe.
    sharpness = np.minimum(flank.max(axis=1) * band.blur / np.maximum(height, 1e-100), 0.4)
    spread = (
        5
        * band.blur
        * np.maximum(sharpness - 0.15, 0)
        * (1 - 2 * level / np.maximum(height, 1e-100))
    )
    return np.where(height > 0, last + fraction + spread - back, 0.0)


def _agreed(feet: Floats, strength: Floats, likeness: Likeness) -> Floats:
    """The weighted median of a trace's own foot and its neighbours', carried over by their lags."""
    votes = around(feet, REACH) - likeness.lag
    weights = np.nan_to_num(around(np.minimum(strength, 10), REACH)) * likeness.match**4
    weights[:, REACH] = strength**2 / 8 + 1e-9
    order = np.argsort(votes, axis=1)
    summed = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    rows = np.arange(len(feet))
    agreed: Floats = votes[rows, order[rows, np.argmax(summed >= summed[:, -1:] / 2, axis=1)]]
    return agreed


def _clarity(kinks: Floats) -> Floats:
    clarity: Floats = np.maximum(kinks, 0) / (np.abs(kinks) + _CLEAR)
    return clarity


def _shifted(windows: Floats, columns: int) -> Floats:
    width = windows.shape[1]
    return windows[:, np.clip(np.arange(width) + columns, 0, width - 1)]
