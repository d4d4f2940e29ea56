"""A gather: the vertical traces that reflection work uses, from one record or from many."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import scipy

from processing.arrays import Floats, Integers, Mask
from processing.filters import notch
from processing.record import Record
from processing.traces.inspection import Flag, Inspection

_SPOILT = Flag.NOISY | Flag.SPIKY
_MAINS_HZ = (50.0, 60.0)
LONGEST_S, MOST_SAMPLES = 60.0, 100_000


@dataclass(frozen=True, eq=False)
class Gather:
    samples: Floats
    """float32, upward motion positive. Zero means muted or missing."""
    offsets_m: Floats
    """Negative behind the source."""
    rows: Integers
    """Of each trace in its record."""
    shifts_s: Floats
    """Statics that have yet to be added to each trace's times."""
    first_breaks_s: Floats
    """Before those shifts; NaN where unknown."""
    dt_s: float
    delay_s: float = 0.0
    turned: Mask | None = None
    """The traces that were turned over, on the word of their first arrivals."""

    @property
    def times_s(self) -> Floats:
        return self.delay_s + self.dt_s * np.arange(self.samples.shape[1])

    @property
    def end_s(self) -> float:
        return float(self.delay_s + self.dt_s * (self.samples.shape[1] - 1))

    def __len__(self) -> int:
        return len(self.samples)

    def take(self, chosen: Integers | Mask) -> "Gather":
        taken = {name: getattr(self, name)[chosen] for name in _PER_TRACE}
        return replace(self, **taken, turned=None if self.turned is None else self.turned[chosen])

    def holding(self, samples: Floats) -> "Gather":
        return replace(self, samples=np.ascontiguousarray(samples, np.float32))


_PER_TRACE = [field.name for field in fields(Gather)][:5]


def signed_offsets_m(record: Record) -> Floats:
    """The file's own sign, or else that along the main direction from sources to receivers."""
    away_m = np.nan_to_num((record.receivers_m - record.sources_m)[:, :2])
    direction = np.linalg.eigh(away_m.T @ away_m)[1][:, -1]
    along_m = away_m @ (direction * np.sign(direction[np.argmax(np.abs(direction))]))
    given_m = np.array([trace.offset_m for trace in record.traces], float)
    return np.where(np.isnan(given_m), np.where(along_m < 0, -1, 1) * record.offsets_m, given_m)


def is_too_long(record: Record) -> bool:
    """Continuous recordings are; they must be cut into shots first."""
    end_s = max(record.delay_s, 0) + record.dt_s * record.samples.shape[1]
    return bool(end_s > min(LONGEST_S, MOST_SAMPLES * record.dt_s))


def usable_rows(record: Record, inspection: Inspection | None) -> Integers:
    """The vertical traces with an offset, less the ones that the inspection condemns."""
    usable = record.vertical & np.isfinite(record.offsets_m)
    if inspection is not None:
        usable &= ~inspection.flagged(Flag.DEAD)
        spoilt = usable & inspection.flagged(_SPOILT)
        # Where most traces are noisy, the stack is the remedy.
        if spoilt.sum() < usable.sum() / 3:
            usable &= ~spoilt
    return np.flatnonzero(usable)


def gather_of(
    record: Record,
    rows: Integers,
    inspection: Inspection | None = None,
    shifts_s: Floats | None = None,
) -> Gather:
    """These rows of a record. With an inspection, reversed and humming traces are mended."""
    rows = rows[np.ptp(record.amplitudes[rows], axis=1) > 0]
    axes = [record.traces[row].axis for row in rows]
    gains = np.array([np.copysign(axis.gain, axis.tilt_deg) if axis else 1.0 for axis in axes])
    samples = record.amplitudes[rows] / gains[:, None].astype(np.float32)
    offsets_m, turned = signed_offsets_m(record), np.zeros(len(rows), bool)
    if inspection is not None:
        # Polarity is judged by neighbours' first breaks, which only one shot's traces share.
        if not is_midpoint_gather(record):
            turned = _miswired(record, inspection, offsets_m)[rows]
            samples[turned] *= -1
        humming = inspection.flagged(Flag.MAINS)[rows]
        if humming.any():
            samples[humming] = _without_hum(samples[humming], record.dt_s)
    shifts_s = np.zeros(len(rows)) if shifts_s is None else shifts_s[rows]
    breaks_s = inspection.first_break_s[rows] if inspection else np.full(len(rows), np.nan)
    return Gather(
        samples, offsets_m[rows], rows, shifts_s, breaks_s, record.dt_s, record.delay_s, turned
    )


