"""What each trace shows by itself, sample by sample: flat tops, held values, spikes and levels."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers, Mask
from processing.compiled import kernel

SPIKE_REACH = 3
"""A spike and its ringing lie within this many samples of its tip."""
MOST_SPIKES = 64
_BLOCKS = 32
_SHORTEST_BLOCK = 16
_SHORTEST_HOLD = 6
_SPIKE_RING = 16
_SPIKE_SHARPNESS = 12.0
_SPIKE_HEIGHT_RMS = 2.5


@dataclass(frozen=True, eq=False)
class Scan:
    clipped: Mask
    held: Integers
    """The start and the end of the longest run of one value that is no flat top; else 0 and 0."""
    spikes: Integers
    """The samples at the tips of each trace's spikes, and then -1."""


def scan_traces(traces: Floats) -> Scan:
    count = len(traces)
    scan = Scan(
        np.zeros(count, bool), np.zeros((count, 2), np.int64), np.full((count, MOST_SPIKES), -1)
    )
    _scan(np.ascontiguousarray(traces, np.float32), scan.clipped, scan.held, scan.spikes)
    return scan


def block_powers(traces: Floats) -> Floats:
    """The mean square in each of up to 32 stretches of each trace, about its resting level."""
    blocks = max(1, min(_BLOCKS, traces.shape[1] // _SHORTEST_BLOCK))
    means, variances = np.empty((2, len(traces), blocks))
    _block_moments(np.ascontiguousarray(traces, np.float32), means, variances)
    powers: Floats = variances + (means - np.median(means, axis=1, keepdims=True)) ** 2
    return powers


@kernel
def _block_moments(traces: Floats, means: Floats, variances: Floats) -> None:
    length, blocks = traces.shape[1], means.shape[1]
    for row in range(len(traces)):
        for block in range(blocks):
            part = traces[row][block * length // blocks : (block + 1) * length // blocks]
            means[row, block], variances[row, block] = _moments(part)


@kernel
def _moments(values: Floats) -> tuple[float, float]:
    first, summed, squared = np.float64(values[0]), 0.0, 0.0
    for index in range(len(values)):
        summed += values[index] - first
        squared += (values[index] - first) ** 2
    mean = summed / len(values)
    return first + mean, max(squared / len(values) - mean**2, 0.0)


@kernel
def _scan(traces: Floats, clipped: Mask, held: Integers, spikes: Integers) -> None:
    length = traces.shape[1]
    for row in range(len(traces)):
        trace = traces[row]
        mean, variance = _moments(trace)
        repeats = 0
        for index in range(length - 1):
            repeats += trace[index] == trace[index + 1]
        if repeats == length - 1:
            continue
        top, bottom = trace[0], trace[0]
        for index in range(length):
            top, bottom = max(top, trace[index]), min(bottom, trace[index])
        _find_spikes(trace, _SPIKE_HEIGHT_RMS * np.sqrt(variance), spikes[row])
        if repeats:
            clipped[row] = _find_runs(trace, top, bottom, held[row])
        for extreme in (top - mean, bottom - mean):
            if not clipped[row] and abs(extreme) > 0.3 * (float(top) - bottom):
                clipped[row] = _has_flat_lobe(trace, mean, extreme)


@kernel
def _find_runs(trace: Floats, top: float, bottom: float, held: Integers) -> bool:
    """Note the longest held value, and say whether the trace dwells on an extreme.

    Coarse counts repeat by chance, so a run matters only where the trace moves by many of them.
    """
    length = len(trace)
    count = np.inf
    for index in range(length - 1):
        step = abs(float(trace[index + 1]) - trace[index])
        count = min(count, step) if step else count
    start, on_extremes, margin = 0, 0, 0.1 * (top - bottom)
    for end in range(1, length + 1):
        if end < length and trace[end] == trace[start]:
            continue
        inset = min(top - trace[start], trace[start] - bottom)
        extreme = trace[start] != 0 and inset <= (margin if end - start >= _SHORTEST_HOLD else 0)
        if end - start >= (2 if extreme else _SHORTEST_HOLD):
            moved, steps = 0.0, 0
            for index in range(max(start - 8, 0), start):
                moved, steps = moved + abs(float(trace[index + 1]) - trace[index]), steps + 1
            for index in range(end, min(end + 8, length)):
                moved, steps = moved + abs(float(trace[index]) - trace[index - 1]), steps + 1
            if extreme and 5 * (end - start) < length:
                on_extremes += (end - start) * (
                    moved > 10 * count * steps or top - bottom < 3 * count
                )
            elif moved * (end - start) > 24 * count * steps and end - start > held[1] - held[0]:
                held[0], held[1] = start, end
        start = end
    return on_extremes >= 3


@kernel
def _has_flat_lobe(trace: Floats, mean: float, extreme: float) -> bool:
    """A round lobe stays within 2 % of its middle for a fifth of its width at half height.

    Two waves can add up to one fairly flat lobe, but hardly to two at one level.
    """
    scale = 1 / extreme
    index, flat_level = 0, 0.0
    while index < len(trace):
        start = index
        while index < len(trace) and (trace[index] - mean) * scale > 0.5:
            index += 1
        width = index - start
        if width >= 4 and 5 * width < len(trace):
            middle = trace[(start + index) // 2]
            level, flat = (middle - mean) * scale, 0
            for inside in range(start, index):
                flat += abs((trace[inside] - middle) * scale) < 0.02
            if level > 0.7 and flat >= 4 and flat > 0.45 * width:
                if abs(level - flat_level) < 0.02 or (level > 0.9 and flat > 0.6 * width):
                    return True
                flat_level = level
        index += 1
    return False


@kernel
def _find_spikes(trace: Floats, least: float, tips: Integers) -> None:
    """A spike stands out from both sides by far more than the trace around it ever steps."""
    last, found, index = len(trace) - 1, 0, 0
    while index <= last and found < len(tips):
        left = trace[
            index - SPIKE_REACH if index >= SPIKE_REACH else min(index + SPIKE_REACH, last)
        ]
        right = trace[index + SPIKE_REACH] if index + SPIKE_REACH <= last else left
        height = min(abs(trace[index] - left), abs(trace[index] - right))
        if height > least:
            stepped, steps = 0.0, 0
            for near in range(max(index - _SPIKE_RING, 0), min(index + _SPIKE_RING, last)):
                if near < index - SPIKE_REACH or near >= index + SPIKE_REACH:
                    stepped += min(abs(trace[near + 1] - trace[near]), 0.3 * height)
                    steps += 1
            if height * steps > _SPIKE_SHARPNESS * stepped and height > 2 * abs(left - right):
                tips[found] = index
                found += 1
                index += SPIKE_REACH
        index += 1
