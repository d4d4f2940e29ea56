"""Amplitude and f-k spectra, the band that holds the signal, and instantaneous attributes."""

from dataclasses import dataclass

import numpy as np
import scipy

from processing.arrays import Floats
from processing.errors import InputError
from processing.filters import analytic_signal, window_sums
from processing.reflection.gather import Gather

_BAND_DEPTH = 10 ** (-25 / 10)
_USABLE_NYQUIST = 0.85
_MOST_WAVENUMBERS = 2048


@dataclass(frozen=True, eq=False)
class FkSpectrum:
    wavenumbers_per_m: Floats
    """Cycles per metre; positive for a wave that runs toward rising offsets."""
    frequencies_hz: Floats
    amplitudes: Floats
    """Wavenumbers by frequencies, 1 at the peak. A wave of speed v lies along f = v k."""


@dataclass(frozen=True, eq=False)
class Attributes:
    amplitude: Floats
    phase_deg: Floats
    frequency_hz: Floats


def power_spectra(samples: Floats, dt_s: float) -> tuple[Floats, Floats]:
    """The frequencies, and each trace's power at them. A tenth of each end is tapered."""
    count = samples.shape[1]
    ramp = np.minimum(np.arange(count) + 0.5, np.arange(count, 0, -1) - 0.5) / (0.1 * count)
    taper = np.sin(np.pi / 2 * np.minimum(ramp, 1)) ** 2
    length = scipy.fft.next_fast_len(count, True)
    spectra = scipy.fft.rfft(
        (samples - samples.mean(axis=1, keepdims=True, dtype=float)) * taper, length
    )
    return scipy.fft.rfftfreq(length, dt_s), np.abs(spectra) ** 2


def amplitude_spectrum(samples: Floats, dt_s: float) -> tuple[Floats, Floats]:
    """The frequencies, and the level in dB below the peak. Every trace counts the same."""
    frequencies_hz, power = power_spectra(samples, dt_s)
    mean = (power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).mean(axis=0)
    return frequencies_hz, 10 * np.log10(np.maximum(mean / max(mean.max(), 1e-300), 1e-12))


def smoothed(power: Floats, share: float = 0.15) -> Floats:
    """The mean over a band that is this share of each frequency to either side."""
    index = np.arange(len(power))
    half = np.maximum(share * index, 2).astype(int)
    low, high = np.maximum(index - half, 0), np.minimum(index + half + 1, len(power))
    # Summed from the top, where the power is least, to keep its precision there.
    sums = np.concatenate([np.cumsum(power[::-1])[::-1], [0]])
    mean: Floats = (sums[low] - sums[high]) / (high - low)
    return mean


def signal_band(levelled: Floats, dt_s: float) -> tuple[float, float]:
    """The corners in Hz between which traces, after AGC, stand above their floor of noise."""
    frequencies_hz, power = power_spectra(levelled, dt_s)
    top_hz = _USABLE_NYQUIST * 0.5 / dt_s
    usable = (frequencies_hz <= top_hz) & (np.arange(len(frequencies_hz)) >= 3)
    level = smoothed(np.median(power, axis=0))[usable]
    frequencies_hz = frequencies_hz[usable]
    # Where nothing shows, a record's length hints at the band that it was meant for.
    usual_hz = min(max(150 / (levelled.shape[1] * dt_s), 70.0), top_hz)
    if not len(level):
        return usual_hz / 7, usual_hz
    floor = np.quantile(level, 0.25)
    inside = frequencies_hz[level > max(1.5 * floor, _BAND_DEPTH * level.max())]
    if len(inside) < 4:
        return usual_hz / 7, usual_hz
    peak_hz = frequencies_hz[np.argmax(level * frequencies_hz * (level > 1.5 * floor))]
    high_hz = min(inside[-1] * 1.1, top_hz, 4 * peak_hz)
    return float(min(max(inside[0], high_hz / 7), 0.6 * peak_hz)), float(high_hz)


def dominant_hz(samples: Floats, dt_s: float) -> float:
    """The middle of the spectrum's strongest part."""
    frequencies_hz, power = power_spectra(samples, dt_s)
    weights = smoothed(power.mean(axis=0))
    weights = (weights / max(weights.max(), 1e-300)) ** 2
    lowest_hz = 2 / (samples.shape[1] * dt_s)
    return max(float(weights @ frequencies_hz / max(weights.sum(), 1e-300)), lowest_hz)


def fk_spectrum(gather: Gather) -> FkSpectrum:
    """Over the signed offsets, which may be uneven, in any order, and have gaps."""
    steps_m = np.diff(np.unique(gather.offsets_m.round(3)))
    if len(steps_m) < 3:
        raise InputError("An f-k spectrum needs traces at four offsets or more.")
    span_m, step_m = float(steps_m.sum()), float(np.median(steps_m))
    half = min(max(round(span_m / step_m), 32), _MOST_WAVENUMBERS // 2)
    wavenumbers = np.linspace(-0.5, 0.5, 2 * half + 1) / step_m
    along_m = gather.offsets_m - gather.offsets_m.min()
    taper = np.sin(np.pi * (along_m + step_m) / (span_m + 2 * step_m))
    length = scipy.fft.next_fast_len(gather.samples.shape[1], True)
    steering = (np.exp(2j * np.pi * np.outer(wavenumbers, along_m)) * taper).astype(np.complex64)
    amplitudes = np.abs(steering @ scipy.fft.rfft(gather.samples, length))
    return FkSpectrum(
        wavenumbers,
        scipy.fft.rfftfreq(length, gather.dt_s),
        amplitudes / max(amplitudes.max(), 1e-30),
    )


def instantaneous(samples: Floats, dt_s: float) -> Attributes:
    """Of the complex trace. Muted samples have no phase."""
    analytic = analytic_signal(samples.astype(float))
    turns = np.zeros_like(analytic)
    turns[:, 1:] = analytic[:, 1:] * analytic[:, :-1].conj()
    turns[:, :-1] += turns[:, 1:].copy()
    # Weighting by the envelope tames the spikes that the frequency has at its minima.
    frequency_hz = np.angle(window_sums(turns.real, 1) + 1j * window_sums(turns.imag, 1))
    blank = np.where(samples == 0, np.nan, 1.0)
    return Attributes(
        np.abs(analytic),
        np.degrees(np.angle(analytic)) * blank,
        frequency_hz / (2 * np.pi * dt_s) * blank,
    )
