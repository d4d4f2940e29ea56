"""SEG-Y trace headers for a record."""

import math

import numpy as np

from acquisition.exports import Delivery
from devices.formats.records.segy.headers import TRACE_FIELDS, Headers, header_dtype
from processing.arrays import Floats
from processing.record import Record, Trace, TraceKind
from processing.times import TimeQuality, to_datetime

TRACE_DTYPE = header_dtype(
    TRACE_FIELDS
    | {
        "sequence_in_file": (5, "i4"),
        "fold": (33, "i2"),
        "data_use": (35, "i2"),
    },
    ">",
    240,
)
NO_AXIS = 9999
_KIND_CODES = {TraceKind.TIME_BREAK: 4, TraceKind.UPHOLE: 5, TraceKind.AUXILIARY: 9}
_SEISMIC, _DEAD, _VERTICAL, _CROSS_LINE, _IN_LINE = 1, 2, 12, 13, 14
_ALIGNED_DEG = 15.0
_LOCAL_TIME, _UTC = 1, 4


def trace_headers(record: Record, number: int, delivery: Delivery) -> Headers:
    """All but the sequence numbers and the count of samples, which are the file's."""
    traces, source = record.traces, record.source
    headers = np.zeros(len(traces), TRACE_DTYPE)
    headers["field_record"], headers["data_use"] = number, 1
    headers["channel"] = np.arange(1, len(traces) + 1)
    headers["midpoint"] = [trace.midpoint_number or 0 for trace in traces]
    headers["stack_count"] = min(source.stack_count or 1, 32_767)
    headers["fold"] = [_fold(trace) for trace in traces]
    if source.point and source.point.isdecimal() and int(source.point) < 2**31:
        headers["source_point"] = int(source.point)
    elif source.point:
        delivery.remark("Shot points that aren't whole numbers are known only by their positions.")
    line_deg = _put_geometry(headers, record, delivery)
    headers["trace_code"] = [_trace_code(trace, line_deg) for trace in traces]
    headers["azimuth_tenths"] = [
        round(t.axis.azimuth_deg % 360 * 10) if t.axis else NO_AXIS for t in traces
    ]
    headers["tilt_tenths"] = [round(t.axis.tilt_deg * 10) if t.axis else NO_AXIS for t in traces]
    scales = np.array([trace.scale / (trace.axis.gain if trace.axis else 1) for trace in traces])
    exponents = np.floor(np.log10(np.abs(scales))) - 8
    headers["scale_mantissa"], headers["scale_exponent"] = (
        np.rint(scales / 10**exponents),
        exponents,
    )
    _put_times(headers, record, delivery)
    return headers


def _fold(trace: Trace) -> int:
    """How many traces a stacked one was made of."""
    fold = trace.headers.get("fold", "")
    return min(int(fold[:9]), 32_767) if fold.isdecimal() else 1


def _put_geometry(headers: Headers, record: Record, delivery: Delivery) -> float:
    """Returns the azimuth of the line."""
    receivers_m, sources_m = record.receivers_m, record.sources_m
    if np.isnan([receivers_m[record.seismic, 0], sources_m[record.seismic, 0]]).any():
        delivery.remark("Unknown positions are written as zero, since SEG-Y can't say unknown.")
    depth_m = np.full(len(headers), record.source.depth_m or 0.0)
    across = {"receiver_x": receivers_m[:, 0], "receiver_y": receivers_m[:, 1]}
    across |= {"source_x": sources_m[:, 0], "source_y": sources_m[:, 1]}
    down = {"receiver_z": receivers_m[:, 2], "source_z": sources_m[:, 2], "source_depth": depth_m}
    for scalar, columns in (("coordinate_scalar", across), ("elevation_scalar", down)):
        values_m = np.nan_to_num(np.array(list(columns.values())))
        factor = next((f for f in (1000, 100, 10) if np.abs(values_m).max() * f < 2**31 - 1), 1)
        headers[scalar] = -factor if factor > 1 else 1
        for name, column_m in zip(columns, values_m, strict=True):
            headers[name] = np.rint(column_m * factor).clip(1 - 2**31, 2**31 - 1)
    headers["coordinate_units"] = 1
    along = _line_direction(receivers_m[record.seismic, :2])
    given_m = np.array([trace.offset_m for trace in record.traces], float)
    side = np.where(np.isnan(given_m), (receivers_m - sources_m)[:, :2] @ along, given_m)
    offsets_m = np.nan_to_num(np.where(side < 0, -record.offsets_m, record.offsets_m))
    headers["offset"] = np.rint(offsets_m).clip(1 - 2**31, 2**31 - 1)
    if not np.allclose(offsets_m, headers["offset"], rtol=0, atol=0.01):
        delivery.remark("The offset field holds whole metres; the coordinates are exact.")
    return math.degrees(math.atan2(*along))


def _line_direction(points_m: Floats) -> Floats:
    """A unit vector along the spread, toward its later channels."""
    points_m = points_m[np.isfinite(points_m[:, 0])]
    steps_m = np.diff(points_m, axis=0)
    steps_m = steps_m[steps_m.any(axis=1)]
    step_m = np.median(steps_m, axis=0) if len(steps_m) else np.zeros(2)
    direction: Floats = step_m / np.hypot(*step_m) if step_m.any() else np.array([1.0, 0.0])
    return direction


def _trace_code(trace: Trace, line_deg: float) -> int:
    if trace.killed:
        return _DEAD
    if trace.kind is not TraceKind.SEISMIC or trace.axis is None:
        return _KIND_CODES.get(trace.kind, _SEISMIC)
    if abs(trace.axis.tilt_deg) >= 90 - _ALIGNED_DEG:
        return _VERTICAL
    if abs(trace.axis.tilt_deg) > _ALIGNED_DEG:
        return _SEISMIC
    return (
        _IN_LINE if abs((trace.axis.azimuth_deg - line_deg + 90) % 180 - 90) <= 45 else _CROSS_LINE
    )


def _put_times(headers: Headers, record: Record, delivery: Delivery) -> None:
    """Many programs ignore the time scalar, so it is used only where the delay needs it."""
    delay_ms, uphole_ms = record.delay_s * 1e3, (record.source.uphole_s or 0) * 1e3
    fitting = [f for f in (1, 10, 100, 1000) if max(abs(delay_ms), uphole_ms) * f < 32_767] or [1]
    exact = (f for f in fitting if abs(delay_ms * f - round(delay_ms * f)) < 1e-4 * f)
    factor = next(exact, fitting[-1])
    headers["time_scalar"] = -factor if factor > 1 else 1
    for name, value_ms in (("delay_ms", delay_ms), ("uphole_ms", uphole_ms)):
        headers[name] = np.clip(round(value_ms * factor), -32_767, 32_767)
        if abs(headers[name][0] / factor - value_ms) > 1e-3:
            what = "Delays" if name == "delay_ms" else "Uphole times"
            delivery.remark(f"{what} are rounded to fit their field; the CSV log has them whole.")
    if factor > 1:
        delivery.remark("Delays with a fraction of a ms need the time scalar, in bytes 215-216.")
    if record.time_ns is not None:
        moment = to_datetime(record.time_ns)
        for name in ("year", "hour", "minute", "second", "microsecond"):
            headers[name] = getattr(moment, name)
        headers["day"] = moment.timetuple().tm_yday
        headers["time_basis"] = _LOCAL_TIME if record.time_quality is TimeQuality.UNLOCKED else _UTC
