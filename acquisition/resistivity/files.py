"""Readings as an HDF5 file: one table, so that a file of a single reading is small and quick."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pydantic import TypeAdapter

from acquisition.state.shots import Origin
from acquisition.store import hdf5
from processing.sounding.layout import Layout
from processing.sounding.readings import Reading, Sounding

_VALUES = (
    "voltage_v",
    "current_a",
    "written_resistance_ohm",
    "written_rhoa_ohm_m",
    "written_factor_m",
    "deviation_percent",
    "contact_ohm",
    "self_potential_v",
)
_ROW = np.dtype(
    [
        ("positions_m", "<f8", (4, 3)),
        ("mn_known", "u1"),
        ("electrodes", "<i8", (4,)),
        *((name, "<f8") for name in _VALUES),
        ("stacks", "<f8"),
        ("time_ns", "<i8"),
        ("rejected", "u1"),
    ]
)
_UNKNOWN = np.iinfo(np.int64).min
_NOWHERE = (math.nan,) * 3
_ORIGIN: TypeAdapter[Origin | None] = TypeAdapter(Origin | None)


@dataclass(frozen=True)
class ReadingsFile:
    sounding_id: str
    first: int
    """The number of its first reading within the sounding."""
    sounding: Sounding
    """With this file's readings only."""
    step: int | None = None
    meter: str = ""
    raw: str = ""
    origin: Origin | None = None

    @property
    def name(self) -> str:
        return f"soundings/{self.sounding_id}-{self.first:05d}.h5"


def encode_readings(content: ReadingsFile) -> memoryview:
    sounding = content.sounding
    header = {
        "sounding_id": content.sounding_id,
        "name": sounding.name,
        "multi_electrode": sounding.multi_electrode,
        "notes": sounding.notes,
        "first": content.first,
        "step": content.step,
        "meter": content.meter,
        "raw": content.raw,
        "origin": _ORIGIN.dump_python(content.origin),
    }

    def fill(file: h5py.File) -> None:
        hdf5.put(file, "readings", np.array([_row(r) for r in sounding.readings], _ROW))
        hdf5.put_text(file, "header", [json.dumps(header)])
        if any(reading.note for reading in sounding.readings):
            hdf5.put_text(file, "notes", [reading.note for reading in sounding.readings])

    return hdf5.build(fill)


def read_readings(path: Path) -> ReadingsFile:
    with hdf5.opened(path) as file:
        header = json.loads(hdf5.get_text(file, "header")[0])
        rows = file["readings"][()]
        notes = hdf5.get_text(file, "notes") if "notes" in file else [""] * len(rows)
        readings = tuple(map(_reading, rows, notes))
        return ReadingsFile(
            header["sounding_id"],
            header["first"],
            Sounding(header["name"], readings, header["multi_electrode"], tuple(header["notes"])),
            header["step"],
            header["meter"],
            header["raw"],
            _ORIGIN.validate_python(header["origin"]),
        )


def _row(reading: Reading) -> tuple[Any, ...]:
    layout = reading.layout
    values = (getattr(reading, name) for name in (*_VALUES, "stacks"))
    return (
        [point or _NOWHERE for point in (layout.points if layout else (None,) * 4)],
        layout is None or layout.mn_known,
        [_whole(number) for number in reading.electrodes or (None,) * 4],
        *(math.nan if value is None else value for value in values),
        _whole(reading.time_ns),
        reading.rejected,
    )


def _whole(value: int | None) -> int:
    return value if value is not None and abs(value) < -_UNKNOWN else _UNKNOWN


def _reading(row: Any, note: str) -> Reading:
    a, b, m, n = (None if math.isnan(x) else (x, y, z) for x, y, z in row["positions_m"].tolist())
    values: dict[str, Any] = {
        name: None if math.isnan(row[name]) else float(row[name]) for name in _VALUES
    }
    electrodes = row["electrodes"].tolist()
    return Reading(
        layout=Layout(a, b, m, n, bool(row["mn_known"])) if a and m else None,
        electrodes=None if _UNKNOWN in electrodes else tuple(electrodes),
        stacks=None if math.isnan(row["stacks"]) else int(row["stacks"]),
        time_ns=None if row["time_ns"] == _UNKNOWN else int(row["time_ns"]),
        rejected=bool(row["rejected"]),
        note=note,
        **values,
    )
