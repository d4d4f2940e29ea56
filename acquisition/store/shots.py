"""A shot record as an HDF5 file."""

import json
import math
from collections.abc import Callable
from dataclasses import fields
from functools import cache, lru_cache
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np
from pydantic import TypeAdapter

from acquisition.state.shots import Origin
from acquisition.store import hdf5
from processing.arrays import Samples
from processing.record import Axis, Position, Record, Source, Trace, TraceKind
from processing.times import TimeQuality

_SOURCE = TypeAdapter(Source)
_ORIGIN = TypeAdapter(Origin)
_CHUNK_SAMPLES = 262_144
Triple = TypeVar("Triple", Position, Axis)


def encode_shot(record: Record, origin: Origin | None) -> memoryview:
    def fill(file: h5py.File) -> None:
        _put_record(file, record)
        if origin:
            file.attrs["origin"] = np.bytes_(_ORIGIN.dump_json(origin))
        for index, other in enumerate(record.other_rates, 1):
            _put_record(file.create_group(f"other_rates/{index}"), other)

    return hdf5.build(fill)


def read_shot(path: Path) -> tuple[Record, Origin | None]:
    with hdf5.opened(path) as file:
        groups = file.get("other_rates", {})
        others = tuple(_get_record(groups[name], ()) for name in sorted(groups, key=int))
        origin = file.attrs.get("origin")
        return _get_record(file, others), origin and _ORIGIN.validate_json(bytes(origin))


def _put_record(group: h5py.Group, record: Record) -> None:
    count, length = record.samples.shape
    chunks = (min(count, max(_CHUNK_SAMPLES // max(length, 1), 1)), min(length, _CHUNK_SAMPLES))
    hdf5.put(group, "samples", record.samples, chunks=chunks)
    group.attrs.update(dt_s=record.dt_s, delay_s=record.delay_s)
    group.attrs["time_quality"] = np.bytes_(record.time_quality.value)
    group.attrs["source"] = np.bytes_(_SOURCE.dump_json(record.source))
    for name in ("time_ns", "number"):
        if (value := getattr(record, name)) is not None:
            group.attrs[name] = np.int64(value)
    hdf5.put_text(group, "headers", [json.dumps(dict(record.headers))])
    hdf5.put_text(group, "notes", record.notes)
    table, traces = group.create_group("traces"), record.traces
    for name in ("station", "stream", "kind"):
        hdf5.put_text(table, name, [getattr(trace, name) for trace in traces])
    hdf5.put_text(
        table, "headers", [json.dumps(dict(t.headers)) if t.headers else "{}" for t in traces]
    )
    for name in ("scale", "offset_m", "midpoint_number"):
        hdf5.put(table, name, np.array([getattr(trace, name) for trace in traces], float))
    hdf5.put(table, "killed", np.array([trace.killed for trace in traces], np.uint8))
    for name, column, kind in (
        ("position_m", [trace.position for trace in traces], Position),
        ("source_position_m", [trace.source_position for trace in traces], Position),
        ("axis", [trace.axis for trace in traces], Axis),
    ):
        values_of = attrgetter(*(field.name for field in fields(kind)))
        rows = [values_of(value) if value else (math.nan,) * 3 for value in column]
        hdf5.put(table, name, np.array(rows, float))


def _get_record(group: h5py.Group, other_rates: tuple[Record, ...]) -> Record:
    attrs = group.attrs
    return Record(
        samples=group["samples"][()],
        dt_s=float(attrs["dt_s"]),
        traces=_traces(_Table({name: column[()] for name, column in group["traces"].items()})),
        delay_s=float(attrs["delay_s"]),
        source=_SOURCE.validate_json(bytes(attrs["source"])),
        time_ns=int(attrs["time_ns"]) if "time_ns" in attrs else None,
        time_quality=TimeQuality(attrs["time_quality"].decode()),
        number=int(attrs["number"]) if "number" in attrs else None,
        headers=json.loads(hdf5.get_text(group, "headers")[0]),
        notes=tuple(hdf5.get_text(group, "notes")),
        other_rates=other_rates,
    )


class _Table:
    """The columns that describe a record's traces, compared by their bytes."""

    def __init__(self, columns: dict[str, Samples]) -> None:
        self.columns = columns
        self._key = tuple((name, c.dtype.str, c.tobytes()) for name, c in columns.items())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Table) and self._key == other._key


@lru_cache(maxsize=2)
def _traces(stored: _Table) -> tuple[Trace, ...]:
    """Shot after shot has the same, and they take longer to make than their samples to read."""
    table = stored.columns
    columns: dict[str, list[Any]] = {
        "station": hdf5.get_text(table, "station"),
        "stream": hdf5.get_text(table, "stream"),
        "kind": list(map(cache(TraceKind), hdf5.get_text(table, "kind"))),
        "headers": json.loads(f"[{','.join(hdf5.get_text(table, 'headers'))}]"),
        "scale": table["scale"].tolist(),
        "offset_m": _known(table["offset_m"].tolist(), float),
        "midpoint_number": _known(table["midpoint_number"].tolist(), int),
        "killed": table["killed"].astype(bool).tolist(),
        "position": _triples(table["position_m"], Position),
        "source_position": _triples(table["source_position_m"], Position),
        "axis": _triples(table["axis"], Axis),
    }
    rows = zip(*columns.values(), strict=True)
    return tuple(Trace(**dict(zip(columns, row, strict=True))) for row in rows)


def _known(values: list[float], convert: Callable[[float], Any]) -> list[Any]:
    return [None if math.isnan(value) else convert(value) for value in values]


def _triples(rows: Samples, kind: type[Triple]) -> list[Triple | None]:
    @cache
    def made(*row: float) -> Triple:
        return kind(*_known(list(row), float))

    return [None if math.isnan(row[0]) else made(*row) for row in rows.tolist()]
