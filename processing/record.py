"""The shot record: what every source of samples becomes, and what every analysis takes.

Positions are metres east (x), north (y) and up (z). An unknown value is None in a field and
NaN in an array, never zero. Rows of arrays count from 0; channels, which users see, from 1.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from processing.arrays import Floats, Mask, Samples
from processing.times import TimeQuality

# A sensor this steep sees first arrivals as a vertical one does.
_STEEP_TILT_DEG = 60.0


class TraceKind(StrEnum):
    SEISMIC = "seismic"
    TIME_BREAK = "time_break"
    UPHOLE = "uphole"
    AUXILIARY = "auxiliary"


@dataclass(frozen=True, slots=True)
class Axis:
    """The direction of ground motion that a sensor records as positive."""

    azimuth_deg: float
    """Clockwise from north."""
    tilt_deg: float
    """Above the horizontal: 90 is up, and -90 is down, as in SEG polarity."""
    gain: float = 1.0
    """Sensitivity relative to the other sensors."""


UP = Axis(0.0, 90.0)
DOWN = Axis(0.0, -90.0)
NORTH = Axis(0.0, 0.0)
EAST = Axis(90.0, 0.0)


@dataclass(frozen=True, slots=True)
class Position:
    x_m: float
    y_m: float = 0.0
    z_m: float | None = None


@dataclass(frozen=True, slots=True)
class Trace:
    """What is known of one row of samples."""

    station: str
    """Traces that share this name stand at one point."""
    stream: str = ""
    """The recorder's own name for the channel, if it has one."""
    kind: TraceKind = TraceKind.SEISMIC
    position: Position | None = None
    axis: Axis | None = None
    """None where nothing says: the sensor is then taken as vertical, of unknown polarity."""
    scale: float = 1.0
    """Turns a recorded value into the record's common unit."""
    source_position: Position | None = None
    """Only where it differs from trace to trace, as in a midpoint gather."""
    offset_m: float | None = None
    """Given by the file or the user, perhaps signed. It overrides the positions."""
    midpoint_number: int | None = None
    killed: bool = False
    pick_edited: bool = False
    edited_pick_s: float | None = None
    """The observer's first break, if `pick_edited`; None then means that there is none."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """The file's own fields, as text."""


@dataclass(frozen=True, slots=True)
class Source:
    """The shot as it was fired."""

    point: str | None = None
    position: Position | None = None
    """At the surface, above the charge."""
    depth_m: float | None = None
    charge_kg: float | None = None
    caps: int | None = None
    uphole_s: float | None = None
    confirmed: bool | None = None
    """Whether the blaster confirmed the firing; None for a source that can't say."""
    shooter: str | None = None
    shooter_position: Position | None = None
    stack_count: int | None = None


@dataclass(frozen=True, eq=False)
class Record:
    """Traces on one time axis, which counts from the time break."""

    samples: Samples
    """Traces by samples, as recorded. A missing sample is NaN, in a type that loses nothing."""
    dt_s: float
    traces: tuple[Trace, ...]
    delay_s: float = 0.0
    """The time of the first sample."""
    source: Source = Source()
    time_ns: int | None = None
    """The time break or, without one, the first sample."""
    time_quality: TimeQuality = TimeQuality.UNKNOWN
    number: int | None = None
    """The recorder's file or record number."""
    headers: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """What the user should know of how it was read: quirks applied, doubtful fields."""
    other_rates: tuple["Record", ...] = ()
    """Traces of the same shot at other sample intervals."""

    def __post_init__(self) -> None:
        if self.samples.ndim != 2 or len(self.samples) != len(self.traces):
            raise ValueError(f"{self.samples.shape} samples for {len(self.traces)} traces")

    def noted(self, note: str) -> "Record":
        return self if note in self.notes else replace(self, notes=(*self.notes, note))

    def as_placed(self) -> "Record":
        """Without the readers' requests for positions, for when those have been given."""
        return replace(self, notes=tuple(note for note in self.notes if "--stations" not in note))

    @property
    def times_s(self) -> Floats:
        return self.delay_s + self.dt_s * np.arange(self.samples.shape[1])

    @cached_property
    def amplitudes(self) -> Floats:
        """The samples in one unit, as float32, with zeros in the gaps. Don't write to it."""
        scales = np.array([trace.scale for trace in self.traces], dtype=np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            scaled: Floats = self.samples.astype(np.float32)
            if (scales != 1).any():
                scaled *= scales[:, None]
        is_bounded = self.samples.dtype.kind != "f" and (np.abs(scales) < 1e18).all()
        if not is_bounded and not (finite := np.isfinite(scaled)).all():
            scaled[~finite] = 0.0
        return scaled

    @cached_property
    def seismic(self) -> Mask:
        """The traces that come from the spread and have not been killed."""
        return np.array([t.kind is TraceKind.SEISMIC and not t.killed for t in self.traces], bool)

    @cached_property
    def vertical(self) -> Mask:
        """The seismic traces whose sensors are steep, or of unknown direction."""
        steep = [t.axis is None or abs(t.axis.tilt_deg) >= _STEEP_TILT_DEG for t in self.traces]
        vertical: Mask = self.seismic & np.array(steep, bool)
        return vertical

    @cached_property
    def receivers_m(self) -> Floats:
        """Each trace's receiver, as a row of x, y and z."""
        return _coordinates(trace.position for trace in self.traces)

    @cached_property
    def sources_m(self) -> Floats:
        """Each trace's source, as a row of x, y and z."""
        return _coordinates(t.source_position or self.source.position for t in self.traces)

    @cached_property
    def offsets_m(self) -> Floats:
        """The horizontal distance from source to receiver; never negative."""
        east_m, north_m = (self.receivers_m - self.sources_m)[:, :2].T
        given_m = np.array([trace.offset_m for trace in self.traces], dtype=float)
        offsets_m: Floats = np.where(np.isnan(given_m), np.hypot(east_m, north_m), np.abs(given_m))
        return offsets_m

    @cached_property
    def stations(self) -> dict[str, list[int]]:
        """The rows of each station's seismic traces, killed ones too, in the record's order."""
        rows: dict[str, list[int]] = {}
        for row, trace in enumerate(self.traces):
            if trace.kind is TraceKind.SEISMIC:
                rows.setdefault(trace.station, []).append(row)
        return rows


def pad_rows(rows: list[Samples]) -> Samples:
    """Stack traces into one array. Short ones end in NaN."""
    lengths = set(map(len, rows))
    dtype = np.result_type(*{row.dtype for row in rows}).newbyteorder("=")
    if len(lengths) == 1:
        return np.concatenate(rows, dtype=dtype).reshape(len(rows), *lengths)
    samples = np.full((len(rows), max(lengths)), np.nan, np.promote_types(dtype, np.float32))
    for target, row in zip(samples, rows, strict=True):
        target[: len(row)] = row
    return samples


def _coordinates(positions: Iterable[Position | None]) -> Floats:
    values = [v for p in positions for v in ((p.x_m, p.y_m, p.z_m) if p else (None,) * 3)]
    return np.array([np.nan if v is None else v for v in values], dtype=float).reshape(-1, 3)
