"""Flags put into words: one finding for each kind of fault, and how grave it is for the shot."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from processing.arrays import Floats, Integers
from processing.findings import Finding, Severity
from processing.record import Record
from processing.text import counted
from processing.traces.arrivals import Arrivals
from processing.traces.inspection import Flag
from processing.traces.levels import Levels
from processing.traces.limits import QcLimits
from processing.traces.mending import Mended
from processing.traces.naming import places
from processing.traces.spread import Spread

NO_SAMPLES = Finding(
    "no_arrivals", Severity.FAIL, "The record has no samples. Check the recorder, and shoot again."
)
ACTIONS = {
    Flag.DEAD: "Check that the geophone is connected, then its cable and take-out.",
    Flag.WEAK: "Replant the geophone, firm and upright, and check its connector.",
    Flag.NOISY: "Look for wind, traffic or people nearby, a loose geophone or a wet connector.",
    Flag.CLIPPED: "Lower the gain on these channels, or use less energy.",
    Flag.SPIKY: "Check for a loose or wet connector, or an electric fence.",
    Flag.MAINS: "Dry the connector, check the cable for leakage, and keep clear of power lines.",
    Flag.REVERSED: "Turn the connector round, or check the geophone's wiring.",
    Flag.GAP: "Check the link and the power to the recorder.",
}
_CONTINUOUS_S = 20.0
_FEW_STATIONS = 3
_PICKED_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Evidence:
    record: Record
    spread: Spread
    mended: Mended
    levels: Levels
    arrivals: Arrivals
    flags: Integers

    def rows(self, flags: Flag) -> list[int]:
        return [int(row) for row in np.flatnonzero(self.flags & int(flags))]


def is_continuous(record: Record) -> bool:
    """Too long for a shot, with no word of a source."""
    return record.samples.shape[1] * record.dt_s >= _CONTINUOUS_S and not _has_source(record)


def advise(evidence: Evidence, limits: QcLimits) -> tuple[Finding, ...]:
    findings = [
        _finding(evidence, flag, rows, limits) for flag in Flag if (rows := _news(evidence, flag))
    ]
    return (*_on_the_whole(evidence, limits), *findings)


def _news(evidence: Evidence, flag: Flag) -> list[int]:
    """A channel that sent nothing is told of once, as a gap."""
    told = evidence.rows(Flag.GAP) if flag is Flag.DEAD else []
    return sorted(set(evidence.rows(flag)) - set(told))


def _finding(evidence: Evidence, flag: Flag, rows: list[int], limits: QcLimits) -> Finding:
    record = evidence.record
    severity, action = Severity.WARN, ACTIONS[flag]
    if flag is Flag.CLIPPED and _clipping_is_normal(evidence, rows, limits):
        severity, action = Severity.INFO, "That is usual near the source; first breaks still hold."
    elif flag is Flag.MAINS and 2 * len(rows) > record.seismic.sum() > _FEW_STATIONS:
        action = "It is on most of the spread: earth the recorder, and move any generator away."
    elif (run := _longest_dead_run(evidence, rows)) > limits.max_adjacent_dead:
        severity = Severity.FAIL
        action = (
            f"{run} stations in a row are out: check the cable section "
            "or the box that serves them, and shoot again."
        )
    stations = {record.traces[row].station for row in rows}
    return Finding(
        flag.codes[0],
        severity,
        f"{places(record, rows)}: {_symptom(evidence, flag, rows)}. {action}",
        channels=tuple(row + 1 for row in rows),
        station=stations.pop() if len(stations) == 1 else None,
    )


def _symptom(evidence: Evidence, flag: Flag, rows: list[int]) -> str:
    levels, mended = evidence.levels, evidence.mended
    match flag:
        case Flag.DEAD:
            return "dead, with no ground motion recorded"
        case Flag.WEAK:
            return (
                f"weak, at {_span(100 * levels.amplitude_ratio[rows])} % of the neighbours' level"
            )
        case Flag.NOISY:
            return f"noisy, with {_span(levels.noise_ratio[rows])} times the neighbours' background"
        case Flag.CLIPPED:
            return "clipped, with flat tops"
        case Flag.SPIKY:
            return f"spiky, with {counted(int(mended.spikes[rows].sum()), 'spike')}"
        case Flag.MAINS:
            line_hz = levels.hum_hz[rows][levels.hum_share[rows].argmax()]
            share = levels.hum_share[rows] / np.hypot(1, levels.hum_share[rows])
            return f"mains hum at {line_hz:.0f} Hz, making {_span(100 * share)} % of the amplitude"
        case Flag.REVERSED:
            return "reversed, with a first motion opposite to the neighbours'"
    if all(mended.gaps[row].all() for row in rows):
        return "no data came"
    missing_ms = np.array([mended.gaps[row].sum() * evidence.record.dt_s * 1e3 for row in rows])
    return f"a gap, with {_span(missing_ms)} ms missing"


def _span(values: Floats) -> str:
    low, high = (f"{v:,.0f}" if v >= 10 else f"{v:.2g}" for v in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _clipping_is_normal(evidence: Evidence, rows: list[int], limits: QcLimits) -> bool:
    """On few traces, and only among those that the waves reach first."""
    count = evidence.record.seismic.sum()
    if len(rows) > max(2, count * limits.max_clipped_percent / 100):
        return False
    times_s = evidence.arrivals.times_s
    others_s = np.delete(times_s, rows)
    latest_s = np.fmax.reduce(times_s[rows])
    return bool(np.count_nonzero(others_s < latest_s) <= 0.35 * count and np.isfinite(latest_s))


def _longest_dead_run(evidence: Evidence, rows: list[int]) -> int:
    """In stations, of the runs that hold any of `rows`. At an end, one leaves no hole."""
    dead, named = set(evidence.rows(Flag.DEAD)), set(rows)
    grouped = groupby(evidence.spread.stations, key=dead.issuperset)
    runs = [list(run) if out else [] for out, run in grouped][1:-1]
    return max((len(run) for run in runs if any(named.intersection(s) for s in run)), default=0)


def _on_the_whole(evidence: Evidence, limits: QcLimits) -> Iterator[Finding]:
    record, stations = evidence.record, evidence.spread.stations
    count = int(record.seismic.sum())
    lost = {row for row, missing in evidence.mended.gaps.items() if missing.mean() > 0.1}
    drowned = {row for row in evidence.rows(Flag.MAINS) if evidence.levels.hum_share[row] > 1}
    bad = sorted({*evidence.rows(Flag.DEAD | Flag.WEAK | Flag.NOISY), *drowned} | lost)
    bad = [row for row in bad if record.seismic[row]]
    if len(bad) > max(2, count * limits.max_bad_percent / 100) or len(bad) == count > 0:
        yield Finding(
            "bad_traces",
            Severity.FAIL,
            f"{len(bad):,} of {counted(count, 'trace')} can't be used, against a limit of "
            f"{limits.max_bad_percent:g} %. Mend the spread, and shoot again.",
            channels=tuple(row + 1 for row in bad),
            values={"bad_percent": 100 * len(bad) / count},
        )
    heard = (
        np.isfinite(evidence.arrivals.times_s) | [t.pick_edited for t in record.traces]
    ).tolist()
    picked = sum(any(heard[row] for row in rows) for rows in stations)
    if picked > min(_PICKED_SHARE * len(stations), _FEW_STATIONS) or len(bad) == count:
        return
    if is_continuous(record) or (len(stations) < _FEW_STATIONS and not _has_source(record)):
        message = "No shot is known or seen here, so it is judged as a continuous recording."
        yield Finding("continuous", Severity.INFO, message)
        return
    seen = f"only {picked} of {len(stations):,} stations" if picked else "no station"
    if record.source.confirmed is False:
        # The misfire's own finding fails the shot, and says what is safe to do.
        message = f"A first arrival shows on {seen}, so the charge may still be in the hole."
        yield Finding("no_arrivals", Severity.WARN, message)
    else:
        message = (
            f"A first arrival shows on {seen}. Check whether the trigger went off by itself. If a "
            "charge should have fired, treat it as a misfire."
        )
        yield Finding("no_arrivals", Severity.FAIL, message)


def _has_source(record: Record) -> bool:
    source = record.source
    known = (source.point, source.position, source.confirmed, source.charge_kg)
    return any(value is not None for value in known)
