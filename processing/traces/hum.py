"""Mains hum: a line at 50 or 60 Hz, or at a harmonic, that holds steady through the record.

Shots have much of their own energy at these frequencies, but it comes and goes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Complexes, Floats, Integers, Mask
from processing.compiled import kernel
from processing.traces.residue import take_off_residue

MAINS_HZ = (50.0, 60.0)
_HARMONICS = (1, 2, 3, 4, 5, 6, 7)
_WANDER = 0.02
"""Mains wanders in frequency, and a generator more so, but by no more than this share."""
_SOUGHT = 0.15
_REMOVED = 0.5
"""A line is looked for, and hum is taken out, from these shares of the background's amplitude."""
_SHORT_S = 0.7
"""A shot may fill a record shorter than this, and leave too little of it to show a steady line."""
_COMMON = 0.4
_FEWEST_STRETCHES = 4
_TINY = 1e-30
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

    @property
    def strongest_hz(self) -> Floats:
        strongest = self.amplitudes.argmax(axis=1, keepdims=True)
        return np.take_along_axis(self.frequencies_hz, strongest, axis=1)[:, 0]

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


def remove_hum(traces: Floats, dt_s: float, background: Floats, live: Mask) -> tuple[Hum, Integers]:
    """Take hum out of `traces`. Gives what was found, and the rows that changed."""
    hum = _find_hum(traces, dt_s, _SOUGHT * background)
    changed = (hum.rms > _REMOVED * background) & live
    if changed.any():
        hum.subtract(traces, np.flatnonzero(changed), dt_s)
    short = traces.shape[1] * dt_s < _SHORT_S
    for mains_hz in MAINS_HZ:
        multiples = hum.frequencies_hz / np.array(_HARMONICS)
        lines = (hum.amplitudes > 0) & (np.abs(multiples - mains_hz) < 2) & changed[:, None]
        own = lines.any(axis=1)
        rows = np.flatnonzero(live if short or own.mean() > _COMMON else own)
        line_hz = float(np.median(multiples[lines])) if own.any() else mains_hz
        usual = lines.sum(axis=0) > 0.25 * own.sum()
        harmonics = sorted({1, *np.array(_HARMONICS)[usual].tolist()})
        taken = take_off_residue(traces, rows, dt_s, line_hz, harmonics)
        changed[rows[taken > 0]] = True
        new = taken > hum.rms[rows]
        hum.amplitudes[rows[new], 0] = np.sqrt(2) * taken[new]
        hum.frequencies_hz[rows[new], 0] = line_hz
    return hum, np.flatnonzero(changed)


def _find_hum(traces: Floats, dt_s: float, least: Floats) -> Hum:
    """For each trace, the lines above `least` of whichever mains it has more of."""
    widths = [_stretch_samples(traces.shape[1], dt_s, mains_hz) for mains_hz in MAINS_HZ]
    if widths[0] == widths[1]:  # As on most records. One pass over the samples then serves both.
        phasors = np.split(_phasors(traces, dt_s, widths[0], MAINS_HZ), 2, axis=2)
    else:
        phasors = [_phasors(traces, dt_s, w, [hz]) for w, hz in zip(widths, MAINS_HZ, strict=True)]
    found = [
        _lines(own, dt_s * width, mains_hz, least)
        for own, width, mains_hz in zip(phasors, widths, MAINS_HZ, strict=True)
    ]
    second = (found[1].rms > found[0].rms)[:, None]
    return Hum(
        np.where(second, found[1].frequencies_hz, found[0].frequencies_hz),
        np.where(second, found[1].amplitudes, found[0].amplitudes),
        np.where(second, found[1].phases, found[0].phases),
    )


