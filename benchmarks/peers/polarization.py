"""Eigenvalues and the principal axis in a window that slides by one sample."""

import numpy as np
from obspy.signal.polarization import flinn

from benchmarks.peers import Contest
from processing.polarization.sliding import sliding_attributes

WIDTH = 101
_PAIRS = np.tril_indices(3)


def with_numpy(motion):
    """Running sums, which cost the same at any width, and one batched `eigh`."""
    terms = np.concatenate([motion, motion[_PAIRS[0]] * motion[_PAIRS[1]]])
    summed = np.zeros((9, motion.shape[1] + 1))
    np.cumsum(terms, axis=1, out=summed[:, 1:])
    means = (summed[:, WIDTH:] - summed[:, :-WIDTH]) / WIDTH
    covariances = np.zeros((means.shape[1], 3, 3))
    covariances[:, *_PAIRS] = (means[3:] - means[_PAIRS[0]] * means[_PAIRS[1]]).T
    values, vectors = np.linalg.eigh(covariances)
    return values[:, ::-1], vectors[:, :, 2]


def with_obspy(motion):
    starts = range(motion.shape[1] - WIDTH + 1)
    return np.array([flinn(motion[::-1, start : start + WIDTH]) for start in starts])


def agrees_with_numpy(ours, theirs):
    values, axes = theirs
    error = np.abs(ours.eigenvalues / values - 1).max()
    assert error < 1e-6 and np.abs((ours.axis * axes).sum(axis=1)).min() > 1 - 1e-9
    return f"eigenvalues within {error:.0e}"


def agrees_with_obspy(ours, theirs):
    error_deg = np.abs(ours.incidence_deg - theirs[:, 1]).max()
    assert error_deg < 1e-4 and np.allclose(ours.planarity, theirs[:, 3])
    return f"incidence within {error_deg:.0e}°"


def contests(_scratch, _field_data):
    random = np.random.default_rng(0)
    wave = np.outer([0.3, 0.5, 0.8], np.sin(0.2 * np.arange(20_000)))
    motion = 100 * wave + 20 * random.normal(size=wave.shape)
    work = "Sliding polarization, 20,000 samples"

    def ours():
        return sliding_attributes(motion, WIDTH)

    yield Contest(work, "numpy", ours, lambda: with_numpy(motion), agrees_with_numpy, 10, True)
    yield Contest(work, "ObsPy", ours, lambda: with_obspy(motion), agrees_with_obspy)
