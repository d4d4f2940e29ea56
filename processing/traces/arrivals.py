"""A first break for each station, from the sensors that show it best."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers, Mask
from processing.record import Record
from processing.traces.mending import Mended
from processing.traces.picking import pick_first_breaks
from processing.traces.spread import Spread

_FEWEST_SAMPLES = 24
_SLANT_DEG = 15.0
_NOISE_PERIODS = 4.0
_SIGNAL_PERIODS = 1.5


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Each array has a value for each of the record's traces."""

    times_s: Floats
    confidence: Floats
    reversed: Mask
    late: Mask
    noise_rms: Floats
    signal_rms: Floats


def find_arrivals(record: Record, mended: Mended, spread: Spread, usable: Mask) -> Arrivals:
    count, length = mended.traces.shape
    samples, confidence = np.full(count, np.nan), np.zeros(count)
    turned, late = np.zeros((2, count), bool)
    period = 8.0
    live = usable.tolist()
    stations = [kept for rows in spread.stations if (kept := [row for row in rows if live[row]])]
    if stations and length >= _FEWEST_SAMPLES:
        leaders, traces = _upward_motion(record, mended, stations)
        picks = pick_first_breaks(traces)
        picks.reversed[_under_the_source(mended, leaders)] = False
        members = np.concatenate(stations)
        owners = np.repeat(np.arange(len(stations)), [len(rows) for rows in stations])
        samples[members], confidence[members] = picks.samples[owners], picks.confidence[owners]
        turned[leaders], period = picks.reversed & record.vertical[leaders], picks.period
        late[members] = picks.late[owners]
        for leader, rows in zip(leaders, stations, strict=True):
            if leader in mended.gaps and _hides(mended.gaps[leader], samples[leader], period):
                samples[rows], confidence[rows], turned[leader] = np.nan, 0.0, False

    times_s = record.delay_s + samples * record.dt_s
    _apply_edits(record, spread, usable, times_s, confidence)
    noise, signal = _levels_about(record, (times_s - record.delay_s) / record.dt_s, period)
    return Arrivals(times_s, confidence, turned, late, noise, signal)


def _upward_motion(
    record: Record, mended: Mended, stations: list[list[int]]
) -> tuple[list[int], Floats]:
    """Each station's steepest sensor, and its trace; for a cone, the sum along the vertical."""
    axes = [trace.axis for trace in record.traces]
    upness = np.sin(np.radians([axis.tilt_deg if axis else 90.0 for axis in axes])).tolist()
    steepness = list(map(abs, upness)).__getitem__
    leaders = [max(rows, key=steepness) for rows in stations]
    whole = leaders == list(range(len(axes))) and min(upness) > 0.99
    traces = mended.traces if whole else mended.traces[leaders]
    for trace, leader, rows in zip(traces, leaders, stations, strict=True):
        if not record.vertical[leader] and steepness(leader) > np.sin(np.radians(_SLANT_DEG)):
            weights = np.array([upness[row] for row in rows]) * mended.units[rows]
            trace[:] = weights / np.abs(weights).max() @ mended.traces[rows]
        elif upness[leader] < 0:
            trace *= -1
    return leaders, traces


def _under_the_source(mended: Mended, leaders: list[int]) -> Mask:
    """Saturated, and well above all the rest: such a trace's polarity can't be read."""
    sizes = np.sqrt(mended.powers[leaders].mean(axis=1)) * mended.units[leaders]
    under: Mask = mended.clipped[leaders] & (sizes > 1.15 * np.sort(sizes)[-2:][0])
    return under


def _hides(missing: Mask, sample: float, period: float) -> bool:
    if np.isnan(sample):
        return False
    return bool(missing[max(0, int(sample - period / 2)) : int(sample + period / 2) + 1].any())


def _apply_edits(
    record: Record, spread: Spread, usable: Mask, times_s: Floats, confidence: Floats
) -> None:
    """The observer's pick holds for the station's other components too, unless they have theirs."""
    for rows in spread.stations if any(trace.pick_edited for trace in record.traces) else ():
        edited = [row for row in rows if record.traces[row].pick_edited]
        for row in rows if edited else ():
            if row in edited or usable[row]:
                time_s = record.traces[row if row in edited else edited[0]].edited_pick_s
                times_s[row], confidence[row] = (np.nan, 0.0) if time_s is None else (time_s, 1.0)


def _levels_about(record: Record, samples: Floats, period: float) -> tuple[Floats, Floats]:
    """As recorded, before and after each pick. Without one, the noise is that at the end."""
    length = record.samples.shape[1]
    picked = (samples >= 0) & (samples < length)
    at = np.where(picked, samples, length).astype(int)
    margin = int(period / 4) + 1
    noise = _rms(record, at - margin - int(_NOISE_PERIODS * period), at - margin, period / 2)
    signal = _rms(record, at, at + int(_SIGNAL_PERIODS * period), 2)
    return np.where(record.seismic, noise, np.nan), np.where(picked, signal, np.nan)


def _rms(record: Record, starts: Integers, ends: Integers, fewest: float) -> Floats:
    width = int((ends - starts).max())
    columns = starts[:, None] + np.arange(0, width, max(1, width // 128))
    inside = (columns >= 0) & (columns < record.samples.shape[1])
    values = np.take_along_axis(record.amplitudes, columns * inside, axis=1).astype(float) * inside
    counts = np.maximum(inside.sum(axis=1), 1)
    values -= (values.sum(axis=1) / counts)[:, None]
    rms = np.sqrt((values**2 * inside).sum(axis=1) / counts)
    return np.where(inside.mean(axis=1) * width >= fewest, rms, np.nan)
