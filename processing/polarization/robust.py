"""Statistics that outliers don't move, and that pass over NaN without a warning."""

import numpy as np

from processing.arrays import Floats


def median_of(values: Floats, axis: int) -> Floats:
    """With the axis kept. NaN where all are."""
    known = np.isfinite(values).any(axis=axis, keepdims=True)
    medians = np.nanmedian(np.where(known, values, 0.0), axis=axis, keepdims=True)
    return np.where(known, medians, np.nan)


def scatter_of(values: Floats) -> float:
    """A standard deviation about zero; 0 for no values."""
    known = values[np.isfinite(values)]
    return 1.4826 * float(np.median(np.abs(known))) if known.size else 0.0
