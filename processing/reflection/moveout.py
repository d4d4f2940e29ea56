"""Normal moveout, t² = t0² + x²/v², and semblance along it."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.compiled import kernel
from processing.filters import window_sums
from processing.reflection.gather import Gather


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
        np.square(gather.offsets_m / gather.dt_s, dtype=float),
        np.square(np.maximum(times_s, 0) / gather.dt_s, dtype=float),
        1 / np.square(velocities_m_s, dtype=float),
        float(gather.delay_s / gather.dt_s),
        dt_s / gather.dt_s / (1 + stretch),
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
    sums, squares, fold = (np.zeros(shape, np.float32) for _ in range(3))
    _sum_along_hyperbolas(
        np.ascontiguousarray(gather.samples, np.float32),
        np.square(gather.offsets_m / gather.dt_s, dtype=float),
        1 / np.square(velocities_m_s, dtype=float),
        float(gather.delay_s / gather.dt_s),
        np.full(len(gather), stretch, float),
        sums,
        squares,
        fold,
    )
    half = round(window_s / gather.dt_s / 2)
    power, energy = window_sums(sums * sums, half), window_sums(squares * fold, half)
    return Spectrum(velocities_m_s, gather.times_s, power / np.maximum(energy, 1e-30), fold, power)


# Both kernels count time in samples. Each finds the times in one loop, which the compiler can
# vectorise, and fetches the samples in another.


@kernel
def _nmo(
    samples: Floats,
    offsets2: Floats,
    times2: Floats,
    slownesses2: Floats,
    first: float,
    least_step: float,
    result: Floats,
) -> None:
    count = len(times2)
    places = np.empty(count + 1)
    last = samples.shape[1] - 1
    for row in range(len(samples)):
        trace, out, offset2 = samples[row], result[row], offsets2[row]
        for i in range(count):
            places[i] = np.sqrt(times2[i] + offset2 * slownesses2[i]) - first
        places[count] = 2 * places[count - 1] - places[count - 2]
        for i in range(count):
            place = places[i]
            if 0 <= place < last and places[i + 1] - place >= least_step:
                below = np.uint32(place)
                value = trace[below]
                out[i] = value + np.float32(place - below) * (trace[below + np.uint32(1)] - value)
            else:
                out[i] = 0


@kernel
def _sum_along_hyperbolas(
    samples: Floats,
    offsets2: Floats,
    slownesses2: Floats,
    first: float,
    stretches: Floats,
    sums: Floats,
    squares: Floats,
    fold: Floats,
) -> None:
    count = samples.shape[1]
    times2 = np.empty(count, np.float32)
    for i in range(count):
        times2[i] = (first + i) ** 2
    belows = np.empty(count, np.uint32)
    parts, values = np.empty(count, np.float32), np.empty(count, np.float32)
    origin, last = np.float32(first), np.float32((count - 1) * (1 - 2e-7))
    for scan in range(len(slownesses2)):
        for row in range(len(samples)):
            moveout2, stretch = offsets2[row] * slownesses2[scan], stretches[row]
            room2 = (first + count - 1) ** 2 - moveout2
            if not room2 > 0:
                continue
            start = max(int(np.ceil(np.sqrt(moveout2 / (stretch * (2 + stretch))) - first)), 0)
            stop = min(int(np.sqrt(room2) - first) + 1, count)
            if start >= stop:
                continue
            trace, own2, lag2 = samples[row], times2[start:stop], np.float32(moveout2)
            for i in range(len(own2)):
                place = min(max(np.sqrt(own2[i] + lag2) - origin, np.float32(0)), last)
                belows[i] = np.int32(place)
                parts[i] = place - np.float32(np.int32(place))
            for i in range(len(own2)):
                value = trace[belows[i]]
                values[i] = value + parts[i] * (trace[belows[i] + np.uint32(1)] - value)
            total, energy, live = sums[scan, start:], squares[scan, start:], fold[scan, start:]
            for i in range(len(own2)):
                total[i] += values[i]
                energy[i] += values[i] * values[i]
                live[i] += np.float32(values[i] != 0)
