"""Relative sensitivity: of a cone's sensors from their own records, and of stations in a huddle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.polarization.installation import leftover_projector
from processing.polarization.robust import median_of

_LARGEST_ERROR = 0.05
_WORST_ERROR = 0.12
_LARGEST_RATIO = 20.0
# Sensors are never equally noisy, and this much of their noise passes for a gain.
_UNEVEN_NOISE = 0.15
_THIRD_MOTION = 3.0
_LEAST_COHERENCE = 0.9


def cone_gains(readings: Floats, matrix: Floats) -> Floats | None:
    """Each sensor's gain over what `matrix` says, with a median size of 1; negative if reversed.

    The inverse gains are the least eigenvector of P ∘ S Sᵀ, where P = I - A A⁺. None with three
    sensors, or where the second eigenvalue is also small: the motion then lacks a dimension.
    """
    if len(matrix) < 4 or readings.shape[1] <= 2 * len(matrix):
        return None
    centred = readings - readings.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(matrix, axis=1)
    projector = leftover_projector(matrix / sizes[:, None])
    redundancy = np.sqrt(np.maximum(np.diag(projector), 0))
    if redundancy.min() < 0.02:
        return None  # No other sensor sees what this one does.
    # Scaled so that equal noise on every sensor adds the same to each eigenvalue.
    scaled = centred / (sizes * redundancy)[:, None]
    values, vectors = np.linalg.eigh(projector * (scaled @ scaled.T))
    least, gap = max(values[0], 0), values[1] - values[0]
    if gap <= 1e-6 * values[-1]:
        return None
    inverse = vectors[:, 0] / redundancy
    freedom = _independent_samples(projector @ (scaled * vectors[:, :1] * redundancy[:, None]))
    if freedom < 1.5 * len(matrix) and least > 1e-5 * gap:
        return None  # So few samples of noise could be fitted by some gains or other.
    errors = (np.sqrt(least * values[1:] / freedom) + _UNEVEN_NOISE * least) / (values[1:] - least)
    # A sensor that the others hardly check can be far off while the rest are right.
    loose = np.linalg.norm(vectors[:, 1:] * errors, axis=1) > _WORST_ERROR * np.abs(vectors[:, 0])
    if errors[0] > _LARGEST_ERROR or loose.any():
        return None
    if np.abs(inverse).min() * _LARGEST_RATIO < np.abs(inverse).max():
        return None
    gains = 1 / inverse
    relative: Floats = gains / np.median(np.abs(gains)) * (np.sign(np.sign(gains).sum()) or 1.0)
    return relative


def moves_in_space(readings: Floats) -> bool:
    """Whether four or more sensors show a third motion, well above what is left over as noise."""
    centred = readings - readings.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(centred @ centred.T)
    # Noise of few independent samples is uneven among the directions by chance.
    chance = _THIRD_MOTION * (1 + 20 / _independent_samples(vectors[:, :-2].T @ centred))
    return bool(values[-3] > max(chance * values[:-3].mean(), 1e-6 * values[-1]))


def _independent_samples(series: Floats) -> float:
    power = (np.abs(np.fft.rfft(series)) ** 2).sum(axis=0)
    power /= power.max() or 1.0
    return max(float(2 * power.sum() ** 2 / ((power**2).sum() or 1.0)), 1.0)


@dataclass(frozen=True, eq=False)
class Huddled:
    """One station of a huddle, sensor by sensor. NaN where the coherence is too low to tell."""

    gains: Floats
    """Over the same sensor of the median station; negative if reversed."""
    misalignment_deg: Floats
    """Between the sensor's stated axis and the one that the reference station sees."""
    coherence: Floats
    """Its correlation with the reference's motion."""


def huddle(readings: Sequence[Floats], matrices: Sequence[Floats]) -> tuple[int, list[Huddled]]:
    """Compare stations that stand together. The reference, whose index comes first, is the one
    whose motion is nearest the median."""
    centred = [one - one.mean(axis=1, keepdims=True) for one in readings]
    motions = np.array([np.linalg.pinv(a) @ s for a, s in zip(matrices, centred, strict=True)])
    reference = int(np.linalg.norm(motions - np.median(motions, axis=0), axis=(1, 2)).argmin())
    fits = [_fitted(s, a, motions[reference]) for a, s in zip(matrices, centred, strict=True)]
    if len(fits) > 2 and len({len(matrix) for matrix in matrices}) == 1:
        usual = median_of(np.abs([fit.gains for fit in fits]), 0)[0]
        fits = [Huddled(fit.gains / usual, fit.misalignment_deg, fit.coherence) for fit in fits]
    return reference, fits


def _fitted(readings: Floats, matrix: Floats, motion: Floats) -> Huddled:
    sizes = np.linalg.norm(matrix, axis=1)
    stated = matrix / sizes[:, None]
    # Along a direction in which the ground hardly moved, the stated axis has to be believed.
    values, vectors = np.linalg.eigh(motion @ motion.T)
    moved = vectors[:, values > 0.01 * values[-1]]
    seen = np.linalg.lstsq(motion.T @ moved, readings.T)[0].T @ moved.T
    with np.errstate(divide="ignore", invalid="ignore"):
        coherence = np.linalg.norm(seen @ motion, axis=1) / np.linalg.norm(readings, axis=1)
        along = (seen * stated).sum(axis=1) / np.linalg.norm(seen, axis=1)
        axes = seen / np.linalg.norm(seen, axis=1)[:, None] if len(moved.T) == 3 else stated
        # A ratio of sizes, since a regression would take the reference's noise for a low gain.
        ratios = np.linalg.norm(readings, axis=1) / np.linalg.norm(axes @ motion, axis=1) / sizes
    known = np.where(coherence >= _LEAST_COHERENCE, 1.0, np.nan)
    angles_deg = np.degrees(np.arccos(np.minimum(np.abs(along), 1)))
    aligned = known if len(moved.T) == 3 else np.nan
    return Huddled(known * ratios * np.where(along < 0, -1, 1), aligned * angles_deg, coherence)
