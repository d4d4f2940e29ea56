"""The period of the first arrivals, which sets every window and filter."""

import numpy as np

from processing.arrays import Floats
from processing.traces.band import arrival_band
from processing.traces.tracking import track_arrival

_SHORTEST = 5.0
_TRACES_USED = 64
_WINDOW_PERIODS = 2.0


def arrival_period(traces: Floats) -> float:
    """In samples. The strongest waves give a first guess, and the first ones then refine it."""
    length = traces.shape[1]
    some = traces[:: -(-len(traces) // _TRACES_USED)]
    some = some - some.mean(axis=1, keepdims=True)
    period = _period_of(some.astype(float), length)
    for _ in range(3):
        band = arrival_band(some, period)
        starts = track_arrival(band).starts * band.step
        span = np.arange(int(_WINDOW_PERIODS * period) + 4)
        windows = np.take_along_axis(some, np.minimum(starts[:, None] + span, length - 1), axis=1)
        windows = windows - windows.mean(axis=1, keepdims=True, dtype=float)
        taper = np.sin(np.pi * (span + 0.5) / len(span))
        guess, period = period, _period_of(windows * taper, length)
        if period > 0.8 * guess:
            break
    return period


def _period_of(traces: Floats, record_length: int) -> float:
    """An autocorrelation falls to half in a sixth of a period. Lag 0 holds the white noise."""
    length = traces.shape[1]
    spectra = np.fft.rfft(traces, 1 << (length + length // 4).bit_length())
    correlation = np.fft.irfft(np.abs(spectra) ** 2)[:, : max(length // 2, 3)]
    coherent = correlation[:, 1] > 0.3 * correlation[:, 0]
    if not coherent.any():
        return _SHORTEST
    shape = correlation[coherent] / correlation[coherent, 1:2]
    shape[:, -1] = 0
    lags = np.argmax(shape < 0.5, axis=1)
    rows = np.arange(len(shape))
    above, below = shape[rows, lags - 1], shape[rows, lags]
    period = 6 * float(np.median(lags - (0.5 - below) / (above - below)))
    return max(_SHORTEST, min(period, record_length / 4))
