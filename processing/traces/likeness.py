"""How each trace's first cycles match those of the traces beside it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats, Integers
from processing.traces.band import Band, low_cut

REACH = 3
_LEAD_PERIODS = 0.4
_LAG_COST = 1.5
_LOW_CUT_PERIODS = 1.4


@dataclass(frozen=True, eq=False)
class Likeness:
    """Each array has a row for each trace, and a column for each place from -REACH to REACH."""

    match: Floats
    """The best correlation; 0 with itself and past the ends."""
    lag: Integers
    """How much later the neighbour's waveform comes, each counted from its own start."""
    mismatch: Floats
    """The best correlation with the neighbour turned over."""


def compare_neighbours(
    band: Band, starts: Integers, length_periods: float = 0.9, lag_periods: float = 0.5
) -> Likeness:
    lead, length, most = map(band.span, (_LEAD_PERIODS, length_periods, lag_periods))
    wide = band.windows(starts, -lead - most, length + most)
    low_cut(wide, _LOW_CUT_PERIODS * band.period)
    # Compressed, so that the first lobe counts beside the larger ones that follow.
    shifted = sliding_window_view(np.sign(wide) * np.sqrt(np.abs(wide)), lead + length, axis=1)
    norms = np.sqrt(np.einsum("nls,nls->nl", shifted, shifted)) + 1e-150
    lags = np.arange(-most, most + 1)
    doubt = _LAG_COST * (lags / band.period) ** 2
    match, mismatch = np.zeros((2, len(wide), 2 * REACH + 1))
    lag = np.zeros(match.shape, int)
    # Each of a pair moves half of the way, so that the result is the same from either side.
    moves = list(zip(most - lags // 2, most + lags - lags // 2, strict=True))
    for apart in range(1, min(REACH + 1, len(wide))):
        correlation = np.empty((len(wide) - apart, len(lags)))
        for column, (own, other) in enumerate(moves):
            product = np.einsum("ns,ns->n", shifted[:-apart, own], shifted[apart:, other])
            correlation[:, column] = product / (norms[:-apart, own] * norms[apart:, other])
        ahead, behind = (slice(-apart), REACH + apart), (slice(apart, None), REACH - apart)
        match[ahead] = match[behind] = (correlation - doubt).max(axis=1, initial=0)
        mismatch[ahead] = mismatch[behind] = (-correlation - doubt).max(axis=1, initial=0)
        lag[ahead] = lags[(correlation - doubt).argmax(axis=1)]
        lag[behind] = -lag[ahead]
    return Likeness(match, lag, mismatch)
