"""What each trace shows by itself, sample by sample: flat tops, held values, spikes and levels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.arrays import Floats, Integers, Mask
from processing.compiled import kernel

SPIKE_REACH = 3
"""A spike and its ringing lie within this many samples of its tip."""
MOST_SPIKES = 64
_BLOCKS = 32
_STRIDE = 32
"""So many samples are tested at once, and passed over if they hold nothing."""
_SHORTEST_BLOCK = 16
_SHORTEST_HOLD = 6
_SHORTEST_ZEROS = 4
_NO_CHANCE = 11.5
"""The logarithm of the odds against repeated values, beyond which they are no accident."""
_FLAT = 0.02
"""Of a lobe's height."""
_SPIKE_RING = 16
_SPIKE_SHARPNESS = 14.0
_SPIKE_HEIGHT_RMS = 3.0


@dataclass(frozen=True, eq=False)
class Scan:
    clipped: Mask
    flat_lobes: Integers
    """How many show it, where a filter has rounded the flat tops; else 0."""
    held: Integers
    """The start and the end of the longest run of one value that is no flat top; else 0 and 0."""
    spikes: Integers
    """The samples at the tips of each trace's spikes, and then -1."""


def scaled(amplitudes: Floats) -> tuple[Floats, Floats]:
    """Each trace divided by the power of two that brings it just under 1, and those powers."""
    traces, units = np.empty(amplitudes.shape, np.float32), np.empty(len(amplitudes))
    _scale(np.ascontiguousarray(amplitudes), traces, units)
    return traces, units


def scan_traces(traces: Floats) -> Scan:
    count = len(traces)
    clipped, lobes = np.zeros(count, bool), np.zeros(count, np.int64)
    scan = Scan(clipped, lobes, np.zeros((count, 2), np.int64), np.full((count, MOST_SPIKES), -1))
    _scan(np.ascontiguousarray(traces, np.float32), clipped, lobes, scan.held, scan.spikes)
    return scan


def block_powers(traces: Floats) -> tuple[Floats, Floats]:
    """In up to 32 stretches of each trace: the mean square about its resting level, and the hiss.

    Hiss is the power that white noise would need to make the trace as rough as it is.
    """
    blocks = max(1, min(_BLOCKS, traces.shape[1] // _SHORTEST_BLOCK))
    means, variances, hiss = np.empty((3, len(traces), blocks))
    _block_moments(np.ascontiguousarray(traces, np.float32), means, variances, hiss)
    return variances + (means - np.median(means, axis=1, keepdims=True)) ** 2, hiss


@kernel
def _scale(amplitudes: Floats, traces: Floats, units: Floats) -> None:
    for row in range(len(traces)):
        source, target = amplitudes[row], traces[row]
        bottom, top = _extremes(source)
        units[row] = 2.0 ** min(max(math.frexp(max(top, -bottom))[1], -126), 126)
        factor = np.float32(1 / units[row])
        for index in range(len(source)):
            target[index] = source[index] * factor


@kernel
def _extremes(trace: Floats) -> tuple[Any, Any]:
    """Compared as integers, in the floats' order: floats might be NaN, so they go one by one."""
    bits = trace.view(np.int32)
    low, high = np.int32(2**31 - 1), np.int32(-(2**31))
    for index in range(len(bits)):
        rank = _rank(bits[index])
        low, high = min(low, rank), max(high, rank)
    return np.int32(_rank(low)).view(np.float32), np.int32(_rank(high)).view(np.float32)


@kernel
def _rank(bits: Any) -> Any:
    """It is its own inverse."""
    return np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))


