"""What the plan adds to a record that came from a file."""

from dataclasses import replace

from acquisition.plan.model import Plan
from processing.corrections import PlaceSources, PlaceStations, SetDelay
from processing.record import Record, TraceKind


def with_plan(record: Record, plan: Plan) -> Record:
    """The plan's positions, sensors, holes and delay, in place of the headers' own."""
    if plan.record.delay_s is not None:
        record = SetDelay(plan.record.delay_s).apply(record)
    if positions := {s.name: position for s in plan.stations if (position := s.position)}:
        record = PlaceStations(positions).apply(record)
    if point := plan.shot_points_by_name.get(record.source.point or ""):
        if point.position:
            record = PlaceSources({point.name: point.position}).apply(record)
        planned = {
            key: getattr(point, key)
            for key in ("depth_m", "charge_kg", "caps")
            if getattr(record.source, key) is None
        }
        record = replace(record, source=replace(record.source, **planned))
    return _with_sensors(record, plan) if plan.stations or plan.spread.sensors else record


def _with_sensors(record: Record, plan: Plan) -> Record:
    traces = list(record.traces)
    for station, rows in record.stations.items():
        sensors = plan.sensors_of(station)
        codes = [traces[row].stream.rpartition(".")[2] for row in rows]
        by_code = {sensor.channel.rpartition(".")[2]: sensor for sensor in sensors}
        if all(code and code in by_code for code in codes):
            sensors = tuple(by_code[code] for code in codes)
        if len(sensors) == len(rows):
            for row, sensor in zip(rows, sensors, strict=True):
                axis = sensor.axis if sensor.kind is TraceKind.SEISMIC else None
                traces[row] = replace(traces[row], axis=axis, kind=sensor.kind)
    return replace(record, traces=tuple(traces))
