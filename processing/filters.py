"""Zero-phase filters and gains. Each works along the last axis, and returns a new array.

float32 stays float32, and any other type becomes float64. Gaps must be zeros, not NaN.
"""

import math

import numpy as np
import scipy

from processing.arrays import Complexes, Floats, Samples
from processing.errors import InputError

# Zeros after the trace, in periods of the lowest corner, so that its end can't ring into its start.
_PADDED_PERIODS = 6.0
_LONGEST_PADDING = 4


def band_pass(
    samples: Samples, dt_s: float, low_hz: float | None, high_hz: float | None, order: int = 4
) -> Floats:
    """A Butterworth filter's amplitude response without its phase: -3 dB at each corner.

    None, or a `low_hz` of 0, leaves that side open. The skirts fall by 6 dB an octave per order.
    """
    check_band(dt_s, low_hz, high_hz)
    values = _floats(samples)
    if not values.size or not (low_hz or high_hz):
        return values.copy()
    # An offset would become a step at each end.
    mean = values.mean(axis=-1, keepdims=True)
    length = _padded_length(values, _PADDED_PERIODS / (low_hz or high_hz or 1.0) / dt_s)
    response = band_response(scipy.fft.rfftfreq(length, dt_s), low_hz, high_hz, order)
    filtered = _filtered(values - mean, response, length)
    return filtered if low_hz else filtered + mean


def band_response(
    frequencies_hz: Floats, low_hz: float | None, high_hz: float | None, order: int = 4
) -> Floats:
    """What `band_pass` multiplies each frequency by."""
    power = np.ones(len(frequencies_hz))
    with np.errstate(divide="ignore", over="ignore"):
        if low_hz:
            power /= 1 + (low_hz / frequencies_hz) ** (2 * order)
        if high_hz:
            power /= 1 + (frequencies_hz / high_hz) ** (2 * order)
    return np.sqrt(power)


def check_band(dt_s: float, low_hz: float | None, high_hz: float | None) -> None:
    """Refuse a band that samples at this interval can't hold."""
    nyquist_hz = 0.5 / dt_s
    for corner_hz in (low_hz, high_hz):
        if corner_hz is not None and not (math.isfinite(corner_hz) and corner_hz >= 0):
            raise InputError(f"{corner_hz:g} Hz is no frequency. Give one of zero or more.")
        if corner_hz is not None and corner_hz > nyquist_hz * (1 + 1e-9):
            raise InputError(
                f"{corner_hz:g} Hz is above the Nyquist frequency, {nyquist_hz:g} Hz, of samples "
                f"{dt_s * 1e3:g} ms apart. Give a lower frequency."
            )
    if high_hz is not None and (low_hz or 0.0) >= high_hz:
        raise InputError(f"The band {low_hz or 0:g} to {high_hz:g} Hz is empty. Give LOW first.")


def notch(samples: Samples, dt_s: float, frequency_hz: float, width_hz: float = 2.0) -> Floats:
    """Take out a hum, up to the trace's very ends. `width_hz` is the width at half amplitude."""
    check_band(dt_s, None, frequency_hz)
    values = _floats(samples)
    if not values.size:
        return values.copy()
    # A narrow filter needs a second to settle, so the steady part is fitted and subtracted first.
    phase = 2 * np.pi * frequency_hz * dt_s * np.arange(values.shape[-1])
    waves = np.stack([np.cos(phase), np.sin(phase), np.ones(len(phase))])
    fitting = np.linalg.pinv(waves, rcond=1e-6).astype(values.dtype)
    values = values - values @ fitting[:, :2] @ waves[:2].astype(values.dtype)
    mean = values.mean(axis=-1, keepdims=True)
    length = _padded_length(values, 2.0 / width_hz / dt_s)
    distance = (scipy.fft.rfftfreq(length, dt_s) - frequency_hz) / (width_hz / 2)
    restored: Floats = _filtered(values - mean, 1 - 0.5 ** (distance**2), length) + mean
    return restored


def agc(samples: Samples, dt_s: float, window_s: float, floor: float = 0.0) -> Floats:
    """Divide by the RMS in a centred window. Exact zeros, as in a mute or a gap, don't count.

    The RMS is taken as no less than `floor` times the trace's peak, so that silence stays quiet.
    """
    values = _floats(samples)
    if not values.size:
        return values.copy()
    peak = np.abs(values).max(axis=-1, keepdims=True)
    values = values / np.where(peak > 0, peak, 1)
    half = max(round(window_s / dt_s / 2), 1)
    energy = window_sums(np.square(values, dtype=np.float64), half)
    live = window_sums((values != 0).astype(np.float32), half)
    energy = np.maximum(energy, floor**2 * live)
    gain = np.sqrt(np.divide(live, energy, out=np.zeros_like(energy), where=energy > 1e-60))
    gained: Floats = values * gain.astype(values.dtype)
    return gained


def window_sums(values: Floats, half: int) -> Floats:
    """The sum of each sample and the `half` on either side of it.

    Nothing is subtracted, so the quiet after a full-scale burst keeps its precision.
    """
    *rows, count = values.shape
    half = min(half, count)
    width = 2 * half + 1
    blocks = count // width + 2
    padded = np.zeros((*rows, blocks, width), values.dtype)
    padded.reshape(*rows, -1)[..., half : half + count] = values
    # A window is the end of one block and the start of the next.
    sums: Floats = np.cumsum(padded[..., :-1, ::-1], axis=-1)[..., ::-1]
    sums[..., 1:] += np.cumsum(padded[..., 1:, :-1], axis=-1)
    return sums.reshape(*rows, -1)[..., :count]


def analytic_signal(samples: Samples) -> Complexes:
    """The trace plus i times its Hilbert transform; its size is the envelope."""
    values = _floats(samples)
    if not values.size:
        return values + 0j
    length = _padded_length(values, values.shape[-1])
    quarter_turn = np.full(length // 2 + 1, -1j)
    quarter_turn[0] = 0
    turned = _filtered(values - values.mean(axis=-1, keepdims=True), quarter_turn, length)
    analytic: Complexes = values + 1j * turned
    return analytic


def _floats(samples: Samples) -> Floats:
    return samples if samples.dtype == np.float32 else np.asarray(samples, np.float64)


def _padded_length(values: Floats, padding: float) -> int:
    count = values.shape[-1]
    return int(
        scipy.fft.next_fast_len(count + math.ceil(min(padding, _LONGEST_PADDING * count)), True)
    )


def _filtered(values: Floats, response: Samples, length: int) -> Floats:
    spectrum = scipy.fft.rfft(values, length)
    spectrum *= response.astype(spectrum.dtype)
    return np.ascontiguousarray(scipy.fft.irfft(spectrum, length)[..., : values.shape[-1]])