def _stretch_samples(length: int, dt_s: float, mains_hz: float) -> int:
    """Whole cycles; a tenth of a second tells 50 Hz from 60 Hz exactly."""
    cycles = np.clip(length * dt_s * mains_hz // 8, 1, mains_hz / 10)
    return max(round(cycles / mains_hz / dt_s), 1)


def _phasors(traces: Floats, dt_s: float, width: int, mains_hz: Sequence[float]) -> Complexes:
    """By trace, stretch and line."""
    lines_hz = np.outer(mains_hz, _HARMONICS).ravel()
    stretches = traces.shape[1] // width if width > 2 else 0
    if stretches < _FEWEST_STRETCHES:
        return np.zeros((len(traces), 0, len(lines_hz)), np.complex64)
    waves = np.exp(-2j * np.pi * dt_s * np.arange(width)[:, None] * lines_hz)
    waves = (waves - waves.mean(axis=0)) * (2 / width) * (lines_hz * dt_s < 0.48)
    parts = traces[:, : stretches * width].reshape(len(traces), stretches, width)
    phasors: Complexes = (parts @ waves.astype(np.complex64).view(np.float32)).view(np.complex64)
    return phasors


def _lines(phasors: Complexes, stretch_s: float, mains_hz: float, least: Floats) -> Hum:
    count, stretches, _ = phasors.shape
    lines_hz = mains_hz * np.array(_HARMONICS)
    hum = Hum(*np.zeros((3, count, len(lines_hz))))
    if not stretches:
        return hum
    rows, lines = np.nonzero(
        _counts_above(np.ascontiguousarray(phasors), least) >= stretches - stretches // 4
    )

    starts_s = stretch_s * np.arange(stretches)
    unwinding = np.exp(-2j * np.pi * lines_hz[:, None] * starts_s).astype(np.complex64)
    chosen = phasors[rows, :, lines] * unwinding[lines]
    even = _turns_evenly(chosen)
    rows, lines, chosen = rows[even], lines[even], chosen[even]
    most_hz = (_WANDER * lines_hz[lines]).astype(np.float32)
    off_hz, mean, scatter = _fit(chosen, stretch_s, most_hz)
    # A line that most traces have is believed on less evidence.
    steady = np.abs(mean) > _STEADY * scatter
    common = np.bincount(lines[steady], minlength=len(lines_hz)) > max(_COMMON * count, 3)
    steady |= common[lines] & (np.abs(mean) > 1.2 * scatter)
    hum.frequencies_hz[:] = lines_hz
    hum.frequencies_hz[rows, lines] = lines_hz[lines] + off_hz
    hum.amplitudes[rows, lines], hum.phases[rows, lines] = np.abs(mean) * steady, np.angle(mean)
    return hum


@kernel
def _counts_above(phasors: Complexes, least: Floats) -> Integers:
    """For each trace and line, the stretches in which it is larger than the trace's `least`."""
    counts = np.zeros((len(phasors), phasors.shape[2]), np.int64)
    for row in range(len(phasors)):
        least2 = np.float32(least[row] ** 2)
        for stretch in range(phasors.shape[1]):
            for line in range(phasors.shape[2]):
                phasor = phasors[row, stretch, line]
                counts[row, line] += phasor.real * phasor.real + phasor.imag * phasor.imag > least2
    return counts


def _turns(phasors: Complexes) -> Complexes:
    """From each stretch to the next, with a length of 1."""
    turns: Complexes = phasors[:, 1:] * phasors[:, :-1].conj()
    turns *= 1 / (np.abs(turns) + _TINY)
    return turns


def _turns_evenly(phasors: Complexes) -> Mask:
    """Most candidates are noise, and need no fit. The faintest line to be believed gives 0.5."""
    even: Mask = np.abs(_turns(phasors).mean(axis=1)) > 0.5 - 1.5 / np.sqrt(phasors.shape[1])
    return even


def _fit(phasors: Complexes, stretch_s: float, most_hz: Floats) -> tuple[Floats, Complexes, Floats]:
    """For each row, a phasor that turns evenly: its rate in Hz, its start, and the scatter."""
    # The stretches in which a line changes least are those that the shot leaves alone.
    weights = _weights(np.abs(np.diff(phasors, axis=1)) ** 2)
    turn = np.angle((weights * _turns(phasors)).sum(axis=1))
    off_hz, correction_hz = turn / (2 * np.pi * stretch_s), 0.0
    weights = np.pad(weights, ((0, 0), (1, 1)), mode="edge")
    weights = np.minimum(weights[:, 1:], weights[:, :-1])
    weights /= weights.sum(axis=1, keepdims=True)
    times_s = stretch_s * (np.arange(phasors.shape[1], dtype=np.float32) + 0.5)
    for rounds_left in (2, 1, 0):
        off_hz = np.clip(off_hz + correction_hz, -most_hz, most_hz)
        angles = 2 * np.pi * off_hz[:, None] * times_s
        # Far quicker than a complex exponential.
        stopped = phasors * (np.cos(angles) - 1j * np.sin(angles))
        mean = (weights * stopped).sum(axis=1)
        misfit = np.abs(stopped - mean[:, None]) ** 2
        if not rounds_left:
            break
        weights = _weights(misfit)
        lever = times_s - (weights * times_s).sum(axis=1, keepdims=True)
        drift = (weights * lever * np.angle(stopped * mean[:, None].conj())).sum(axis=1)
        correction_hz = drift / (2 * np.pi * (weights * lever**2).sum(axis=1) + _TINY)
    return off_hz, mean, np.sqrt(np.sort(misfit, axis=1)[:, misfit.shape[1] // 2])


def _weights(misfits: Floats) -> Floats:
    usual = np.sort(misfits, axis=1)[:, misfits.shape[1] // 2, None] + _TINY
    weights = (usual / (misfits + usual)) ** 2
    normalised: Floats = weights / weights.sum(axis=1, keepdims=True)
    return normalised
