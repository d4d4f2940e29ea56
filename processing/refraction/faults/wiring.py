"""Swapped channels and reversed cable sections: orders in which the traces run more smoothly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.refraction.faults.curves import common_curve
from processing.refraction.faults.links import (
    FEATURES,
    Crossing,
    Links,
    by_the_ground,
    features_of,
    links_of,
    rescaled,
)
from processing.refraction.faults.sources import likely_place
from processing.refraction.faults.spreads import Spread

_CONVINCING = 12.0
_MOVE_COST = 6.0
_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class Miswiring:
    spread: Spread
    """As it was when this was found."""
    crossing: Crossing


def untangled(
    spreads: Sequence[Spread], expected: Sequence[complex | None]
) -> tuple[list[Spread], list[Miswiring]]:
    """The spreads with their channels in order, and what was wrong."""
    spreads, found = list(spreads), []
    touched: dict[int, set[int]] = {}
    for _ in range(_ROUNDS):
        crossings = _crossings(spreads, expected)
        for index, crossing in crossings.items():
            # What is left over within a fault's own stations is the picker's doing.
            if index in touched and set(crossing.rows.tolist()) & touched[index]:
                continue
            touched[index] = set(crossing.rows.tolist())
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
    features = [features_of(one) for one in spreads]
    curves = [
        common_curve(offsets, [values[:, k] for values in features])[0] for k in range(FEATURES)
    ]
    plain = [links_of(*one, curves) for one in zip(spreads, features, offsets, strict=True)]
    grounds = by_the_ground(spreads, [links.misses for links in plain])
    # Each shot's links, as seen from each place that its source may have, with that view's cost.
    seen: list[list[tuple[Links, float]]] = []
    gains: dict[int, tuple[float, float, Crossing]] = {}
    for index, (spread, at) in enumerate(zip(spreads, expected, strict=True)):
        views = [plain[index]]
        if at is not None and at != places[index]:
            # A section that is reversed about the source moves the apex; the source may be right.
            views.append(
                replace(
                    links_of(spread, features[index], spread.offsets(at), curves),
                    scatter=views[0].scatter,
                )
            )
        befores = [
            view.costs.sum() + _MOVE_COST * (len(views) - 1 - k) for k, view in enumerate(views)
        ]
        seen.append(
            [(view, before - min(befores)) for view, before in zip(views, befores, strict=True)]
        )
        for view, handicap in seen[-1]:
            local = rescaled(replace(view, usual=view.usual + grounds[index]))
            tried = list(dict.fromkeys([*view.suspects(), *local.suspects()]))
            both = np.array([view.gains(tried), local.gains(tried)]) - handicap
            for crossing, (alone, among) in zip(tried, both.T.tolist(), strict=True):
                best = sum(gains[index][:2]) if index in gains else 0
                if alone > 0.4 * _CONVINCING and alone + among > best:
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
    return accepted | _lasting(spreads, seen, strong)


def _lasting(
    spreads: Sequence[Spread],
    seen: Sequence[Sequence[tuple[Links, float]]],
    strong: Sequence[tuple[Spread, Crossing]],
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
    gains = np.array(
        [
            max(view.gains([crossing])[0] - handicap for view, handicap in seen[index])
            for index, crossing in crossings.items()
        ]
    )
    # The run of shots that gains most: the fault may have been made, or mended, on the way.
    sums = np.append(0, np.cumsum(gains + 0.5))
    runs = np.triu(sums - sums[:, None])
    start, end = np.unravel_index(runs.argmax(), runs.shape)
    if runs.max() < 3 * _CONVINCING or np.mean(gains[start:end] < -3) > 0.15:
        return {}
    return dict(list(crossings.items())[start:end])