@kernel
def _block_moments(traces: Floats, means: Floats, variances: Floats, hiss: Floats) -> None:
    length, blocks = traces.shape[1], means.shape[1]
    for row in range(len(traces)):
        for block in range(blocks):
            part = traces[row][block * length // blocks : (block + 1) * length // blocks]
            means[row, block], variances[row, block] = _moments(part)
            rough = np.float32(0)
            for index in range(len(part) - 2):
                bend = part[index] - np.float32(2) * part[index + 1] + part[index + 2]
                rough += bend * bend
            hiss[row, block] = rough / (6 * len(part))


@kernel
def _moments(values: Floats) -> tuple[float, float]:
    first, summed, squared = np.float64(values[0]), 0.0, 0.0
    for index in range(len(values)):
        step = values[index] - first
        summed += step
        squared += step * step
    mean = summed / len(values)
    return first + mean, max(squared / len(values) - mean**2, 0.0)


@kernel
def _scan(traces: Floats, clipped: Mask, lobes: Integers, held: Integers, spikes: Integers) -> None:
    for row in range(len(traces)):
        trace = traces[row]
        bottom, top = _extremes(trace)
        if top == bottom:
            continue
        mean, variance = _moments(trace)
        least = np.float32(_SPIKE_HEIGHT_RMS * np.sqrt(variance))
        # Counting is far quicker than searching, and most traces have nothing to find.
        repeats, kinks, dwells = False, False, False
        for index in range(len(trace) - 3):
            repeats |= (
                (trace[index] == trace[index + 1])
                & (trace[index] == trace[index + 2])
                & (trace[index] == trace[index + 3])
            )
        for index in range(len(trace) - 2):
            first, second, third = trace[index], trace[index + 1], trace[index + 2]
            dwells |= (first == second) & ((first == top) | (first == bottom))
            kinks |= abs(first + third - second - second) > np.float32(0.25) * least
        if kinks:
            _find_spikes(trace, mean, least, spikes[row])
        if repeats or dwells:
            clipped[row] = _find_runs(trace, top, bottom, np.log(traces.size), held[row])
        for extreme in (top - mean, bottom - mean):
            if not clipped[row] and abs(extreme) > 0.3 * (float(top) - bottom):
                lobes[row] += _flat_lobes(trace, mean, extreme)
        if lobes[row]:
            count, stride = _steps(trace)
            # Creeping through a few counts, a trace is flat on every lobe. A saturated one leaps.
            lobes[row] *= count < _FLAT * (top - bottom) / 2 or stride > (top - bottom) / 2
        clipped[row] |= lobes[row] > 0


@kernel
def _find_runs(trace: Floats, top: float, bottom: float, chances: float, held: Integers) -> bool:
    """Note the longest held value, and say whether the trace dwells on an extreme.

    Coarse counts repeat by chance, so a run matters only where the trace moves by many of them.
    The odds against it must also beat `chances`, the logarithm of how many samples the record has.
    """
    length, count = len(trace), _steps(trace)[0]
    start, best, on_extremes, odds, margin = 0, 0, 0, 0.0, 0.15 * (top - bottom)
    for end in range(1, length + 1):
        if end < length and trace[end] == trace[start]:
            continue
        run, inset = end - start, min(top - trace[start], trace[start] - bottom)
        extreme = trace[start] != 0 and inset <= (margin if run >= _SHORTEST_HOLD else 0)
        if run >= (2 if extreme else _SHORTEST_HOLD if trace[start] else _SHORTEST_ZEROS):
            pace = min(_pace(trace, start - 4, start), _pace(trace, end - 1, end + 3)) / count
            own_odds = (run - 1) * np.log(pace)
            if extreme and 5 * run < length:
                if pace > 10 or top - bottom < 3 * count:
                    on_extremes += run
                    odds += own_odds if pace > 10 else _NO_CHANCE
            elif (pace - 1.25) * run > 30 and (run >= _SHORTEST_HOLD or own_odds > 2 * _NO_CHANCE):
                # Stillness that the first arrival ends is no gap.
                kept = (start > 0 or pace > 100) and own_odds > chances
                # A run at either end may be a mute or padding, so one within goes before it.
                rank = run + length * (start > 0 and end < length)
                if kept and rank > best:
                    best, held[0], held[1] = rank, start, end
        start = end
    return on_extremes >= 3 and odds >= max(_NO_CHANCE, chances)


@kernel
def _steps(trace: Floats) -> tuple[float, float]:
    """The smallest change from one sample to the next, taken to be one count, and the largest."""
    least, most = np.inf, 0.0
    for index in range(len(trace) - 1):
        step = abs(float(trace[index + 1]) - trace[index])
        least, most = min(least, step) if step else least, max(most, step)
    return least, most


@kernel
def _pace(trace: Floats, start: int, end: int) -> float:
    """The mean step from sample to sample; infinite off the trace's ends."""
    if start < 0 or end >= len(trace):
        return np.inf
    moved = 0.0
    for index in range(start, end):
        moved += abs(float(trace[index + 1]) - trace[index])
    return moved / (end - start)


@kernel
def _flat_lobes(trace: Floats, mean: float, extreme: float) -> int:
    """A round lobe stays within 2 % of its middle for a fifth of its width at half height.

    Two waves can add up to one fairly flat lobe, but hardly to two at one level.
    """
    scale = 1 / extreme
    index, flat_level, tall, alike, plain, searched = 0, 0.0, 0, 0, 0, 0
    sign, half = np.float32(np.sign(extreme)), np.float32(mean + extreme / 2)
    while index < len(trace):
        if index >= searched and index + _STRIDE + 3 <= len(trace):
            part, wide = trace[index:], False
            for at in range(_STRIDE):
                wide |= (
                    ((part[at] - half) * sign >= 0)
                    & ((part[at + 1] - half) * sign >= 0)
                    & ((part[at + 2] - half) * sign >= 0)
                    & ((part[at + 3] - half) * sign >= 0)
                )
            searched = index + _STRIDE
            if not wide:
                index = searched
                continue
        start = index
        while index < len(trace) and (trace[index] - mean) * scale > 0.5:
            index += 1
        width = index - start
        if width >= 4 and 5 * width < len(trace):
            middle = trace[(start + index) // 2]
            level, flat = (middle - mean) * scale, 0
            for inside in range(start, index):
                flat += abs((trace[inside] - middle) * scale) < _FLAT
            tall += level > 0.7
            plain += level > 0.9 and flat >= 6 and flat > 0.6 * width
            if level > 0.7 and flat >= 4 and flat > 0.45 * width:
                alike += abs(level - flat_level) < _FLAT
                flat_level = level
        index += 1
    return max(plain, alike + 1 if alike > 0 and 4 * (alike + 1) > tall else 0)


@kernel
def _find_spikes(trace: Floats, mean: float, least: np.float32, tips: Integers) -> None:
    """A spike stands out from both sides by far more than the trace around it ever steps."""
    last, found, index, searched = len(trace) - 1, 0, 0, SPIKE_REACH
    while index <= last and found < len(tips):
        if searched <= index <= last - _STRIDE - SPIKE_REACH:
            part, tall = trace[index - SPIKE_REACH :], False
            for at in range(_STRIDE):
                tip, before, after = part[at + SPIKE_REACH], part[at], part[at + 2 * SPIKE_REACH]
                tall |= (abs(tip - before) > least) & (abs(tip - after) > least)
            searched = index + _STRIDE
            if not tall:
                index = searched
                continue
        left = trace[
            index - SPIKE_REACH if index >= SPIKE_REACH else min(index + SPIKE_REACH, last)
        ]
        right = trace[min(index + SPIKE_REACH, last)]
        height = min(abs(trace[index] - left), abs(trace[index] - right))
        if height > least:
            stepped, steps = 0.0, 0
            for near in range(max(index - _SPIKE_RING, 0), min(index + _SPIKE_RING, last)):
                if near < index - SPIKE_REACH or near >= index + SPIKE_REACH:
                    stepped += min(abs(trace[near + 1] - trace[near]), 0.3 * height)
                    steps += 1
            # Among a large shot's samples, noise swings as far as six times its RMS, but not as
            # sharply.
            sharpness = _SPIKE_SHARPNESS * (1 if abs(trace[index] - mean) > 2 * least else 2)
            if height * steps > sharpness * stepped and height > 2 * abs(left - right):
                tips[found] = index
                found += 1
                index += SPIKE_REACH
        index += 1
