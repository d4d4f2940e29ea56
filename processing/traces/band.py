"""Traces brought into the band of the first arrivals, at a rate that suits it."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import kernel

_SAMPLES_PER_PERIOD = 24
_SMOOTHING_PERIODS = 1 / 28
_LOW_CUT_PERIODS = 5.0


@dataclass(frozen=True, eq=False)
class Band:
    traces: Floats
    step: int
    """Of the record's samples for each of these."""
    period: float
    """Of the first arrivals, in these samples."""

    @property
    def blur(self) -> float:
        """The standard deviation of the smoothing, in these samples."""
        return _SMOOTHING_PERIODS * self.period

    def span(self, periods: float) -> int:
        return max(1, round(periods * self.period))

    def windows(
        self, starts: Integers, first: int, last: int, rows: Integers | None = None
    ) -> Floats:
        """From each trace, or each of `rows`, the samples from `first` to `last` of its start."""
        rows = np.arange(len(starts)) if rows is None else np.ascontiguousarray(rows, np.int64)
        windows = np.empty((len(rows), max(last - first, 0)))
        _cut(self.traces, rows, (starts + first).astype(np.int64), windows)
        return windows


@kernel
def _cut(traces: Floats, rows: Integers, firsts: Integers, windows: Floats) -> None:
    last = traces.shape[1] - 1
    for place in range(len(rows)):
        trace, window, first = traces[rows[place]], windows[place], firsts[place]
        for column in range(len(window)):
            window[column] = trace[np.uint64(min(max(first + column, 0), last))]


def arrival_band(traces: Floats, period: float) -> Band:
    """A Gaussian takes off hiss and the air wave. The low cut is causal, so onsets stay put."""
    step = max(1, int(period / _SAMPLES_PER_PERIOD))
    width = _SMOOTHING_PERIODS * period
    reach = int(2.5 * width + 0.5)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    memory = float(np.exp(-2 * np.pi * step / (_LOW_CUT_PERIODS * period)))
    traces = np.ascontiguousarray(traces, np.float32)
    filtered = np.zeros((len(traces), -(-traces.shape[1] // step)), np.float32)
    _filter(traces, (taps / taps.sum()).astype(np.float32), step, memory, filtered)
    return Band(filtered, step, period / step)


@kernel
def _filter(traces: Floats, taps: Floats, step: int, memory: float, filtered: Floats) -> None:
    length, reach, columns = traces.shape[1], len(taps) // 2, filtered.shape[1]
    phase = np.empty(columns + len(taps), np.float32)
    for row in range(len(traces)):
        trace, smooth = traces[row], filtered[row]
        # Every step-th sample is gathered first, so that the sums run over adjacent memory.
        for first in range(min(step, len(taps))):
            for index in range(len(phase)):
                at = index * step + first - reach
                if not 0 <= at < length:
                    mirrored = min(max(at, -1 - at), 2 * length - 1 - at)
                    at = min(max(mirrored, 0), length - 1)
                phase[index] = trace[np.uint64(at)]
            for tap in range(first, len(taps), step):
                weight, part = taps[tap], phase[tap // step :]
                for column in range(columns):
                    smooth[column] += weight * part[column]
        drift = np.float64(smooth[0])
        for column in range(columns):
            drift = memory * drift + (1 - memory) * smooth[column]
            smooth[column] -= drift


def low_cut(windows: Floats, period: float) -> None:
    """Take off, in place and causally, what is slower than `period` samples."""
    memory = np.exp(-2 * np.pi / period)
    drift = windows[:, 0].copy()
    for column in windows.T:
        drift = memory * drift + (1 - memory) * column
        column -= drift
