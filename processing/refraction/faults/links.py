"""How smoothly a shot's traces run from station to station, in their order or in another.

A link joins two neighbouring stations. Across it, the first break, the trace's amplitude and the
time of its energy should each change as they usually do at that offset, plus what the other shots
show at that link, which is the ground's doing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy

from processing.arrays import Floats, Integers
from processing.refraction.faults.curves import Curve
from processing.refraction.faults.spreads import Spread
from processing.traces.neighbours import row_median

# The features are the first break and the four traits, which partly repeat each other.
_LEAST_SCATTER = np.array([4e-4, 0.1, 0.06, 0.02, 0.03])
_WEIGHTS = np.array([2.5, 1.5, 2.5, 1.8, 1.8])
FEATURES = len(_WEIGHTS)
_SLACK = 0.25
_SUSPECT_COST = 3.5
_SUSPECT_LINKS = 6
_LONGEST_SECTION = 64
_MARGIN = 4
_LOCAL_LINKS = 25
_SMOOTHED_S = 0.03
_LOUDNESS_ALONE = 6.0


@dataclass(frozen=True)
class Crossing:
    """Rows of a spread: the two that are swapped, or the ends of the section that is reversed."""

    first: int
    last: int
    section: bool

    @property
    def rows(self) -> Integers:
        return (
            np.arange(self.first, self.last + 1)
            if self.section
            else np.array([self.first, self.last])
        )


@dataclass(frozen=True, eq=False)
class Links:
    values: Floats
    """Stations by features."""
    usual: Floats
    """Links by features: the change across each."""
    scatter: Floats

    @property
    def misses(self) -> Floats:
        misses: Floats = np.diff(self.values, axis=0) - self.usual
        return misses

    @property
    def chance(self) -> float:
        """What the many ways to reorder a large spread may gain by luck."""
        return 4 * max(float(np.log(len(self.values) / 60)), 0)

    @cached_property
    def costs(self) -> Floats:
        """Of each link, as recorded: minus the log-likelihood of Student's t."""
        places = np.arange(len(self.values))[None]
        costs: Floats = self._costs(places, places)[0].sum(axis=1)
        return costs

    def gains(self, crossings: Sequence[Crossing]) -> Floats:
        """By how much the cost falls if each is undone."""
        if not crossings:
            return np.zeros(0)
        first, last, section = np.array([(c.first, c.last, c.section) for c in crossings]).T[
            :, :, None
        ]
        steps = np.arange(
            max(int(((last - first) * section).max()), 2 * _MARGIN + 1) + 2 * _MARGIN + 1
        )
        # Between two stations that are swapped, nothing changes.
        skipped = (
            np.maximum(last - first - 2 * _MARGIN - 1, 0) * (1 - section) * (steps > 2 * _MARGIN)
        )
        places = (first - _MARGIN + steps + skipped).clip(0, len(self.values) - 1)
        turned = np.where(
            section, (places >= first) & (places <= last), (places == first) | (places == last)
        )
        gains = (
            self._costs(places, places)
            - self._costs(places, np.where(turned, first + last - places, places))
        ).sum(axis=1)
        # The picker follows the neighbours across a small step, so smooth picks prove little.
        small = ~(np.abs(self.values[first, 0] - self.values[last, 0])[:, 0] > _SMOOTHED_S)
        picks = np.where(small & gains[:, 1:].any(axis=1), np.maximum(gains[:, 0], -1), gains[:, 0])
        times = picks + gains[:, 3:].sum(axis=1)
        # Amplitudes alone never convince: a weak and a loud sensor would pass for a swap.
        loudness = np.minimum(gains[:, 1:3].sum(axis=1), np.maximum(4 * times, 0) + _LOUDNESS_ALONE)
        return np.asarray(times + loudness - self.chance)

    def suspects(self) -> Iterator[Crossing]:
        last, least = len(self.values) - 1, _SUSPECT_COST + self.chance / 3
        worst = [
            int(link)
            for link in np.argsort(-self.costs)[:_SUSPECT_LINKS]
            if self.costs[link] > least
        ]
        live = np.asarray(np.isfinite(self.values).any(axis=1))
        rows = sorted({row for link in worst for row in (link, link + 1) if live[row]})
        for first, second in combinations(rows, 2):
            yield Crossing(first, second, False)
        last_live = np.maximum.accumulate(np.arange(len(live)) * live)
        ends = {-1, last, *worst, *last_live[worst].tolist()} if worst else set()
        for before, final in combinations(sorted(ends), 2):
            if (
                final - before <= min(_LONGEST_SECTION, last)
                and live[before + 1 : final + 1].sum() > 3
            ):
                yield Crossing(before + 1, final, True)

    @cached_property
    def _levels(self) -> Floats:
        return np.vstack([np.zeros(FEATURES), np.cumsum(self.usual, axis=0)])

    def _costs(self, places: Integers, rows: Integers) -> Floats:
        """With the traces of `rows` at `places`. A station without a value is bridged."""
        above = self.values[rows] - self._levels[places]
        known = np.maximum.accumulate(
            np.arange(places.shape[1])[:, None] * np.isfinite(above), axis=1
        )
        misses = np.diff(np.take_along_axis(above, known, axis=1), axis=1)
        misses /= self.scatter[places[:, :-1].clip(max=len(self.scatter) - 1)]
        costs: Floats = np.nan_to_num(_WEIGHTS * np.log1p(misses**2 / 4))
        costs[np.diff(places, axis=1) != 1] = 0
        return costs


