"""Shots as SEG-Y: revision 1, or 2 where the interval or the length needs it."""

import struct
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from acquisition import VERSION
from acquisition.dataset import Dataset
from acquisition.exports import Delivery, RecordNumbers, corrections_in, require_shots
from acquisition.exports.segy_headers import NO_AXIS, trace_headers
from acquisition.plan.model import Plan
from processing.arrays import Samples
from processing.record import Record, TraceKind
from processing.times import to_iso

_CARDS, _CARD_TEXT = 40, 76
_LARGEST_SHORT = 65_535
_AS_RECORDED, _STACKED = 1, 4

Records = Callable[[], Iterable[tuple[str, Record]]]
"""Gives each record with its id. It is called twice: first to find the file's common shape."""


@dataclass
class _Shape:
    records: int = 0
    traces: int = 0
    most_seismic: int = 0
    most_auxiliary: int = 0
    samples: int = 0
    intervals_us: dict[float, None] = field(default_factory=dict)
    fits_floats: bool = True
    fits_integers: bool = True
    times_ns: list[int] = field(default_factory=list)

    def add(self, record: Record) -> None:
        auxiliary = sum(trace.kind is not TraceKind.SEISMIC for trace in record.traces)
        self.records += 1
        self.traces += len(record.traces)
        self.most_seismic = max(self.most_seismic, len(record.traces) - auxiliary)
        self.most_auxiliary = max(self.most_auxiliary, auxiliary)
        self.samples = max(self.samples, record.samples.shape[1])
        self.intervals_us[round(record.dt_s * 1e6, 6)] = None
        self.times_ns += [] if record.time_ns is None else [record.time_ns]
        values = _filled(record.samples)
        with np.errstate(invalid="ignore", over="ignore"):
            self.fits_floats &= np.array_equal(values.astype(np.float32), values)
            self.fits_integers &= np.array_equal(values.astype(np.int32), values)

    @property
    def as_integers(self) -> bool:
        return self.fits_integers and not self.fits_floats

    @property
    def interval_us(self) -> float:
        return next(iter(self.intervals_us))

    @property
    def needs_revision_2(self) -> bool:
        return bool(self.interval_us % 1) or max(self.interval_us, self.samples) > _LARGEST_SHORT


def export_segy(dataset: Dataset, delivery: Delivery) -> None:
    def records() -> Iterator[tuple[str, Record]]:
        count = 0
        for count, shot in enumerate(dataset.shots(), 1):  # noqa: B007
            yield shot.id, shot.record
        require_shots(count, dataset)

    history = [f"Corrected: {entry.describe()}" for entry in corrections_in(dataset)]
    write_segy(delivery.file_for("shots.sgy"), records, dataset.plan, history, delivery)


def write_segy(
    path: Path,
    records: Records,
    plan: Plan,
    history: list[str],
    delivery: Delivery,
    *,
    stacked: bool = False,
) -> None:
    """The samples keep their recorded values and polarity. `history` goes into the text header."""
    shape = _Shape()
    for _, record in records():
        shape.add(record)
    _remark_on(shape, delivery)
    numbers, written = RecordNumbers(), 0
    with path.open("wb") as file:
        file.write(_text_header(shape, plan, history, stacked) + _binary_header(shape, stacked))
        for shot_id, record in records():
            if written == shape.traces:
                break  # The survey is being recorded, and has grown since the first pass.
            headers = trace_headers(record, numbers.next(shot_id, record.number), delivery)
            headers["sequence"] = headers["sequence_in_file"] = written + headers["channel"]
            headers["samples"] = _short(shape.samples)
            headers["interval_us"] = _short(record.dt_s * 1e6)
            samples = np.zeros((len(headers), shape.samples), ">i4" if shape.as_integers else ">f4")
            with np.errstate(over="ignore"):
                samples[:, : record.samples.shape[1]] = _filled(record.samples)
            file.write(np.hstack([headers[:, None].view(np.uint8), samples.view(np.uint8)]).data)
            written += len(headers)
            if record.samples.shape[1] < shape.samples:
                delivery.remark("Records differ in length, so the shorter ones end in zeros.")
            if record.samples.dtype.kind == "f" and not np.isfinite(record.samples).all():
                delivery.remark(f"Shot {shot_id} has gaps, which SEG-Y can only show as zeros.")
            if record.other_rates:
                delivery.remark("Traces at a second sample rate are left out; see --format mseed.")
            delivery.progress()


