"""The survey as shot, in SPS revision 2.1: sources, receivers and their relations."""

import re
from collections import Counter
from collections.abc import Iterator

from acquisition import VERSION
from acquisition.dataset import Dataset
from acquisition.exports import Delivery, RecordNumbers, require_shots
from acquisition.plan.model import Plan
from processing.record import Position, Record
from processing.times import to_datetime

_Point = tuple[float, float, int]
"""Line, point and index."""
_NUMBER = r"-?\d{1,6}(?:\.\d{1,2})?"


class _Numbering:
    """SPS knows a place by its line, its point and an index, which counts moves and reshots."""

    def __init__(self, noun: str, delivery: Delivery) -> None:
        self._noun, self._delivery = noun, delivery
        self._renamed: dict[str, int] = {}
        self._uses: Counter[tuple[float, float]] = Counter()

    def next(self, name: str) -> _Point:
        if match := re.fullmatch(rf"(?:({_NUMBER})[-/:])?({_NUMBER})", name):
            place = float(match[1] or 1), float(match[2])
        else:
            self._delivery.remark(f"{self._noun} not named by numbers are counted on line 9999.")
            place = 9999.0, float(self._renamed.setdefault(name, len(self._renamed) + 1))
        self._uses[place] += 1
        if self._uses[place] > 9:
            self._delivery.remark("A point was used over nine times; SPS counts only to 9.")
        return *place, min(self._uses[place], 9)


def export_sps(dataset: Dataset, delivery: Delivery) -> None:
    sources, stations = _Numbering("Shot points", delivery), _Numbering("Stations", delivery)
    receivers: dict[tuple[str, Position | None], _Point] = {}
    numbers = RecordNumbers()
    source_lines, relation_lines = [], []
    for shot in dataset.shots():
        record = shot.record
        source = sources.next(record.source.point or f"shot {shot.id}")
        source_lines.append(_source_line(source, record, delivery))
        channels = []
        for station, rows in record.stations.items():
            key = station, record.traces[rows[0]].position
            if key not in receivers:
                receivers[key] = stations.next(station)
            channels += [(part, row + 1, receivers[key]) for part, row in enumerate(rows)]
        lead = f"X{'1':>6}{numbers.next(shot.id, record.number):8d}11{_place(source)}{source[2]}"
        relation_lines += [lead + relation for relation in _relations(sorted(channels))]
        delivery.progress()
    require_shots(len(source_lines), dataset)
    receiver_lines = [
        f"R{_place(point)}  {point[2]}G1{'':20}{_coordinates(position, delivery)}"
        for (_, position), point in sorted(receivers.items(), key=lambda item: item[1])
    ]
    head = _header(dataset.plan)
    for suffix, lines in (("sps", source_lines), ("rps", receiver_lines), ("xps", relation_lines)):
        text = "".join(f"{line:80.80}\n" for line in head + lines)
        delivery.file_for(f"survey.{suffix}").write_text(text, "ascii", "replace")


def _header(plan: Plan) -> list[str]:
    entries = (
        ("H00", "SPS format version num.", "SPS V2.1"),
        ("H01", "Description of survey area", plan.survey.name or "N/A"),
        ("H03", "Client", plan.survey.client or "N/A"),
        ("H18", "Projection type", plan.survey.crs or "Local grid"),
        ("H20", "Description of grid units", "Metres"),
        ("H26", f"As shot; Doghouse {VERSION}", ""),
    )
    lines = (f"{code:4}{label:28}{value}{';' * bool(value)}" for code, label, value in entries)
    return ["".join(c if c.isprintable() else "?" for c in line) for line in lines]


def _place(point: _Point) -> str:
    return f"{point[0]:10.2f}{point[1]:10.2f}"


def _source_line(point: _Point, record: Record, delivery: Delivery) -> str:
    source = record.source
    depth = _field(source.depth_m, 4, 1, delivery)
    uphole = _field(source.uphole_s and source.uphole_s * 1e3, 2, 0, delivery)
    time = "" if record.time_ns is None else f"{to_datetime(record.time_ns):%j%H%M%S}"
    code = "E1" if source.charge_kg else "S1"
    return (
        f"S{_place(point)}  {point[2]}{code}{'':4}{depth}{'':4}{uphole}{'':6}"
        f"{_coordinates(source.position, delivery)}{time}"
    )


def _coordinates(position: Position | None, delivery: Delivery) -> str:
    values = (position.x_m, position.y_m, position.z_m) if position else (None,) * 3
    if position is None:
        delivery.remark("Unknown positions are left blank.")
    elif any(value and abs(value - round(value, 1)) > 0.005 for value in values):
        delivery.remark("SPS holds positions to 0.1 m, so they are rounded.")
    widths = zip(values, (9, 10, 6), strict=True)
    return "".join(_field(value, width, 1, delivery) for value, width in widths)


def _field(value: float | None, width: int, decimals: int, delivery: Delivery) -> str:
    text = "" if value is None else f"{value:.{decimals}f}"
    if len(text) > width:
        delivery.remark("Values too large for their SPS columns are left blank.")
        text = ""
    return text.rjust(width)


def _relations(channels: list[tuple[int, int, _Point]]) -> Iterator[str]:
    """A line for each run of evenly spaced channels on evenly spaced points, by component."""
    runs: list[list[tuple[int, int, _Point]]] = []
    for entry in channels:
        if runs and _extends(runs[-1], entry):
            runs[-1].append(entry)
        else:
            runs.append([entry])
    for run in runs:
        (_, first, start), (_, last, end) = run[0], run[-1]
        step = run[1][1] - first if len(run) > 1 else 1
        yield f"{first:5d}{last:5d}{step}{_place(start)}{end[1]:10.2f}{start[2]}"


def _extends(run: list[tuple[int, int, _Point]], entry: tuple[int, int, _Point]) -> bool:
    (part, channel, (line, point, index)), (last_part, last_channel, last) = entry, run[-1]
    if (part, line, index) != (last_part, last[0], last[2]) or channel - last_channel > 9:
        return False
    if len(run) == 1:
        return True
    same_stride = channel - last_channel == run[1][1] - run[0][1]
    return same_stride and round(point - last[1], 2) == round(run[1][2][1] - run[0][2][1], 2)
