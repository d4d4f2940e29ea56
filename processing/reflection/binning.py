"""Midpoint bins for straight, crooked and areal layouts, and their fold.

A bin is a row and a column. Columns run along the line; only an areal layout has rows but 0.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from processing.arrays import Floats, Integers
from processing.record import Record
from processing.reflection.gather import signed_offsets_m

Fold: TypeAlias = Counter[tuple[int, int]]
"""The number of traces in each row and column."""

# A line winds less than this; two lines side by side wind twice or more.
_MOST_WINDING = 1.8
_MOST_VERTICES = 200
_LOCAL_GRID_M = 1e5


@dataclass(frozen=True)
class Bins:
    kind: Literal["numbered", "straight", "crooked", "areal"]
    """`numbered` bins are the file's own."""
    size_m: float | None
    """Unknown only for numbered bins."""
    path_m: tuple[tuple[float, float], ...] = ((0.0, 0.0), (1.0, 0.0))
    """The line that midpoints are projected onto, which runs on straight beyond its ends."""
    centre_m: tuple[float, float] = (0.0, 0.0)
    """Where the bin of row 0 and column 0 lies, along the path and to its left."""

    def project(self, points_m: Floats) -> Floats:
        """Each point's distance along the path, and to the left of it."""
        starts, directions, lengths_m, before_m = self._segments()
        away_m = points_m[:, None, :2] - starts
        along_m = np.einsum("psk,sk->ps", away_m, directions)
        left_m = away_m[..., 1] * directions[:, 0] - away_m[..., 0] * directions[:, 1]
        lowest_m = np.append(-np.inf, np.zeros(len(starts) - 1))
        within_m = along_m.clip(lowest_m, np.append(lengths_m[:-1], np.inf))
        nearest = np.argmin(np.hypot(along_m - within_m, left_m), axis=1)
        at = np.arange(len(points_m)), nearest
        return np.column_stack([before_m[nearest] + within_m[at], left_m[at]])

    def locate(self, midpoints_m: Floats) -> tuple[Integers, Integers]:
        """The row and the column of each midpoint."""
        places = (self.project(midpoints_m) - self.centre_m) / (self.size_m or 1.0)
        # The nudge keeps midpoints that fall on an edge together, whatever the rounding.
        columns, rows = np.floor(places + 0.5001).astype(np.int64).T
        return rows * (self.kind == "areal"), columns

    def along_m(self, columns: Integers) -> Floats:
        return self.centre_m[0] + columns * (self.size_m or np.nan)

    def positions_m(self, rows: Integers, columns: Integers) -> Floats:
        """The x and y of these bins' centres."""
        starts, directions, _, before_m = self._segments()
        along_m = self.along_m(columns)
        left_m = self.centre_m[1] + rows * (self.size_m or np.nan)
        on = np.maximum(np.searchsorted(before_m, along_m) - 1, 0)
        lefts = directions[on][:, ::-1] * (-1, 1)
        forward_m = (along_m - before_m[on])[:, None] * directions[on]
        positions_m: Floats = starts[on] + forward_m + left_m[:, None] * lefts
        return positions_m

    def _segments(self) -> tuple[Floats, Floats, Floats, Floats]:
        path_m = np.array(self.path_m)
        steps_m = np.diff(path_m, axis=0)
        lengths_m = np.hypot(*steps_m.T)
        return path_m[:-1], steps_m / lengths_m[:, None], lengths_m, lengths_m.cumsum() - lengths_m


