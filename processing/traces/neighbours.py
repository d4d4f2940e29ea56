"""What the traces beside a trace lead one to expect of it. Values come in the spread's order."""

from itertools import combinations

import numpy as np

from processing.arrays import Floats, Mask

_NEIGHBOURS = 6


def around(values: Floats | Mask, reach: int) -> Floats:
    """For each value, a row of those within `reach`, itself in the middle; NaN past the ends."""
    padded = np.pad(values.astype(float), reach, constant_values=np.nan)
    return padded.take(np.arange(len(values))[:, None] + np.arange(2 * reach + 1))


def beside(values: Floats, reach: int) -> Floats:
    """The same, without the value itself."""
    return np.delete(around(values, reach), reach, axis=1)


def median(values: Floats) -> float:
    """Of those that are known; NaN if none is. On few values, far quicker than numpy's."""
    known = np.sort(values[np.isfinite(values)])
    count = len(known)
    return (float(known[(count - 1) // 2]) + float(known[count // 2])) / 2 if count else np.nan


def row_median(rows: Floats) -> Floats:
    """Of the values that are known; NaN where none is."""
    ordered = np.sort(rows, axis=1)
    known = np.count_nonzero(~np.isnan(rows), axis=1)
    index = np.arange(len(rows))
    median: Floats = 0.5 * (ordered[index, (known - 1) // 2] + ordered[index, known // 2])
    return median


def running_median(values: Floats, reach: int) -> Floats:
    return row_median(around(values, reach))


def nearest(values: Floats, trusted: Mask, count: int) -> tuple[Floats, Floats]:
    """The `count` trusted values on each side of each value, and how many places away they are."""
    places = np.flatnonzero(trusted)
    own = np.arange(len(values))
    before = np.searchsorted(places, own)[:, None] + np.arange(-count, 0)
    after = np.searchsorted(places, own, side="right")[:, None] + np.arange(count)
    chosen = np.hstack([before, after]) + count
    found = np.pad(values[places].astype(float), count, constant_values=np.nan)[chosen]
    apart = np.pad(places.astype(float), count, constant_values=np.nan)[chosen] - own[:, None]
    return found, apart


def expected(values: Floats, trusted: Mask) -> Floats:
    """The median of what straight lines through pairs of trusted neighbours give at each place.

    On logarithms of amplitudes, this follows the decay with offset, to the ends of the spread.
    """
    found, apart = nearest(values, trusted, _NEIGHBOURS // 2)
    first, second = np.array(list(combinations(range(_NEIGHBOURS), 2))).T
    slopes = (found[:, second] - found[:, first]) / (apart[:, second] - apart[:, first])
    lines = found[:, first] - slopes * apart[:, first]
    middle = _NEIGHBOURS // 2
    # The two next to it have a say of their own: the decay is steep and curved near the source.
    adjacent = found[:, middle - 1 : middle + 1]
    between = lines[:, (first == middle - 1) & (second == middle)]
    return row_median(np.hstack([lines, adjacent, np.repeat(between, 4, axis=1)]))
