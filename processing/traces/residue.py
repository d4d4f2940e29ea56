"""Hum that only a trace's still moments show: in a short record, or left by a first subtraction.

A first arrival may be a hundredth of the waves that follow, so hum must be fitted far more closely
than those allow. Each cycle of the mains is therefore weighted by how little is left in it.
"""

import numpy as np

from processing.arrays import Floats, Integers

_ROUNDS = 6
_FEWEST_CYCLES = 4
_WANDERS_CYCLES = 42
"""Waves may grow or turn; but over fewer cycles they would fit a shot too, and prove nothing."""
_CONVINCING = 5.0
"""The logarithm of the factor by which the power falls, summed over the cycles."""
_BEFORE_THE_SHOT = 1.0
"""The same in the first cycle alone: hum is there before the shot is."""


def take_off_residue(
    traces: Floats, rows: Integers, dt_s: float, mains_hz: float, harmonics: list[int]
) -> Floats:
    """Subtract the lines from those of `rows` that they make stiller; give the RMS of each."""
    width = round(1 / (mains_hz * dt_s))
    cycles = traces.shape[1] // width if width > 3 else 0
    taken = np.zeros(len(rows))
    if cycles < _FEWEST_CYCLES or not len(rows):
        return taken
    angles = 2 * np.pi * mains_hz * dt_s * np.outer(np.arange(traces.shape[1]), harmonics)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    waves = np.hstack([waves, waves * np.linspace(-1, 1, len(waves))[:, None]])
    basis = waves[: cycles * width].reshape(cycles, width, -1)
    basis = basis - basis.mean(axis=1, keepdims=True)
    parts = traces[rows, : cycles * width].reshape(len(rows), cycles, width).astype(float)
    parts -= parts.mean(axis=2, keepdims=True)
    gains = _fit(parts, basis if cycles > _WANDERS_CYCLES else basis[..., : 2 * len(harmonics)])[1]
    found = (gains.sum(axis=1) > _CONVINCING) & (gains[:, 0] > _BEFORE_THE_SHOT)
    if not found.any():
        return taken
    sizes = _fit(parts[found], basis)[0]
    hum = sizes.astype(np.float32) @ waves.T.astype(np.float32)
    traces[rows[found]] -= hum
    taken[found] = hum.std(axis=1)
    return taken


def _fit(parts: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Reweighted least squares on traces by cycles by samples: the waves' sizes, and the gains."""
    count = basis.shape[2]
    overlaps = (basis.transpose(0, 2, 1) @ basis).reshape(len(basis), -1)
    shares = (parts.transpose(1, 0, 2) @ basis).transpose(1, 0, 2)
    before = np.einsum("rcs,rcs->rc", parts, parts)
    before += 1e-8 * before.max(axis=1, keepdims=True) + 1e-100
    left = before
    for _ in range(_ROUNDS):
        weights = left.min(axis=1, keepdims=True) / left
        normal = (weights @ overlaps).reshape(-1, count, count) + 1e-6 * np.eye(count)
        sizes = np.linalg.solve(normal, np.einsum("rc,rcw->rw", weights, shares)[..., None])[..., 0]
        fitted = (sizes[:, :, None] * sizes[:, None]).reshape(len(sizes), -1) @ overlaps.T
        left = before - 2 * np.einsum("rw,rcw->rc", sizes, shares) + fitted
    return sizes, np.log(before / left)
