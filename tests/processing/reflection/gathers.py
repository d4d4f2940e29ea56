"""Gathers with planted events, by the convolution model."""

from dataclasses import dataclass, replace

import numpy as np

from processing.reflection.gather import Gather


@dataclass(frozen=True)
class Scene:
    offsets_m: np.ndarray
    dt_s: float
    length_s: float
    hz: float
    events: tuple
    """Zero-offset time and velocity."""
    lines: tuple = ()
    """Intercept, velocity, size, frequency and cycles of each straight event."""
    multiples: tuple = ()
    statics_s: float = 0.0

    def but(self, **changes):
        return replace(self, **changes)


THREE_LAYERS = ((0.4, 1500.0), (0.8, 1882.817), (1.2, 2315.887))
PLAIN = Scene(np.arange(1, 49) * 25.0, 0.002, 1.8, 30, THREE_LAYERS)
SCENES = {
    "plain": PLAIN,
    "land": Scene(
        np.arange(-47.5, 48) * 30,
        0.004,
        3.0,
        28,
        ((0.6, 2100), (1.0, 2450), (1.5, 2800), (2.1, 3200)),
        ((0, 900, 4, 30, 1), (0.04, 1900, 4, 30, 3), (0.02, 420, 15, 10, 4), (0, 335, 3, 70, 1)),
        statics_s=0.001,
    ),
    "fast rock": Scene(
        np.linspace(-2050, 2020, 24) + 20,
        0.002,
        2.2,
        35,
        ((0.5, 3600), (0.9, 4200), (1.3, 4800), (1.7, 5300)),
        ((0.03, 3400, 4, 35, 2), (0.0, 1500, 6, 14, 3)),
    ),
    "marine": Scene(
        -260 - np.arange(60) * 50.0,
        0.008,
        6.0,
        20,
        ((0.7, 1490), (1.15, 1700), (1.8, 1980), (2.5, 2300), (3.3, 2600), (4.5, 3000)),
        ((0, 1490, 2, 20, 1),),
        ((1.4, 1490), (2.1, 1490), (2.8, 1490), (3.2, 2150)),
    ),
    "hammer": Scene(
        np.arange(1, 49) * 1.5,
        0.000125,
        0.25,
        150,
        ((0.04, 700), (0.075, 1050), (0.12, 1350)),
        ((0, 400, 4, 120, 1), (0.012, 1500, 3, 120, 2), (0.005, 170, 12, 35, 3)),
    ),
}


def ricker(lags_s, hz):
    square = (np.pi * hz * lags_s) ** 2
    return (1 - 2 * square) * np.exp(-square)


def samples_of(scene, noise=0.0, seed=0, coloured=False):
    """Reflections peak at 1, and `noise` is an RMS. Coloured noise has the wavelet's spectrum."""
    rng = np.random.default_rng(seed)
    x_m = np.abs(scene.offsets_m)[:, None]
    times_s = np.arange(round(scene.length_s / scene.dt_s)) * scene.dt_s
    late_s = times_s - rng.normal(0, scene.statics_s, x_m.shape)
    samples = np.zeros(late_s.shape)
    for index, (t0_s, velocity) in enumerate(scene.events + scene.multiples):
        samples += (-1) ** index * ricker(late_s - np.hypot(t0_s, x_m / velocity), scene.hz)
    for intercept_s, velocity, size, hz, cycles in scene.lines:
        turns = np.clip((late_s - intercept_s - x_m / velocity) * hz, 0, cycles)
        samples += size * np.sin(2 * np.pi * turns) * np.sin(np.pi * turns / cycles)
    hiss = rng.normal(size=samples.shape)
    if coloured:
        ratio2 = (np.fft.rfftfreq(len(times_s), scene.dt_s) / scene.hz) ** 2
        hiss = np.fft.irfft(np.fft.rfft(hiss) * ratio2 * np.exp(-ratio2), len(times_s))
    return (samples + noise * hiss / hiss.std()).astype(np.float32)


def gather_for(scene, noise=0.0, seed=0, coloured=False):
    count = len(scene.offsets_m)
    samples = samples_of(scene, noise, seed, coloured)
    shifts_s, breaks_s = np.zeros(count), np.full(count, np.nan)
    return Gather(samples, scene.offsets_m, np.arange(count), shifts_s, breaks_s, scene.dt_s)


