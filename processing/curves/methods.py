"""The classical ways from a curve to t² = a + b x + c x².

Each is linear in t², so each is given as the matrix that turns the squared times into a, b and c.
The same matrix then carries the picking error through. Divided differences take the place of
the textbooks' fixed step m, and so all hold for uneven spacing.
"""

from collections.abc import Callable

import numpy as np

from processing.arrays import Floats, Integers
from processing.curves.picks import Curve

Method = Callable[[Floats, Floats], Floats]
"""From rising offsets, and the weights of their squared times, to the matrix."""


def hyperbola(x: Floats, weights: Floats) -> Floats:
    """Least squares, weighted so that an error in time counts alike at every offset."""
    matrix: Floats = np.linalg.pinv(np.vander(x, 3, True) * weights[:, None]) * weights
    return matrix


def difference(x: Floats, weights: Floats) -> Floats:
    """Glotov: t²(x + m) - t²(x) is a straight line in x, of slope 2m / v²."""
    return _from_pairs(x, weights, *difference_pairs(x))


def three_points(x: Floats, weights: Floats) -> Floats:
    """Rudnev: v² = 2m² / (t₁² - 2t₂² + t₃²), from the ends and the middle of the curve."""
    chosen = three_of(x)
    matrix = np.zeros((3, len(x)))
    matrix[:, chosen] = np.linalg.inv(np.vander(x[chosen], 3, True))
    return matrix


def intersection(x: Floats, weights: Floats, velocity_known: bool = False) -> Floats:
    """Circles of radius v t about two receivers cross at X = (x₁ + x₂ - v² Δt² / Δx) / 2.

    The velocity is the one at which all pairs cross at one place, the shot's mirror image. With
    the velocity known, the matrix is for t² less c x², and its last row is zero.
    """
    pairs = np.hstack([_pairs(x, share) for share in (1 / 3, 1 / 2, 2 / 3)])
    return _from_pairs(x, weights, pairs[0], pairs[1], with_slope=not velocity_known)


METHODS: dict[str, Method] = {
    "hyperbola": hyperbola,
    "difference": difference,
    "three_points": three_points,
    "intersection": intersection,
}


def matrix_of(method: Method, curve: Curve) -> Floats:
    """For a curve in any order, with x in metres."""
    x_m, weights = curve.offsets_m, 1 / curve.times_s
    if curve.midpoint:
        # By reciprocity each pick also stands at the opposite offset.
        x_m, weights = np.append(x_m, -x_m), np.tile(weights, 2)
    order, scale_m = np.argsort(x_m, kind="stable"), np.abs(x_m).max()
    matrix = np.empty((3, len(x_m)))
    matrix[:, order] = method(x_m[order] / scale_m, weights[order])
    if curve.midpoint:
        matrix = (matrix[:, : len(curve)] + matrix[:, len(curve) :]) * [[1], [0], [1]]
    matrix /= scale_m ** np.arange(3.0)[:, None]
    return matrix


def difference_pairs(x: Floats) -> tuple[Integers, Integers]:
    """A step of two fifths of the spread gives the slope its least error."""
    near, far = _pairs(x, 0.4)
    return near, far


def three_of(x: Floats) -> Integers:
    return np.array([0, np.argmin(np.abs(x - (x[0] + x[-1]) / 2)), len(x) - 1])


def _pairs(x: Floats, share: float) -> Integers:
    """Each pick with the one that lies this share of the offsets further on."""
    _, firsts, places = np.unique(x, return_index=True, return_inverse=True)
    step = min(max(round(share * (len(firsts) - 1)), 1), len(firsts) - 2)
    near = np.flatnonzero(places + step < len(firsts))
    lasts = np.append(firsts[1:], len(x)) - 1
    onto = places[near] + step
    return np.array([near, np.minimum(firsts[onto] + near - firsts[places[near]], lasts[onto])])


def _from_pairs(
    x: Floats, weights: Floats, near: Integers, far: Integers, with_slope: bool = True
) -> Floats:
    """Δt² / Δx = b + c (x₁ + x₂) for every pair; a is then the mean of what is left."""
    steps = x[far] - x[near]
    trust = steps / np.hypot(1 / weights[near], 1 / weights[far])
    design = np.vander(x[near] + x[far], 1 + with_slope, True)
    line = np.linalg.pinv(design * trust[:, None]) * trust / steps
    matrix = np.zeros((3, len(x)))
    for row, shares in enumerate(line, 1):
        matrix[row] = np.bincount(far, shares, len(x)) - np.bincount(near, shares, len(x))
    mean = weights**2 / (weights @ weights)
    matrix[0] = mean - (mean @ x) * matrix[1] - (mean @ x**2) * matrix[2]
    return matrix
