"""Noise and hum ahead of the first breaks: all that shows of them where a shot fills the record."""

from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.record import Record
from processing.traces.hum import MAINS_HZ
from processing.traces.levels import Levels, compare
from processing.traces.limits import QcLimits
from processing.traces.mending import Mended
from processing.traces.neighbours import running_median
from processing.traces.spread import Spread

_FEWEST_SAMPLES = 16
_MOST_SAMPLES = 400
_MATTERS = 0.06
"""Noise matters from this share of the whole trace's amplitude."""
_HUM_FIT = 0.9


def with_prelude(
    levels: Levels,
    record: Record,
    mended: Mended,
    spread: Spread,
    picks_s: Floats,
    limits: QcLimits,
) -> Levels:
    noisy, mains = levels.noisy.copy(), levels.mains.copy()
    ratios, shares, hum_hz = (
        levels.noise_ratio.copy(),
        levels.hum_share.copy(),
        levels.hum_hz.copy(),
    )
    rms, quiet = np.sqrt([mended.powers.mean(axis=1), np.quantile(mended.powers, 0.35, axis=1)])
    for component in spread.components:
        rows = component[~levels.dead[component]]
        if len(rows) < 4:
            continue
        # Noise can spoil a trace's own pick, so its neighbours' have a say.
        ends_s = np.fmin(picks_s[rows], running_median(picks_s[rows], 2))
        ends = np.nan_to_num(0.95 * (ends_s - record.delay_s) / record.dt_s)
        ends = np.clip(ends, 0, mended.traces.shape[1]).astype(int)
        rows, ends = rows[ends >= _FEWEST_SAMPLES], ends[ends >= _FEWEST_SAMPLES]
        if len(rows) < 4:
            continue
        starts = np.maximum(ends - _MOST_SAMPLES, 0)
        columns = np.linspace(starts, ends - 1, 64, dtype=int).T
        noise = mended.traces[rows[:, None], columns].std(axis=1, dtype=float) + 1e-4 * rms[rows]
        sizes = (noise + 1e-12) * mended.units[rows]
        ratio, loud = compare(sizes, ~levels.weak[rows], limits.noisy_ratio)
        # A footstep passes; a fault lasts.
        loud &= (noise > _MATTERS * rms[rows]) & (quiet[rows] > 0.4 * noise)
        for index in np.flatnonzero(loud & ~mains[rows] & ~mended.clipped[rows]):
            row = rows[index]
            line_hz = _line_hz(mended.traces[row, starts[index] : ends[index]], record.dt_s)
            if line_hz:
                noisy[row], mains[row], hum_hz[row] = False, True, line_hz
                shares[row] = noise[index] / np.sqrt(max(rms[row] ** 2 - noise[index] ** 2, 1e-12))
            elif ratio[index] > 1.6 * limits.noisy_ratio and noise[index] > 2 * _MATTERS * rms[row]:
                noisy[row], ratios[row] = True, np.fmax(ratio[index], ratios[row])
    return replace(
        levels, noisy=noisy, mains=mains, noise_ratio=ratios, hum_share=shares, hum_hz=hum_hz
    )


def _line_hz(window: Floats, dt_s: float) -> float | None:
    """The mains frequency, if it explains nearly all of a window of a cycle or more."""
    values = window.astype(float) - window.mean()
    misfits = {}
    for mains_hz in MAINS_HZ:
        cycles = len(values) * dt_s * mains_hz
        if cycles >= 1 and dt_s * mains_hz < 0.2:
            harmonics = [0, 1, 3, 5] if cycles > 2.5 and dt_s * mains_hz < 0.08 else [0, 1]
            angles = 2 * np.pi * mains_hz * dt_s * np.outer(np.arange(len(values)), harmonics)
            waves = np.hstack([np.cos(angles), np.sin(angles[:, 1:])])
            misfits[mains_hz] = np.var(values - waves @ np.linalg.lstsq(waves, values, None)[0])
    good = [hz for hz, misfit in misfits.items() if misfit < (1 - _HUM_FIT) * values.var()]
    return min(good, key=misfits.__getitem__, default=None)
