"""Kirchhoff time migration of a stack."""

import numpy as np
import scipy

from processing.arrays import Floats
from processing.filters import band_response

_STEEPEST_DEG = 60.0
_TAPER_DEG = 15.0
_LEVELS = 8


def migrated(samples: Floats, dt_s: float, step_m: float, velocities_m_s: Floats) -> Floats:
    """Sum each point's diffraction curve, t² = t0² + 4h²/v², with the RMS velocity at each time.

    Flat events keep their time, phase and size. Where the curve is too steep for the trace
    spacing, it reads a copy of the stack without the frequencies that would alias.
    """
    traces, count = samples.shape
    copies = _filtered_copies(samples, dt_s)
    t0_s = np.maximum(np.arange(count), 0.5) * dt_s
    result = np.zeros((count, traces), np.float32)
    for lag in range(traces):
        times_s = np.hypot(t0_s, 2 * lag * step_m / velocities_m_s)
        angles_deg = np.degrees(np.arccos(t0_s / times_s))
        live = np.flatnonzero((angles_deg < _STEEPEST_DEG) & (times_s < (count - 1) * dt_s))
        if not len(live):
            break
        t_s, v_m_s = times_s[live], velocities_m_s[live]
        weights = t0_s[live] / t_s * step_m * np.sqrt(2 / (np.pi * t_s)) / v_m_s
        weights *= np.minimum((_STEEPEST_DEG - angles_deg[live]) / _TAPER_DEG, 1)
        samples_per_trace = 4 * lag * step_m**2 / (v_m_s**2 * t_s) / dt_s
        levels = np.minimum(np.floor(2 * np.log2(np.maximum(samples_per_trace, 1))), _LEVELS - 1)
        below, parts = np.divmod(t_s / dt_s, 1)
        rows = (levels * count + below).astype(int)
        values = copies[rows] * (weights * (1 - parts)).astype(np.float32)[:, None]
        values += copies[rows + 1] * (weights * parts).astype(np.float32)[:, None]
        result[live, lag:] += values[:, : traces - lag]
        if lag:
            result[live, :-lag] += values[:, lag:]
    return np.ascontiguousarray(result.T)


def _filtered_copies(samples: Floats, dt_s: float) -> Floats:
    """Half-differentiated, as summing along a curve needs, and cut at every half octave."""
    count = samples.shape[1]
    length = scipy.fft.next_fast_len(2 * count, True)
    frequencies_hz = scipy.fft.rfftfreq(length, dt_s)
    spectra = scipy.fft.rfft(samples, length) * np.sqrt(-2j * np.pi * frequencies_hz).astype(
        np.complex64
    )
    copies = np.empty((_LEVELS, count, len(samples)), np.float32)
    for level, copy in enumerate(copies):
        response = band_response(frequencies_hz, None, 0.5 / dt_s / 2 ** (level / 2))
        copy[:] = scipy.fft.irfft(spectra * response.astype(np.float32), length)[:, :count].T
    return copies.reshape(-1, len(samples))
