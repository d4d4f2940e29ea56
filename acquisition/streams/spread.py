"""Which stream is which sensor of the plan."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from acquisition.plan.model import Plan, Sensor, Station
from processing.assembly import default_traces, stream_codes
from processing.record import Trace, TraceKind
from processing.text import natural_order


def spread_traces(
    plan: Plan, streams: Iterable[str], stations: Collection[str] | None = None
) -> dict[str, Trace]:
    """The rows of a record, by stream: the plan's stations, in order, and then any others.

    A planned sensor that has never been heard gets a row all the same, so that it shows as missing.
    With `stations`, only those and the auxiliary channels are taken.
    """
    by_code: dict[str, list[str]] = {}
    for stream in sorted(streams, key=_stream_order):
        by_code.setdefault(stream_codes(stream)[1], []).append(stream)
    planned_codes = {station.code or station.name for station in plan.stations}
    traces: dict[str, Trace] = {}
    for station in plan.stations:
        traces |= _station_traces(plan, station, by_code.get(station.code or station.name, []))
    for code, heard in by_code.items():
        others = [stream for stream in heard if stream not in traces]
        if code and code not in planned_codes and others:
            known = _station_traces(plan, Station(name=code), others)
            traces |= {s: t for s, t in known.items() if s in others} or default_traces(others)
    return only_live(traces, stations)


def only_live(traces: dict[str, Trace], stations: Collection[str] | None) -> dict[str, Trace]:
    if stations is None:
        return traces
    live = set(stations)
    return {s: t for s, t in traces.items() if t.station in live or t.kind is not TraceKind.SEISMIC}


def _station_traces(plan: Plan, station: Station, heard: list[str]) -> dict[str, Trace]:
    code, position = station.code or station.name, station.position
    sensors = plan.sensors_of(station.name)
    if not sensors:
        return {
            stream: replace(
                trace,
                station=station.name if trace.station == code else trace.station,
                position=position,
            )
            for stream, trace in default_traces(heard or [f".{code}.."]).items()
        }
    traces = {}
    for index, sensor in enumerate(sensors):
        stream = _stream_of(sensor, index, heard) or f".{code}..{sensor.channel or index + 1}"
        axis = sensor.axis if sensor.kind is TraceKind.SEISMIC else None
        traces[stream] = Trace(station.name, stream, sensor.kind, position, axis)
    return traces


def _stream_of(sensor: Sensor, index: int, heard: list[str]) -> str | None:
    if sensor.channel.count(".") == 3:
        return sensor.channel
    if sensor.channel:
        return next((stream for stream in heard if stream.endswith(f".{sensor.channel}")), None)
    return heard[index] if index < len(heard) else None


def _stream_order(stream: str) -> tuple[object, ...]:
    network, station, location, channel = stream_codes(stream)
    component = "ZNE".find(channel[-1:]) % 4
    return natural_order(station), network, location, channel[:-1], component, channel
