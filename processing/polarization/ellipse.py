"""The ellipse of a motion, from the covariance of its analytic signal (Vidale 1986)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Complexes, Floats
from processing.filters import analytic_signal
from processing.polarization.directions import turned_up


@dataclass(frozen=True, eq=False)
class Ellipse:
    """One for each covariance. Vectors lie along the last axis."""

    vector: Complexes
    """The principal eigenvector U, of length 1: the motion is the real part of U exp(iωt)."""
    major: Floats
    """The long axis: of length 1, and turned up."""
    normal: Floats
    """Across the ellipse's plane; of length 1."""
    ellipticity: Floats
    """The short axis over the long one: 0 for a line, 1 for a circle."""
    second: Floats
    """The second eigenvalue over the first: the motion that one ellipse doesn't explain."""
    third: Floats

    @property
    def retrograde_travel(self) -> Floats:
        """Where the wave travels if its motion is retrograde: a horizontal vector."""
        travel: Floats = (self.vector * self.vector[..., 2:].conj()).imag
        return travel


def ellipse_of(covariance: Complexes) -> Ellipse:
    """From Hermitian 3 x 3 matrices. A covariance of zero gives NaN figures."""
    values, vectors = np.linalg.eigh(covariance)
    vector = vectors[..., 2]
    # At this phase the real part is longest, and the imaginary part is the short axis.
    vector = vector * np.exp(-0.5j * np.angle((vector**2).sum(axis=-1)))[..., None]
    long, short = np.linalg.norm(vector.real, axis=-1), np.linalg.norm(vector.imag, axis=-1)
    normal = np.cross(vector.real, vector.imag) / np.maximum(long * short, 1e-30)[..., None]
    first = np.where(values[..., 2] > 0, values[..., 2], np.nan)
    known = np.where(np.isnan(first), np.nan, 1.0)
    return Ellipse(
        vector,
        turned_up(vector.real * (known / long)[..., None]),
        normal,
        known * short / long,
        np.maximum(values[..., 1], 0) / first,
        np.maximum(values[..., 0], 0) / first,
    )


def analytic_covariances(motion: Floats, half: int, step: int = 1) -> Complexes:
    """The mean of U Uᴴ over `half` samples on either side of every `step`-th sample."""
    analytic = analytic_signal(motion - motion.mean(axis=-1, keepdims=True))
    padded = np.pad(analytic, [(0, 0), (half, half)])
    windows = sliding_window_view(padded, 2 * half + 1, axis=-1)[:, ::step].swapaxes(0, 1)
    covariances: Complexes = windows @ windows.conj().swapaxes(1, 2) / (2 * half + 1)
    return covariances
