"""From where a wavelet peaks to where it starts.

An impulsive source's wavelet peaks about half a period after it arrives, on every trace alike. A
hyperbola through the peaks is late, and its velocity low. A zero-phase wavelet peaks on time.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from processing.arrays import Floats
from processing.filters import analytic_signal
from processing.reflection.events import Event
from processing.reflection.gather import Gather

BAND = 0.35, 2.4
"""The corners within which `delay_s` wants its gather, over the events' frequency."""
_STEPS = 32
"""In a period."""
_LAGS = np.arange(-2 * _STEPS, 2 * _STEPS + 1)
_CORE = np.abs(_LAGS) <= _STEPS
_LEAST_ODD_SHARE, _ODD_OVER_NOISE = 0.005, 4.0


def delay_s(gather: Gather, events: Sequence[Event], period_s: float) -> float:
    """How long after its onset the events' wavelet peaks. Zero unless it is clearly lopsided."""
    wavelet, noise = _wavelet(gather, events, period_s)
    core = wavelet[_CORE]
    # A symmetric wavelet equals its mirror image about some time.
    mirrored = [np.roll(wavelet, shift)[_CORE] for shift in range(-_STEPS // 2, _STEPS // 2 + 1)]
    odd = _least([np.sum((one - one[::-1]) ** 2) / 4 for one in mirrored])
    if odd < _LEAST_ODD_SHARE * (core @ core) + _ODD_OVER_NOISE * noise / 2:
        return 0.0
    envelope = np.abs(analytic_signal(wavelet))
    peak = int(np.argmax(envelope * _CORE))
    low = envelope < envelope[peak] / 2
    rise, fall = np.argmax(low[peak::-1]) / _STEPS, np.argmax(low[peak:]) / _STEPS
    if not rise or fall < 0.85 * rise:
        return 0.0
    # Minimum-phase, Berlage and damped-sine wavelets follow this within a fifth of a period.
    return float(np.clip(2.2 * rise - 0.45, 0.25, 0.6) * period_s)


def at_onset(event: Event, offsets_m: Floats, delay_s: float) -> Event:
    """The hyperbola that runs `delay_s` ahead of the event's, over the same offsets."""
    squares = offsets_m[np.abs(offsets_m) <= event.farthest_m] ** 2
    if not delay_s or event.t0_s < 3 * delay_s:
        return event
    times_s = np.sqrt(np.maximum(event.t0_s**2 + event.slowness2 * squares, 0)) - delay_s
    slowness2, square = np.polyfit(squares / squares.max(), times_s**2, 1)
    return replace(event, t0_s=float(square**0.5), slowness2=float(slowness2 / squares.max()))


def _wavelet(gather: Gather, events: Sequence[Event], period_s: float) -> tuple[Floats, float]:
    """The events' stacks, aligned and summed; and the energy of the noise in its core."""
    beams, noises = [], []
    for event in events:
        rows = np.flatnonzero(np.abs(gather.offsets_m) <= event.farthest_m)
        squares = event.t0_s**2 + event.slowness2 * gather.offsets_m[rows, None] ** 2
        times_s = np.sqrt(np.maximum(squares, 0)) + _LAGS * period_s / _STEPS
        places = np.broadcast_arrays(rows[:, None], (times_s - gather.delay_s) / gather.dt_s)
        windows = scipy.ndimage.map_coordinates(gather.samples, places, float, order=1)
        beams.append(windows.mean(axis=0))
        noises.append(windows[:, _CORE].var(axis=0, ddof=1).sum() / len(rows))
    clarities = np.array([beam[_CORE] @ beam[_CORE] for beam in beams]) / np.maximum(noises, 1e-9)
    pilot, wavelet, noise = beams[int(np.argmax(clarities))], np.zeros(len(_LAGS)), 0.0
    for beam, own, clarity in zip(beams, noises, clarities, strict=True):
        fits = np.correlate(beam, pilot[_CORE])[_STEPS // 2 : -_STEPS // 2]
        best = int(np.argmax(np.abs(fits)))
        weight = np.sign(fits[best]) * min(clarity, 50) / max(np.linalg.norm(beam[_CORE]), 1e-9)
        wavelet += weight * np.roll(beam, _STEPS // 2 - best)
        noise += weight**2 * own
    return wavelet, noise


def _least(values: Sequence[float]) -> float:
    """The least value of a smooth curve, between its samples."""
    best = int(np.clip(np.argmin(values), 1, len(values) - 2))
    left, middle, right = values[best - 1 : best + 2]
    bend = left - 2 * middle + right
    return float(middle - (left - right) ** 2 / (8 * bend) if bend > 0 else min(values))
