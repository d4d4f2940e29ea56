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
    reached = np.zeros(columns)
    for row in range(rows):
        best = -1e30
        for column in range(columns):
            origin = column - shifts[row - 1]
            inside = min(max(origin, 0), columns - 1)
            totals[row, column] += max(
                reached[inside] - bends[row - 1] * abs(origin - inside), -jump
            )
            best = max(best, totals[row, column])
        running = -jump
        for column in range(columns):
            running = max(totals[row, column] - best, running - bends[row], -jump)
            reached[column] = running
        for column in range(columns - 1, -1, -1):
            running = max(reached[column], running - bends[row])
            reached[column] = running
    for row in range(rows - 1, -1, -1):
        expected = path[min(row + 1, rows - 1)] - shifts[row]
        best = -1e30
        for column in range(columns):
            total = totals[row, column] - min(bends[row] * abs(column - expected), jump)
            if total > best:
                best, path[row] = total, column