def _miswired(record: Record, inspection: Inspection, offsets_m: Floats) -> Mask:
    """Where all of a spread's far end seems reversed, it is another wave that comes first."""
    flagged = inspection.flagged(Flag.REVERSED).copy()
    picked = np.flatnonzero(record.vertical & np.isfinite(inspection.first_break_s))
    for sign in (1, -1):
        side = picked[sign * offsets_m[picked] > 0]
        inward = side[np.argsort(-sign * offsets_m[side])]
        run = inward[np.logical_and.accumulate(flagged[inward])]
        flagged[run] = len(run) == 1
    return flagged


def is_midpoint_gather(record: Record) -> bool:
    traces = [trace for trace, live in zip(record.traces, record.vertical, strict=True) if live]
    numbers = {trace.midpoint_number for trace in traces}
    if None not in numbers:
        return len(numbers) == 1
    midpoints_m = (record.receivers_m + record.sources_m)[record.vertical, :2] / 2
    return len(traces) > 1 and bool(
        np.ptp(midpoints_m, axis=0).max() < 0.1 * np.ptp(record.offsets_m[record.vertical])
    )


def evenly(values: Floats, most: int) -> Integers:
    """The places of no more than `most` values, spread over their range, in rising order."""
    order = np.argsort(values, kind="stable")
    places: Integers = order[
        np.linspace(0, len(order) - 1, min(most, len(order))).round().astype(int)
    ]
    return places


def merged(gathers: Sequence[Gather]) -> Gather:
    """One gather, sorted by offset, at the sample interval that most of the traces have."""
    dt_s = float(np.median(np.concatenate([np.full(len(g), g.dt_s) for g in gathers])))
    parts = [resampled(gather, dt_s) for gather in gathers]
    delay_s = max(min(part.delay_s for part in parts), -0.1 * max(p.end_s for p in parts))
    starts = [round((part.delay_s - delay_s) / dt_s) for part in parts]
    length = max(start + part.samples.shape[1] for start, part in zip(starts, parts, strict=True))
    columns: dict[str, list[Any]] = {name: [] for name in _PER_TRACE}
    for start, part in zip(starts, parts, strict=True):
        samples = np.zeros((len(part), max(length, 1)), np.float32)
        kept = part.samples[:, max(-start, 0) :]
        samples[:, max(start, 0) : max(start, 0) + kept.shape[1]] = kept
        rest_s = part.delay_s - delay_s - start * dt_s
        part = replace(part, samples=samples, shifts_s=part.shifts_s + round(rest_s, 9))
        for name, column in columns.items():
            column.append(getattr(part, name))
    joined = {name: np.concatenate(column) for name, column in columns.items()}
    turned = [np.zeros(len(g), bool) if g.turned is None else g.turned for g in gathers]
    whole = Gather(**joined, dt_s=dt_s, delay_s=delay_s, turned=np.concatenate(turned))
    return whole.take(np.argsort(whole.offsets_m, kind="stable"))


def resampled(gather: Gather, dt_s: float) -> Gather:
    """At another interval, by Fourier interpolation. What was zero stays zero."""
    if np.isclose(dt_s, gather.dt_s, rtol=1e-6, atol=0):
        return gather
    count = gather.samples.shape[1]
    ratio = gather.dt_s / dt_s
    # The interval is exact only if both lengths are whole numbers.
    lengths = np.arange(count + count // 8 + 1, 2 * count + 1000)
    padded = int(lengths[np.argmin(np.abs((lengths * ratio + 0.5) % 1 - 0.5).round(6))])
    length = max(round(padded * ratio), 2)
    samples = scipy.fft.irfft(scipy.fft.rfft(gather.samples, padded), length) * np.float32(
        length / padded
    )
    nearest = (np.arange(int((count - 1) * ratio) + 1) / ratio).round().astype(int)
    samples = samples[:, : len(nearest)] * (gather.samples[:, nearest] != 0)
    return replace(gather.holding(samples), dt_s=dt_s)


def _without_hum(samples: Floats, dt_s: float) -> Floats:
    possible_hz = np.array([hz for hz in _MAINS_HZ if hz < 0.5 / dt_s])
    if not len(possible_hz):
        return samples
    waves = np.exp(2j * np.pi * dt_s * np.outer(np.arange(samples.shape[1]), possible_hz))
    strengths = np.abs(np.sign(samples - np.median(samples, axis=1)[:, None]) @ waves).sum(axis=0)
    return notch(samples, dt_s, float(possible_hz[np.argmax(strengths)]))
