"""Each trace's amplitude, background and hum, against those of its like at nearby stations."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats, Mask
from processing.record import Record
from processing.traces.limits import QcLimits
from processing.traces.mending import Mended, background
from processing.traces.neighbours import expected, nearest, row_median
from processing.traces.spread import Spread

_LIVELY = 3.0
"""A trace whose loudest stretch is this many times its background has felt something."""
_DEAD_RATIO = 0.005
_DIP = 0.6
_BANK = 0.7
_LONGEST_DIP = 4
_TINY = 1e-12
_SCATTERS = 4.0
"""An outlier lies this many times farther from its neighbours than traces usually do."""


@dataclass(frozen=True, eq=False)
class Levels:
    """Each array has a value for each of the record's traces. NaN is a ratio to no neighbours."""

    amplitude_ratio: Floats
    noise_ratio: Floats
    hum_share: Floats
    """The hum's amplitude over that of the rest of the trace."""
    hum_hz: Floats
    dead: Mask
    weak: Mask
    noisy: Mask
    mains: Mask


def judge_levels(record: Record, mended: Mended, spread: Spread, limits: QcLimits) -> Levels:
    gains = np.array([abs(t.axis.gain) or 1.0 if t.axis else 1.0 for t in record.traces])
    units = mended.units / gains
    rms = np.sqrt(mended.powers.mean(axis=1)) + _TINY
    quiet = background(mended.powers) + 1e-5 * rms
    lively = np.sqrt(mended.powers.max(axis=1)) > _LIVELY * quiet
    # Hiss counts if it lasts for a quarter of the record.
    hiss = np.sqrt(np.quantile(mended.hiss, 0.77, axis=1)) + 1e-5 * rms
    alive = record.seismic & ~mended.constant

    amplitude, noise, rough, hum = np.full((4, len(rms)), np.nan)
    low, loud, hissing, by_source = np.zeros((4, len(rms)), bool)
    for component in spread.components:
        rows = component[alive[component]]
        if len(rows) < 3:
            continue
        felt = lively[rows] if lively[rows].mean() > 0.3 else np.ones(len(rows), bool)
        sizes = rms[rows] * units[rows]
        amplitude[rows], low[rows] = compare(sizes, felt, limits.weak_ratio)
        sound = felt & ~low[rows]
        noise[rows], loud[rows] = compare(quiet[rows] * units[rows], sound, limits.noisy_ratio)
        rough[rows], hissing[rows] = compare(hiss[rows] * units[rows], sound, limits.noisy_ratio)
        by_source[rows] = lively[rows] & (sizes > 0.6 * sizes[felt].max())
        hums = np.hypot(mended.hum.rms, quiet)[rows] * units[rows]
        hum[rows] = hums / row_median(nearest(hums, np.ones(len(rows), bool), 3)[0])

    low &= record.vertical | (noise < 0.35) | _should_feel(record, spread, amplitude)
    # More gain brings more of everything, and the ground by the source rings on.
    noisy = loud & ((noise > 0.6 * limits.noisy_ratio * amplitude) | ~lively)
    noisy &= quiet > np.where(by_source, 0.18, 0.01) * rms
    noisy = (noisy | (hissing & (hiss > np.where(by_source, 0.2, 0.12) * rms))) & ~mended.clipped
    np.fmax(noise, rough, out=noise, where=noisy & hissing)
    lively |= mended.clipped & (amplitude > 2 * _DEAD_RATIO)
    share = mended.hum.rms / rms
    stands_out = (hum > 4) & (share > np.where(by_source, 0.2, 0.02)) & (mended.hum.rms > quiet)
    mains = alive & (stands_out | ((share > 0.3) & (mended.hum.rms > 1.5 * quiet)))
    dead = (record.seismic & mended.constant) | (low & (~lively | (amplitude < _DEAD_RATIO)))
    # An open input picks up hum and little else: if that is all there is, hum is the news.
    dead &= ~(mains & (share * amplitude > limits.weak_ratio))
    noisy &= ~dead & ~(mains & (mended.hum.rms > 2 * quiet))
    weak = low & lively & ~dead & ~noisy
    return Levels(
        amplitude, noise, share, mended.hum.strongest_hz, dead, weak, noisy, mains & ~dead
    )


