"""The spread: where each station stands, how healthy it is, and how noisy."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from acquisition.dataset import Shot, SurveyDataset
from acquisition.pages.gather import worst_flag
from acquisition.plan.model import Plan
from acquisition.qc.assessment import Assessment
from acquisition.state.shots import Shots
from processing.arrays import Floats, Integers, Mask, Samples
from processing.charts import Chart, Label, Page, Series, Table, Tone
from processing.display.layout import along_line
from processing.errors import InputError
from processing.findings import Finding, Severity
from processing.record import Position
from processing.text import counted
from processing.traces.inspection import Flag

HISTORY_SHOTS = 12
_LOUD_TIMES, _QUIET_TIMES = 3.0, 1 / 3
_NAMED_STATIONS, _FEW_STATIONS = 7, 100
_CLASSES = ("good", "clipped", "poor", "bad")
_CLASS_OF: dict[Tone, int] = {"faint": 1, "warn": 2, "bad": 3}
_FLAGS = {flag.codes[0]: flag for flag in Flag}
_TONES: tuple[Tone, ...] = ("faint", "third", "warn", "bad")


@dataclass(frozen=True, eq=False)
class Stations:
    """What the shots say of each station. Arrays have a row for each name."""

    names: tuple[str, ...]
    positions_m: Floats
    flags: Integers
    """Stations by shots, the selected shot last; -1 where a shot lacks the station."""
    noise_rms: Floats
    shot_id: str | None = None
    source: Position | None = None
    channels: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    findings: Mapping[str, Finding] = field(default_factory=dict)
    """The worst that names each station."""


@dataclass(frozen=True)
class Listening:
    """What the recorders say between shots."""

    rms_counts: Mapping[str, float] = field(default_factory=dict)
    late: tuple[str, ...] = ()


def planned_stations(
    plan: Plan, heard: Iterable[str] = (), findings: Iterable[Finding] = ()
) -> Stations:
    """Where there are no samples to read: before the first shot, and on a remote console."""
    worst = _worst_by_station(findings)
    names = tuple(dict.fromkeys([*plan.stations_by_name, *heard, *worst]))
    flags = [[int(_FLAGS.get(worst[name].code, 0)) if name in worst else 0] for name in names]
    return Stations(
        names,
        _positions(names, plan, {}),
        np.array(flags, int).reshape(-1, 1),
        np.full(len(names), np.nan),
        findings=worst,
    )


def stations_of(dataset: SurveyDataset, shot_id: str, findings: Iterable[Finding] = ()) -> Stations:
    shot = dataset.shot(shot_id)
    rows_of, record = shot.record.stations, shot.record
    names = tuple(dict.fromkeys([*dataset.plan.stations_by_name, *rows_of]))
    places = {name: place for place, name in enumerate(names)}
    order = takewhile(lambda other: other != shot_id, dataset.state[Shots].rows)
    void = dataset.void_ids()
    shot_ids = [other for other in order if other not in void][1 - HISTORY_SHOTS :]
    flags = np.full((len(names), len(shot_ids) + 1), -1)
    for column, other in enumerate([*shot_ids, shot_id]):
        with contextlib.suppress(InputError):
            flags[:, column] = _flags_by_station(dataset.assessment_of(other), places)
    known = {name: record.traces[rows[0]].position for name, rows in rows_of.items()}
    return Stations(
        names,
        _positions(names, dataset.plan, known),
        flags,
        _noise(dataset, shot, names),
        shot_id,
        record.source.position,
        {name: tuple(row + 1 for row in rows) for name, rows in rows_of.items()},
        _worst_by_station(findings),
    )


def spread_page(stations: Stations, listening: Listening | None = None) -> Page:
    """The map of health, and the noise: as heard now, or else before the shot's first breaks."""
    if not stations.names:
        return Page("Spread", remarks=("No station is known yet.",))
    listening = listening or Listening()
    noise, noise_title = stations.noise_rms, "Noise before the first breaks"
    if listening.rms_counts:
        noise = np.array([listening.rms_counts.get(name, np.nan) for name in stations.names])
        noise_title = "Noise now"
    heard = noise[noise > 0]
    times = noise / np.median(heard) if len(heard) else noise * np.nan
    late = set(listening.late)
    marks = [_mark(stations, row, late) for row in range(len(stations.names))]
    names = np.array(
        [
            f"Station {name}: {mark[1]}" + (f", noise ×{ratio:.1f}" if ratio >= 0 else "")
            for name, mark, ratio in zip(stations.names, marks, times.tolist(), strict=True)
        ],
        object,
    )
    charts = [_health_map(stations, marks, names)]
    if len(heard):
        charts.append(_noise_chart(stations, times, names, noise_title))
    return Page(_title(stations), tuple(charts), _remarks(marks), _faults(stations, marks))


