"""The best path through a score for each trace and time."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import kernel


def best_path(scores: Floats, trend: Floats, bend_costs: Floats, jump_cost: float) -> Integers:
    """Viterbi's path: a column for each row, in a time linear in the size of `scores`.

    The step from row n to the next costs `bend_costs[n]` for each column by which it departs from
    `trend[n]`, but never more than `jump_cost`.
    """
    path = np.zeros(len(scores), np.int64)
    shifts = np.append(np.rint(trend), 0).astype(np.int64)
    _viterbi(
        scores.astype(np.float32, order="C"), shifts, np.append(bend_costs, 0.0), jump_cost, path
    )
    return path


@kernel
def _viterbi(totals: Floats, shifts: Integers, bends: Floats, jump: float, path: Integers) -> None:
    rows, columns = totals.shape
    reached, rising, falling = np.zeros(columns), np.empty(columns), np.empty(columns)
    for row in range(rows):
        own, shift, bend = totals[row], shifts[row - 1], bends[row - 1]
        first, last = min(max(shift, 0), columns), min(max(columns + shift, 0), columns)
        for column in range(first):
            own[column] += max(reached[0] - bend * (shift - column), -jump)
        inside, origins = own[first:last], reached[max(first - shift, 0) :]
        for column in range(last - first):
            inside[column] += origins[column]
        for column in range(last, columns):
            own[column] += max(reached[-1] - bend * (column - shift - columns + 1), -jump)
        # With the cost of the way added, the best origin on either side is a running maximum.
        left, right, best, bend = -1e30, -1e30, -1e30, bends[row]
        for column in range(columns):
            mirror = np.uint64(columns - 1 - column)
            rising[column] = left = max(left, own[column] + bend * column)
            falling[mirror] = right = max(right, own[mirror] + bend * column)
            best = max(best, own[column])
        for column in range(columns):
            near = max(
                rising[column] - bend * column, falling[column] - bend * (columns - 1 - column)
            )
            reached[column] = max(near - best, -jump)
    for row in range(rows - 1, -1, -1):
        own, expected = totals[row], path[min(row + 1, rows - 1)] - shifts[row]
        best = -1e30
        for column in range(columns):
            if own[column] > best:
                total = own[column] - min(bends[row] * abs(column - expected), jump)
                if total > best:
                    best, path[row] = total, column