def features_of(spread: Spread) -> Floats:
    picks = spread.picks
    traits = (
        picks.traits * [-1, -1, 1, 1]
        if len(picks.traits)
        else np.full((len(spread.places), 4), np.nan)
    )
    return np.column_stack([picks.times_s, traits])


def links_of(spread: Spread, values: Floats, offsets: Floats, curves: Sequence[Curve]) -> Links:
    usual = np.diff([curve(offsets) for curve in curves]).T
    # Stations on different lines, or across a gap, say nothing of each other.
    apart = np.abs(np.diff(spread.places))[:, None] > 3
    return rescaled(Links(values, usual, np.where(apart, np.inf, 0 * usual)))


def rescaled(links: Links) -> Links:
    scatter = np.hypot(_SLACK * links.usual, _scatter(links))
    return replace(links, scatter=np.where(np.isinf(links.scatter), np.inf, scatter))


def _scatter(links: Links) -> Floats:
    """The traits are far rougher in places, as by the source, than along a large spread."""
    sizes = np.abs(links.misses).T
    own = np.fmax(1.48 * row_median(sizes), _LEAST_SCATTER) if sizes.size else _LEAST_SCATTER
    scatter = np.tile(own, (sizes.shape[1], 1))
    for trait in range(1, FEATURES) if sizes.shape[1] > _LOCAL_LINKS else ():
        local = scipy.ndimage.median_filter(np.nan_to_num(sizes[trait]), _LOCAL_LINKS)
        np.maximum(scatter[:, trait], local, out=scatter[:, trait])
    return scatter


def by_the_ground(spreads: Sequence[Spread], misses: Sequence[Floats]) -> list[Floats]:
    """For each shot and link, the median miss of the other shots there, shrunk if they are few."""
    links = np.concatenate([one.places[1:] + one.places[:-1] for one in spreads])
    link = np.unique(links.round(3), return_inverse=True)[1]
    medians = np.zeros((len(link), FEATURES))
    for column, values in zip(medians.T, np.concatenate(misses).T, strict=True):
        known = np.flatnonzero(np.isfinite(values))
        order = known[np.lexsort((values[known], link[known]))]
        counts = np.bincount(link[order])
        others, starts = (counts - 1)[link[order]], (np.cumsum(counts) - counts)[link[order]]
        own = np.arange(len(order))
        for middle in (starts + (others - 1) // 2, starts + others // 2):
            neighbour = (middle + (middle >= own)).clip(0, max(len(order) - 1, 0))
            column[order] += 0.5 * values[order[neighbour]] * others / (others + 1)
    return np.split(medians, np.cumsum([len(one) for one in misses])[:-1])