def history_page(stations: Stations) -> Page:
    """Each station's worst flag on the last shots: a lasting fault is an upright stripe."""
    if stations.shot_id is None:
        return Page("Spread", remarks=("The history needs shots whose samples are here.",))
    kinds = np.full(stations.flags.shape, np.nan)
    for flags in np.unique(stations.flags[stations.flags >= 0]).tolist():
        mark = worst_flag(flags)
        kinds[stations.flags == flags] = _CLASS_OF[mark[2]] if mark else 0
    count, shots = len(stations.names), stations.flags.shape[1]
    places, ago = np.arange(1.0, count + 1), np.arange(1.0 - shots, 1)
    series = []
    for kind, (label, tone) in enumerate(zip(_CLASSES, _TONES, strict=True)):
        rows, columns = np.divmod(np.flatnonzero(kinds == kind), shots)
        if len(rows):
            names = tuple(f"Station {stations.names[row]}: {label}" for row in rows)
            series.append(Series(places[rows], ago[columns], label, "points", tone, names))
    chart = Chart("Flags, shot by shot", "Station, in order", "Shots before", tuple(series))
    key = "Poor is weak, noisy, spiky or humming. Bad is dead, reversed or with a gap."
    return Page(_title(stations), (chart,), (key,))


def map_positions(stations: Stations) -> Floats:
    """Without any positions, the stations stand in a row, in their order."""
    if np.isfinite(stations.positions_m).any():
        return stations.positions_m
    count = len(stations.names)
    return np.column_stack([np.arange(1.0, count + 1), np.zeros(count)])


_Mark = tuple[str, str, Tone]


def _mark(stations: Stations, row: int, late: set[str]) -> _Mark:
    name, flags = stations.names[row], int(stations.flags[row, -1])
    if name in late:
        return "L", "late", "bad"
    if flags < 0:
        return "", "not live", "faint"
    # Clipping comes from the shot's nearness, and is no fault of the station.
    if flags and (mark := worst_flag(flags & ~Flag.CLIPPED.value)):
        return mark
    if finding := stations.findings.get(name):
        return "!", finding.code, "bad" if finding.severity is Severity.FAIL else "warn"
    if stations.shot_id is None:
        return "", "no finding", "data"
    # Among many, the faults stand out better against small dots.
    return "", "good", "good" if len(stations.names) <= _FEW_STATIONS else "data"


def _health_map(stations: Stations, marks: list[_Mark], names: Samples) -> Chart:
    x, y = map_positions(stations).T
    placed = np.isfinite(stations.positions_m).any()
    series = []
    for kind, tone in dict.fromkeys((mark[1], mark[2]) for mark in marks if not mark[0]):
        rows = np.flatnonzero([mark[1] == kind for mark in marks])
        series.append(Series(x[rows], y[rows], kind, "points", tone, tuple(names[rows])))
    faulty = [row for tone in ("warn", "bad") for row, m in enumerate(marks) if m[2] == tone]
    series.append(Series(x[faulty], y[faulty], "", "points", "faint", tuple(names[faulty])))
    if placed and (source := stations.source):
        at = np.array([source.x_m]), np.array([source.y_m])
        series.append(Series(*at, "source", "points", "model", ("Source",)))
    labels = tuple(Label(marks[row][0], x[row], y[row], marks[row][2]) for row in faulty)
    if _is_line(stations) and np.ptp(x) > np.ptp(y):
        named = np.unique(np.linspace(0, len(x) - 1, _NAMED_STATIONS).round().astype(int))
        labels += tuple(Label(stations.names[row], x[row], None, "faint") for row in named)
    return Chart(
        "Health" if placed else "Health (no positions are known)",
        "East (m)" if placed else "Station, in order",
        "North (m)" if placed else "",
        tuple(series),
        equal_axes=True,
        labels=labels,
        wide=_is_line(stations),
    )