def compare(scene, picks):
    """The relative velocity error of each event that was picked, and the picks of nothing."""
    errors, stray = [], list(picks)
    for t0_s, velocity in scene.events:
        near = [pick for pick in stray if abs(pick.t0_s - t0_s) < 0.5 / scene.hz]
        if near:
            errors.append(abs(near[0].velocity_m_s / velocity - 1))
            stray.remove(near[0])
    return errors, stray


def layered_gather(offsets_m, dt_s, length_s, hz, top_m_s, bottom_m_s, noise, water_s=0.0, seed=0):
    """More like the field: hundreds of thin layers, rays by Snell's law, a ringing wavelet that
    loses its high frequencies, statics, uneven coupling, first arrivals, and either ground roll or
    the multiples of a layer of water. Returns the gather, and times with their RMS velocities."""
    rng = np.random.default_rng(seed)
    x_m = np.abs(offsets_m)
    t0_s = np.sort(rng.uniform(water_s or 0.1, length_s, round(50 * length_s)))
    speeds = np.interp(t0_s, t0_s[[0, -1]], [top_m_s, bottom_m_s]) * rng.normal(1, 0.04, len(t0_s))
    sizes = rng.laplace(0, 1, len(t0_s))
    if water_s:
        t0_s[0], speeds[0], sizes[0] = water_s, 1490, 15
    spans_s = np.diff(t0_s, prepend=0)
    arrivals = []
    for count, size in enumerate(sizes, 1):
        v = speeds[:count]
        p = np.sin(np.linspace(0, 1.55, 200))[:, None] / v.max()
        cosines = np.sqrt(1 - (p * v) ** 2)
        for bounces in range(4 if water_s else 1):
            spans = spans_s[:count] + bounces * water_s * (np.arange(count) == 0)
            reach_m, times_s = (spans * p * v**2 / cosines).sum(1), (spans / cosines).sum(1)
            paths = bounces + 1 if count > 1 else 1
            times_s = np.interp(x_m, reach_m, times_s, right=1e3)
            arrivals.append((times_s, size * paths * (-0.55) ** bounces / times_s))
    arrivals.append((x_m / speeds[0] + 0.01, 3e4 / (x_m + 100)))
    times_s = np.arange(round(length_s / dt_s)) * dt_s
    late_s = times_s - rng.normal(0, 0 if water_s else 0.06 / hz, (len(x_m), 1))
    samples = np.zeros(late_s.shape)
    for at_s, size in arrivals:
        columns = np.minimum(at_s / dt_s, 1e6).astype(int)[:, None] + np.arange(
            -4, 5 / hz / dt_s, dtype=int
        )
        rows, within = np.nonzero((columns >= 0) & (columns < len(times_s)))
        at = rows, columns[rows, within]
        turns = np.maximum(late_s[at] - at_s[rows], 0) * hz * (1 - 0.4 * at_s[rows] / length_s)
        samples[at] += size[rows] * 6 * turns * np.exp(-2 * turns) * np.sin(2 * np.pi * turns)
    if not water_s:
        progress = np.clip((times_s - x_m[:, None] / 1100) / (x_m[:, None] / 900 + 0.3), 0, 1)
        phases = 2 * np.pi * 0.35 * hz * (times_s - x_m[:, None] / 800)
        samples += 4e3 / (x_m[:, None] + 200) * np.sin(np.pi * progress) ** 2 * np.sin(phases)
    scene = Scene(offsets_m, dt_s, length_s, hz, ())
    samples += samples_of(scene, noise / length_s, seed, coloured=True)
    samples *= rng.lognormal(0, 0.4, (len(x_m), 1))
    rms_m_s = np.sqrt(np.cumsum(speeds**2 * spans_s) / t0_s)
    return gather_for(scene).holding(samples), t0_s, rms_m_s


LAYERED = {
    "land, 24 fold": (np.linspace(-2050, 2020, 24) + 20, 0.002, 2.2, 40, 3000, 6000, 5.0),
    "land, 60 fold": (np.arange(1, 61) * 50.0, 0.004, 4.0, 30, 1900, 4500, 5.0),
    "shelf": (-260 - np.arange(60) * 50.0, 0.004, 6.0, 30, 1700, 4500, 1.0, 0.48),
    "deep water": (180 + np.arange(48) * 100.0, 0.008, 7.0, 20, 1600, 3800, 1.0, 1.9),
}
