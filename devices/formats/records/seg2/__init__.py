"""SEG-2, as engineering seismographs write it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from devices.formats.records import RecordFormat
from devices.formats.records._padding import padded
from devices.formats.records.seg2 import geometry
from devices.formats.records.seg2.blocks import BYTE_ORDERS, parse
from devices.formats.records.seg2.dates import acquisition_time
from devices.formats.records.seg2.fields import number, whole_number
from devices.formats.records.seg2.strings import Strings
from processing.errors import InputError
from processing.record import Record, Source, Trace, TraceKind

T = TypeVar("T")
_KINDS = {
    "UPHOLE": TraceKind.UPHOLE,
    "TIME_BREAK": TraceKind.TIME_BREAK,
    "TEST_DATA": TraceKind.AUXILIARY,
    "AUX": TraceKind.AUXILIARY,
    "AUXILIARY": TraceKind.AUXILIARY,
    "SWEEP": TraceKind.AUXILIARY,
    "PILOT": TraceKind.AUXILIARY,
}
_DT_RANGE_S = (1e-9, 3600.0)
_LONGEST_DELAY_S = 86_400.0
_SCALE_RANGE = (1e-30, 1e30)


def decode(data: bytes | memoryview) -> Record:
    """The record in a SEG-2 file's bytes."""
    file = parse(data)
    headers = file.trace_strings
    notes: list[str] = []
    receivers, sources = geometry.positions(file.strings, headers, notes)
    axes = geometry.sensor_axes(headers, notes)
    stations = geometry.station_names(headers, receivers, axes)
    one_source = sources.count(sources[0]) == len(sources)
    kinds = _each(headers, "TRACE_TYPE", lambda text: _KINDS.get(text.upper(), TraceKind.SEISMIC))
    scales = _each(headers, "DESCALING_FACTOR", lambda text: _scale(text, notes))
    own_sources = [None] * len(sources) if one_source else sources
    columns = zip(stations, kinds, receivers, axes, scales, own_sources, headers, strict=True)
    traces = [
        Trace(station, "", kind, receiver, axis, scale, source, headers=strings)
        for station, kind, receiver, axis, scale, source, strings in columns
    ]
    time_ns, time_quality = acquisition_time(file.strings, notes)
    position = sources[0] if one_source else None
    source = Source(
        point=geometry.source_point(headers[0], position),
        position=position,
        stack_count=whole_number(headers[0].get("STACK")),
    )
    groups = _rows_by_time_axis(file.strings, headers, notes)
    if not any(len(file.trace_samples[row]) for row in groups[0][1]):
        raise InputError("the traces hold no samples. Save the record again.")
    main, *others = (
        Record(
            samples=padded([file.trace_samples[row] for row in rows]),
            dt_s=dt_s,
            traces=tuple(traces[row] for row in rows),
            delay_s=delay_s,
            source=source,
            time_ns=time_ns,
            time_quality=time_quality,
            number=whole_number(headers[0].get("SHOT_SEQUENCE_NUMBER")),
        )
        for (dt_s, delay_s), rows in groups
    )
    return replace(main, headers=file.strings, notes=tuple(notes), other_rates=tuple(others))


def _each(headers: list[Strings], keyword: str, meaning: Callable[[str], T]) -> list[T]:
    return list(map(cache(meaning), [strings.get(keyword, "") for strings in headers]))


def _scale(text: str, notes: list[str]) -> float:
    scale = number(text) or 1.0
    if _SCALE_RANGE[0] < abs(scale) < _SCALE_RANGE[1]:
        return scale
    note = "An impossible DESCALING_FACTOR was taken as 1, so amplitudes may not compare."
    notes += [note] * (note not in notes)
    return 1.0


def _rows_by_time_axis(
    file: Strings, headers: list[Strings], notes: list[str]
) -> list[tuple[tuple[float, float], list[int]]]:
    """Rows grouped by sample interval and delay, the largest group first."""
    groups: dict[tuple[float, float], list[int]] = {}
    interval, delay = file.get("SAMPLE_INTERVAL"), file.get("DELAY")
    written: dict[tuple[str | None, str | None], list[int]] = {}
    for row, strings in enumerate(headers):
        texts = strings.get("SAMPLE_INTERVAL", interval), strings.get("DELAY", delay)
        written.setdefault(texts, []).append(row)
    for texts, rows in written.items():
        dt_s, delay_s, place = number(texts[0]), number(texts[1]) or 0.0, f"trace {rows[0] + 1}"
        if dt_s is None or not _DT_RANGE_S[0] <= dt_s <= _DT_RANGE_S[1]:
            raise InputError(f"{place} has no usable SAMPLE_INTERVAL: the file is damaged.")
        if abs(delay_s) > _LONGEST_DELAY_S:
            raise InputError(f"{place} has a DELAY of {delay_s:g} s: the file is damaged.")
        groups.setdefault((dt_s, delay_s), []).extend(rows)
    for rows in groups.values():
        rows.sort()
    ranked = sorted(groups.items(), key=lambda group: -len(group[1]))
    if len(ranked) > 1:
        notes.append(
            f"{len(headers) - len(ranked[0][1])} traces have another sample interval or delay. "
            "They are stored and judged apart from the rest."
        )
    instrument = file.get("INSTRUMENT", "")
    if "SUMMIT X" in instrument.upper().replace("_", " ") and ranked[0][0][1] > 0:
        notes.append(
            f"{instrument} writes its pre-trigger time as a positive DELAY, so the first sample "
            f"was put at {-ranked[0][0][1] * 1e3:g} ms. If that is wrong, give --delay."
        )
        return [((dt_s, -abs(delay_s)), rows) for (dt_s, delay_s), rows in ranked]
    return ranked


def _recognises(head: bytes, _size: int) -> bool:
    return head[:2] in BYTE_ORDERS


def _read(path: Path) -> Iterator[Record]:
    # numpy asks the system for large pages, which fill several times as fast.
    yield decode(np.fromfile(path, np.uint8).data)


FORMAT = RecordFormat("SEG-2", _recognises, _read)
