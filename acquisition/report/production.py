"""The report's pages on the day as a whole."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from acquisition.dataset import SurveyDataset
from acquisition.events import Event
from acquisition.report.downtime import stoppages, total_ns
from acquisition.report.tally import ShotLine, Tally
from acquisition.state.log import Note
from acquisition.state.progress import Progress
from acquisition.state.shots import Correct, ShotStatus
from processing.charts import Chart, Page, Series, Table, Tone
from processing.findings import Verdict
from processing.record import Position
from processing.text import natural_order
from processing.times import SECOND_NS, to_iso

MOST_ROWS = 200
_TONES: dict[Verdict, Tone] = {Verdict.PASS: "good", Verdict.WARN: "warn", Verdict.FAIL: "bad"}


def production_page(dataset: SurveyDataset, tally: Tally, events: Sequence[Event]) -> Page:
    shots = tally.shots
    kept = [shot for shot in shots if shot.status is not ShotStatus.VOID]
    verdicts = Counter(shot.verdict for shot in kept)
    times_ns = sorted(shot.time_ns for shot in shots if shot.time_ns is not None)
    done, skipped, planned = dataset.state[Progress].counts(dataset.plan)
    stopped = stoppages(events)
    rows = [
        ("Shots", f"{len(kept):,} kept, {len(shots) - len(kept):,} voided"),
        ("Verdicts", ", ".join(f"{verdicts[verdict]:,} {verdict}" for verdict in Verdict)),
    ]
    if planned:
        rows.append(("Planned points", f"{done:,} of {planned:,} shot, {skipped:,} skipped"))
    if len(times_ns) > 1 and times_ns[-1] > times_ns[0]:
        rate = (len(times_ns) - 1) * 3600 * SECOND_NS / (times_ns[-1] - times_ns[0])
        rows.append(("Shooting", f"{_time(times_ns[0])} to {_time(times_ns[-1])}"))
        rows.append(("Pace", f"{rate:,.1f} shots an hour"))
    if charge_kg := sum(shot.source.charge_kg or 0 for shot in shots):
        caps = sum(shot.source.caps or 0 for shot in shots)
        doubtful = sum(shot.source.confirmed is False for shot in shots)
        used = f"{charge_kg:,.2f} kg and {caps:,} caps, over all attempts; {doubtful} unconfirmed"
        rows.append(("Explosives", used))
    rows.append(("Downtime", _minutes(total_ns(stopped))))
    lost = ((_time(s.start_ns), _minutes(s.end_ns - s.start_ns), s.cause) for s in stopped)
    tables = Table(("", ""), tuple(rows)), *_table("Downtime", ("From", "For", "Cause"), lost)
    return Page("Production", tables=tables)


def actions_page(tally: Tally) -> Page:
    redo = (
        (shot.shot_id, shot.source.point or "", " ".join(f.message for f in shot.findings))
        for shot in tally.to_redo()
    )
    mendable = (
        (shot.shot_id, shot.source.point or "", finding.message)
        for shot in tally.shots
        for finding in shot.findings
        if finding.corrections and not finding.station and shot.status is not ShotStatus.VOID
    )
    standing, past = [], []
    for name in sorted(tally.stations, key=natural_order):
        faults = tally.stations[name]
        codes = ", ".join(
            f"{code.replace('_', ' ')} ×{n}" for code, n in faults.shots_by_code.items()
        )
        if faults.last_shot == tally.last_seen.get(name):
            standing.append((name, codes, faults.advice))
        else:
            past.append((name, codes, faults.last_shot))
    urgent = (
        *_table("Shots to redo", ("Shot", "Point", "Why"), redo),
        *_table("Stations to fix", ("Station", "Shots with a fault", "Latest finding"), standing),
    )
    others = (
        *_table("Corrections not yet accepted", ("Shot", "Point", "Finding"), mendable),
        *_table("Faults that have passed", ("Station", "Shots with a fault", "Last on shot"), past),
    )
    remarks = () if urgent else ("No shot needs redoing, and no station needs fixing.",)
    return Page("To do", remarks=remarks, tables=urgent + others)


def map_page(tally: Tally, stations: dict[str, Position]) -> Page:
    def points(places: Iterable[Position | None], label: str, tone: Tone) -> list[Series]:
        known = np.array([(place.x_m, place.y_m) for place in places if place])
        return [Series(known[:, 0], known[:, 1], label, "points", tone)] if len(known) else []

    faulty = {
        name for name, f in tally.stations.items() if f.last_shot == tally.last_seen.get(name)
    }
    series = points((p for name, p in stations.items() if name not in faulty), "station", "faint")
    series += points(map(stations.get, faulty), "station to fix", "third")
    for verdict, tone in _TONES.items():
        shots = (s for s in tally.shots if s.verdict is verdict and s.status is not ShotStatus.VOID)
        series += points((shot.source.position for shot in shots), f"shot: {verdict}", tone)
    if not series:
        return Page("Map", remarks=("No positions are known.",))
    return Page("Map", (Chart("", "East (m)", "North (m)", tuple(series), equal_axes=True),))


def trends_page(shots: Sequence[ShotLine]) -> Page:
    order = np.arange(1.0, len(shots) + 1)
    uphole_ms = [shot.source.uphole_s and shot.source.uphole_s * 1e3 for shot in shots]
    columns = (
        ("Bad traces", "%", [shot.bad_percent for shot in shots], False),
        ("Noise", "Median RMS", [shot.noise_rms for shot in shots], True),
        ("First arrivals", "Median signal to noise", [s.signal_to_noise for s in shots], True),
        ("Uphole time", "ms", uphole_ms, False),
    )
    charts = []
    for title, unit, values, log in columns:
        if np.isfinite(y := np.array(values, float)).any():
            series = Series(order, y, style="points")
            charts.append(Chart(title, "Shot, in order", unit, (series,), log_y=log))
    return Page("Trends", tuple(charts))


def journal_page(tally: Tally, events: Sequence[Event]) -> Page:
    def rows(kind: type[Correct | Note]) -> Iterable[tuple[str, ...]]:
        entries = (event for event in events if isinstance(event, kind))
        return ((_time(entry.time_ns), entry.by, entry.describe()) for entry in entries)

    tables = (
        *_table("Corrections applied", ("Time", "By", "Correction"), rows(Correct)),
        *_table("Notes", ("Time", "By", "Note"), rows(Note)),
        *_table("On the input files", ("",), ((note,) for note in tally.notes)),
    )
    return Page("Corrections and notes", remarks=() if tables else ("None.",), tables=tables)


def _table(title: str, columns: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> list[Table]:
    every = tuple(rows)
    if len(every) > MOST_ROWS:
        title += f" (the first {MOST_ROWS} of {len(every):,}; the CSV export has all)"
    return [Table(columns, every[:MOST_ROWS], title)] if every else []


def _time(time_ns: int) -> str:
    return to_iso(time_ns)[:19].replace("T", " ")


def _minutes(span_ns: int) -> str:
    return f"{span_ns / SECOND_NS / 60:,.1f} min"
