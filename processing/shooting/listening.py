"""Listening to the spread between shots: its noise, and a tap on a geophone."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.record import Record
from processing.times import to_ns

_LOUD = 4.0
_TAP = 15.0
"""A tap stands this many times above its channel's noise."""
TAP_S = 0.15
_ALSO = 0.5


@dataclass(frozen=True)
class Noise:
    rms: dict[str, float]
    """By station: that of its noisiest channel, about its mean, in the recorded unit."""
    median: float
    loud: tuple[str, ...]


@dataclass(frozen=True)
class Tap:
    time_ns: int
    station: str
    stream: str
    first_motion: int
    reversed: bool | None
    times_noise: float
    also: tuple[str, ...]


def measure_noise(record: Record) -> Noise:
    """A station with less than a quarter of its samples is left out."""
    rms: dict[str, float] = {}
    for part in (record, *record.other_rates):
        counts = np.isfinite(part.samples).sum(axis=1)
        rows = np.flatnonzero(part.seismic & (counts >= max(part.samples.shape[1] / 4, 2)))
        levels = np.nanstd(part.samples[rows].astype(float), axis=1) if len(rows) else ()
        for row, level in zip(rows, levels, strict=True):
            station = part.traces[row].station
            rms[station] = max(rms.get(station, 0.0), float(f"{level:.3g}"))
    median = float(np.median(list(rms.values()))) if rms else 0.0
    loud = [station for station, level in rms.items() if level > _LOUD * median > 0]
    return Noise(rms, median, tuple(sorted(loud, key=lambda station: -rms[station])))


def find_tap(record: Record, after_ns: int) -> Tap | None:
    """The first tap after a time, on the channel that answered it most strongly."""
    taps = [tap for part in (record, *record.other_rates) if (tap := _first_tap(part, after_ns))]
    return min(taps, key=lambda tap: tap.time_ns, default=None)


def _first_tap(record: Record, after_ns: int) -> Tap | None:
    rows = np.flatnonzero(record.seismic & (np.isfinite(record.samples).mean(axis=1) > 0.5))
    if record.time_ns is None or not len(rows):
        return None
    samples = record.samples[rows].astype(np.float32)
    median = np.nanmedian if np.isnan(samples).any() else np.median
    motion = samples - median(samples, axis=1, keepdims=True)
    noise = np.maximum(1.4826 * median(np.abs(motion), axis=1), 0.5)
    motion = np.nan_to_num(motion)
    loud = np.abs(motion) > _TAP * noise[:, None]
    # A tap rings. A lone sample is a spike.
    loud[:, :-2] &= loud[:, 1:-1] | loud[:, 2:]
    length = max(round(TAP_S / record.dt_s), 8)
    usable = record.times_s > (after_ns - record.time_ns) / 1e9
    usable[-length:] = False
    starts = np.flatnonzero(loud.any(axis=0) & usable)
    if not len(starts):
        return None
    window = slice(max(starts[0] - length // 4, 0), starts[0] + length)
    peaks = np.abs(motion[:, window]).max(axis=1) * loud[:, window].any(axis=1)
    best = int(np.argmax(peaks))
    trace = record.traces[rows[best]]
    sign = _first_motion(motion[best, window], float(noise[best]))
    # A tap on the case's top moves it down, which a sensor that points up records as negative.
    upright = trace.axis is not None and record.vertical[rows[best]]
    flipped = sign * trace.axis.tilt_deg > 0 if trace.axis and upright and sign else None
    near = (record.traces[row].station for row in rows[peaks > _ALSO * peaks[best]])
    return Tap(
        record.time_ns + to_ns(float(record.times_s[starts[0]])),
        trace.station,
        trace.stream,
        sign,
        flipped,
        float(peaks[best] / noise[best]),
        tuple(station for station in dict.fromkeys(near) if station != trace.station)[:8],
    )


def _first_motion(motion: Floats, noise: float) -> int:
    """0 if a small swing and the first large one disagree, as a filter's ringing makes them."""
    size = np.abs(motion)
    signs = {
        int(np.sign(motion[np.argmax(size > max(share * size.max(), 5 * noise))]))
        for share in (0.1, 0.3)
    }
    return signs.pop() if len(signs) == 1 else 0
