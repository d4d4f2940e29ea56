"""Traces as the crew knows them."""

from collections.abc import Sequence

from processing.record import Record

_LISTED = 8


def component_name(record: Record, row: int) -> str:
    """Empty for a station's only sensor."""
    trace = record.traces[row]
    rows = record.stations.get(trace.station, [row])
    if len(rows) == 1:
        return ""
    if trace.axis is not None and abs(trace.axis.tilt_deg) > 80:
        return "vertical"
    if trace.axis is not None and abs(trace.axis.tilt_deg) < 10:
        compass = {0.0: "north component", 90.0: "east component"}
        if trace.axis.azimuth_deg in compass:
            return compass[trace.axis.azimuth_deg]
    return f"sensor {rows.index(row) + 1}"


def places(record: Record, rows: Sequence[int]) -> str:
    stations = [record.traces[row].station for row in rows]
    components = [component_name(record, row) for row in rows]
    return describe(stations, components, [row + 1 for row in rows])


def describe(stations: Sequence[str], components: Sequence[str], channels: Sequence[int]) -> str:
    """Such as `Station 114, vertical (channel 40)` or `Stations 3, 4 (channels 3-4)`."""
    names = list(dict.fromkeys(stations))
    part = f", {components[0]}" if len(set(components)) == 1 and components[0] else ""
    numbers = f"channel{'s' * (len(channels) > 1)} {_listed(_ranges(sorted(channels)))}"
    return f"Station{'s' * (len(names) > 1)} {_listed(names)}{part} ({numbers})"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


def _ranges(numbers: list[int]) -> list[str]:
    known = set(numbers)
    firsts = [number for number in numbers if number - 1 not in known]
    lasts = [number for number in numbers if number + 1 not in known]
    return [str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]
