"""A working copy of the traces without gaps, spikes or hum, so that one fault hides no other."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Mask
from processing.record import Record
from processing.traces.hum import Hum, remove_hum
from processing.traces.scan import SPIKE_REACH, Scan, block_powers, scaled, scan_traces

_MANY_TRACES, _LOUD = 200, 0.05
_BREAK_PULSE_S = 0.003
"""Many recorders pick up a pulse from the trigger, which is no fault of the trace."""


@dataclass(frozen=True, eq=False)
class Mended:
    """Each array has a row for each of the record's traces."""

    traces: Floats
    """Each scaled to about 1, so that no square overflows."""
    units: Floats
    """What 1 is in `Record.amplitudes`."""
    powers: Floats
    hiss: Floats
    """Both of successive stretches of `traces`."""
    constant: Mask
    clipped: Mask
    gaps: dict[int, Mask]
    """The missing samples of the rows that have any."""
    spikes: Floats
    """How many each trace has."""
    hum: Hum


def mend(record: Record) -> Mended:
    traces, units = scaled(record.amplitudes)
    gaps = _missing(record)
    for row, missing in gaps.items():
        _fill(traces[row], missing)
    scan = scan_traces(traces)
    for row in np.flatnonzero(_dropouts(scan, record.seismic, traces.shape[1])).tolist():
        missing = gaps.setdefault(row, np.zeros(traces.shape[1], bool))
        missing[slice(*scan.held[row])] = True
        _fill(traces[row], missing)
    spiked = scan.spikes >= 0
    if _spikes_are_arrivals(scan, record.seismic):
        spiked[:] = False
    for row in np.flatnonzero(spiked[:, 0] & scan.clipped).tolist():
        # A saturated channel swings from rail to rail within a sample.
        sizes = np.abs(traces[row])
        spiked[row] &= sizes[scan.spikes[row]] > 1.5 * np.quantile(sizes, 0.99)
    for row in np.flatnonzero(spiked.any(axis=1)).tolist():
        _bridge(traces[row], scan.spikes[row, spiked[row]].tolist())
        # The trace may be a million times smaller now.
        shrunk = np.ldexp(1.0, max(np.frexp(np.abs(traces[row]).max())[1], -100))
        traces[row] /= np.float32(shrunk)
        units[row] *= shrunk
    spiked &= np.abs(record.delay_s + scan.spikes * record.dt_s) > _BREAK_PULSE_S

    clipped = scan.clipped
    if len(traces) > _MANY_TRACES:
        # Among so many, two waves make a flat lobe or two by chance, far below any channel's limit.
        clipped = clipped & ~(np.isin(scan.flat_lobes, (1, 2)) & (units < _LOUD * units.max()))

    powers, hiss = block_powers(traces)
    constant = powers.max(axis=1) == 0
    hum, humming = remove_hum(traces, record.dt_s, background(powers), ~constant)
    if len(humming):
        powers[humming], hiss[humming] = block_powers(traces[humming])
    return Mended(traces, units, powers, hiss, constant, clipped, gaps, spiked.sum(axis=1), hum)


def background(powers: Floats) -> Floats:
    """The amplitude of each trace's quieter stretches."""
    rms: Floats = np.sqrt(np.sort(powers, axis=1)[:, powers.shape[1] // 6])
    return rms


def _missing(record: Record) -> dict[int, Mask]:
    if record.samples.dtype.kind != "f":
        return {}
    with np.errstate(over="ignore", invalid="ignore"):
        suspects = np.flatnonzero(~np.isfinite(np.einsum("rs->r", record.samples))).tolist()
    missing = {row: ~np.isfinite(record.samples[row]) for row in suspects}
    return {row: samples for row, samples in missing.items() if samples.any()}


def _dropouts(scan: Scan, seismic: Mask, length: int) -> Mask:
    """Held values. On most traces they are a mute or padding, unless all stop and go as one."""
    starts, ends = scan.held.T
    held: Mask = (ends > starts) & seismic
    within: Mask = held & (starts > 0) & (ends < length)
    most = max(int(seismic.sum()), 1) / 2
    if np.count_nonzero(held) <= most:
        return held
    if np.count_nonzero(within) <= most:
        return within
    together = (np.abs(scan.held - np.median(scan.held[within], axis=0)) <= 1).all(axis=1)
    return within if 2 * np.count_nonzero(together) > within.sum() else np.zeros_like(held)


def _spikes_are_arrivals(scan: Scan, seismic: Mask) -> bool:
    """A coarsely sampled pulse looks like a spike, but moves out steadily from trace to trace."""
    firsts = scan.spikes[seismic, 0]
    firsts = firsts[firsts >= 0]
    if len(firsts) < max(4, 0.4 * np.count_nonzero(seismic)):
        return False
    return bool(np.ptp(firsts) > 2 and np.median(np.abs(np.diff(firsts, 2))) <= 3)


def _fill(trace: Floats, missing: Mask) -> None:
    """Mirror what came before into each gap, so that its end doesn't look like an onset."""
    known = np.flatnonzero(~missing)
    if not len(known):
        return
    holes = np.flatnonzero(missing)
    before = np.searchsorted(known, holes) - 1
    depth = np.abs(holes - known[np.maximum(before, 0)]) - 1
    bounce = np.abs((depth + 32) % 64 - 32)
    sources = np.where(before < 0, bounce, before - bounce)
    trace[holes] = trace[known[np.clip(sources, 0, len(known) - 1)]]


def _bridge(trace: Floats, tips: list[int]) -> None:
    good = np.ones(len(trace), bool)
    for tip in tips:
        good[max(tip - SPIKE_REACH + 1, 0) : tip + SPIKE_REACH] = False
    if good.any():
        trace[~good] = np.interp(np.flatnonzero(~good), np.flatnonzero(good), trace[good])
