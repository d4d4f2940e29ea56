"""Gathers of random design, and imitations of real ones. They share nothing with `gathers`."""

from dataclasses import dataclass

import numpy as np

from processing.reflection.gather import Gather


@dataclass(frozen=True)
class Made:
    samples: np.ndarray
    offsets_m: np.ndarray
    dt_s: float
    hz: float
    t0_s: np.ndarray
    velocities_m_s: np.ndarray

    def gather(self):
        live = np.flatnonzero(self.samples.any(axis=1))
        unknown = np.full(len(live), np.nan)
        samples = self.samples[live].astype(np.float32)
        return Gather(samples, self.offsets_m[live], live, np.zeros(len(live)), unknown, self.dt_s)


def wavelet_spectrum(kind, hz, length, dt_s):
    """Of a wavelet that peaks at 1. All but the Ricker start at time zero."""
    ratio2 = (np.fft.rfftfreq(length, dt_s) / hz) ** 2
    spectrum = ratio2 * np.exp(-ratio2)
    if kind == "damped":
        turns = np.arange(length) * dt_s * hz
        spectrum = np.fft.rfft(np.sin(2 * np.pi * turns) * np.exp(-2 * turns))
    elif kind != "ricker":
        if kind == "mixed":
            spectrum = (1 + (0.16 / (ratio2 + 1e-9)) ** 3) ** -0.5 * (1 + (ratio2 / 2) ** 4) ** -0.5
        cepstrum = np.fft.irfft(np.log(spectrum + 1e-3 * spectrum.max()), length)
        cepstrum[1 : length // 2] *= 2
        cepstrum[length // 2 + 1 :] = 0
        spectrum = np.exp(np.fft.rfft(cepstrum) + 1j * (kind == "mixed"))
    return spectrum / np.abs(np.fft.irfft(spectrum, length)).max()


def _convolved(times_s, sizes, spectrum, count, dt_s):
    """`times_s` and `sizes` are traces by events; spikes are laid on a finer grid."""
    length = 2 * (len(spectrum) - 1)
    spikes = np.zeros((len(times_s), 8 * length))
    inside = (times_s >= 0) & (times_s < 1.2 * count * dt_s)
    at = np.nonzero(inside)[0], (times_s[inside] / dt_s * 8).round().astype(int)
    np.add.at(spikes, at, np.broadcast_to(sizes, times_s.shape)[inside])
    return np.fft.irfft(np.fft.rfft(spikes)[:, : len(spectrum)] * spectrum)[:, :count]


def _noise(rng, shape, spectrum=None):
    noise = rng.normal(size=(shape[0], 2 * shape[1]))
    noise = noise if spectrum is None else np.fft.irfft(np.fft.rfft(noise) * spectrum)
    return noise[:, : shape[1]] / noise.std()


def hyperbolae(seed, kind="ricker", noise=0.3, traces=None, coloured=False):
    """3 to 6 events with peaks of 0.7 to 1, in any order of traces, a few of them dead."""
    rng = np.random.default_rng(seed)
    traces = traces or int(rng.choice([12, 24, 36, 48, 60, 96, 120]))
    dt_s, hz = rng.choice([0.001, 0.002, 0.004]), rng.uniform(20, 40)
    events = rng.integers(3, 7)
    spans_s = np.r_[rng.uniform(0.3, 0.6), rng.uniform(0.2, 0.45, events - 1)]
    speeds = rng.uniform(1500, 3000) + np.r_[0, np.cumsum(rng.uniform(150, 600, events - 1))]
    t0_s = np.cumsum(spans_s)
    rms_m_s = np.sqrt(np.cumsum(speeds**2 * spans_s) / t0_s)
    far_m = rng.uniform(0.7, 1.5) * t0_s[-1] * rms_m_s[-1] / 2
    offsets_m = np.linspace(-far_m if rng.random() < 0.4 else far_m / traces, far_m, traces)
    offsets_m = rng.permutation(offsets_m).round()
    count = int((t0_s[-1] + rng.uniform(0.3, 0.8)) / dt_s)
    spectrum = wavelet_spectrum(kind, hz, 2 * count, dt_s)
    sizes = rng.choice([-1, 1], events) * rng.uniform(0.7, 1, events)
    times_s = np.hypot(t0_s, offsets_m[:, None] / rms_m_s)
    samples = _convolved(times_s, sizes, spectrum, count, dt_s)
    samples += noise * _noise(rng, samples.shape, spectrum if coloured else None)
    samples[: rng.integers(0, traces // 10 + 1)] = 0
    return Made(samples, offsets_m, dt_s, hz, t0_s, rms_m_s)


def hard_rock(seed, noise=1.0, statics_s=0.003, signal=1.0):
    """24 fold, with a reflection at every 4 ms. `noise` is the RMS over the reflections'."""
    rng = np.random.default_rng(seed)
    dt_s, count, hz = 0.002, 1100, rng.uniform(28, 45)
    offsets_m = (np.linspace(-2000, 2000, 24) + rng.uniform(-80, 80, 24)).round()
    x_m = np.abs(offsets_m)[:, None]
    t0_s = np.arange(0.15, 2.2, 0.004)
    top_m_s = rng.uniform(2700, 3500)
    rms_m_s = top_m_s + rng.uniform(1200, 1900) * (t0_s / 2.2) ** 0.8
    spectrum = wavelet_spectrum("mixed", hz, 2 * count, dt_s)
    late_s = rng.normal(0, statics_s, x_m.shape)
    sizes = rng.laplace(size=len(t0_s)) * np.repeat(rng.lognormal(0, 0.4, 20), 30)[: len(t0_s)]
    sizes = sizes * (1 + rng.normal(0, 0.4, len(t0_s)) * x_m / 2000)
    samples = _convolved(np.hypot(t0_s, x_m / rms_m_s) + late_s, sizes, spectrum, count, dt_s)
    samples *= signal / samples[:, 400:].std()
    samples += noise * _noise(rng, samples.shape, spectrum) * rng.lognormal(0, 0.3, x_m.shape)
    first_s = x_m / (1.1 * top_m_s) + 0.03 + late_s
    samples += _convolved(
        first_s + np.arange(4) / hz * 1.1, np.array([12, 8, 5, 3.0]), spectrum, count, dt_s
    )
    rolling = wavelet_spectrum("mixed", 14, 2 * count, dt_s)
    roll_s = x_m / np.linspace(1800, 1000, 8) + rng.normal(0, 0.01, x_m.shape)
    samples += _convolved(roll_s, rng.normal(0, 4, 8), rolling, count, dt_s)
    times_s = np.arange(count) * dt_s
    samples *= np.where(times_s < first_s - 0.02, 0.05, 1) / (times_s + 0.3)
    return Made(samples * rng.lognormal(0, 0.7, x_m.shape), offsets_m, dt_s, hz, t0_s, rms_m_s)


def marine(seed, noise=0.5, bounce=0.4):
    """7 s under a muted water column, with three orders of water-layer multiples of everything."""
    rng = np.random.default_rng(seed)
    dt_s, count, hz = 0.004, 1750, rng.uniform(20, 32)
    traces, water_s = rng.choice([60, 92, 120]), rng.choice([0.45, 0.9, 1.4, 1.9])
    offsets_m = -np.linspace(rng.uniform(30, 260), rng.uniform(3000, 4900), traces).round()
    x_m = np.abs(offsets_m)[:, None]
    t0_s = np.arange(water_s, 7, 0.008)
    speeds = 1550 + rng.uniform(350, 650) * (t0_s - water_s)
    moments = 1490**2 * water_s + np.cumsum(speeds**2 * 0.008) - 1550**2 * 0.008
    sizes = rng.laplace(size=len(t0_s)) * np.exp(-(t0_s - water_s) / 4)
    sizes[0] = 12
    spectrum = wavelet_spectrum("mixed", hz, 2 * count, dt_s)
    samples = np.zeros((traces, count))
    for order in range(4):
        at_s = t0_s + order * water_s
        v_m_s = np.sqrt((moments + order * 1490**2 * water_s) / at_s)
        paths = np.where(t0_s > water_s, order + 1, 1) * (-bounce) ** order
        samples += _convolved(np.hypot(at_s, x_m / v_m_s), sizes * paths, spectrum, count, dt_s)
    samples += noise * samples[:, -400:].std() * _noise(rng, samples.shape, spectrum)
    times_s = np.arange(count) * dt_s
    samples *= (times_s > np.hypot(water_s, x_m / 1490) - 0.05) / (times_s + 0.1)
    return Made(samples, offsets_m, dt_s, hz, t0_s, np.sqrt(moments / t0_s))


def errors_of(made, picks):
    """For isolated events: each one's signed error, or NaN if it was missed; and the strays."""
    errors, strays = [], list(picks)
    for t0_s, velocity_m_s in zip(made.t0_s, made.velocities_m_s, strict=True):
        near = [pick for pick in strays if abs(pick.t0_s - t0_s) < 1.3 / made.hz]
        errors.append(near[0].velocity_m_s / velocity_m_s - 1 if near else np.nan)
        strays = [pick for pick in strays if pick not in near[:1]]
    return np.array(errors), strays


def misfits_of(made, picks):
    """For a dense reflectivity: each pick's signed error."""
    true_m_s = np.interp([pick.t0_s for pick in picks], made.t0_s, made.velocities_m_s)
    return np.array([pick.velocity_m_s for pick in picks]) / true_m_s - 1
