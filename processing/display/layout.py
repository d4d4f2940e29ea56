"""Which of a record's traces stand side by side in a gather, and where."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.record import Record

ALL_CHANNELS = "all channels"
_MOST_SENSORS = 4
_STEEP_DEG = 60.0
_BEARINGS = {0: "north", 90: "east", 180: "south", 270: "west"}
# A spread no wider than this share of its length counts as a line.
_LINE_WIDTH = 0.15


def components_of(record: Record) -> dict[str, Integers]:
    """Rows by name, the vertical first: one sensor of each station, and lastly every channel."""
    groups: dict[str, list[int]] = {"vertical": []}
    for rows in record.stations.values():
        horizontals = 0
        for place, row in enumerate(rows, 1):
            axis = record.traces[row].axis
            if axis is None:
                name = f"sensor {place}" if 1 < len(rows) <= _MOST_SENSORS else "vertical"
            elif abs(axis.tilt_deg) >= _STEEP_DEG:
                name = "vertical"
            else:
                horizontals += 1
                name = f"horizontal {horizontals}"
            groups.setdefault(name, []).append(row)
    named: dict[str, Integers] = {}
    for name, rows in groups.items():
        if rows:
            bearing = _bearing(record, rows) if name.startswith("horizontal") else None
            named[bearing if bearing and bearing not in named else name] = np.array(rows)
    if all(len(rows) < len(record.traces) for rows in named.values()):
        named[ALL_CHANNELS] = np.arange(len(record.traces))
    return named


def _bearing(record: Record, rows: list[int]) -> str | None:
    axes = [record.traces[row].axis for row in rows]
    directions = {(round(axis.azimuth_deg) % 360, round(axis.tilt_deg)) for axis in axes if axis}
    azimuth_deg, tilt_deg = directions.pop()
    return None if directions or tilt_deg else _BEARINGS.get(azimuth_deg)


def along_line(points_m: Floats) -> Floats | None:
    """The direction, pointing east or north, of points that lie along a line; else None."""
    if len(points_m) < 2 or not np.isfinite(points_m).all():
        return None
    _, sizes, directions = np.linalg.svd(points_m - points_m.mean(axis=0), full_matrices=False)
    if not sizes[1] < _LINE_WIDTH * sizes[0]:
        return None
    direction: Floats = directions[0] * np.sign(directions[0][np.abs(directions[0]).argmax()])
    return direction


def arranged(
    record: Record, rows: Integers, by_offset: bool | None
) -> tuple[Integers, Floats, str]:
    """The rows from left to right, their strictly increasing places, and the axis's label.

    Left to choose, it takes offsets on a line, and channels where offsets would mix lines.
    """
    offsets_m, label = record.offsets_m[rows], "Offset (m)"
    given_m = np.array([record.traces[row].offset_m for row in rows], float)
    direction = along_line(record.receivers_m[rows, :2])
    places = given_m
    if np.isnan(given_m).any() and direction is not None:
        places = (record.receivers_m - record.sources_m)[rows, :2] @ direction
        if not np.allclose(np.abs(places), offsets_m, rtol=0.02, atol=0.5):
            label = "In-line offset (m)"
    distinct = np.isfinite(places).all() and len(np.unique(places.round(3))) == len(places) > 1
    if not distinct and by_offset and np.isfinite(offsets_m).all() and np.ptp(offsets_m) > 0:
        places, label = offsets_m, "Offset (m)"
    elif not distinct or by_offset is False:
        return rows, rows + 1.0, "Channel"
    order = np.argsort(places, kind="stable")
    # Equal offsets are set a hair apart, so that each trace keeps a place of its own.
    return rows[order], places[order] + np.arange(len(rows)) * 1e-9 * np.ptp(places), label
