"""The first arrival, followed from trace to trace to within a fraction of a period."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers, Mask
from processing.compiled import kernel
from processing.traces.band import Band
from processing.traces.neighbours import beside, row_median, running_median
from processing.traces.paths import best_path

_CELLS_PER_PERIOD = 8
_AFTER_PERIODS = 0.75
_BEFORE_PERIODS = 2.5
_VISIBLE_BESIDE_NEXT = 0.02
_VISIBLE_BESIDE_PEAK = 0.0015
"""Motion under these shares of the next cycles, and of the trace's peak, is no arrival."""
_CHANCE = 0.4
"""The rise that noise reaches by itself."""
_CLEAR = 0.6
_LATENESS = 1.0
_SLOPE_COST = 0.4
_BEND_COST = 0.9
"""For each period of a step between neighbours, and of its departure from the trend."""
_JUMP_COST = 2.0


@dataclass(frozen=True, eq=False)
class Track:
    starts: Integers
    """The sample of the band near which each trace's first arrival starts."""
    rises: Floats
    """How much the amplitude grows there: 0 for not at all, 0.5 for fivefold, 1 at most."""
    swells: Floats
    """The amplitude of several periods after, over that before. Noise seldom keeps a rise up."""
    strays: Mask
    """Onsets that are clearly out of line: evidence, perhaps, of swapped channels."""


def track_arrival(band: Band) -> Track:
    cell = max(1, int(band.period / _CELLS_PER_PERIOD))
    period = band.period / cell
    scores, rises = np.empty((2, len(band.traces), band.traces.shape[1] // cell), np.float32)
    after, before = max(2, round(_AFTER_PERIODS * period)), round(_BEFORE_PERIODS * period)
    memory = float(np.exp(-2 * np.pi / band.period))
    _score(band.traces, memory, cell, after, before, rises, scores)
    rows = np.arange(len(scores))
    path, strays = scores.argmax(axis=1), np.zeros(len(rows), bool)
    if len(path) > 2:
        path = _follow(scores, path, period)
        margin = int(period + 0.25 * np.ptp(path))
        first = max(int(path.min()) - margin, 0)
        alone = first + scores[:, first : path.max() + margin].argmax(axis=1)
        gains = scores[rows, alone] - scores[rows, path]
        strays = (gains > 0.12) & _stands_apart(band, path * cell, alone * cell, rises[rows, alone])
        path = np.where(strays, alone, path)
    starts = path * cell
    return Track(starts, rises[rows, path].astype(float), _swell(band, starts), strays)


def _follow(scores: Floats, alone: Integers, period: float) -> Integers:
    """First the flattest good path, as first arrivals are the fastest; then along its trend.

    Wide spacing, rough ground or scattered stations loosen the tie between neighbours.
    """
    steps = np.diff(alone).astype(float)
    slack = max(period, 2 * float(np.quantile(np.abs(steps), 0.4)))
    path = best_path(scores, 0 * steps, np.full(len(steps), _SLOPE_COST / slack), _JUMP_COST)
    steps = np.diff(path).astype(float)
    trend = running_median(steps, 3)
    slack = max(period, 4 * float(np.median(np.abs(steps - trend))))
    early = scores[:, : int(path.max() + np.ptp(path) + 8 * slack)]
    return best_path(early, trend, np.full(len(steps), _BEND_COST / slack), _JUMP_COST)


def _stands_apart(band: Band, path: Integers, alone: Integers, rises: Floats) -> Mask:
    """Whether each trace's own best onset, off the path, is its true one.

    An earlier one must be as loud as the neighbours' arrivals, unlike a footstep. Before a later
    one, the trace must be still while its neighbours move, unlike a noisy trace.
    """
    on_path, own = (band.windows(at, 0, band.span(0.75)).std(axis=1) for at in (path, alone))
    others = row_median(beside(on_path, 2))
    earlier = (alone < path) & (own > others) & (rises > _CLEAR)
    later = (alone > path) & (on_path < 0.15 * others) & (rises > _CHANCE)
    apart: Mask = earlier | later
    return apart


def _swell(band: Band, starts: Integers) -> Floats:
    def level(first: int, last: int) -> Floats:
        # Differences a quarter of a period apart leave slow noise out.
        step = band.span(0.25)
        change = band.windows(starts, first, last) - band.windows(starts, first - step, last - step)
        rms: Floats = np.sqrt(np.mean(change**2, axis=1))
        return rms

    lead, memory = band.span(0.5), band.span(6)
    before = level(-memory, -lead) / np.sqrt(np.clip(starts - lead, 1, memory) / memory)
    # With little before it, the trace's stillest tenth tells of its noise.
    early = np.flatnonzero(starts < band.span(2))
    still = 5 * np.quantile(np.abs(band.traces[early]), 0.1, axis=1)
    before[early] = np.maximum(still, before[early] * (starts[early] >= band.span(1)))
    after = level(0, band.span(3))
    swell: Floats = after / (before + 1e-100)
    return swell


@kernel
def _score(
    traces: Floats, memory: float, cell: int, after: int, before: int, rises: Floats, scores: Floats
) -> None:
    """The rise in amplitude at each cell; and its score, which any earlier clear rise lowers."""
    cells = scores.shape[1]
    # With room at both ends, the sums need no bounds, and the processor does several at once.
    padded = np.zeros(before + cells + 2 * after + 1)
    summed, soon, later = padded[before:], padded[before + after :], padded[before + 2 * after :]
    for row in range(len(traces)):
        trace = traces[row]
        drift, peak = 0.0, 1e-200
        for index in range(cells):
            energy = 0.0
            for sample in range(index * cell, (index + 1) * cell):
                drift = memory * drift + (1 - memory) * trace[sample]
                energy += (trace[sample] - drift) ** 2
            summed[index + 1] = summed[index] + energy
            peak = max(peak, energy)
        for index in range(cells + 1, len(summed)):
            summed[index] = summed[cells]
        usual, count = 0.0, 0
        for index in range(0, cells - after + 1, after):
            usual += np.log((summed[index + after] - summed[index]) / after + 1e-4 * peak)
            count += 1
        usual = np.exp(usual / max(count, 1))
        rise, score = rises[row], scores[row]
        for index in range(cells):
            coming = (later[index] - summed[index]) / (2 * after)
            # At the record's start, the trace's usual level stands in for what came before.
            unseen = max(after - index, 0)
            past = (summed[index] - padded[index] + unseen * usual) / (min(index, before) + unseen)
            past += _VISIBLE_BESIDE_NEXT**2 * coming + _VISIBLE_BESIDE_PEAK**2 * peak
            ratio = np.sqrt((soon[index] - summed[index]) / after / past)
            rise[index] = max(ratio - 1, 0.0) / (ratio + 3)
        earlier = 0.0
        for index in range(cells):
            if index >= after:
                earlier = max(earlier, rise[index - after] - _CHANCE)
            score[index] = rise[index] - _LATENESS * earlier
