"""The truck's flow, from a raw gather to one that is ready for NMO."""

from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.filters import agc, band_pass, notch
from processing.reflection.deconvolution import deconvolved
from processing.reflection.gather import Gather, evenly
from processing.reflection.settings import Pairs, ReflectionSettings
from processing.reflection.spectra import dominant_hz, signal_band
from processing.reflection.statics import shifted

LEAST_SAMPLES = 32
_AGC_PERIODS = 10.0
_OPERATOR_PERIODS = 4.0
_SAMPLED_TRACES = 48
_SILENCE = 3e-4


def processed(gather: Gather, settings: ReflectionSettings, velocities: Pairs = ()) -> Gather:
    """The whole flow before NMO. With `velocities`, first arrivals above the picks are muted."""
    return levelled(*filtered(gather, settings, velocities), settings)


def filtered(
    gather: Gather, settings: ReflectionSettings, velocities: Pairs = ()
) -> tuple[Gather, float]:
    """Spreading, notch, deconvolution, band-pass, mutes and statics; and the dominant period."""
    gather = _recovered(gather, settings.spreading_power)
    samples, dt_s = gather.samples, gather.dt_s
    live = _live(samples)
    if settings.notch_hz:
        samples = notch(samples, dt_s, settings.notch_hz) * live
    # A few traces, with their strong events levelled, show the band.
    some = agc(samples[evenly(gather.offsets_m, _SAMPLED_TRACES)], dt_s, gather.end_s / 8, _SILENCE)
    band_hz = settings.band_hz or signal_band(some, dt_s)
    period_s = 1 / dominant_hz(band_pass(some, dt_s, *band_hz), dt_s)
    if settings.deconvolution != "none":
        operator_s = settings.operator_s or min(_OPERATOR_PERIODS * period_s, gather.end_s / 4)
        gap_s = (settings.gap_s or period_s) if settings.deconvolution == "predictive" else 0.0
        samples = deconvolved(samples, dt_s, operator_s, gap_s)
    samples = band_pass(samples, dt_s, *band_hz) * live
    gather = muted(gather.holding(samples), settings, period_s)
    if velocities and not settings.top_mute:
        gather = _without_first_arrivals(gather, *velocities[0], period_s)
    return shifted(gather), period_s


def levelled(gather: Gather, period_s: float, settings: ReflectionSettings) -> Gather:
    window_s = _AGC_PERIODS * period_s if settings.agc_s is None else settings.agc_s
    return gather.holding(agc(gather.samples, gather.dt_s, window_s or 2 * gather.end_s, _SILENCE))


def muted(gather: Gather, settings: ReflectionSettings, taper_s: float) -> Gather:
    samples = gather.samples
    for curve, sign in ((settings.top_mute, 1), (settings.bottom_mute, -1)):
        if curve:
            inside_s = sign * (gather.times_s - _times_at(curve, gather.offsets_m)[:, None])
            samples = samples * np.clip(inside_s / taper_s, 0, 1).astype(np.float32)
    return gather.holding(samples)


def _without_first_arrivals(
    gather: Gather, t0_s: float, velocity_m_s: float, period_s: float
) -> Gather:
    """The mute stops short of the shallowest reflection, which may itself come first."""
    reflection_s = np.hypot(t0_s, gather.offsets_m / velocity_m_s) - gather.shifts_s
    ends_s = np.minimum(gather.first_breaks_s + 2 * period_s, reflection_s - 2 * period_s)
    taper = np.clip((gather.times_s - ends_s[:, None]) / period_s, 0, 1)
    return gather.holding(gather.samples * np.nan_to_num(taper, nan=1.0).astype(np.float32))


def _times_at(curve: Pairs, offsets_m: Floats) -> Floats:
    """Beyond its last point, the curve keeps its last slope."""
    x_m, t_s = np.array(curve).T
    slope = (t_s[-1] - t_s[-2]) / (x_m[-1] - x_m[-2]) if len(x_m) > 1 else 0.0
    distances_m = np.abs(offsets_m)
    times_s: Floats = np.interp(distances_m, x_m, t_s) + slope * np.maximum(
        distances_m - x_m[-1], 0
    )
    return times_s


def _recovered(gather: Gather, power: float) -> Gather:
    """From the time break on, without each trace's bias and scale, and with spreading undone."""
    first = max(int(-gather.delay_s / gather.dt_s), 0)
    if gather.samples.shape[1] - first < LEAST_SAMPLES:
        raise InputError(
            f"The record has fewer than {LEAST_SAMPLES} samples after the time break. "
            "Check its delay."
        )
    samples = gather.samples[:, first:]
    gather = replace(gather, samples=samples, delay_s=gather.delay_s + first * gather.dt_s)
    live = _live(samples)
    samples = samples / np.maximum(np.abs(samples).max(axis=1, keepdims=True), 1e-35)
    mean = samples.sum(axis=1, keepdims=True) / np.maximum(live.sum(axis=1, keepdims=True), 1)
    gain = (np.maximum(gather.times_s, gather.dt_s) / gather.end_s) ** power
    return gather.holding((samples - mean.astype(np.float32)) * live * gain.astype(np.float32))


def _live(samples: Floats) -> Floats:
    """Zero where a trace came muted or with a gap. A lone zero count is data."""
    zero = np.pad(samples == 0, ((0, 0), (2, 2)), constant_values=True)
    muted = zero[:, :-4] & zero[:, 1:-3] & zero[:, 2:-2] & zero[:, 3:-1] & zero[:, 4:]
    return np.asarray(~muted, np.float32)
