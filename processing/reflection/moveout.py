"""Normal moveout, t² = t0² + x²/v², and semblance along it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats
from processing.compiled import kernel
from processing.reflection.gather import Gather

Words = NDArray[np.uint64]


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


# Both kernels count time in samples. A fetch from a computed place keeps the compiler from
# vectorising a loop, so each has a loop that only fetches: two neighbours at once, as one word.


@kernel
def _in_pairs(trace: Floats, words: Words) -> None:
    pairs = words.view(np.float32)
    for i in range(len(trace) - 1):
        pairs[2 * i], pairs[2 * i + 1] = trace[i], trace[i + 1]
    words[-1] = 0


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
    count, last = len(times2), samples.shape[1] - 1.0
    words, fetched = np.empty(samples.shape[1], np.uint64), np.empty(count, np.uint64)
    pairs = fetched.view(np.float32)
    places, belows = np.empty(count + 1), np.empty(count, np.uint32)
    for row in range(len(samples)):
        out, offset2 = result[row], offsets2[row]
        _in_pairs(samples[row], words)
        for i in range(count):
            place = np.sqrt(times2[i] + offset2 * slownesses2[i]) - first
            places[i] = place
            belows[i] = np.int32(place if (place >= 0) & (place < last) else last)
        places[count] = 2 * places[count - 1] - places[count - 2]
        for i in range(count):
            fetched[i] = words[belows[i]]
        for i in range(count):
            part = np.float32(places[i] - np.int32(belows[i]))
            value = pairs[2 * i] + part * (pairs[2 * i + 1] - pairs[2 * i])
            out[i] = value if places[i + 1] - places[i] >= least_step else np.float32(0)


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
    words, fetched = np.empty(samples.shape, np.uint64), np.empty(count, np.uint64)
    for row in range(len(samples)):
        _in_pairs(samples[row], words[row])
    pairs = fetched.view(np.float32)
    belows, parts = np.empty(count, np.uint32), np.empty(count, np.float32)
    sums, squares = np.empty(count + 2 * half, np.float32), np.empty(count + 2 * half, np.float32)
    origin, last = np.float32(first), np.float32((count - 1) * (1 - 2e-7))
    for scan in range(len(slownesses2)):
        sums[:] = squares[:] = fold[scan] = 0
        for row in range(len(samples)):
            moveout2, stretch = offsets2[row] * slownesses2[scan], stretches[row]
            room2 = (first + count - 1) ** 2 - moveout2
            if not room2 > 0:
                continue
            start = max(int(np.ceil(np.sqrt(moveout2 / (stretch * (2 + stretch))) - first)), 0)
            stop = min(int(np.sqrt(room2) - first) + 1, count)
            if start >= stop:
                continue
            trace, own2, lag2 = words[row], times2[start:stop], np.float32(moveout2)
            for i in range(len(own2)):
                place = min(max(np.sqrt(own2[i] + lag2) - origin, np.float32(0)), last)
                belows[i] = np.int32(place)
                parts[i] = place - np.float32(np.int32(place))
            for i in range(len(own2)):
                fetched[i] = trace[belows[i]]
            total, energy, live = sums[half + start :], squares[half + start :], fold[scan, start:]
            for i in range(len(own2)):
                value = pairs[2 * i] + parts[i] * (pairs[2 * i + 1] - pairs[2 * i])
                total[i] += value
                energy[i] += value * value
                live[i] += np.float32(value != 0)
        _over_windows(sums, squares, fold[scan], power[scan], share[scan])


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
