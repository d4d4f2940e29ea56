"""Semblance and NMO. The baselines are in float32, in place, with all the traces at once."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from benchmarks.peers import Contest
from processing.reflection.gather import Gather
from processing.reflection.moveout import nmo, semblance

TRACES, SAMPLES, DT_S = 60, 2000, 0.002
STRETCH, HALF_WINDOW = 0.5, 5


def interpolated(samples, places, live):
    """Linearly, at places counted in samples; zero where they are not live or off the end."""
    live &= places < SAMPLES - 1
    np.minimum(places, SAMPLES - 2, out=places, where=~live)
    whole = np.floor(places)
    places -= whole
    indexes = whole.astype(np.intp)
    indexes += SAMPLES * np.arange(len(samples))[:, None]
    flat = samples.ravel()
    below, values = flat.take(indexes, mode="clip"), flat[1:].take(indexes, mode="clip")
    values -= below
    values *= places.astype("f4", copy=False)
    values += below
    values *= live
    return values


def nmo_with_numpy(gather, velocities_m_s):
    """Times are in float64, as ours are: float32 would cost the traces two of their digits."""
    places = np.outer(np.square(gather.offsets_m / DT_S), velocities_m_s**-2.0)
    places += np.arange(SAMPLES) ** 2.0
    np.sqrt(places, out=places)
    live = np.empty(places.shape, bool)
    np.greater_equal(places[:, 1:] - places[:, :-1], 1 / (1 + STRETCH), out=live[:, :-1])
    live[:, -1] = live[:, -2]
    return interpolated(gather.samples, places, live)


def semblance_with_numpy(gather, velocities_m_s):
    """A velocity at a time: all at once would leave the processor's cache, and be slower."""
    times = np.arange(SAMPLES, dtype="f4")
    times2, latest = times**2, times * np.float32(1 + STRETCH)
    powers, energies = np.empty((2, len(velocities_m_s), SAMPLES), "f4")
    for scan, velocity_m_s in enumerate(velocities_m_s):
        places = times2 + np.square(gather.offsets_m / velocity_m_s / DT_S, dtype="f4")[:, None]
        np.sqrt(places, out=places)
        live = places <= latest
        values = interpolated(gather.samples, places, live)
        powers[scan] = values.sum(axis=0) ** 2
        energies[scan] = np.einsum("ij,ij->j", values, values) * live.sum(axis=0, dtype="u2")
    powers, energies = (
        uniform_filter1d(v, 2 * HALF_WINDOW + 1, mode="constant") for v in (powers, energies)
    )
    return powers / np.maximum(energies, 1e-12)


def agree(ours, theirs):
    """Rounding decides the odd sample at the mute's edge."""
    off = np.abs(ours - theirs) > 1e-3 * np.abs(theirs).max()
    assert off.mean() < 1e-3, off.mean()
    return f"{100 * (1 - off.mean()):.2f} % of values within 0.1 % of the largest"


def contests(_scratch, _field_data):
    offsets_m, times_s = 25.0 * np.arange(1, TRACES + 1), DT_S * np.arange(SAMPLES)
    rising_m_s, scanned_m_s = 1500 + 500 * times_s, np.linspace(1400, 4400, 100)
    samples = 0.1 * np.random.default_rng(0).normal(size=(TRACES, SAMPLES))
    for at in range(200, SAMPLES, 250):
        arrivals_s = np.hypot(times_s[at], offsets_m / rising_m_s[at])
        phases = (np.pi * 25 * (times_s - arrivals_s[:, None])) ** 2
        samples += (1 - 2 * phases) * np.exp(-phases)
    zeros = np.zeros(TRACES)
    gather = Gather(samples.astype("f4"), offsets_m, np.arange(TRACES), zeros, zeros, DT_S)
    yield Contest(
        "Semblance, 60 × 2,000 × 100",
        "numpy",
        lambda: semblance(gather, scanned_m_s, 2 * HALF_WINDOW * DT_S, STRETCH).semblance,
        lambda: semblance_with_numpy(gather, scanned_m_s),
        agree,
        8,
        True,
    )
    yield Contest(
        "NMO, 60 × 2,000",
        "numpy",
        lambda: nmo(gather, times_s, rising_m_s, STRETCH).samples,
        lambda: nmo_with_numpy(gather, rising_m_s),
        agree,
        8,
        True,
    )
