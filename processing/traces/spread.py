"""Which traces stand side by side, and which of them are alike."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Integers
from processing.record import Record, Trace

_SAMPLED = 64
_LONGEST_WALK = 6000
"""A walk costs the square of its length, so more stations than this are taken row by row."""


@dataclass(frozen=True, eq=False)
class Spread:
    """Of the seismic traces that are not killed."""

    stations: list[list[int]]
    """Each station's rows; neighbouring stations come one after another."""
    components: list[Integers]
    """The rows of each component, such as the verticals, in the same order."""


_latest: list[tuple[tuple[Trace, ...], Spread]] = []


def spread_of(record: Record) -> Spread:
    """The latest is remembered: several checks ask for it, and most shots share their traces."""
    known = [spread for traces, spread in _latest if traces is record.traces]
    spread = known[0] if known else _spread_of(record)
    _latest[:] = [(record.traces, spread)]
    return replace(spread, components=[]) if is_one_sensor(record) else spread


def _spread_of(record: Record) -> Spread:
    seismic, vertical = record.seismic.tolist(), record.vertical.tolist()
    members = list(record.stations.values())
    firsts = [rows[0] for rows in members]
    ordered = [members[index] for index in _order(record.receivers_m[firsts, :2])]
    components: dict[tuple[bool, int], list[int]] = {}
    for rows in ordered:
        for place, row in enumerate(_by_direction(record, rows)):
            if seismic[row]:
                components.setdefault((vertical[row], place), []).append(row)
    stations = [[row for row in rows if seismic[row]] for rows in ordered]
    return Spread([rows for rows in stations if rows], list(map(np.array, components.values())))


def is_one_sensor(record: Record) -> bool:
    """A node's own file holds successive times, which are no neighbours to judge each other by."""
    return record.headers.get("gather") == "receiver"


def _by_direction(record: Record, rows: list[int]) -> list[int]:
    """The steep sensors first; the others by the recorder's names, or else by channel."""
    if len(rows) == 1:
        return rows

    def key(row: int) -> tuple[int, str]:
        trace = record.traces[row]
        return (-round(abs(trace.axis.tilt_deg) / 45) if trace.axis else -2, trace.stream[-1:])

    return sorted(rows, key=key)


def _order(positions_m: Floats) -> Integers:
    """The order of the channels, which follow the cable; for shuffled nodes, a walk among them."""
    order = np.arange(len(positions_m))
    if len(order) < 4 or not np.isfinite(positions_m).all():
        return order
    places = positions_m[:, 0] + 1j * positions_m[:, 1]
    distances = np.abs(places[:: -(-len(places) // _SAMPLED), None] - places)
    spacing = np.median(np.where(distances > 0, distances, np.inf).min(axis=1))
    if np.median(np.abs(np.diff(places))) <= 2.5 * spacing:
        return order
    if len(order) > _LONGEST_WALK:
        return np.lexsort((places.real, np.rint(places.imag / spacing)))
    left = order
    here = places[np.argmax(np.abs(places - places.mean()))]
    walk = []
    while len(left):
        nearest = int(np.argmin(np.abs(places[left] - here)))
        walk.append(left[nearest])
        here, left = places[left[nearest]], np.delete(left, nearest)
    return np.array(walk)
