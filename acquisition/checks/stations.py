"""Each station against its own history.

A shot's own findings say what is wrong now. When a fault proves lasting or intermittent, this says
so under the flag's code, and `one_for_each_cause` joins the two. It speaks for itself once when a
fault has gone, and once when a sensor drifts.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from acquisition.checks import Check, History, Measures
from acquisition.plan.model import Plan
from processing.arrays import Floats, Integers, Mask
from processing.findings import Finding, Severity
from processing.record import Record
from processing.traces.advice import ACTIONS
from processing.traces.inspection import Flag, Inspection
from processing.traces.naming import component_name, describe
from processing.traces.neighbours import expected, row_median
from processing.traces.spread import spread_of

_NAMES = "stations", "components"
_LASTING_SHOTS = 3
_EARLIER_SHOTS = 8
_FEWEST_EARLIER = 4
_FAULTS = {
    Flag.DEAD: "dead",
    Flag.WEAK: "weak",
    Flag.NOISY: "noisy",
    Flag.SPIKY: "spiky",
    Flag.MAINS: "mains hum",
    Flag.REVERSED: "reversed",
    Flag.GAP: "gaps",
}
_NOISE_RISE = 3.0
_SIGNAL_FALL = 2.2


def measure(record: Record, inspection: Inspection, _plan: Plan) -> Measures:
    """Levels are logarithms of ratios to the neighbours, free of the charge and the weather."""
    rows = np.flatnonzero(record.seismic)
    # A misfire would make a reversed or weak sensor look mended.
    if np.isnan(inspection.first_break_s).all():
        return {}
    sound = ~inspection.flagged(~Flag(0))
    levels = np.full((2, len(sound)), np.nan, np.float32)
    for component in spread_of(record).components:
        for level, rms in zip(levels, (inspection.noise_rms, inspection.signal_rms), strict=True):
            known = sound[component] & (rms[component] > 0)
            logs = np.log(np.where(known, rms[component], np.nan))
            level[component] = logs - expected(logs, known)
    return {
        "stations": np.array([record.traces[row].station for row in rows]),
        "components": np.array([component_name(record, row) for row in rows.tolist()]),
        "channels": rows + 1,
        "flags": inspection.flags[rows],
        "noise": levels[0, rows],
        # A horizontal's share of the first arrival turns with the direction of the shot.
        "signal": np.where(record.vertical, levels[1], np.nan)[rows],
    }


@dataclass(frozen=True, eq=False)
class _Table:
    """A row for each shot, and a column for each sensor."""

    places: Integers
    """The sensor's index in the shot's measures; -1 where it didn't record."""
    flags: Integers
    noise: Floats
    signal: Floats


def review(history: History, _plan: Plan) -> dict[str, list[Finding]]:
    table = _tabulate(history)
    found: dict[str, list[Finding]] = {}
    shot_ids = list(history)
    for code, severity, news, marked in _news(table):
        for shot in np.flatnonzero(marked.any(axis=1)):
            measures, places = history[shot_ids[shot]], table.places[shot, marked[shot]]
            stations, channels = measures["stations"][places], measures["channels"][places]
            who = describe(stations.tolist(), measures["components"][places], channels.tolist())
            station = str(stations[0]) if len(set(stations)) == 1 else None
            finding = Finding(code, severity, f"{who}: {news}", tuple(channels.tolist()), station)
            found.setdefault(shot_ids[shot], []).append(finding)
    return found


def _news(table: _Table) -> Iterator[tuple[str, Severity, str, Mask]]:
    last = f"the last {_LASTING_SHOTS} shots"
    for flag, fault in _FAULTS.items():
        marked = (table.flags & int(flag)) != 0
        if not marked.any():
            continue
        lasting = _count(marked, _LASTING_SHOTS) == _LASTING_SHOTS
        yield flag.codes[0], Severity.WARN, f"{fault} on {last}.", lasting & ~_before(lasting)
        often = _count(marked, _EARLIER_SHOTS) >= _LASTING_SHOTS
        news = f"{fault} now and then on the last shots, so look for a loose contact."
        yield flag.codes[0], Severity.WARN, news, often & ~_before(often) & ~lasting
        mended = _before(lasting) & (table.places >= 0) & ((table.flags & ~Flag.CLIPPED) == 0)
        yield "station_mended", Severity.INFO, f"sound again (was: {fault}).", mended

    news = f"over {_NOISE_RISE:g} times as noisy on {last} as before. {ACTIONS[Flag.NOISY]}"
    yield "station_noise", Severity.WARN, news, _risen(table.noise, _NOISE_RISE)
    news = f"under half of its earlier signal on {last}. {ACTIONS[Flag.WEAK]}"
    yield "station_coupling", Severity.WARN, news, _risen(-table.signal, _SIGNAL_FALL)


def _risen(logs: Floats, factor: float) -> Mask:
    """Where a level has just stood above all of its earlier ones for several shots."""
    risen = np.zeros(logs.shape, bool)
    for end in range(_FEWEST_EARLIER + _LASTING_SHOTS, len(logs) + 1):
        split = end - _LASTING_SHOTS
        earlier, lately = logs[max(split - _EARLIER_SHOTS, 0) : split], logs[split:end].min(axis=0)
        risen[end - 1] = (
            (np.isfinite(earlier).sum(axis=0) >= _FEWEST_EARLIER)
            & (lately > row_median(earlier.T) + np.log(factor))
            & (lately > np.fmax.reduce(earlier) + 0.4 * np.log(factor))
        )
    return risen & ~_before(risen)


def _count(marked: Mask, shots: int) -> Integers:
    """Over each shot and those just before it."""
    counts: Integers = np.cumsum(marked.astype(int), axis=0)
    counts[shots:] -= counts[:-shots].copy()
    return counts


def _before(marked: Mask) -> Mask:
    return np.vstack([np.zeros_like(marked[:1]), marked[:-1]])


def _tabulate(history: History) -> _Table:
    sensors: dict[tuple[str, str], int] = {}
    columns: list[Integers] = []
    earlier: Measures = {}
    for measures in history.values():
        if earlier and all(np.array_equal(measures[k], earlier[k]) for k in _NAMES):
            columns.append(columns[-1])
            continue
        names = zip(measures["stations"].tolist(), measures["components"].tolist(), strict=True)
        columns.append(np.array([sensors.setdefault(name, len(sensors)) for name in names]))
        earlier = measures
    shape = len(history), len(sensors)
    table = _Table(np.full(shape, -1), np.zeros(shape, int), *np.full((2, *shape), np.nan))
    for shot, (own, measures) in enumerate(zip(columns, history.values(), strict=True)):
        table.places[shot, own] = np.arange(len(own))
        table.flags[shot, own] = measures["flags"]
        table.noise[shot, own], table.signal[shot, own] = measures["noise"], measures["signal"]
    return table


CHECK = Check("stations", measure, review)
