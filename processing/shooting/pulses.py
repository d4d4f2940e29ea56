"""When a pulse begins, on a time-break line, an uphole geophone or a hammer's sensor."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Samples
from processing.record import Record, TraceKind
from processing.times import TimeQuality

RISE_S = 0.015
"""A pulse reaches its height within this time, or within the ringing of a filter before it."""
_CLEAR = 12.0
"""A pulse stands this many times above the noise."""
_NEAR_S = 0.25
_LATEST_UPHOLE_S = 0.2


@dataclass(frozen=True)
class Pulse:
    time_s: float
    channel: int


def rest_and_noise(samples: Samples) -> tuple[float, float]:
    """The median, and the deviation that Gaussian noise of the same median deviation has."""
    rest = float(np.median(samples))
    return rest, 1.4826 * float(np.median(np.abs(samples - rest)))


def rise_samples(dt_s: float) -> int:
    return max(round(RISE_S / dt_s), 32)


def onset(size: Floats, first: int, rise: int, noise: float, *, edge: bool = False) -> float:
    """The pulse's start, in samples. `size` is the distance from rest, and large at `first`.

    An `edge`, or any flat-topped pulse, is timed at half its height, where an anti-alias filter
    leaves it and its ringing can't reach. A wave is followed back down its first slope.
    """
    ahead = size[first : first + rise]
    height = float(ahead.max())
    index = first + int(np.argmax(ahead >= height / 2))
    top = size[index + 1 : index + 8]
    if index and (edge or (len(top) == 7 and top.min() > 0.8 * height)):
        step = float(size[index] - size[index - 1])
        return index - (min(float(size[index] - height / 2) / step, 1.0) if step > 0 else 0.0)
    index = first + int(np.argmax(ahead >= height / 5))
    while index and max(3 * noise, height / 20) < size[index - 1] < size[index]:
        index -= 1
    slope = float(size[min(index + 1, len(size) - 1)] - size[index])
    lead = min(float(size[index]) / slope, 1.25) if slope > 0 else 0.5
    return max(index - lead, 0.0)


def time_break_on_channel(record: Record) -> Pulse | None:
    """The first clear pulse of a time-break channel; of several, that nearest to time zero.

    Boxes replay a confirmation a second or two later. So a pulse far from zero counts only if
    the record's own time break is a message's arrival.
    """
    reach_s = np.inf if record.time_quality is TimeQuality.ARRIVAL else _NEAR_S
    pulses = _first_pulses(record, TraceKind.TIME_BREAK, -reach_s, reach_s, share=0.3)
    return min(pulses, key=lambda pulse: abs(pulse.time_s), default=None)


def uphole_on_channel(record: Record) -> Pulse | None:
    """The first break of an uphole channel, counted from the best time break that there is."""
    time_break = time_break_on_channel(record)
    zero_s = time_break.time_s if time_break and abs(time_break.time_s) > record.dt_s else 0.0
    # The cap's current shows on the geophone's lead at the time break itself.
    blank_s = max(0.001, 1.5 * record.dt_s)
    window_s = zero_s + blank_s, zero_s + _LATEST_UPHOLE_S
    for pulse in _first_pulses(record, TraceKind.UPHOLE, *window_s, share=0.05):
        if pulse.time_s > window_s[0] + record.dt_s:
            return Pulse(pulse.time_s - zero_s, pulse.channel)
    return None


def uphole_time_s(record: Record) -> float | None:
    """The box's or the header's figure, or else that of an uphole channel."""
    if record.source.uphole_s is not None:
        return record.source.uphole_s
    pulse = uphole_on_channel(record)
    return pulse.time_s if pulse else None


def _first_pulses(
    record: Record, kind: TraceKind, start_s: float, end_s: float, share: float
) -> list[Pulse]:
    """On each such channel, where it first passes `share` of its peak between the two times."""
    rows = [row for row, t in enumerate(record.traces) if t.kind is kind and not t.killed]
    times_s = record.times_s
    inside = np.flatnonzero((times_s >= start_s) & (times_s <= end_s))
    pulses = []
    for row in rows if len(inside) >= 8 else ():
        samples = record.samples[row].astype(float)
        known = np.isfinite(samples)
        if not known[inside].any():
            continue
        lead_in = samples[known & (times_s < record.delay_s / 2)]
        rest, noise = rest_and_noise(lead_in if len(lead_in) >= 16 else samples[known])
        size = np.nan_to_num(np.abs(samples[inside] - rest), posinf=0.0)
        whole_counts = bool((samples[known] % 1 == 0).all())
        if size.max() <= _CLEAR * max(noise, 0.5 if whole_counts else 0.0):
            continue
        first = int(np.argmax(size > max(share * size.max(), 6 * noise)))
        # An edge inside a gap, or before the window, can't be timed; one at the very start can.
        if not known[inside[max(first - 2, 0) : first + 1]].all() or (first == 0 and inside[0]):
            continue
        index = onset(
            size, first, rise_samples(record.dt_s), noise, edge=kind is TraceKind.TIME_BREAK
        )
        pulses.append(Pulse(float(times_s[inside[0]]) + index * record.dt_s, row + 1))
    return pulses
