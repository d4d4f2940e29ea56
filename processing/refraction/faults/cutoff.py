"""A trigger so late that a record without pre-trigger time begins after its nearest arrivals."""

from collections.abc import Sequence

import numpy as np

from processing.arrays import Integers
from processing.refraction.faults.curves import Curve, concave_fit, scatter
from processing.refraction.faults.near import (
    direct_start_s,
    impossible_lag_s,
    near_fit,
    usual_curve,
)
from processing.refraction.faults.spreads import Spread
from processing.refraction.faults.timing import Witness, reciprocal_witnesses

_AT_ONCE_S = 0.0045
_LEAST_STATIONS = 2
_CONVINCING_STATIONS = 3
_MOST_AT_ONCE = 5


def cut_rows(spread: Spread) -> Integers:
    """The stations that were already moving at the first sample, if there are several."""
    picks = spread.picks
    rows = np.flatnonzero(picks.times_s < picks.start_s + _AT_ONCE_S)
    if len(picks.traits):
        # A faint, far trace that is picked at once has only been picked badly.
        loudness = np.nan_to_num(picks.traits[:, 1], nan=-np.inf)
        rows = rows[loudness[rows] >= np.quantile(loudness, 0.25, method="lower")]
    return rows if len(rows) >= _LEAST_STATIONS else rows[:0]


def cut_witnesses(
    spreads: Sequence[Spread], expected: Sequence[complex | None], tolerance_s: float
) -> dict[int, Witness]:
    """Where the cut ends, the arrival is due at the first sample's time."""
    cuts = [cut_rows(one) for one in spreads]
    if not any(map(len, cuts)):
        return {}
    # On fast ground, it is usual for a few stations to move at once.
    counts = np.array([len(rows) for rows in cuts])
    common = min(np.quantile(counts, 0.5, method="higher"), _MOST_AT_ONCE)
    most = common + 1 if common and len(cuts) > 3 else 0
    whole = [
        (one, one.apex.place)
        for one, count in zip(spreads, counts, strict=True)
        if count <= most and one.apex.inside and one.apex.clear and not _is_late(one, tolerance_s)
    ]
    usual = usual_curve(whole, 0.0) if len(whole) >= max(2, (counts > most).sum()) else None
    found = {}
    for index, (spread, rows, place) in enumerate(zip(spreads, cuts, expected, strict=True)):
        if len(rows) > most:
            source = _source(spread, rows, place)
            witness = _witness(spread, rows, source, whole, usual, tolerance_s)
            if len(rows) < _CONVINCING_STATIONS and (not usual or not witness or witness.at_least):
                continue
            if witness and witness.lag_s < -max(tolerance_s, 2 * witness.error_s):
                found[index] = witness
    return found


def _is_late(spread: Spread, tolerance_s: float) -> bool:
    source = spread.apex.place
    return (
        impossible_lag_s(spread, source, tolerance_s) > 0
        or direct_start_s(spread, source) > 2 * tolerance_s
    )


def _source(spread: Spread, rows: Integers, expected: complex | None) -> complex:
    middle = complex(spread.places[rows].mean())
    reach = np.abs(spread.places[rows] - middle).max()
    return middle if expected is None or abs(expected - middle) > reach + 3 else expected


def _witness(
    spread: Spread,
    rows: Integers,
    source: complex,
    whole: Sequence[tuple[Spread, complex]],
    usual: Curve | None,
    tolerance_s: float,
) -> Witness | None:
    offsets, start_s = spread.offsets(source), spread.picks.start_s
    sides = np.sign((spread.places - source).real)
    edges = np.array([offsets[rows][sides[rows] == side].max() for side in np.unique(sides[rows])])
    beyond = np.flatnonzero(np.isfinite(spread.times_s) & (offsets > edges.max()))
    says = f"the {len(rows)} stations that were already moving when the record began"
    if usual is None:
        if len(beyond) < 4 or start_s > _AT_ONCE_S:
            return None
        own = concave_fit(offsets[beyond], spread.times_s[beyond], edges.max() + 3)
        lag_s = float(own.values[0])
        return Witness(lag_s, 0.3 * abs(lag_s), says, at_least=True)
    due_s = usual(edges + 0.3)
    lag_s, error_s = float(start_s - due_s.mean()), float(max(0.2 * due_s.mean(), scatter(due_s)))
    if len(beyond) < max(4, len(rows)):
        return Witness(lag_s, error_s, says, at_least=True)
    # The picks beyond the cut are better evidence, unless they follow some later wave.
    rest = spread.without(np.flatnonzero(offsets <= edges.max()))
    mutual = reciprocal_witnesses(
        [rest, *(one for one, _ in whole)],
        [source, *(at for _, at in whole)],
        [False, *(True for _ in whole)],
        -lag_s,
    )[0]
    if mutual and max(abs(mutual.lag_s), mutual.error_s) < 0.6 * tolerance_s:
        return None  # On time, but fired on hard ground.
    if mutual and abs(mutual.lag_s - lag_s) < 2.5 * error_s:
        return Witness(mutual.lag_s, mutual.error_s, f"{says} and {mutual.says}")
    beyond_s = float(near_fit(rest, usual, source, np.array([source])).lag_s[0])
    agrees = abs(beyond_s - lag_s) < error_s
    return Witness((lag_s + beyond_s) / 2 if agrees else lag_s, error_s, says, at_least=not agrees)
