"""How picks scatter about their hyperbola: strays, and the picking error."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from processing.arrays import Floats, Mask
from processing.curves.picks import Curve

CONFIDENCE = 0.95
_LEAST_FOR_STRAYS = 8
_FINEST_S = 1e-7


@dataclass(frozen=True)
class Scatter:
    misfit_s: float
    """RMS, allowing for the fitted numbers; NaN if the hyperbola has to pass through every pick."""
    error_s: float
    """The standard error of one pick; NaN if nothing tells."""
    reach: float
    """How many standard errors a 95 % interval spans to either side."""
    notes: tuple[str, ...] = ()


def fitted_s(curve: Curve, trust: Floats | float = 1.0) -> Floats:
    """The best hyperbola's times at the curve's offsets."""
    x = curve.offsets_m / np.abs(curve.offsets_m).max()
    design = np.vander(x, 3, True)[:, :: 2 if curve.midpoint else 1]
    weights = trust / curve.times_s
    found = np.linalg.lstsq(design * weights[:, None], curve.times_s**2 * weights, rcond=None)[0]
    times_s: Floats = np.sqrt(np.maximum(design @ found, 0))
    return times_s


def strays(curve: Curve) -> Mask:
    """Picks so far from the rest that chance would put one there in about one curve of 500."""
    if len(curve) < _LEAST_FOR_STRAYS:
        return np.zeros(len(curve), bool)
    floor_s = 2e-4 * float(np.median(curve.times_s))
    trust: Floats = np.minimum(curve.times_s / np.median(curve.times_s), 1) ** 2
    for _ in range(20):
        misses_s = np.abs(curve.times_s - fitted_s(curve, trust))
        trust = np.minimum(curve.times_s / np.median(curve.times_s), 1) / np.sqrt(
            np.maximum(misses_s, floor_s)
        )
    # Such a fit passes through three picks, whose misses say nothing.
    usual_s = max(1.4826 * float(np.median(np.sort(misses_s)[3:])), floor_s)
    limit = scipy.special.stdtrit(0.6 * (len(curve) - 3), 1 - 0.001 / len(curve))
    found: Mask = misses_s > limit * usual_s
    return found & (curve.take(~found).distinct_offsets >= 3)


def scatter_of(curve: Curve, given_error_s: float | None) -> Scatter:
    """For a curve in the order of its offsets."""
    misses_s = curve.times_s - fitted_s(curve)
    spare = len(curve) - (2 if curve.midpoint else 3)
    misfit_s = math.sqrt(misses_s @ misses_s / spare) if spare else math.nan
    level = (1 + CONFIDENCE) / 2
    notes = []
    if given_error_s and not spare * (misfit_s / given_error_s) ** 2 > scipy.special.chdtri(
        spare, 0.005
    ):
        error_s, reach = given_error_s, float(scipy.special.ndtri(level))
    elif not spare:
        note = "Three picks always fit, so the errors are unknown. Give --pick-error, or more."
        return Scatter(misfit_s, math.nan, math.nan, (note,))
    else:
        error_s, reach = max(misfit_s, _FINEST_S), float(scipy.special.stdtrit(spare, level))
        if given_error_s:
            notes.append(
                f"The picks scatter by {misfit_s * 1e3:.2g} ms, more than the "
                f"{given_error_s * 1e3:.2g} ms given, so the errors follow from their scatter."
            )
    likeness = float(misses_s[1:] @ misses_s[:-1]) / max(float(misses_s @ misses_s), 1e-300)
    if likeness > 2 / math.sqrt(len(curve)) and misfit_s > max(error_s / 2, 100 * _FINEST_S):
        # The fit itself takes some likeness out of what it leaves.
        likeness = min(likeness + (3 + 5 * likeness) / len(curve), 0.95)
        widening = min(math.sqrt((1 + likeness) / (1 - likeness)), math.sqrt(len(curve)))
        reach *= widening
        notes.append(
            "Neighbouring picks leave the hyperbola together, as statics, layering or a curved "
            f"reflector make them. The errors are widened {widening:.1f} times for that."
        )
    return Scatter(misfit_s, error_s, reach, tuple(notes))


def is_straight(curve: Curve, scatter: Scatter) -> bool:
    """Whether a line that runs away from the shot fits the picks as well as a hyperbola does."""
    distances_m = np.abs(curve.offsets_m)
    design = np.column_stack([np.ones(len(curve)), distances_m / distances_m.max()])
    line = np.linalg.lstsq(design, curve.times_s, rcond=None)[0]
    gain = np.sum((curve.times_s - design @ line) ** 2 - (curve.times_s - fitted_s(curve)) ** 2)
    error_s = scatter.error_s if math.isfinite(scatter.error_s) else _FINEST_S
    rises = line[1] * np.ptp(design[:, 1]) > 5 * error_s
    return bool(rises and gain < (3 * error_s) ** 2)
