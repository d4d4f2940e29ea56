"""Faults planted in sound traces, each by several recipes and over a range of strengths."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from tests.processing.traces.gathers import flags_of, inspect


def _coloured(rng, length, dt_s, low_hz, high_hz):
    frequencies = np.fft.rfftfreq(length, dt_s)
    spectrum = np.fft.rfft(rng.normal(size=length))
    noise = np.fft.irfft(spectrum * (frequencies >= low_hz) * (frequencies <= high_hz), length)
    return noise / noise.std()


def _between(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _hum(x, dt_s, rng, harmonics, off_hz=0.0):
    angles = 2 * np.pi * (rng.choice([50, 60]) + off_hz) * dt_s * np.arange(len(x))
    hum = sum(size * np.sin(n * angles + rng.uniform(0, 7)) for n, size in harmonics.items())
    return x + _between(rng, 0.3, 5) * x.std() * hum


def _spikes(x, rng, size, width=1):
    x = x.copy()
    for at in rng.integers(0, len(x) - width, rng.integers(1, 6)):
        x[at : at + width] += rng.choice([-1, 1]) * size
    return x


def _clip(x, rng):
    level = rng.uniform(0.1, 0.7) * np.abs(x).max()
    return np.clip(x, -level, level)


def _stretch(x, rng, value=None):
    x, length = x.copy(), int(_between(rng, 0.005, 0.3) * len(x))
    at = rng.integers(0, len(x) - length)
    x[at : at + length] = x[at] if value is None else value
    return x


RECIPES = {
    "dead": {
        "zeros": lambda x, dt_s, rng: 0 * x,
        "constant": lambda x, dt_s, rng: 0 * x + x.std(),
        "hiss": lambda x, dt_s, rng: _between(rng, 1e-5, 2e-2) * x.std() * rng.normal(size=len(x)),
    },
    "weak": {"scaled": lambda x, dt_s, rng: _between(rng, 0.02, 0.1) * x},
    "noisy": {
        "white": lambda x, dt_s, rng: x + _between(rng, 0.3, 5) * x.std() * rng.normal(size=len(x)),
        "band": lambda x, dt_s, rng: (
            x + _between(rng, 0.5, 5) * x.std() * _coloured(rng, len(x), dt_s, 10, 150)
        ),
    },
    "clipped": {
        "hard": lambda x, dt_s, rng: _clip(x, rng),
        "filtered": lambda x, dt_s, rng: np.convolve(
            _clip(x, rng), [-0.05, 0.3, 0.5, 0.3, -0.05], "same"
        ),
        "stacked": lambda x, dt_s, rng: (
            (clipped := _clip(x, rng)) + 0.003 * clipped.max() * rng.normal(size=len(x))
        ),
    },
    "spiky": {
        "tall": lambda x, dt_s, rng: _spikes(x, rng, _between(rng, 2, 50) * np.abs(x).max()),
        "low": lambda x, dt_s, rng: _spikes(x, rng, _between(rng, 6, 12) * x.std()),
        "wide": lambda x, dt_s, rng: _spikes(x, rng, 3 * np.abs(x).max(), rng.integers(2, 4)),
    },
    "mains": {
        "sine": lambda x, dt_s, rng: _hum(x, dt_s, rng, {1: 1}),
        "harmonics": lambda x, dt_s, rng: _hum(
            x, dt_s, rng, {1: 0.7, 3: 1, 5: 0.4}, rng.uniform(-0.3, 0.3)
        ),
    },
    "reversed": {"negated": lambda x, dt_s, rng: -x},
    "gap": {
        "missing": lambda x, dt_s, rng: _stretch(x, rng, np.nan),
        "zeros": lambda x, dt_s, rng: _stretch(x, rng, 0.0),
        "held": lambda x, dt_s, rng: _stretch(x, rng),
    },
}


def plant(record, recipes, rng):
    """`record` with `recipes[row]` applied to each of those rows."""
    samples = record.samples.astype(np.float32)
    for row, recipe in recipes.items():
        samples[row] = recipe(samples[row].astype(float), record.dt_s, rng)
    return replace(record, samples=samples)


def trial(line, rounds, seed=0):
    """Plant faults in an eighth of each record's traces, among those that its author picked.

    Gives whether each was named, by kind, and whether each untouched trace was accused.
    """
    rng = np.random.default_rng(seed)
    named, accused, kinds = {kind: [] for kind in RECIPES}, [], cycle(RECIPES)
    for record, picks_s in list(line) * rounds:
        sound = np.flatnonzero(np.isfinite(picks_s))
        rows = rng.choice(sound, len(picks_s) // 8, replace=False)
        planted = dict(zip(rows, kinds, strict=False))
        recipes = {row: rng.choice(list(RECIPES[kind].values())) for row, kind in planted.items()}
        flags = flags_of(inspect(plant(record, recipes, rng)))
        for row in sound:
            if row in planted:
                named[planted[row]].append(planted[row] in flags.get(row, []))
            else:
                accused.append(flags.get(row, ["clipped"]) != ["clipped"])
    return named, accused
