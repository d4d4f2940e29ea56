"""Normal moveout, t² = t0² + x²/v², and semblance along it."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.compiled import kernel
from processing.reflection.gather import Gather
from processing.reflection.interpolation import PADDING, interpolate

_TOGETHER = 4
"""Traces that are summed in one pass, which saves trips to memory."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The arrays are velocities by times."""

    velocities_m_s: Floats
    times_s: Floats
    semblance: Floats
    fold: Floats
    """How many traces were live."""
    power: Floats
    """Of their sum, over the window."""


def nmo(gather: Gather, times_s: Floats, velocities_m_s: Floats, stretch: float) -> Gather:
    """The gather at these evenly spaced zero-offset times, with a velocity for each.

    A sample is muted where dt0/dt - 1 exceeds `stretch`. That is measured on the mapping itself,
    so it counts the change of velocity with time, and needs no order among the offsets.
    """
    dt_s = float(times_s[1] - times_s[0])
    result = np.empty((len(gather), len(times_s)), np.float32)
    _nmo(
        np.ascontiguousarray(gather.samples, np.float32),
        np.ascontiguousarray(gather.offsets_m, float),
        np.ascontiguousarray(times_s, float),
        np.ascontiguousarray(velocities_m_s, float),
        float(gather.dt_s),
        float(gather.delay_s),
        float(stretch),
        result,
    )
    return replace(gather, samples=result, dt_s=dt_s, delay_s=float(times_s[0]))


def semblance(
    gather: Gather, velocities_m_s: Floats, window_s: float, stretch: float | Floats
) -> Spectrum:
    """The share of the live traces' energy that their stack keeps, at each zero-offset time.

    `stretch` is the limit for all the traces, or for each.
    """
    shape = len(velocities_m_s), gather.samples.shape[1]
    share, fold, power = np.empty((3, *shape), np.float32)
    _semblance(
        np.ascontiguousarray(gather.samples, np.float32),
        np.square(gather.offsets_m / gather.dt_s, dtype=float),
        1 / np.square(velocities_m_s, dtype=float),
        float(gather.delay_s / gather.dt_s),
        np.full(len(gather), stretch, float),
        min(round(window_s / gather.dt_s / 2), shape[1]),
        share,
        fold,
        power,
    )
    return Spectrum(velocities_m_s, gather.times_s, share, fold, power)


# Both kernels count time in the gather's samples.


@kernel
def _nmo(
    samples: Floats,
    offsets_m: Floats,
    times_s: Floats,
    velocities_m_s: Floats,
    dt_s: float,
    delay_s: float,
    stretch: float,
    result: Floats,
) -> None:
    count, length = len(times_s), samples.shape[1]
    # t² is a + x² b. Its growth to the next sample shows the stretch.
    a, b = np.square(np.maximum(times_s, 0) / dt_s), 1 / np.square(velocities_m_s * dt_s)
    a_growth, b_growth = np.empty((2, count), np.float32)
    for i in range(count - 1):
        a_growth[i], b_growth[i] = a[i + 1] - a[i], b[i + 1] - b[i]
    step = (times_s[1] - times_s[0]) / dt_s
    a_growth[-1], b_growth[-1] = a_growth[-2] + 2 * step**2, b_growth[-2]
    least, first = np.float32(step / (1 + stretch)), delay_s / dt_s
    trace, places = np.zeros(length + PADDING, np.float32), np.empty(count)
    for row in range(len(samples)):
        _copy(samples[row], trace)
        offset2 = offsets_m[row] ** 2
        for i in range(count):
            time = np.sqrt(a[i] + offset2 * b[i])
            place, root = time - first, np.float32(time)
            growth = a_growth[i] + np.float32(offset2) * b_growth[i]
            live = (growth >= least * (root + root + least)) & (place >= 0) & (place < length - 1)
            places[i] = place if live else length
        interpolate(trace, places, result[row])


@kernel
def _semblance(
    samples: Floats,
    offsets2: Floats,
    slownesses2: Floats,
    first: float,
    stretches: Floats,
    half: int,
    share: Floats,
    fold: Floats,
    power: Floats,
) -> None:
    count = samples.shape[1]
    times2 = np.empty(count, np.float32)
    for i in range(count):
        times2[i] = (first + i) ** 2
    traces = np.zeros((len(samples), count + PADDING), np.float32)
    for row in range(len(samples)):
        _copy(samples[row], traces[row])
    places, values = np.empty(count, np.float32), np.empty((_TOGETHER, count), np.float32)
    sums, squares = np.empty(count + 2 * half, np.float32), np.empty(count + 2 * half, np.float32)
    origin, last = np.float32(first), np.float32((count - 1) * (1 - 2e-7))
    for scan in range(len(slownesses2)):
        sums[:] = squares[:] = fold[scan] = 0
        for row in range(-(-len(samples) // _TOGETHER) * _TOGETHER):
            start = stop = 0
            flat = values[row % _TOGETHER]
            if row < len(samples):
                moveout2 = offsets2[row] * slownesses2[scan]
                start, stop = _live_span(moveout2, stretches[row], first, count)
                own2, lag2 = times2[start:stop], np.float32(moveout2)
                for i in range(len(own2)):
                    places[i] = min(max(np.sqrt(own2[i] + lag2) - origin, np.float32(0)), last)
                interpolate(traces[row], places[: len(own2)], flat[start:])
            flat[:start] = 0
            flat[stop:] = 0
            if (row + 1) % _TOGETHER == 0:
                _add_up(values, sums[half:], squares[half:], fold[scan])
        _over_windows(sums, squares, fold[scan], power[scan], share[scan])


@kernel
def _copy(source: Floats, target: Floats) -> None:
    """Several times as fast as numba's assignment to a slice."""
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _live_span(moveout2: float, stretch: float, first: float, count: int) -> tuple[int, int]:
    """From where the stretch allows to where the trace ends."""
    room2 = (first + count - 1) ** 2 - moveout2
    if not room2 > 0:
        return 0, 0
    start = max(int(np.ceil(np.sqrt(moveout2 / (stretch * (2 + stretch))) - first)), 0)
    stop = min(int(np.sqrt(room2) - first) + 1, count)
    return (start, stop) if start < stop else (0, 0)


@kernel
def _add_up(values: Floats, sums: Floats, squares: Floats, fold: Floats) -> None:
    for i in range(len(fold)):
        total, energy, live = sums[i], squares[i], fold[i]
        for row in range(_TOGETHER):
            value = values[row, i]
            total += value
            energy += value * value
            live += np.float32(value != 0)
        sums[i], squares[i], fold[i] = total, energy, live


@kernel
def _over_windows(
    sums: Floats, squares: Floats, fold: Floats, power: Floats, share: Floats
) -> None:
    """`sums` and `squares` have half a window of zeros at each end."""
    count = len(fold)
    half = (len(sums) - count) // 2
    total, energy = sums[half:], squares[half:]
    for i in range(count):
        total[i] *= total[i]
        energy[i] *= fold[i]
        power[i] = share[i] = 0
    for lag in range(2 * half + 1):
        total, energy = sums[lag:], squares[lag:]
        for i in range(count):
            power[i] += total[i]
            share[i] += energy[i]
    for i in range(count):
        share[i] = power[i] / max(share[i], np.float32(1e-30))
