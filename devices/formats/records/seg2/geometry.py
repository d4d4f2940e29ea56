"""Stations, positions and sensor axes from SEG-2 strings. What is doubtful is left unknown."""

import math

from devices.formats.records.seg2.fields import number, numbers
from devices.formats.records.seg2.strings import Strings
from processing.record import DOWN, EAST, NORTH, UP, Axis, Position

_METRES_PER_UNIT = {"FEET": 0.3048, "FOOT": 0.3048, "FT": 0.3048, "INCH": 0.0254, "CENT": 0.01}
# SEG's frame has x in line, y 90° clockwise from it and z down. The line runs along x, east.
_SOUTH = Axis(180.0, 0.0)
_RECEIVER_AXES = (("CROSS", _SOUTH), ("INLINE", EAST), ("IN_LINE", EAST), ("VERTICAL", DOWN))
_DIRECTION_AXES = {"X": EAST, "Y": NORTH, "Z": UP, "E": EAST, "N": NORTH, "V": UP}
# No spread is this small in metres, and few are larger in degrees.
_LARGEST_SPAN_DEG = 0.05


def positions(
    file: Strings, traces: list[Strings], notes: list[str]
) -> tuple[list[Position | None], list[Position | None]]:
    """Each trace's receiver and source."""
    unknown: list[Position | None] = [None] * len(traces)
    receivers = [numbers(trace.get("RECEIVER_LOCATION")) for trace in traces]
    texts = [trace.get("SOURCE_LOCATION", file.get("SOURCE_LOCATION")) for trace in traces]
    distinct = list(set(texts))
    sources = list(map(numbers, distinct))
    if not any(map(any, receivers)):
        if len(traces) > 1 or not any(map(any, sources)):
            notes.append("The headers hold no receiver positions. Give them with --stations.")
            receivers = [[] for _ in traces]
            sources = [source if any(source) else [] for source in sources]
    elif _look_like_degrees(receivers):
        notes.append(
            "The positions in the headers are in degrees, as from the recorder's GPS, and were "
            "not used. Give the stations' positions with --stations."
        )
        return unknown, unknown
    elif len(traces) > 8 and all(receiver == receivers[0] for receiver in receivers):
        notes.append("The headers put all receivers at one point. Give positions with --stations.")
        return unknown, unknown
    elif _are_station_numbers(receivers, traces):
        notes.append(
            "The positions in the headers only count the stations, so offsets assume a spacing "
            "of 1 m. Give the real ones with --stations and --shot-points."
        )
    scale = _METRES_PER_UNIT.get(file.get("UNITS", "").upper()[:4], 1.0)
    has_heights = any(values[2] for values in receivers + sources if len(values) > 2)
    fired = dict(zip(distinct, (_position(v, scale, has_heights) for v in sources), strict=True))
    return [_position(v, scale, has_heights) for v in receivers], [fired[text] for text in texts]


def station_names(
    traces: list[Strings], receivers: list[Position | None], axes: list[Axis | None]
) -> list[str]:
    """The header's station numbers; failing those, positions along a line; then channels."""
    names = [_label(t.get("RECEIVER_STATION_NUMBER") or t.get("STATION_CODE")) for t in traces]
    texts = [t.get("RECEIVER_LINE_NUMBER") or t.get("LINE_ID") for t in traces]
    lines = list(map(_label, texts)) if len(set(texts)) > 1 else []
    if len(set(lines)) > 1:
        names = [name and f"{line}-{name}" for line, name in zip(lines, names, strict=True)]
    if all(names) and (len(set(names)) > 1 or len(traces) <= 3 or any(axes)):
        return names
    placed = [receiver for receiver in receivers if receiver]
    if len(placed) == len(traces):
        if len({receiver.y_m for receiver in placed}) == 1:
            return [f"{receiver.x_m:.10g}" for receiver in placed]
        return [f"{receiver.x_m:.10g}/{receiver.y_m:.10g}" for receiver in placed]
    # Without positions, a station's components are those that follow each other.
    components = len(set(axes)) if all(axes) else 1
    interleaved = len(set(axes[:components])) == components
    per_component = max(len(traces) // components, 1)
    rows = range(len(traces))
    return [str((row // components if interleaved else row % per_component) + 1) for row in rows]


def source_point(trace: Strings, position: Position | None) -> str | None:
    return _label(trace.get("SOURCE_STATION_NUMBER")) or (
        f"{position.x_m:.10g}" if position else None
    )


def sensor_axes(traces: list[Strings], notes: list[str]) -> list[Axis | None]:
    kinds = [trace.get("RECEIVER", "").upper() for trace in traces]
    named = {k: next((a for word, a in _RECEIVER_AXES if word in k), None) for k in set(kinds)}
    axes = [
        _DIRECTION_AXES.get(trace.get("REGISTRATION_DIRECTION", "").upper()) or named[kind]
        for trace, kind in zip(traces, kinds, strict=True)
    ]
    if EAST in axes and _SOUTH in axes and DOWN not in axes and None in axes:
        notes.append("The third sensor of each station is not named vertical, but is taken so.")
        axes = [axis or DOWN for axis in axes]
    if any(axis and axis.tilt_deg == 0 for axis in axes):
        notes.append("The headers give no compass bearings: in-line, or X, is taken as east.")
    return [axis or (EAST if "HORIZ" in k else None) for axis, k in zip(axes, kinds, strict=True)]


def _label(text: str | None) -> str:
    """A station's number without its padding, or its name."""
    if not text:
        return ""
    if len(text) < 10 and text.isascii() and text.isdigit():
        return str(int(text))
    value = number(text)
    return text if value is None else f"{value:.10g}"


def _position(values: list[float], scale: float, has_heights: bool) -> Position | None:
    if not values or math.hypot(*values) > 1e10:
        return None
    y_m = values[1] * scale if len(values) > 1 else 0.0
    z_m = values[2] * scale if len(values) > 2 and has_heights else None
    return Position(values[0] * scale, y_m, z_m)


def _look_like_degrees(receivers: list[list[float]]) -> bool:
    pairs = [values[:2] for values in receivers if len(values) > 1 and any(values[:2])]
    if not pairs:
        return False
    return all(
        max(column) - min(column) < _LARGEST_SPAN_DEG
        and all(abs(value) <= 180 and round(value, 3) != value for value in column[:1])
        for column in zip(*pairs, strict=True)
    )


def _are_station_numbers(receivers: list[list[float]], traces: list[Strings]) -> bool:
    def are_off_by(difference: float) -> bool:
        stations = (number(trace.get("RECEIVER_STATION_NUMBER")) for trace in traces)
        pairs = zip(receivers, stations, strict=True)
        return all(at is not None and values == [at + difference] for values, at in pairs)

    return len(traces) > 1 and (are_off_by(0) or are_off_by(-1))