def _filled(samples: Samples) -> Samples:
    return np.nan_to_num(samples, posinf=0, neginf=0) if samples.dtype.kind == "f" else samples


def _short(value: float) -> int:
    return round(value) if value <= _LARGEST_SHORT else 0


def _remark_on(shape: _Shape, delivery: Delivery) -> None:
    if not (shape.fits_floats or shape.fits_integers):
        delivery.remark("Some samples have more digits than a 4-byte float, and are rounded.")
    if len(shape.intervals_us) > 1:
        delivery.remark("The shots differ in sample interval: read it from each trace's header.")
    if shape.needs_revision_2:
        delivery.remark(
            f"{shape.samples:,} samples at {shape.interval_us:g} µs need revision 2. An older "
            f"program will read {_short(shape.samples)} at {_short(shape.interval_us)} µs."
        )


def _binary_header(shape: _Shape, stacked: bool) -> bytes:
    interval, samples = _short(shape.interval_us), _short(shape.samples)
    fields: list[tuple[int, str, float]] = [
        (3201, "i", 1),
        (3205, "i", 1),
        (3209, "i", 1),
        (3213, "H", 1 if stacked else _short(shape.most_seismic)),
        (3215, "H", _short(shape.most_auxiliary)),
        *((byte, "H", interval) for byte in (3217, 3219)),
        *((byte, "H", samples) for byte in (3221, 3223)),
        (3225, "h", 2 if shape.as_integers else 5),
        (3229, "h", _STACKED if stacked else _AS_RECORDED),
        (3255, "h", 1),
        (3501, "B", 2 if shape.needs_revision_2 else 1),
        (3503, "h", len(shape.intervals_us) == 1),
    ]
    if shape.needs_revision_2:
        fields += [(3269, "I", shape.samples), (3273, "d", shape.interval_us)]
        fields += [(3297, "I", 0x01020304)]
    header = bytearray(400)
    for byte, kind, value in fields:
        struct.pack_into(f">{kind}", header, byte - 3201, value)
    return bytes(header)


def _text_header(shape: _Shape, plan: Plan, history: list[str], stacked: bool) -> bytes:
    days = sorted({to_iso(time_ns)[:10] for time_ns in shape.times_ns}) or ["unknown"]
    paragraphs = [
        f"Survey: {plan.survey.name[:60] or 'unnamed'}",
        f"Client: {plan.survey.client[:60] or 'unnamed'}",
        f"Observer: {plan.crew.observer[:60] or 'unnamed'}",
        f"Written by Doghouse {VERSION}",
        "Brute stack" if stacked else f"{shape.records} field records, {days[0]} to {days[-1]}",
        f"{shape.traces} traces of {shape.samples} samples at {shape.interval_us:g} us, as "
        + ("4-byte integers" if shape.as_integers else "IEEE floats"),
        f"Coordinates: metres, {plan.survey.crs[:50] or 'local grid'}",
        "Samples are as recorded, in value and in polarity. Their scale is in bytes 205-210. "
        "Doghouse axes: the motion recorded as positive has its azimuth in 233-234 and its tilt "
        f"above the horizontal in 235-236, in 0.1 degree ({NO_AXIS} unknown).",
        "Bytes: record 9, channel 13, point 17, midpoint 21, offset 37, elevations 41 and 45, "
        "depth 49, scalars 69 and 71, source 73, receiver 81, uphole 95, delay 109, time 157-168 "
        "with microseconds in 237-240, time scalar 215.",
        "Trace codes: 1 seismic, 2 killed, 4 time break, 5 uphole, 9 other auxiliary, "
        "12 vertical, 13 cross-line, 14 in-line.",
        *history,
    ]
    lines = [line for text in paragraphs for line in textwrap.wrap(text, _CARD_TEXT)]
    room = _CARDS - 2
    if len(lines) > room:
        lines[room - 1 :] = ["More corrections are listed by: doghouse export --format csv"]
    revision = "SEG-Y_REV2.0" if shape.needs_revision_2 else "SEG Y REV1"
    lines = [*lines, *[""] * (room - len(lines)), revision, "END TEXTUAL HEADER"]
    text = "".join(f"C{number:2} {line}".ljust(80) for number, line in enumerate(lines, 1))
    return "".join(c if c.isprintable() else "?" for c in text).encode("cp037", "replace")
