"""Wiener deconvolution, trace by trace."""

import numpy as np
import scipy

from processing.arrays import Floats
from processing.errors import InputError

_WHITE_NOISE = 0.005


def deconvolved(samples: Floats, dt_s: float, operator_s: float, gap_s: float = 0.0) -> Floats:
    """Subtract from each sample what the samples `gap_s` and more before it predict.

    A gap of one sample or less is spiking deconvolution, which takes the wavelet as minimum
    phase. A longer one keeps the wavelet's start, and removes the ringing after it.
    """
    from scipy.linalg import solve_toeplitz

    count = samples.shape[1]
    gap, taps = max(round(gap_s / dt_s), 1), max(round(operator_s / dt_s), 1)
    if gap + taps >= count:
        raise InputError(
            f"The deconvolution's gap and operator, {(gap + taps) * dt_s:g} s together, don't fit "
            f"into traces of {count * dt_s:g} s. Shorten gap_s or operator_s."
        )
    length = scipy.fft.next_fast_len(count + gap + taps, True)
    spectra = scipy.fft.rfft(samples.astype(float), length)
    correlations = scipy.fft.irfft(np.abs(spectra) ** 2, length)[:, : gap + taps]
    operators = np.zeros((len(samples), gap + taps))
    operators[:, 0] = 1
    for operator, correlation in zip(operators, correlations, strict=True):
        if correlation[0] > 0:
            column = correlation[:taps].copy()
            column[0] *= 1 + _WHITE_NOISE
            operator[gap:] = -solve_toeplitz(column, correlation[gap:])
    result: Floats = scipy.fft.irfft(spectra * scipy.fft.rfft(operators, length), length)[:, :count]
    return result.astype(samples.dtype)
