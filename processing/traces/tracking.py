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
_LATENESS = 0.7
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


def track_arrival(band: Band) -> Track:
    cell = max(1, int(band.period / _CELLS_PER_PERIOD))
    period = band.period / cell
    scores, rises = np.empty((2, len(band.traces), band.traces.shape[1] // cell), np.float32)
    after, before = max(2, round(_AFTER_PERIODS * period)), round(_BEFORE_PERIODS * period)
    memory = float(np.exp(-2 * np.pi / band.period))
    _score(band.traces, memory, cell, after, before, rises, scores)
    rows = np.arange(len(scores))
    path = alone = scores.argmax(axis=1)
    if len(path) > 2:
        path = _follow(scores, alone, period)
        path = np.where(_out_of_line(band, cell, rises, path, alone), alone, path)
    return Track(path * cell, rises[rows, path].astype(float))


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
    return best_path(scores, trend, np.full(len(steps), _BEND_COST / slack), _JUMP_COST)


def _out_of_line(band: Band, cell: int, rises: Floats, path: Integers, alone: Integers) -> Mask:
    """The traces whose own clear onset is off the path: evidence, perhaps, of swapped channels.

    An earlier one must be as loud as the neighbours' arrivals, unlike a footstep. Before a later
    one, the trace must be still while its neighbours move, unlike a noisy trace.
    """
    rows = np.arange(len(path))
    on_path, own = (band.windows(at * cell, 0, band.span(1.5)).std(axis=1) for at in (path, alone))
    others = row_median(beside(on_path, 2))
    earlier = (alone < path) & (own > others) & (rises[rows, path] < rises[rows, alone] - 0.3)
    later = (alone > path) & (on_path < 0.2 * others) & (rises[rows, path] < 0.3)
    stray: Mask = (rises[rows, alone] > _CLEAR) & (earlier | later)
    return stray


@kernel
def _score(
    traces: Floats, memory: float, cell: int, after: int, before: int, rises: Floats, scores: Floats
) -> None:
    """The rise in amplitude at each cell; and its score, which any earlier clear rise lowers."""
    cells = scores.shape[1]
    summed = np.zeros(cells + 1)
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
        usual, count = 0.0, 0
        for index in range(0, cells - after + 1, after):
            usual += np.log((summed[index + after] - summed[index]) / after + 1e-4 * peak)
            count += 1
        usual = np.exp(usual / max(count, 1))
        earlier = 0.0
        for index in range(cells):
            start = max(index - before, 0)
            coming = (summed[min(index + 2 * after, cells)] - summed[index]) / (2 * after)
            # At the record's start, the trace's usual level stands in for what came before.
            unseen = max(after - index, 0)
            past = (summed[index] - summed[start] + unseen * usual) / (index - start + unseen)
            past += _VISIBLE_BESIDE_NEXT**2 * coming + _VISIBLE_BESIDE_PEAK**2 * peak
            ratio = np.sqrt((summed[min(index + after, cells)] - summed[index]) / after / past)
            rises[row, index] = max(ratio - 1, 0.0) / (ratio + 3)
            if index >= after:
                earlier = max(earlier, rises[row, index - after] - _CHANCE)
            scores[row, index] = rises[row, index] - _LATENESS * earlier
