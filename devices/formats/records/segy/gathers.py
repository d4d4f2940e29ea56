"""Records from a run of SEG-Y or SU traces, one gather at a time."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby, islice
from typing import BinaryIO

import numpy as np

from devices.formats.records import MAX_TRACES, check_size
from devices.formats.records._padding import padded
from devices.formats.records.segy import geometry
from devices.formats.records.segy.headers import TRACE_FIELDS, Headers
from devices.formats.records.segy.samples import SAMPLE_BYTES, decode_samples
from devices.formats.records.segy.sorting import BY_MIDPOINT, Key, gather_key
from devices.formats.records.segy.traces import Layout, Place, headers_of, walk, with_trace_length
from processing.arrays import Floats, Mask, Samples
from processing.errors import InputError
from processing.record import Record, Source, Trace, TraceKind
from processing.times import TimeQuality, from_datetime

_JUDGED_TRACES = 20_000
_DEAD = 2
_KINDS = dict.fromkeys((3, *range(6, 11), *range(18, 23)), TraceKind.AUXILIARY) | {
    4: TraceKind.TIME_BREAK,
    5: TraceKind.UPHOLE,
}
_KEPT_FIELDS = ("field_record", "channel", "source_point", "trace_code", "static_applied_ms")
_TRUE_INTERVALS_US: dict[float, float] = {31: 31.25, 62: 62.5, 63: 62.5}
_UNIVERSAL_TIME = (2, 4, 5)
_FASTEST_M_S = 10_000.0


def read_gathers(file: BinaryIO, layout: Layout) -> Iterator[Record]:
    """Of a cut-off file, the gathers before the damaged one come before the error."""
    layout = with_trace_length(file, layout)
    key = _key_of(file, layout)
    spans = [slice(TRACE_FIELDS[name][0] - 1, TRACE_FIELDS[name][0] + 3) for name in key]
    surveyor = geometry.Surveyor(layout.metres_per_unit)
    waiting: list[Place] = []
    runs = groupby(walk(file, layout), lambda place: [place.header[span] for span in spans])
    for _, run in runs:
        places = waiting + list(islice(run, MAX_TRACES + 1))
        check_size(len(places), max(place.samples for place in places))
        # Auxiliary traces come first, and often lack the field that the gather is known by.
        waiting = [] if _seismic(headers_of(places, layout)).any() else places
        if not waiting:
            yield _record(file, layout, places, key, surveyor)
    if waiting:
        yield _record(file, layout, waiting, key, surveyor)


def _key_of(file: BinaryIO, layout: Layout) -> Key:
    places: list[Place] = []
    with contextlib.suppress(InputError):
        places.extend(islice(walk(file, layout), _JUDGED_TRACES))
    headers = headers_of(places, layout)
    headers = headers[_seismic(headers)]
    return gather_key(headers, layout.sorted_by_midpoint) if len(headers) else ()


def _seismic(headers: Headers) -> Mask:
    return ~np.isin(headers["trace_code"], list(_KINDS))


def _record(
    file: BinaryIO, layout: Layout, places: list[Place], key: Key, surveyor: geometry.Surveyor
) -> Record:
    headers = headers_of(places, layout)
    seismic = _seismic(headers)
    notes: list[str] = []
    traces, source = _describe(headers, layout, key, surveyor, notes)
    first = headers[[int(np.argmax(seismic))]]
    time_ns, time_quality = _time(first, layout)
    numbered_by = "midpoint" if key == BY_MIDPOINT else "field_record"
    main, *others = (
        Record(
            samples=_samples(file, layout, [places[row] for row in rows]),
            dt_s=dt_s,
            traces=tuple(traces[row] for row in rows),
            delay_s=delay_s,
            source=source,
            time_ns=time_ns,
            time_quality=time_quality,
            number=int(first[numbered_by][0]) or None,
        )
        for (dt_s, delay_s), rows in _rows_by_time_axis(headers, layout, notes)
    )
    offsets_m = main.offsets_m[np.isfinite(main.offsets_m)]
    if not len(offsets_m):
        notes.append("The headers hold no positions or offsets. Give --stations or --offsets.")
    elif offsets_m.min() > _FASTEST_M_S * max(main.times_s[-1], 1.0):
        notes.append(
            f"The headers put the nearest receiver {offsets_m.min() / 1e3:,.0f} km from the "
            "source, so their unit or scalar is wrong. Give --offsets or --stations."
        )
    return replace(main, headers=layout.headers, notes=tuple(notes), other_rates=tuple(others))


def _describe(
    headers: Headers, layout: Layout, key: Key, surveyor: geometry.Surveyor, notes: list[str]
) -> tuple[list[Trace], Source]:
    seismic = _seismic(headers)
    receivers_m, sources_m = surveyor.locate(headers, seismic, notes)
    receivers, sources = geometry.positions(receivers_m), geometry.positions(sources_m)
    distances_m = np.hypot(*(receivers_m - sources_m)[:, :2].T)
    offsets_m = geometry.offsets_m(headers, distances_m, seismic, layout.metres_per_unit)
    places = {(s.x_m, s.y_m) for s, live in zip(sources, seismic, strict=True) if s and live}
    one_source = len(places) <= 1 and key != BY_MIDPOINT
    numbered = key == BY_MIDPOINT or len(np.unique(headers["midpoint"][seismic])) > 1
    columns = zip(
        geometry.station_names(headers, receivers, seismic),
        receivers,
        sources,
        geometry.written_axes(headers)
        if layout.has_our_fields
        else geometry.sensor_axes(headers, receivers_m, sources_m, notes),
        offsets_m.tolist(),
        zip(
            headers["trace_code"].tolist(),
            headers["midpoint"].tolist(),
            _scales(headers, layout),
            strict=True,
        ),
        headers[list(_KEPT_FIELDS)].tolist(),
        strict=True,
    )
    traces = [
        Trace(
            station=station,
            kind=_KINDS.get(code, TraceKind.SEISMIC),
            position=receiver,
            axis=axis,
            scale=scale,
            source_position=None if one_source else source,
            offset_m=None if np.isnan(offset_m) else offset_m,
            midpoint_number=midpoint if numbered and code not in _KINDS else None,
            killed=code == _DEAD,
            headers={name: str(v) for name, v in zip(_KEPT_FIELDS, kept, strict=True) if v},
        )
        for station, receiver, source, axis, offset_m, (code, midpoint, scale), kept in columns
    ]
    if not one_source:
        return traces, Source()
    row = int(np.argmax(seismic))
    first, position = headers[[row]], sources[row]
    depth = geometry.scaled(first["source_depth"], first["elevation_scalar"])[0]
    point = int(first["source_point"][0])
    return traces, Source(
        point=str(point) if point else f"{position.x_m:.10g}" if position else None,
        position=position,
        depth_m=float(depth) * layout.metres_per_unit if depth > 0 else None,
        uphole_s=max(float(_seconds(first, "uphole_ms", layout)[0]), 0.0) or None,
        stack_count=max(int(first["stack_count"][0]), 0) or None,
    )


def _scales(headers: Headers, layout: Layout) -> list[float]:
    """The transduction constant, if every trace has a sane one; and the weighting factor."""
    weighting = headers["weighting"].astype(float)
    scales = 2.0 ** -np.where((weighting > 0) & (weighting < 64), weighting, 0)
    mantissas, exponents = headers["scale_mantissa"], headers["scale_exponent"].astype(float)
    if layout.has_scale and mantissas.all() and np.abs(exponents).max() < 40:
        constants = np.array(
            [float(f"{m}e{e:.0f}") for m, e in zip(mantissas, exponents, strict=True)]
        )
        if np.abs(np.log10(np.abs(constants))).max() < 20:
            scales *= constants
    return list(scales.tolist())


def _seconds(headers: Headers, name: str, layout: Layout) -> Floats:
    scalars = headers["time_scalar"]
    # Before revision 1, these two bytes were free for anything.
    usable = layout.has_time_scalar & np.isin(np.abs(scalars), (10, 100, 1000, 10_000))
    return geometry.scaled(headers[name], np.where(usable, scalars, 1)) / 1e3


def _rows_by_time_axis(
    headers: Headers, layout: Layout, notes: list[str]
) -> list[tuple[tuple[float, float], list[int]]]:
    """Rows grouped by sample interval and delay, the one with most seismic traces first."""
    groups: dict[tuple[float, float], list[int]] = {}
    delays_s = _seconds(headers, "delay_ms", layout).tolist()
    for row, own_us in enumerate(headers["interval_us"].tolist()):
        # The file's interval can hold a fraction, or a number too large for the trace's field.
        same = not own_us or abs(own_us - layout.interval_us % 65_536) < 1
        interval_us = layout.interval_us if same or layout.interval_us > 65_535 else own_us
        if not 1e-3 <= interval_us <= 3.6e9:
            raise InputError("neither the file nor its traces give a sample interval.")
        if true_us := _TRUE_INTERVALS_US.get(interval_us):
            note = f"The sample interval, written as {interval_us} µs, was taken as {true_us} µs."
            notes += [note] * (note not in notes)
        groups.setdefault(((true_us or interval_us) / 1e6, delays_s[row]), []).append(row)
    seismic = _seismic(headers)
    ranked = sorted(groups.items(), key=lambda group: -seismic[group[1]].sum())
    if len(ranked) > 1:
        notes.append(
            f"{len(headers) - len(ranked[0][1])} traces have another sample interval or delay. "
            "They are stored with the shot, but not judged."
        )
    return ranked


def _samples(file: BinaryIO, layout: Layout, places: list[Place]) -> Samples:
    chunks = []
    for place in places:
        file.seek(place.first_byte)
        chunks.append(file.read(place.samples * SAMPLE_BYTES[layout.format_code]))
    values = decode_samples(b"".join(chunks), layout.format_code, layout.order)
    lengths = [place.samples for place in places]
    if len(values) != sum(lengths):
        raise InputError("the file shrank while it was being read. Try again.")
    if len(set(lengths)) == 1:
        return values.reshape(len(places), -1)
    return padded(np.split(values, np.cumsum(lengths)[:-1]))


def _time(first: Headers, layout: Layout) -> tuple[int | None, TimeQuality]:
    fields = ["year", "day", "hour", "minute", "second", "time_basis"]
    year, day, hour, minute, second, basis = first[fields][0].item()
    if 0 <= year < 100 and day:
        year += 2000 if year < 60 else 1900
    clock_is_sane = 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60
    if not (1950 <= year <= 2200 and 1 <= day <= 366 and clock_is_sane):
        return None, TimeQuality.UNKNOWN
    moment = datetime(year, 1, 1, hour, minute) + timedelta(days=day - 1, seconds=second)
    if layout.has_our_fields:
        moment += timedelta(microseconds=int(first["microsecond"][0]) % 1_000_000)
    quality = TimeQuality.UNKNOWN if basis in _UNIVERSAL_TIME else TimeQuality.UNLOCKED
    return from_datetime(moment), quality
