"""Swapped channels and reversed cable sections: orders in which the traces run more smoothly.

A link joins two neighbouring stations. Across it, the first break, the trace's amplitude and the
time of its energy should each change as they usually do at that offset, plus what the other shots
show at that link, which is the ground's doing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from processing.arrays import Floats, Integers
from processing.refraction.faults.curves import Curve, common_curve, median
from processing.refraction.faults.sources import likely_place
from processing.refraction.faults.spreads import Spread

# The features are the first break and the four traits, which partly repeat each other.
_LEAST_SCATTER = np.array([4e-4, 0.1, 0.06, 0.02, 0.03])
_WEIGHTS = np.array([2.5, 1.5, 2.5, 1.8, 1.8])
_SLACK = 0.25
_SUSPECT_COST = 3.5
_SUSPECT_LINKS = 6
_LONGEST_SECTION = 64
_CONVINCING = 12.0
_MOVE_COST = 6.0
_ROUNDS = 2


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
class Miswiring:
    spread: Spread
    """As it was when this was found."""
    crossing: Crossing


@dataclass(frozen=True, eq=False)
class _Links:
    values: Floats
    """Stations by features."""
    usual: Floats
    """Links by features: the change across each."""
    scatter: Floats

    @property
    def misses(self) -> Floats:
        misses: Floats = np.diff(self.values, axis=0) - self.usual
        return misses

    def costs(self, order: Integers | slice = slice(None), start: int = 0) -> Floats:
        """A station without a value is bridged."""
        values = self.values[order]
        links = slice(start, start + len(values) - 1)
        above = values.copy()
        above[1:] -= np.cumsum(self.usual[links], axis=0)
        known = np.maximum.accumulate(np.arange(len(values))[:, None] * np.isfinite(values))
        misses = np.diff(np.take_along_axis(above, known, axis=0), axis=0)
        costs: Floats = np.nan_to_num(_WEIGHTS * np.log1p((misses / self.scatter[links]) ** 2 / 4))
        return costs

    def gain(self, crossing: Crossing) -> float:
        start, end = max(crossing.first - 4, 0), min(crossing.last + 5, len(self.values))
        order = np.arange(start, end)
        order[crossing.rows - start] = crossing.rows[::-1]
        gains = (self.costs(slice(start, end), start) - self.costs(order, start)).sum(axis=0)
        # The picker follows the neighbours across a small step, so smooth picks prove little.
        times = gains[3:].sum() + (max(gains[0], -1) if gains[1:].any() else gains[0])
        # Amplitudes alone never convince: a weak and a loud sensor would pass for a swap.
        return float(times + min(gains[1:3].sum(), max(4 * times, 0) + 0.5 * _CONVINCING))

    def suspects(self) -> Iterator[Crossing]:
        costs, last = self.costs().sum(axis=1), len(self.values) - 1
        worst = [
            int(link) for link in np.argsort(-costs)[:_SUSPECT_LINKS] if costs[link] > _SUSPECT_COST
        ]
        live = np.asarray(np.isfinite(self.values).any(axis=1))
        rows = sorted({row for link in worst for row in (link, link + 1) if live[row]})
        for first, second in combinations(rows, 2):
            yield Crossing(first, second, False)
        last_live = np.maximum.accumulate(np.arange(len(live)) * live)
        ends = {-1, last, *worst, *last_live[worst].tolist()} if worst else set()
        for before, final in combinations(sorted(ends), 2):
            if (
                4 <= final - before <= min(_LONGEST_SECTION, last)
                and live[before + 1 : final + 1].sum() > 3
            ):
                yield Crossing(before + 1, final, True)


def untangled(
    spreads: Sequence[Spread], expected: Sequence[complex | None]
) -> tuple[list[Spread], list[Miswiring]]:
    """The spreads with their channels in order, and what was wrong."""
    spreads, found = list(spreads), []
    for _ in range(_ROUNDS):
        crossings = _crossings(spreads, expected)
        for index, crossing in crossings.items():
            found.append(Miswiring(spreads[index], crossing))
            spreads[index] = spreads[index].moved(crossing.rows, crossing.rows[::-1])
        if not crossings:
            break
    return spreads, found


def _crossings(
    spreads: Sequence[Spread], expected: Sequence[complex | None]
) -> dict[int, Crossing]:
    places = [likely_place(one, at) for one, at in zip(spreads, expected, strict=True)]
    offsets = [
        one.offsets(one.apex.place if at is None else at)
        for one, at in zip(spreads, places, strict=True)
    ]
    features = [_features(one) for one in spreads]
    curves = [
        common_curve(offsets, [values[:, k] for values in features])[0]
        for k in range(len(_WEIGHTS))
    ]
    plain = [_links(*one, curves) for one in zip(spreads, features, offsets, strict=True)]
    grounds = _by_the_ground(spreads, [links.misses for links in plain])
    gains: dict[int, tuple[float, float, Crossing]] = {}
    for index, (spread, at) in enumerate(zip(spreads, expected, strict=True)):
        views = [plain[index]]
        if at is not None and at != places[index]:
            # A section that is reversed about the source moves the apex; the source may be right.
            views.append(
                replace(
                    _links(spread, features[index], spread.offsets(at), curves),
                    scatter=views[0].scatter,
                )
            )
        befores = [
            view.costs().sum() + _MOVE_COST * (len(views) - 1 - k) for k, view in enumerate(views)
        ]
        for view, before in zip(views, befores, strict=True):
            local = _rescaled(replace(view, usual=view.usual + grounds[index]))
            for crossing in {*view.suspects(), *local.suspects()}:
                handicap = before - min(befores)
                alone = view.gain(crossing) - handicap
                if alone > 0.4 * _CONVINCING:
                    among = local.gain(crossing) - handicap
                    if index not in gains or alone + among > sum(gains[index][:2]):
                        gains[index] = alone, among, crossing
    accepted = {
        index: crossing
        for index, (alone, among, crossing) in gains.items()
        if among > _CONVINCING * (1 if grounds[index].any() else 1.3) or alone > 2.5 * _CONVINCING
    }
    strong = [
        (spreads[i], crossing)
        for i, (alone, _, crossing) in gains.items()
        if alone > 0.8 * _CONVINCING
    ]
    return accepted | _lasting(spreads, plain, strong)


def _lasting(
    spreads: Sequence[Spread], links: Sequence[_Links], strong: Sequence[tuple[Spread, Crossing]]
) -> dict[int, Crossing]:
    """A fault that stays from shot to shot looks like the ground, but for shots on either side."""
    keys = [(spread.places[c.first], spread.places[c.last], c.section) for spread, c in strong]
    if not keys or keys.count(key := max(keys, key=keys.count)) < 2:
        return {}
    crossings = {}
    for index, spread in enumerate(spreads):
        first, last = (np.flatnonzero(spread.places == place) for place in key[:2])
        if len(first) and len(last) and first[0] < last[0]:
            crossings[index] = Crossing(int(first[0]), int(last[0]), key[2])
    gains = np.array([links[index].gain(crossing) for index, crossing in crossings.items()])
    # The run of shots that gains most: the fault may have been made, or mended, on the way.
    sums = np.append(0, np.cumsum(gains + 0.5))
    runs = np.triu(sums - sums[:, None])
    start, end = np.unravel_index(runs.argmax(), runs.shape)
    if runs.max() < 3 * _CONVINCING or np.mean(gains[start:end] < -3) > 0.15:
        return {}
    return dict(list(crossings.items())[start:end])


def _features(spread: Spread) -> Floats:
    picks = spread.picks
    traits = (
        picks.traits * [-1, -1, 1, 1]
        if len(picks.traits)
        else np.full((len(spread.places), 4), np.nan)
    )
    return np.column_stack([picks.times_s, traits])


def _links(spread: Spread, values: Floats, offsets: Floats, curves: Sequence[Curve]) -> _Links:
    usual = np.diff([curve(offsets) for curve in curves]).T
    # Stations on different lines, or across a gap, say nothing of each other.
    apart = np.abs(np.diff(spread.places))[:, None] > 3
    return _rescaled(_Links(values, usual, np.where(apart, np.inf, 0 * usual)))


def _rescaled(links: _Links) -> _Links:
    scatter = np.hypot(_SLACK * links.usual, _scatter(links))
    return replace(links, scatter=np.where(np.isinf(links.scatter), np.inf, scatter))


def _scatter(links: _Links) -> Floats:
    own = [1.48 * median(np.abs(column)) for column in links.misses.T]
    return np.asarray(np.fmax(own, _LEAST_SCATTER))


def _by_the_ground(spreads: Sequence[Spread], misses: Sequence[Floats]) -> list[Floats]:
    """For each shot and link, the median miss of the other shots there, shrunk if they are few."""
    links = np.concatenate([one.places[1:] + one.places[:-1] for one in spreads])
    link = np.unique(links.round(3), return_inverse=True)[1]
    medians = np.zeros((len(link), len(_WEIGHTS)))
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
