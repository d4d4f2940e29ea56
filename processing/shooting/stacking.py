"""Vertical stacking: the sum of a hammer's or a weight's good blows at one point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Floats, Samples
from processing.record import Record

_LIKE_BEST = 0.85
"""Of the likeness of the two blows that agree best."""
_LIKE_PAIR = 0.7
_LIKE_LEAST = 0.3
_WEAK = 0.3
_NOISY = 3.0
_MORE_MISSING = 0.05


def judge_blows(blows: Sequence[Record]) -> list[str]:
    """For each blow, why it should be left out; empty if it is good.

    Likeness is the median correlation, at no lag, on the strongest third of the traces. Each blow
    is held against the one that is most like the others, so a bad first blow is found out too.
    """
    frame = max(blows, key=lambda blow: len(blow.traces))
    cube = np.array([_like(blow, frame)[frame.seismic] for blow in blows], dtype=np.float32)
    after = frame.times_s >= 0
    if len(blows) < 2 or not cube[:, :, after].size:
        return [""] * len(blows)
    known = np.isfinite(cube)
    missing = 1 - known.mean(axis=(1, 2))
    cube[~known] = 0
    rest = cube.sum(axis=2, keepdims=True) / np.maximum(known.sum(axis=2, keepdims=True), 1)
    cube = np.where(known, cube - rest, 0)
    likeness, strength = _likeness(cube[:, :, after])
    others = likeness - 2 * np.eye(len(blows))
    usual_strength = np.quantile(strength, 0.5, method="higher")
    weak = strength < _WEAK * usual_strength
    model = int(np.argmax(np.maximum(others, 0).sum(axis=1).round(4) - missing - weak))
    least = _LIKE_PAIR if len(blows) == 2 else max(_LIKE_BEST * others[model].max(), _LIKE_LEAST)
    lead_in = frame.times_s < -0.01
    noise = np.zeros(len(blows))
    if lead_in.sum() >= 16:
        noise = np.median(cube[:, :, lead_in].std(axis=2), axis=1)
    usual_noise = np.quantile(noise, 0.5, method="lower")

    def reason(index: int) -> str:
        if missing[index] > missing.min() + _MORE_MISSING:
            return f"{missing[index]:.0%} of its samples are missing"
        if weak[index]:
            return f"weak: {strength[index] / usual_strength:.0%} of the usual blow"
        if noise[index] > _NOISY * usual_noise > 0:
            return f"noisy: {noise[index] / usual_noise:.0f} times the usual noise"
        if index != model and likeness[model, index] < least:
            value = likeness[model, index]
            return f"unlike blow {model + 1} ({value:.2f}): a bounce or a false trigger"
        return ""

    return [reason(index) for index in range(len(blows))]


def stack_blows(blows: Sequence[Record]) -> Record:
    """The exact sum, timed as the first blow. A sample that any blow lacks is missing from it."""
    frame = max(blows, key=lambda blow: len(blow.traces))
    total: Samples = np.zeros(frame.samples.shape)
    for blow in blows:
        total += _like(blow, frame)
    if all(blow.samples.dtype.kind in "iu" for blow in blows) and np.isfinite(total).all():
        total = total.astype(np.int32 if np.abs(total).max(initial=0) < 2**31 else np.int64)
    by_rate = (
        [other for blow in blows for other in blow.other_rates if other.dt_s == rate.dt_s]
        for rate in frame.other_rates
    )
    return replace(
        frame,
        samples=total,
        source=replace(blows[0].source, stack_count=len(blows)),
        time_ns=blows[0].time_ns,
        delay_s=float(np.mean([blow.delay_s for blow in blows])),
        other_rates=tuple(map(stack_blows, by_rate)),
    )


def _likeness(cube: Floats) -> tuple[Floats, Floats]:
    """Between every two blows, and each blow's strength."""
    norms = np.sqrt(np.einsum("bts,bts->bt", cube, cube, dtype=float))
    strongest = np.argsort(-np.median(norms, axis=0))[: min(max(norms.shape[1] // 3, 3), 48)]
    norms = norms[:, strongest]
    units = cube[:, strongest] / np.where(norms > 0, norms, 1)[:, :, None]
    return np.median(np.einsum("ats,bts->abt", units, units), axis=2), np.median(norms, axis=1)


def _like(blow: Record, frame: Record) -> Floats:
    """The blow's samples in the rows and columns of `frame`, with NaN for what it lacks."""
    rows = {(t.station, t.stream): row for row, t in enumerate(blow.traces)}
    same = [(t.station, t.stream) for t in blow.traces] == [
        (t.station, t.stream) for t in frame.traces
    ]
    samples = np.full(frame.samples.shape, np.nan)
    length = min(blow.samples.shape[1], frame.samples.shape[1]) if blow.dt_s == frame.dt_s else 0
    for row, trace in enumerate(frame.traces):
        own = row if same else rows.get((trace.station, trace.stream))
        if own is not None:
            samples[row, :length] = blow.samples[own, :length]
    return samples
