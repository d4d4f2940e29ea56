"""A record's multi-component stations: their sensors, and where the source lies from each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.polarization.directions import azimuth_of
from processing.polarization.installation import axis_matrix, spans_space
from processing.record import Axis, Record
from processing.text import counted

# Nearer than this, the pegs' own errors decide the azimuth.
_LEAST_OFFSET_M = 0.5


@dataclass(frozen=True, eq=False)
class Station:
    name: str
    rows: list[int]
    axes: tuple[Axis, ...] | None
    """None if any sensor's is unknown."""
    source_azimuth_deg: float
    """From the station to the source; NaN if unknown, as is the offset."""
    offset_m: float

    @property
    def matrix(self) -> Floats:
        return _installation(self.axes or ())[0]

    @property
    def has_directions(self) -> bool:
        return _installation(self.axes or ())[1]


@lru_cache(maxsize=4096)
def _installation(axes: tuple[Axis, ...]) -> tuple[Floats, bool]:
    matrix = axis_matrix(axes)
    matrix.flags.writeable = False
    return matrix, spans_space(matrix)


def stations_of(record: Record, source_azimuth_deg: float | None = None) -> list[Station]:
    """Those with more than one sensor. A given azimuth stands in for the positions'."""
    grouped = {name: rows for name, rows in record.stations.items() if len(rows) > 1}
    if not grouped:
        return []
    toward_m = record.sources_m - record.receivers_m
    far_enough = np.hypot(toward_m[:, 0], toward_m[:, 1]) >= _LEAST_OFFSET_M
    azimuths_deg = np.where(far_enough, azimuth_of(toward_m), np.nan)
    if source_azimuth_deg is not None:
        azimuths_deg[:] = source_azimuth_deg % 360
    stations = []
    for name, rows in grouped.items():
        axes = tuple(axis for row in rows if (axis := record.traces[row].axis))
        stations.append(
            Station(
                name,
                rows,
                axes if len(axes) == len(rows) else None,
                float(azimuths_deg[rows[0]]),
                float(record.offsets_m[rows[0]]),
            )
        )
    return stations


def oriented_stations(record: Record, source_azimuth_deg: float | None = None) -> list[Station]:
    """Those whose axes span three dimensions; an error if there are none."""
    stations = [s for s in stations_of(record, source_azimuth_deg) if s.has_directions]
    if not stations:
        raise InputError(
            "no station has three or more sensors with known axes that span three dimensions. "
            "Give the axes with --axes, or in the survey file."
        )
    return stations


def with_axes(record: Record, axes: Sequence[Axis]) -> Record:
    """Give `axes` to each station of that many sensors.

    If the headers make no such station, consecutive channels are taken as one.
    """
    count = len(axes)
    groups = {name: rows for name, rows in record.stations.items() if len(rows) == count}
    traces = list(record.traces)
    if not groups:
        seismic = sorted(row for rows in record.stations.values() for row in rows)
        if len(seismic) % count or not seismic:
            apart = " More have another sample rate." if record.other_rates else ""
            raise InputError(
                f"--axes gives {count} sensors, which don't divide the record's "
                f"{counted(len(seismic), 'channel')} into stations.{apart} Give one axis for each "
                "sensor of a station."
            )
        for number, first in enumerate(range(0, len(seismic), count), 1):
            rows = seismic[first : first + count]
            name = traces[rows[0]].station
            own_name = set(record.stations[name]) <= set(rows) or len(seismic) == count
            groups[name if own_name and traces[rows[0]].stream else str(number)] = rows
    for name, rows in groups.items():
        # Headers that spread one station's sensors along a line hold no real positions.
        together = len({traces[row].position for row in rows}) == 1
        # Nor does a lone station's distance along no line give the source a bearing.
        lone = len(groups) == 1 and not record.receivers_m[rows, 1].any()
        together &= not (lone and not record.sources_m[rows, 1].any())
        for row, axis in zip(rows, axes, strict=True):
            position = traces[row].position if together else None
            traces[row] = replace(traces[row], station=name, axis=axis, position=position)
    return replace(record, traces=tuple(traces))


def readings_of(record: Record, station: Station, columns: slice = slice(None)) -> Floats:
    """In double precision, which a large offset needs; NaN in gaps. A killed trace is flat."""
    traces = [record.traces[row] for row in station.rows]
    scales = np.array([0.0 if trace.killed else trace.scale for trace in traces])
    with np.errstate(invalid="ignore", over="ignore"):
        readings = record.samples[station.rows, columns].astype(float) * scales[:, None]
    return np.where(np.isfinite(readings), readings, math.nan)


def bridged(readings: Floats) -> Floats:
    """With straight lines across the gaps, so that a filter doesn't ring at them."""
    whole = readings.copy()
    for row in whole:
        gaps = np.isnan(row)
        if gaps.all():
            row[:] = 0.0
        elif gaps.any():
            row[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), row[~gaps])
    return whole
