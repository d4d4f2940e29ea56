"""Mains hum: a line at 50 or 60 Hz, or at a harmonic, that holds steady through the record.

Shots have much of their own energy at these frequencies, but it comes and goes.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import kernel

_MAINS_HZ = (50.0, 60.0)
_HARMONICS = (1, 2, 3, 4, 5, 6, 7)
_STEADY = 2.5
"""The line's amplitude over its scatter from one stretch of the record to the next."""


@dataclass(frozen=True, eq=False)
class Hum:
    """A row for each trace, and a column for each line."""

    frequencies_hz: Floats
    amplitudes: Floats
    """0 where the line is not steady."""
    phases: Floats
    """At the first sample, in radians."""

    @property
    def rms(self) -> Floats:
        rms: Floats = np.sqrt((self.amplitudes**2).sum(axis=1) / 2)
        return rms

    def strongest_hz(self, row: int) -> float:
        return float(self.frequencies_hz[row, self.amplitudes[row].argmax()])

    def subtract(self, traces: Floats, rows: Integers, dt_s: float) -> None:
        turns = 2 * np.pi * dt_s * self.frequencies_hz
        _subtract(traces, rows, self.amplitudes, self.phases, turns)


@kernel
def _subtract(
    traces: Floats, rows: Integers, amplitudes: Floats, phases: Floats, turns: Floats
) -> None:
    for row in rows:
        for line in range(amplitudes.shape[1]):
            amplitude, phase, turn = amplitudes[row, line], phases[row, line], turns[row, line]
            if amplitude > 0:
                factor = 2 * np.cos(turn)
                last, now = amplitude * np.cos(phase - turn), amplitude * np.cos(phase)
                for index in range(traces.shape[1]):
                    traces[row, index] -= now
                    last, now = now, factor * now - last


def find_hum(traces: Floats, dt_s: float) -> Hum:
    """For each trace, the lines of whichever mains it has more of."""
    found = [_lines(traces, dt_s, mains_hz) for mains_hz in _MAINS_HZ]
    second = (found[1].rms > found[0].rms)[:, None]
    return Hum(
        np.where(second, found[1].frequencies_hz, found[0].frequencies_hz),
        np.where(second, found[1].amplitudes, found[0].amplitudes),
        np.where(second, found[1].phases, found[0].phases),
    )


def _lines(traces: Floats, dt_s: float, mains_hz: float) -> Hum:
    count, length = traces.shape
    lines_hz = mains_hz * np.array(_HARMONICS)
    # Whole cycles to a stretch; a tenth of a second tells 50 Hz from 60 Hz exactly.
    cycles = np.clip(length * dt_s * mains_hz // 8, 1, mains_hz / 10)
    width = round(cycles / mains_hz / dt_s)
    stretches = length // width if width > 2 else 0
    if stretches < 4:
        return Hum(*np.zeros((3, count, len(lines_hz))))
    waves = np.exp(-2j * np.pi * dt_s * np.arange(width)[:, None] * lines_hz)
    waves = (waves - waves.mean(axis=0)) * (2 / width) * (lines_hz * dt_s < 0.48)
    parts = traces[:, : stretches * width].reshape(count, stretches, width)
    phasors = (
        (parts @ waves.astype(np.complex64).view(np.float32)).view(np.complex64).astype(complex)
    )
    starts_s = dt_s * width * np.arange(stretches)[:, None]
    phasors *= np.exp(-2j * np.pi * starts_s * lines_hz)

    # The stretches in which a line changes least are those that the shot leaves alone.
    change = np.abs(np.diff(phasors, axis=1)) ** 2
    usual = np.quantile(change, 0.4, axis=1, keepdims=True) + 1e-100
    weights = (usual / (change + usual)) ** 2
    turns = phasors[:, 1:] * phasors[:, :-1].conj()
    turn = np.angle((weights * turns / (np.abs(turns) + 1e-100)).sum(axis=1))
    # Mains wanders, and a generator more so, but only by a per cent or two.
    off_hz = np.clip(turn / (2 * np.pi * width * dt_s), -0.02 * lines_hz, 0.02 * lines_hz)
    phasors *= np.exp(-2j * np.pi * off_hz[:, None] * (starts_s + width * dt_s / 2))
    weights /= 2 * weights.sum(axis=1, keepdims=True)
    mean = (weights * (phasors[:, 1:] + phasors[:, :-1])).sum(axis=1)
    misfit = np.abs(phasors - mean[:, None]) ** 2
    scatter = np.sqrt((weights * (misfit[:, 1:] + misfit[:, :-1])).sum(axis=1))
    amplitudes = np.where(np.abs(mean) > _STEADY * scatter, np.abs(mean), 0.0)
    return Hum(lines_hz + off_hz, amplitudes, np.angle(mean))
