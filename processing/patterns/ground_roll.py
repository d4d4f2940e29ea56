"""The ground roll that a pattern is to reject: given as numbers, or measured on a gather."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Mask
from processing.errors import InputError
from processing.reflection.gather import Gather
from processing.reflection.spectra import FkSpectrum, fk_spectrum

LEAST_TRACES = 8
SLOWEST_M_S, FASTEST_M_S = 50.0, 1500.0
_MOST_TRACES = 48
_HIGHEST_HZ = 150.0
# How far dispersion may take the phase velocity from its usual value.
_DISPERSION = 1.7
_FAINTEST_SHARE = 10 ** (-15 / 10)
# A wave's peak must stand this far above the mean over all wavenumbers.
_LEAST_FOCUS = 3.5


@dataclass(frozen=True, eq=False)
class GroundRoll:
    """As plane waves that run away from the shot."""

    frequencies_hz: Floats
    wavenumbers_per_m: Floats
    power: Floats
    measured: bool = False

    def span(self, values: Floats) -> tuple[float, float]:
        """Of values that belong to the waves; if measured, of the middle 90 % of the energy."""
        if not self.measured:
            return float(values.min()), float(values.max())
        order = np.argsort(values)
        shares = np.cumsum(self.power[order]) / self.power.sum()
        low, high = values[order][np.searchsorted(shares, (0.05, 0.95))].tolist()
        return low, high

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.span(self.frequencies_hz)

    @property
    def velocities_m_s(self) -> tuple[float, float]:
        return self.span(self.frequencies_hz / self.wavenumbers_per_m)

    @property
    def wavelengths_m(self) -> tuple[float, float]:
        return self.span(1 / self.wavenumbers_per_m)


def given_roll(velocities_m_s: tuple[float, float], band_hz: tuple[float, float]) -> GroundRoll:
    """Equally strong at all these velocities and frequencies."""
    frequencies_hz, speeds = np.meshgrid(
        np.linspace(*band_hz, 41), np.linspace(*velocities_m_s, 11)
    )
    wavenumbers = (frequencies_hz / speeds).ravel()
    return GroundRoll(frequencies_hz.ravel(), wavenumbers, np.ones(len(wavenumbers)))


def measure_roll(gather: Gather) -> tuple[GroundRoll, FkSpectrum]:
    """The strongest slow wave in a raw shot gather's f-k spectrum, and that spectrum.

    The wave is known to run away from the shot, so it is followed past the Nyquist wavenumber.
    """
    gather = _longer_side(gather)
    spectrum = _slow_spectrum(gather, FASTEST_M_S)
    speeds = np.geomspace(SLOWEST_M_S, 1.5 * FASTEST_M_S, 400)
    columns = np.arange(len(spectrum.frequencies_hz))
    fans = spectrum.frequencies_hz / speeds[:, None]
    along = (_power_at(spectrum, fans) * ~_may_be_fast(spectrum, fans)).sum(axis=1)
    usual_m_s = float(speeds[np.argmax(along)])
    reached = gather.offsets_m < usual_m_s * gather.end_s
    if reached.sum() >= LEAST_TRACES:
        gather = gather.take(reached)
    spectrum = _slow_spectrum(gather, _DISPERSION * usual_m_s)
    frequencies_hz = spectrum.frequencies_hz
    usual = frequencies_hz / usual_m_s
    nyquist = spectrum.wavenumbers_per_m[-1]
    low = np.maximum(usual / _DISPERSION, usual - nyquist / 2)
    trials = np.linspace(low, np.minimum(usual * _DISPERSION, usual + nyquist / 2), 81)
    power = _power_at(spectrum, trials)
    best = power.argmax(axis=0)
    peaks, means = power[best, columns], (spectrum.amplitudes**2).mean(axis=0)
    wavenumbers = trials[best, columns]
    # A peak at the edge of the search is another wave's flank; a wave longer than the spread
    # has no wavelength that it could measure.
    kept = (best > 0) & (best < len(trials) - 1) & (wavenumbers * np.ptp(gather.offsets_m) > 1)
    kept &= (peaks > _LEAST_FOCUS * means) & (peaks > _FAINTEST_SHARE * peaks[kept].max(initial=0))
    sure = kept & ~_may_be_fast(spectrum, wavenumbers)
    # The best of n wavenumbers of noise has about ln n times their mean power.
    stands_out = peaks[sure].sum() > (np.log(len(gather)) + 0.3) * means.sum()
    if usual_m_s > FASTEST_M_S or kept.sum() < 3 or not stands_out:
        raise InputError(
            f"no wave slower than {FASTEST_M_S:,.0f} m/s stands out in the record. Try another "
            "shot, or give --roll-velocity and --roll-band."
        )
    return GroundRoll(frequencies_hz[kept], wavenumbers[kept], peaks[kept], True), spectrum


def _longer_side(gather: Gather) -> Gather:
    """Its nearest traces, one for each offset, with the offsets positive."""
    side = 1 if np.sum(gather.offsets_m > 0) >= np.sum(gather.offsets_m < 0) else -1
    gather = replace(gather, offsets_m=side * gather.offsets_m)
    offsets_m, rows = np.unique(gather.offsets_m.round(2), return_index=True)
    rows = rows[offsets_m > 0][:_MOST_TRACES]
    if len(rows) < LEAST_TRACES:
        raise InputError(
            f"measuring ground roll needs live traces at {LEAST_TRACES} offsets on one side of "
            f"the shot, and there are {len(rows)}. Check the offsets."
        )
    return gather.take(rows)


def _slow_spectrum(gather: Gather, fastest_m_s: float) -> FkSpectrum:
    """Of what comes later than this velocity would, with every trace as strong as the others."""
    starts_s = gather.offsets_m[:, None] / fastest_m_s
    samples = gather.samples - np.median(gather.samples, axis=1, keepdims=True)
    samples = samples * np.clip(4 * (gather.times_s / starts_s - 0.9), 0, 1)
    samples /= np.maximum(np.linalg.norm(samples, axis=1, keepdims=True), 1e-30)
    # Padding gives a short record frequencies enough to follow the wave through.
    padding = max(min(round(1 / gather.dt_s), 4 * samples.shape[1]) - samples.shape[1], 0)
    whole = fk_spectrum(gather.holding(np.pad(samples, ((0, 0), (0, padding)))))
    band = (whole.frequencies_hz >= 2) & (whole.frequencies_hz <= _HIGHEST_HZ)
    if band.sum() < 3:
        raise InputError("the record is too short, or too coarsely sampled, to show ground roll.")
    return FkSpectrum(
        whole.wavenumbers_per_m, whole.frequencies_hz[band], whole.amplitudes[:, band]
    )


def _may_be_fast(spectrum: FkSpectrum, wavenumbers_per_m: Floats) -> Mask:
    """Where an aliased slow wave can't be told from a reflection or a first arrival."""
    known = spectrum.wavenumbers_per_m
    period, blur = known[-1] - known[0], 4 * (known[1] - known[0])
    repeats, left = np.divmod(wavenumbers_per_m + blur, period)
    doubtful: Mask = (repeats > 0) & (left < spectrum.frequencies_hz / FASTEST_M_S + 2 * blur)
    return doubtful


def _power_at(spectrum: FkSpectrum, wavenumbers_per_m: Floats) -> Floats:
    """The spectrum repeats itself beyond the Nyquist wavenumber."""
    known = spectrum.wavenumbers_per_m
    places = (wavenumbers_per_m - known[0]) / (known[1] - known[0])
    rows = places.round().astype(int)
    power, columns = spectrum.amplitudes**2, np.arange(len(spectrum.frequencies_hz))
    # A parabola through three rows puts a peak between them.
    before, at, after = (power[(rows + step) % (len(known) - 1), columns] for step in (-1, 0, 1))
    beyond = places - rows
    found: Floats = at + beyond * (after - before + beyond * (after - 2 * at + before)) / 2
    return found