def compare(values: Floats, trusted: Mask, limit: float) -> tuple[Floats, Mask]:
    """The ratio to what the neighbours suggest, and whether it is past `limit`, high or low."""
    logs = np.log(values)
    outlying = np.zeros(len(values), bool)
    if limit < 1:
        outlying = _in_pits(logs, -np.log(limit)) | _in_dips(logs, -np.log(limit))
    for _ in range(3):
        heeded = trusted & ~outlying
        adjacent = nearest(logs, heeded, 1)[0]
        least, most = np.fmin(*adjacent.T) - 0.7, np.fmax(*adjacent.T) + 0.7
        excess = logs - np.clip(expected(logs, heeded), least, most)
        usual = np.nan_to_num(row_median(np.abs(excess)[None, :])[0])
        past = np.sign(np.log(limit)) * excess > max(abs(np.log(limit)), _SCATTERS * usual)
        if limit < 1:
            # However steep the decay, it leaves no trace well below both of its neighbours.
            past &= logs < np.fmin(*adjacent.T) - _DIP
        if (past == outlying).all():
            break
        outlying = past
    return np.exp(excess), outlying


def _in_pits(logs: Floats, depth: float) -> Mask:
    """Runs of traces far below the rest, between cliffs: else they would vouch for each other."""
    steps = np.diff(logs)
    cliffs = np.flatnonzero(np.abs(steps) > depth)
    pits, usual = np.zeros(len(logs), bool), np.quantile(logs, 0.6)
    start = 0
    for cliff in cliffs.tolist():
        if steps[cliff] < 0:
            start = start if start > 0 and logs[start - 1] > logs[cliff] + depth else cliff + 1
        elif start >= 0:
            pits[start : cliff + 1] = logs[start : cliff + 1].max() < usual - depth
            start = -1
    if start > 0:
        pits[start:] = logs[start:].max() < usual - depth
    return pits


def _in_dips(logs: Floats, depth: float) -> Mask:
    """Short runs far below the line between their banks, as on the steep slope by the source."""
    dips = np.zeros(len(logs), bool)
    # One loud trace makes no bank.
    padded = np.pad(logs, 1, mode="edge")
    lefts, rights = np.minimum(logs, padded[:-2] + _BANK), np.minimum(logs, padded[2:] + _BANK)
    for run in range(2, min(_LONGEST_DIP, len(logs) - 2) + 1):
        line = np.linspace(lefts[: -run - 1], rights[run + 1 :], run + 2, axis=1)[:, 1:-1]
        sunk = (line - sliding_window_view(logs[1:-1], run)).min(axis=1) > 0.8 * depth
        dips[np.flatnonzero(sunk)[:, None] + np.arange(1, run + 1)] = True
    return dips


def _should_feel(record: Record, spread: Spread, amplitude: Floats) -> Mask:
    """A sound horizontal feels little if it lies across the waves' path, or if it is turned.

    In a turned station, its partner makes up for it.
    """
    if record.vertical[record.seismic].all():
        return record.vertical
    azimuths = np.radians([trace.axis.azimuth_deg if trace.axis else 0 for trace in record.traces])
    east_m, north_m = (record.receivers_m - record.sources_m)[:, :2].T
    along_m = np.abs(east_m * np.sin(azimuths) + north_m * np.cos(azimuths))
    feels: Mask = along_m > 0.5 * np.hypot(east_m, north_m) + 1
    raised = (~record.vertical & (amplitude > 1.6)).tolist()
    turned = [rows for rows in spread.stations if any(raised[row] for row in rows)]
    feels[[row for rows in turned for row in rows]] = False
    return feels
