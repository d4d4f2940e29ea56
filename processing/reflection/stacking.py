"""The stack as running sums, in tiles, so that a shot touches only its own part of the line."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from processing.arrays import Floats, Integers
from processing.record import UP, Position, Record, Trace
from processing.reflection.binning import Bins, Fold, fold_of

TILE_BINS = 64


@dataclass(eq=False)
class Tile:
    """`TILE_BINS` columns: the fold in all their rows, and the sums in the row that is stacked."""

    sums: Floats
    live: Floats
    """How many traces were not muted at each sample."""
    places_m: Floats
    """For each column, the sums of its midpoints' x and y, and their count."""
    fold: Fold = field(default_factory=Counter)

    @classmethod
    def empty(cls, samples: int) -> "Tile":
        shape = TILE_BINS, samples
        return cls(
            np.zeros(shape, np.float32), np.zeros(shape, np.float32), np.zeros((TILE_BINS, 3))
        )

    def count(self, rows: Integers, columns: Integers) -> None:
        self.fold.update(fold_of(rows, columns))

    def add(self, columns: Integers, corrected: Floats, midpoints_m: Floats) -> None:
        for column, trace, midpoint_m in zip(
            columns % TILE_BINS, corrected, midpoints_m, strict=True
        ):
            self.sums[column] += trace
            self.live[column] += trace != 0
            if np.isfinite(midpoint_m).all():
                self.places_m[column] += (*midpoint_m, 1)


@dataclass(frozen=True, eq=False)
class Section:
    """A stack, from time zero, with upward motion positive."""

    samples: Floats
    dt_s: float
    bins: Bins
    row: int
    columns: Integers
    """Rising by one, except across a gap of more than a tile."""
    fold: Integers
    positions_m: Floats
    """The x and y of each trace; NaN if unknown."""

    @property
    def times_s(self) -> Floats:
        return self.dt_s * np.arange(self.samples.shape[1])

    def as_record(self) -> Record:
        """For export: a trace of zero offset for each bin, with its fold in its headers."""
        places = [Position(x, y) if x == x else None for x, y in self.positions_m.tolist()]
        traces = tuple(
            Trace(
                str(column),
                position=place,
                axis=UP,
                source_position=place,
                offset_m=0.0,
                midpoint_number=column,
                headers={"fold": str(fold)},
            )
            for column, fold, place in zip(
                self.columns.tolist(), self.fold.tolist(), places, strict=True
            )
        )
        return Record(self.samples, self.dt_s, traces)


def section_of(
    tiles: Iterable[tuple[int, Tile]], bins: Bins, row: int, dt_s: float
) -> tuple[Section, Fold]:
    """The mean of each bin's live samples, and the fold of all rows. Give the tiles in order."""
    fold: Fold = Counter()
    means, places, numbers = [], [], []
    for index, tile in tiles:
        fold.update(tile.fold)
        means.append(tile.sums / np.maximum(tile.live, 1))
        places.append(tile.places_m)
        numbers.append(index * TILE_BINS + np.arange(TILE_BINS))
    columns = np.concatenate(numbers)
    counts = np.array([fold[row, column] for column in columns.tolist()])
    filled = np.flatnonzero(counts)
    kept = slice(filled[0], filled[-1] + 1) if len(filled) else slice(0, 0)
    columns, sums_m = columns[kept], np.concatenate(places)[kept]
    if bins.kind == "numbered":
        positions_m = sums_m[:, :2] / np.where(sums_m[:, 2:] > 0, sums_m[:, 2:], np.nan)
    else:
        positions_m = bins.positions_m(np.full(len(columns), row), columns)
    samples = np.concatenate(means)[kept]
    return Section(samples, dt_s, bins, row, columns, counts[kept], positions_m), fold