def bins_for(receivers_m: Floats, sources_m: Floats, size_m: float | None = None) -> Bins:
    """Bins that suit a layout, given as rows of x and y, with stations in their order.

    They are half a station interval long, and centred on the first source's midpoints.
    """
    _, firsts = np.unique(receivers_m[:, :2].round(3), axis=0, return_index=True)
    stations_m = receivers_m[np.sort(firsts), :2]
    sources_m = sources_m[:, :2]
    if len(stations_m) < 2:
        stations_m = np.vstack([stations_m, stations_m + np.array([2 * (size_m or 1.0), 0])])
    middle_m = stations_m.mean(axis=0)
    axis = _forward(np.linalg.eigh(np.cov(stations_m.T))[1][:, -1])
    orders = stations_m, stations_m[np.argsort(stations_m @ axis, kind="stable")]
    line_m = min(orders, key=lambda points: np.hypot(*np.diff(points, axis=0).T).sum())
    steps_m = np.diff(line_m, axis=0)
    lengths_m = np.hypot(*steps_m.T)
    extent_m = float(np.hypot(*np.ptp(stations_m, axis=0)))
    across = axis[::-1] * (-1, 1)
    width_m = np.ptp(stations_m @ across)
    kind: Literal["straight", "crooked", "areal"] = "straight"
    if lengths_m.sum() > _MOST_WINDING * extent_m:
        kind = "areal"
        axis, lengths_m = _grid_direction(stations_m)
    elif np.ptp(sources_m @ across) > width_m + 0.25 * extent_m:
        kind = "areal"
    elif width_m > max(0.03 * extent_m, float(np.median(lengths_m))):
        kind = "crooked"
    if kind == "crooked":
        path_m = _smoothed(line_m)
    else:
        # On a local grid, the distance along the line then reads as x or y does.
        zero_m = (stations_m @ axis).min() if np.abs(middle_m).max() > _LOCAL_GRID_M else 0.0
        start_m = middle_m + (zero_m - middle_m @ axis) * axis
        path_m = np.array([start_m, start_m + axis])
    size_m = size_m or float(f"{np.median(lengths_m) / 2:.3g}")
    bins = Bins(kind, size_m, tuple((x, y) for x, y in path_m.tolist()))
    places_m = bins.project((stations_m[:100] + sources_m[0]) / 2)
    phases = np.angle(np.exp(2j * np.pi * places_m / size_m).sum(axis=0))
    along_m, left_m = (phases / (2 * np.pi) * size_m).round(6).tolist()
    return replace(bins, centre_m=(along_m, left_m if kind == "areal" else 0.0))


def fold_of(rows: Integers, columns: Integers) -> Fold:
    return Counter(zip(rows.tolist(), columns.tolist(), strict=True))


def ends_m(record: Record) -> tuple[Floats, Floats]:
    """Each trace's receiver and source, as x and y.

    Where positions are missing, or the given offsets contradict them, the receivers are put
    along x from the source, or from zero.
    """
    receivers_m, sources_m = record.receivers_m[:, :2], record.sources_m[:, :2]
    errors_m = np.abs(np.hypot(*(receivers_m - sources_m).T) - record.offsets_m)
    known = np.isfinite(record.offsets_m)
    if known.any() and np.median(errors_m[known]) <= 0.2 * np.max(record.offsets_m[known]):
        return receivers_m, sources_m
    sources_m = np.nan_to_num(sources_m) * ~np.isfinite(errors_m[:, None])
    return sources_m + np.outer(signed_offsets_m(record), (1, 0)), sources_m


def midpoint_numbers(record: Record, rows: Integers) -> Integers | None:
    """The file's own, if every one of these traces has one."""
    numbers = [record.traces[row].midpoint_number for row in rows]
    return None if None in numbers else np.array(numbers, np.int64)


def _forward(direction: Floats) -> Floats:
    forward: Floats = direction * np.sign(direction[np.argmax(np.abs(direction))])
    return forward


def _grid_direction(stations_m: Floats) -> tuple[Floats, Floats]:
    """The usual direction from a station to its nearest neighbour, and those distances."""
    from scipy.spatial import KDTree

    distances_m, neighbours = KDTree(stations_m).query(stations_m, [2])
    steps = (stations_m[neighbours[:, 0]] - stations_m) @ np.array([1, 1j])
    # The fourth power makes a square grid's two directions one; the second tells which is meant.
    angle = np.angle(np.sum((steps / np.abs(steps)) ** 4)) / 4
    angle += np.pi / 2 * (np.sum((steps * np.exp(-1j * angle)) ** 2).real < -1e-6)
    return _forward(np.array([np.cos(angle), np.sin(angle)])), distances_m[:, 0]


def _smoothed(line_m: Floats) -> Floats:
    """Midpoints cut a line's corners, and so does this."""
    count = len(line_m)
    places = np.unique(np.linspace(0, count - 1, min(count, _MOST_VERTICES)).round().astype(int))
    halves = np.minimum(np.minimum(places, count - 1 - places), min(count // 8, 12))
    return np.array(
        [line_m[i - h : i + h + 1].mean(axis=0) for i, h in zip(places, halves, strict=True)]
    )
