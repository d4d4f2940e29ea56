"""A window's spectra beside the background's, with the frequencies that noise owns turned down."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Complexes, Floats
from processing.polarization.waves import NOISE_POWER_RATIO

BACKGROUND_WINDOWS = 16
"""The background is sought this many window lengths before and after the window."""
_TAPERED_SHARE = 0.06
_CREST_OF_NOISE = 2.7
# A wave's envelope, in power over the window's median.
_BURST = 5.0
_NOISELESS_POWER_RATIO = 500.0


@dataclass(frozen=True, eq=False)
class Spectra:
    window: Complexes
    """Channels by frequencies, from one cycle in the window upward."""
    background: Complexes
    """The same for each quiet stretch; there may be none."""
    power_ratio: float | None
    """The window's power over the background's, if there is one."""

    @property
    def stands_out(self) -> bool:
        return self.power_ratio is not None and self.power_ratio >= NOISE_POWER_RATIO

    @property
    def covariance(self) -> Complexes:
        covariance: Complexes = self.window @ self.window.conj().T
        return covariance

    @property
    def noise_covariance(self) -> Complexes:
        products = self.background @ self.background.conj().swapaxes(1, 2)
        covariance: Complexes = products.sum(axis=0) / max(len(products), 1)
        return covariance

    @property
    def burst(self) -> tuple[float, float] | None:
        """Where the window rises well above its own usual level, as shares of its length."""
        envelope = _envelope(self.window)
        above = np.flatnonzero(envelope > max(_BURST * np.median(envelope), envelope.max() / 400))
        return (above[0] / len(envelope), (above[-1] + 1) / len(envelope)) if len(above) else None

    @property
    def series(self) -> Floats:
        """The weighted window, against time."""
        return np.fft.irfft(np.pad(self.window, [(0, 0), (1, 0)]))

    def through(self, matrix: Floats) -> "Spectra":
        """Of other channels, each a sum of these."""
        return replace(self, window=matrix @ self.window, background=matrix @ self.background)


def wave_spectra(readings: Floats, window: slice) -> Spectra:
    """Of the window, or of the part that holds a clear wave if the rest would only add noise."""
    spectra, length = _spectra_of(readings, window.start, window.stop), window.stop - window.start
    noisy = NOISE_POWER_RATIO < (spectra.power_ratio or 0) < _NOISELESS_POWER_RATIO
    if not (noisy and (burst := spectra.burst)):
        return spectra
    start, end = (share * length for share in burst)
    margin = 0.2 * (end - start) + 4
    first, stop = max(int(start - margin), 0), min(int(end + margin), length)
    if 2 * (stop - first) > length:
        return spectra
    closer = _spectra_of(readings, window.start + first, window.start + stop)
    return closer if closer.stands_out else spectra


def _spectra_of(readings: Floats, first: int, stop: int) -> Spectra:
    """Of the samples from `first` up to `stop`.

    Every channel gets the same weights, which leaves any wave's polarization as it is. A window
    that doesn't stand out gets none, and no background either: that may be the wave itself.
    """
    values, length = readings[:, first:stop], stop - first
    stretches = _background(readings[:, :first], readings[:, stop:], length)
    if len(stretches):
        return _weighed(values, stretches)
    # A window that fills its record may still be quiet for most of its length.
    stretches = _stretches(values, length // 5)
    if len(stretches) and (spectra := _weighed(values, stretches)).stands_out and spectra.burst:
        return spectra
    window = _transformed(values, length, slow=False)
    return Spectra(window, np.zeros((0, *window.shape), complex), None)


def _weighed(values: Floats, stretches: Floats) -> Spectra:
    length, slow = values.shape[1], _is_slow(stretches)
    window = _transformed(values, length, slow=slow)
    background = _transformed(stretches, length, slow=slow)
    power, quiet_power = _power(window), _power(background)
    # With few stretches, neighbouring frequencies have to steady the estimate.
    usual = 1.1 * np.median(quiet_power, axis=0)
    usual = np.maximum(usual, _smoothed(usual, 1 + 4 // len(stretches)) / 1.2)
    usual += 1e-12 * power.max() + 1e-100
    ratio = np.minimum(_smoothed(power / usual, 1), 1.5 * power / usual)
    weights = ratio**2 / (ratio**2 + np.clip(0.1 * ratio.max(), 4, 30) ** 2)
    weighted = window * np.sqrt(weights)
    # A short wave in a long window stands out by its crest, if not on average.
    envelope = _envelope(weighted)
    strength = max(envelope.mean(), envelope.max() / _CREST_OF_NOISE)
    power_ratio = float(strength / (weights @ usual + 1e-300))
    if power_ratio < NOISE_POWER_RATIO:
        return Spectra(window, background[:0], power_ratio)
    totals = quiet_power @ weights
    quiet = background[totals <= 3 * np.median(totals)]
    return Spectra(weighted, quiet * np.sqrt(weights), power_ratio)


def _background(before: Floats, after: Floats, length: int) -> Floats:
    """Stretches from before the window; or from after it, if that is much quieter."""
    sides = [_stretches(before[:, ::-1], length)[..., ::-1], _stretches(after, length)]
    levels = [np.median(np.diff(s).var(axis=-1).sum(axis=-1)) if len(s) else np.inf for s in sides]
    much_longer = sides[1][..., :1, :].size > 3 * sides[0][..., :1, :].size
    return sides[1] if levels[1] * (1 / 1.5 if much_longer else 3) < levels[0] else sides[0]


def _stretches(side: Floats, length: int) -> Floats:
    """Half-overlapping, without gaps, and shorter than the window if they must be."""
    width = min(length, 2 * side.shape[1] // 3)
    if width < max(length // 5, 4):
        return np.zeros((0, len(side), length))
    starts = range(0, side.shape[1] - width + 1, width // 2)[: 2 * BACKGROUND_WINDOWS]
    stretches = np.array([side[:, start : start + width] for start in starts])
    whole: Floats = stretches[np.isfinite(stretches).all(axis=(1, 2))]
    return whole


def _is_slow(stretches: Floats) -> bool:
    """Whether noise as slow as the window, such as the microseism, rules the background."""
    power = _power(_transformed(stretches, stretches.shape[-1], slow=False)).sum(axis=0)
    return bool(power[0] > 0.4 * power.sum() and len(power) > 4)


def _transformed(values: Floats, length: int, *, slow: bool) -> Complexes:
    """Slow noise would leak from the window's ends to all frequencies; its differences don't."""
    values = np.diff(values) if slow else values
    count = values.shape[-1]
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(from_end / (_TAPERED_SHARE * count), 1)) ** 2
    values = values - (values @ taper / taper.sum())[..., None]
    spectra: Complexes = np.fft.rfft(values * taper, length)[..., 1:] / np.sqrt(count)
    if slow:
        spectra /= 2 * np.sin(np.pi * np.fft.rfftfreq(length)[1:])
    return spectra


def _envelope(spectra: Complexes) -> Floats:
    return _power(np.fft.ifft(spectra, 2 * spectra.shape[-1], norm="forward"))


def _power(spectra: Complexes) -> Floats:
    power: Floats = (np.abs(spectra) ** 2).sum(axis=-2)
    return power


def _smoothed(values: Floats, half: int) -> Floats:
    return np.convolve(np.pad(values, half, "edge"), np.ones(2 * half + 1), "valid") / (
        2 * half + 1
    )
