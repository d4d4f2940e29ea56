"""Normal moveout, t² = t0² + x²/v², and semblance along it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.compiled import intrinsic, kernel
from processing.reflection.gather import Gather
from processing.reflection.interpolation import PADDING, all_at_once, interpolate, one_by_one
from processing.reflection.lanes import LANES, Lanes

_TOGETHER = 4
"""Traces that are summed in one pass, which saves trips to memory."""
_AHEAD = 4 * LANES
"""Places are found this far ahead of their use: the slow square roots then overlap other work."""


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
    step, first = (times_s[1] - times_s[0]) / dt_s, delay_s / dt_s
    # t² is a + x² b. From its growth to the next sample comes the latest t, c + x² d, at which the
    # stretch is within the limit.
    a, b, places = np.zeros((3, count + _AHEAD + LANES))
    c, d = np.zeros((2, len(a)), np.float32)
    for i in range(count):
        a[i], b[i] = (max(times_s[i], 0) / dt_s) ** 2, 1 / (velocities_m_s[i] * dt_s) ** 2
    least = step / (1 + stretch)
    for i in range(count - 1):
        c[i], d[i] = (a[i + 1] - a[i] - least**2) / (2 * least), (b[i + 1] - b[i]) / (2 * least)
    c[count - 1], d[count - 1] = c[count - 2] + step**2 / least, d[count - 2]
    trace, end = np.zeros(length + PADDING, np.float32), float(length)
    for row in range(len(samples)):
        _copy(samples[row], trace)
        offset2, values = offsets_m[row] ** 2, result[row]
        for i in range(0, _AHEAD, LANES):
            _find_places(a, b, c, d, places, i, offset2, first, end)
        i = 0
        while i < count:
            while True:
                _find_places(a, b, c, d, places, i + _AHEAD, offset2, first, end)
                if i + LANES > count or not all_at_once(trace, places, values, i):
                    break
                i += LANES
            one_by_one(trace, places, values, i, min(i + LANES, count))
            i += LANES


@intrinsic
def _find_places(
    _context: Any, a: Any, b: Any, c: Any, d: Any, places: Any, i: Any, x2: Any, t: Any, end: Any
) -> Any:
    """`LANES` places from `i` on, counted from the time `t`; `end` where muted or off the trace."""
    from llvmlite import ir
    from numba import types
    from numba.core.cgutils import get_or_insert_function

    floats, doubles = (ir.VectorType(one, LANES) for one in (ir.FloatType(), ir.DoubleType()))

    def generate(*given: Any) -> None:
        lanes = Lanes(*given)
        builder, i = lanes.builder, lanes.arguments[5]
        a, b, c, d = (lanes.load(argument, i) for argument in range(4))
        x2, first, end = map(lanes.each, lanes.arguments[6:])
        signature = ir.FunctionType(doubles, [doubles])
        root = get_or_insert_function(builder.module, signature, f"llvm.sqrt.v{LANES}f64")
        times = builder.call(root, [builder.fadd(a, builder.fmul(x2, b))])
        latest = builder.fadd(c, builder.fmul(builder.fptrunc(x2, floats), d))
        latest = builder.fpext(latest, doubles)
        last = builder.fadd(first, builder.fsub(end, doubles([1 + 1e-9] * LANES)))
        latest = builder.select(builder.fcmp_ordered("<", last, latest), last, latest)
        # One choice after another: joining their conditions would take twice as long.
        in_time = builder.fcmp_ordered("<=", times, latest)
        places = builder.select(in_time, builder.fsub(times, first), end)
        begun = builder.fcmp_ordered(">=", places, doubles([0.0] * LANES))
        lanes.store(builder.select(begun, places, end), 4, i)

    return types.none(a, b, c, d, places, i, x2, t, end), generate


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
