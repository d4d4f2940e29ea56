"""Traces of unequal length, whose padding must not turn a small file into gigabytes."""

import numpy as np

from processing.arrays import Samples
from processing.errors import InputError
from processing.record import pad_rows

_MOST_GROWTH = 16
_ALWAYS_ALLOWED_SAMPLES = 8_000_000


def padded(rows: list[Samples]) -> Samples:
    lengths = list(map(len, rows))
    if len(rows) * max(lengths) > _MOST_GROWTH * sum(lengths) + _ALWAYS_ALLOWED_SAMPLES:
        raise InputError(
            f"its traces hold from {min(lengths):,} to {max(lengths):,} samples, and few are long: "
            "the file is damaged. Copy it from the recorder again."
        )
    # A signalling NaN is a sample like any other.
    with np.errstate(invalid="ignore"):
        return pad_rows(rows)
