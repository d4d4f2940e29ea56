"""SEG-D traces as records. Rows keep the file's order."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import BinaryIO

from devices.formats.point_names import point_name
from devices.formats.records import check_size
from devices.formats.records._padding import padded
from devices.formats.records.segd.layout import Layout
from devices.formats.records.segd.traces import (
    CROSS_LINE,
    IN_LINE,
    OTHER_HORIZONTAL,
    VERTICAL,
    RawTrace,
    read_traces,
)
from processing.record import DOWN, Axis, Record, Trace, TraceKind
from processing.text import counted
from processing.times import SECOND_NS, TimeQuality, to_iso

PIECE_SAMPLES = 8_000_000
PIECE_TRACES = 3000
_MOST_SENSORS = 4
_DAY_NS = 86_400 * SECOND_NS


def pieces(layout: Layout) -> Iterator[Layout]:
    """A shot stays whole. A node's weeks of samples are split, with its components together."""
    if not layout.dialect.receiver_gather:
        yield layout
        return
    counts: Counter[tuple[int, int]] = Counter()
    firsts = []
    for run in layout.runs:
        firsts.append(counts[run.channel_set.name])
        counts[run.channel_set.name] += run.traces
    longest = max(run.samples for run in layout.runs)
    slices = max(min(PIECE_SAMPLES // longest, PIECE_TRACES) // len(counts), 1)
    for low in range(0, max(counts.values()), slices):
        runs = []
        for run, first in zip(layout.runs, firsts, strict=True):
            skipped, end = max(low - first, 0), min(low + slices - first, run.traces)
            if skipped < end:
                first_byte = run.first_byte + skipped * run.trace_bytes
                runs.append(replace(run, first_byte=first_byte, traces=end - skipped))
        yield replace(layout, runs=tuple(runs))


def read_piece(file: BinaryIO, layout: Layout) -> list[RawTrace]:
    count, longest = sum(r.traces for r in layout.runs), max(r.samples for r in layout.runs)
    check_size(count, longest)
    return list(read_traces(file, layout))


def record_of(raw: list[RawTrace], layout: Layout) -> Record:
    header, dialect = layout.header, layout.dialect
    notes = list(_notes(raw, layout))
    traces = _traces(raw, layout, notes)
    time_ns, quality = time_of(raw, layout)
    groups: dict[tuple[float, float], list[int]] = {}
    for row, trace in enumerate(raw):
        axis = trace.channel_set.dt_s, trace.channel_set.delay_s or dialect.delay_s
        groups.setdefault(axis, []).append(row)
    ranked = sorted(groups.items(), key=lambda g: -sum(_is_seismic(raw[row]) for row in g[1]))
    stack_count = raw[ranked[0][1][0]].channel_set.stack_count or None
    main, *others = (
        Record(
            samples=padded([raw[row].samples for row in rows]),
            dt_s=dt_s,
            traces=tuple(traces[row] for row in rows),
            delay_s=delay_s,
            source=replace(dialect.source, stack_count=stack_count),
            time_ns=time_ns,
            time_quality=quality,
            number=header.number or None,
        )
        for (dt_s, delay_s), rows in ranked
    )
    if others:
        notes.append(
            f"{counted(len(raw) - len(main.traces), 'trace')} with another sample interval or "
            "delay: stored and judged apart from the rest."
        )
    headers = {
        "format": str(header.format_code),
        "revision": "{}.{}".format(*header.revision),
        "manufacturer": str(header.maker),
        "gather": "receiver" if dialect.receiver_gather else "shot",
        **dialect.headers,
    }
    text = header.external.strip(b"\0 ").replace(b"\0", b" ").decode("latin-1")
    if text and text.isascii() and "".join(text.split()).isprintable():
        headers["external"] = text
    return replace(main, headers=headers, notes=tuple(notes), other_rates=tuple(others))


def time_of(raw: list[RawTrace], layout: Layout) -> tuple[int | None, TimeQuality]:
    if own := [trace.extras.time_ns for trace in raw if trace.extras.time_ns]:
        return min(own), TimeQuality.GPS
    clock_ns, gps_ns = layout.header.time_ns, layout.dialect.gps_time_ns
    if gps_ns and abs(gps_ns - (clock_ns or gps_ns)) < _DAY_NS:
        return gps_ns, TimeQuality.GPS
    return clock_ns, TimeQuality.UNKNOWN


def station_names(raw: list[RawTrace], layout: Layout) -> list[str]:
    """By line and point. Where those tell nothing apart, counted for each kind of sensor."""
    places = Counter((trace.line, trace.point) for trace in raw if _is_seismic(trace))
    crowded = len(places) == 1 and places.total() > _MOST_SENSORS
    numbered = layout.dialect.receiver_gather or not (crowded or set(places) == {(0, 0)})
    counts: Counter[int | None] = Counter()
    names = []
    for trace in raw:
        sensor = trace.sensor_type if _is_seismic(trace) else None
        counts[sensor] += 1
        if sensor is None:
            names.append(f"aux {counts[sensor]}")
        else:
            names.append(point_name(trace.line, trace.point) if numbered else str(counts[sensor]))
    return names


def _is_seismic(trace: RawTrace) -> bool:
    return trace.kind is TraceKind.SEISMIC


def _traces(raw: list[RawTrace], layout: Layout, notes: list[str]) -> list[Trace]:
    names = station_names(raw, layout)
    in_line_deg = layout.dialect.in_line_deg
    in_line_deg = _line_azimuth_deg(raw) if in_line_deg is None else in_line_deg
    axes = {
        VERTICAL: DOWN,
        IN_LINE: Axis(in_line_deg, 0.0),
        CROSS_LINE: Axis((in_line_deg + 90) % 360, 0.0),
        OTHER_HORIZONTAL: Axis(in_line_deg, 0.0),
    }
    if any(_is_seismic(trace) and trace.direction in axes.keys() - {VERTICAL} for trace in raw):
        notes.append(f"The headers give no bearings: in-line is taken as {in_line_deg:.0f}°.")
    slices: Counter[tuple[int, int]] = Counter()
    traces = []
    for name, trace in zip(names, raw, strict=True):
        extras, channel_set, seismic = trace.extras, trace.channel_set, _is_seismic(trace)
        headers = {"channel_set": str(channel_set.name[1]), "sensor_type": str(trace.sensor_type)}
        if layout.dialect.receiver_gather:
            # Only the components of one slice belong together.
            slices[channel_set.name] += 1
            headers["time"] = to_iso(extras.time_ns) if extras.time_ns else ""
            name += f"@{slices[channel_set.name]}"
        traces.append(
            Trace(
                name,
                kind=trace.kind,
                position=extras.position if seismic else None,
                axis=axes.get(trace.direction) if seismic else None,
                scale=channel_set.millivolts_per_count,
                source_position=extras.source_position,
                killed=trace.zeroed,
                headers=headers | extras.headers,
            )
        )
    return traces


def _line_azimuth_deg(raw: list[RawTrace]) -> float:
    """Towards higher point numbers; east if there are no positions."""
    placed = {(t.line, t.point): p for t in raw if _is_seismic(t) and (p := t.extras.position)}
    steps = [
        (placed[b].x_m - placed[a].x_m, placed[b].y_m - placed[a].y_m)
        for a, b in pairwise(sorted(placed))
        if a[0] == b[0]
    ]
    if not steps:
        return 90.0
    return math.degrees(math.atan2(*map(median, zip(*steps, strict=True)))) % 360


def _notes(raw: list[RawTrace], layout: Layout) -> Iterator[str]:
    if layout.dialect.receiver_gather:
        yield (
            "This is one node's recording, not a shot: each trace is a slice of time. "
            "To make shots, give all the nodes' files and the shot times to `doghouse cut`."
        )
    elif not any(trace.extras.position for trace in raw):
        yield "The headers hold no receiver positions. Give --sps, --stations or --offsets."
    elif layout.dialect.source.position is None:
        yield "The headers hold no source position. Give --sps or --shot-points."
    if layout.header.test:
        yield f"The recorder marks this as a {layout.header.test} record."
    if layout.dialect.delay_s:
        yield (
            f"The recorder's refraction delay, {layout.dialect.delay_s * 1e3:g} ms, was taken as "
            "the first sample's time. If that is wrong, give --delay."
        )
    if layout.bytes_left_over:
        yield f"The file's last {counted(layout.bytes_left_over, 'byte')} hold no record."