def _noise_chart(stations: Stations, times: Floats, names: Samples, title: str) -> Chart:
    positions, line = map_positions(stations), _is_line(stations)
    x, y = positions.T
    if line:
        known = positions[np.isfinite(x)]
        along_x = np.ptp(known[:, 0]) >= np.ptp(known[:, 1])
        x, y = x if along_x else y, np.maximum(times, 1e-2)
    kinds: tuple[tuple[str, Tone, Mask], ...] = (
        ("usual", "data", (times >= _QUIET_TIMES) & (times <= _LOUD_TIMES)),
        ("under ⅓", "third", times < _QUIET_TIMES),
        (f"over {_LOUD_TIMES:g}×", "warn", times > _LOUD_TIMES),
    )
    series = tuple(
        Series(x[which], y[which], label, "points", tone, tuple(names[which]))
        for label, tone, which in kinds
        if which.any()
    )
    if not line:
        return Chart(title, "East (m)", "North (m)", series, equal_axes=True)
    placed = np.isfinite(stations.positions_m).any()
    x_label = ("East (m)" if along_x else "North (m)") if placed else "Station, in order"
    limits = min(float(np.nanmin(y)) / 1.3, 0.2), max(float(np.nanmax(y)) * 1.3, 5.0)
    return Chart(title, x_label, "Times the median", series, log_y=True, y_limits=limits, wide=True)


def _is_line(stations: Stations) -> bool:
    positions = map_positions(stations)
    return along_line(positions[np.isfinite(positions).all(axis=1)]) is not None


def _title(stations: Stations) -> str:
    shot = f" at shot {stations.shot_id}" if stations.shot_id else ""
    return f"{counted(len(stations.names), 'station')}{shot}"


def _remarks(marks: list[_Mark]) -> tuple[str, ...]:
    counts = Counter(mark[:2] for mark in marks if mark[0])
    key = " · ".join(f"{letter} {kind}: {count:,}" for (letter, kind), count in counts.items())
    return (key,) if key else ()


def _faults(stations: Stations, marks: list[_Mark]) -> tuple[Table, ...]:
    rows = []
    for row in sorted(range(len(marks)), key=lambda row: marks[row][2] != "bad"):
        if marks[row][0]:
            name, history = stations.names[row], stations.flags[row]
            fault = _FLAGS.get(marks[row][1])
            live = history[history >= 0]
            shots = f"{np.count_nonzero(live & fault.value)} of {len(live)}" if fault else ""
            rows.append(
                (
                    name,
                    marks[row][1],
                    shots,
                    ", ".join(map(str, stations.channels.get(name, ())[:6])),
                )
            )
    return (Table(("Station", "Fault", "Shots", "Channels"), tuple(rows)),) if rows else ()


def _worst_by_station(findings: Iterable[Finding]) -> dict[str, Finding]:
    ranked = sorted(findings, key=lambda finding: finding.severity.rank)
    return {f.station: f for f in ranked if f.station and f.severity is not Severity.INFO}


def _positions(names: tuple[str, ...], plan: Plan, known: Mapping[str, Position | None]) -> Floats:
    planned = {station.name: station.position for station in plan.stations}
    positions = (known.get(name) or planned.get(name) for name in names)
    return np.array([(p.x_m, p.y_m) if p else (None, None) for p in positions], float).reshape(
        -1, 2
    )


def _flags_by_station(assessment: Assessment, places: Mapping[str, int]) -> Integers:
    rows = np.array([places.get(name, -1) for name in assessment.stations])
    flags = np.full(len(places), -1)
    flags[rows[rows >= 0]] = 0
    np.bitwise_or.at(flags, rows[rows >= 0], assessment.inspection.flags[rows >= 0])
    return flags


def _noise(dataset: SurveyDataset, shot: Shot, names: tuple[str, ...]) -> Floats:
    noise, rows_of = dataset.inspection(shot).noise_rms, shot.record.stations
    return np.array(
        [np.fmax.reduce(noise[rows_of.get(name, [])], initial=np.nan) for name in names]
    )
