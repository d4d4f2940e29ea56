"""Corrections: laid over a record as it is read, so that the stored samples never change."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import Discriminator

from processing.record import Axis, Position, Record, Trace, TraceKind
from processing.spreads import PlaceSpreads


@dataclass(frozen=True)
class ShiftTime:
    """Add to every time in the record. A trigger that fired early needs a negative shift."""

    shift_s: float
    kind: Literal["shift_time"] = "shift_time"

    def apply(self, record: Record) -> Record:
        def shifted(_channel: int, trace: Trace) -> Trace:
            if trace.edited_pick_s is None:
                return trace
            return replace(trace, edited_pick_s=trace.edited_pick_s + self.shift_s)

        return replace(
            _each_trace(record, shifted),
            delay_s=record.delay_s + self.shift_s,
            other_rates=tuple(self.apply(other) for other in record.other_rates),
        )

    def describe(self) -> str:
        return f"times shifted by {self.shift_s * 1e3:+.1f} ms"


@dataclass(frozen=True)
class SetDelay:
    """Give the time of the first sample, whatever the header says."""

    delay_s: float
    kind: Literal["set_delay"] = "set_delay"

    def apply(self, record: Record) -> Record:
        return ShiftTime(self.delay_s - record.delay_s).apply(record)

    def describe(self) -> str:
        return f"first sample put at {self.delay_s * 1e3:g} ms"


@dataclass(frozen=True)
class MoveSource:
    position: Position
    kind: Literal["move_source"] = "move_source"

    def apply(self, record: Record) -> Record:
        moved = _each_trace(record, lambda _, t: replace(t, source_position=None, offset_m=None))
        return replace(moved, source=replace(record.source, position=self.position))

    def describe(self) -> str:
        return f"source moved to x {self.position.x_m:.1f} m, y {self.position.y_m:.1f} m"


@dataclass(frozen=True)
class PlaceSources:
    """Positions for shot points, by name."""

    positions: dict[str, Position]
    kind: Literal["place_sources"] = "place_sources"

    def apply(self, record: Record) -> Record:
        position = self.positions.get(record.source.point or "")
        if position:
            return MoveSource(position).apply(record)
        point = record.source.point
        return record.noted(
            f"The positions given lack the shot point '{point}'."
            if point
            else "The record names no shot point, so none of the positions given can be its own."
        )

    def describe(self) -> str:
        return f"positions given for {len(self.positions)} shot points"


@dataclass(frozen=True)
class PlaceStations:
    """Positions for stations, by name."""

    positions: dict[str, Position]
    kind: Literal["place_stations"] = "place_stations"

    def apply(self, record: Record) -> Record:
        def placed(_channel: int, trace: Trace) -> Trace:
            position = self.positions.get(trace.station)
            if position is None or trace.kind is not TraceKind.SEISMIC:
                return trace
            return replace(trace, position=position, offset_m=None)

        record = _each_trace(record, placed)
        if absent := [name for name in record.stations if name not in self.positions]:
            return record.noted(
                f"The positions given lack {len(absent)} of the record's {len(record.stations)} "
                f"stations, such as '{absent[0]}'. Name them as the record does."
            )
        return record.as_placed()

    def describe(self) -> str:
        return f"positions given for {len(self.positions)} stations"


@dataclass(frozen=True)
class SetOffsets:
    """Evenly spaced, signed offsets, station by station, for a file that has none."""

    first_m: float
    step_m: float
    kind: Literal["set_offsets"] = "set_offsets"

    def apply(self, record: Record) -> Record:
        offsets_m = {
            row + 1: self.first_m + index * self.step_m
            for index, rows in enumerate(record.stations.values())
            for row in rows
        }
        return _each_trace(record, lambda c, t: replace(t, offset_m=offsets_m.get(c))).as_placed()

    def describe(self) -> str:
        return f"offsets set from {self.first_m:g} m in steps of {self.step_m:g} m"


@dataclass(frozen=True)
class RemapChannels:
    """Each of `channels` really recorded the sensor that is listed for its match in `places`."""

    channels: tuple[int, ...]
    places: tuple[int, ...]
    kind: Literal["remap_channels"] = "remap_channels"

    def apply(self, record: Record) -> Record:
        places = dict(zip(self.channels, self.places, strict=True))

        def remapped(channel: int, trace: Trace) -> Trace:
            if not 1 <= places.get(channel, 0) <= len(record.traces):
                return trace
            place = record.traces[places[channel] - 1]
            return replace(
                trace,
                station=place.station,
                position=place.position,
                axis=place.axis,
                offset_m=place.offset_m,
                midpoint_number=place.midpoint_number,
            )

        return _each_trace(record, remapped)

    def describe(self) -> str:
        return f"channels {_listed(self.channels)} put in the places of {_listed(self.places)}"


@dataclass(frozen=True)
class OrientStation:
    """A station's sensors as they really stand, in channel order."""

    station: str
    axes: tuple[Axis, ...]
    kind: Literal["orient_station"] = "orient_station"

    def apply(self, record: Record) -> Record:
        rows = record.stations.get(self.station, [])
        if len(rows) != len(self.axes):
            return record
        axes = {row + 1: axis for row, axis in zip(rows, self.axes, strict=True)}
        return _each_trace(record, lambda c, t: replace(t, axis=axes[c]) if c in axes else t)

    def describe(self) -> str:
        axes = ", ".join(f"{axis.azimuth_deg:.0f}/{axis.tilt_deg:.0f}" for axis in self.axes)
        return f"station {self.station} given the axes {axes}"


@dataclass(frozen=True)
class KillTraces:
    channels: tuple[int, ...]
    killed: bool = True
    kind: Literal["kill_traces"] = "kill_traces"

    def apply(self, record: Record) -> Record:
        chosen = set(self.channels)
        return _each_trace(
            record, lambda c, t: replace(t, killed=self.killed) if c in chosen else t
        )

    def describe(self) -> str:
        return f"channels {_listed(self.channels)} {'killed' if self.killed else 'restored'}"


@dataclass(frozen=True)
class EditPick:
    """The observer's first break, or None to say that the trace has none."""

    channel: int
    time_s: float | None
    kind: Literal["edit_pick"] = "edit_pick"

    def apply(self, record: Record) -> Record:
        def edited(channel: int, trace: Trace) -> Trace:
            if channel != self.channel:
                return trace
            return replace(trace, pick_edited=True, edited_pick_s=self.time_s)

        return _each_trace(record, edited)

    def describe(self) -> str:
        change = "removed" if self.time_s is None else f"set to {self.time_s * 1e3:.2f} ms"
        return f"first break of channel {self.channel} {change}"


@dataclass(frozen=True)
class ReleasePick:
    """Hand an edited first break back to the picker."""

    channel: int
    kind: Literal["release_pick"] = "release_pick"

    def apply(self, record: Record) -> Record:
        def released(channel: int, trace: Trace) -> Trace:
            if channel != self.channel:
                return trace
            return replace(trace, pick_edited=False, edited_pick_s=None)

        return _each_trace(record, released)

    def describe(self) -> str:
        return f"first break of channel {self.channel} left to the picker again"


Correction = Annotated[
    ShiftTime
    | SetDelay
    | MoveSource
    | PlaceSources
    | PlaceStations
    | PlaceSpreads
    | SetOffsets
    | RemapChannels
    | OrientStation
    | KillTraces
    | ReleasePick
    | EditPick,
    Discriminator("kind"),
]


def _each_trace(record: Record, change: Callable[[int, Trace], Trace]) -> Record:
    traces = tuple(change(channel, trace) for channel, trace in enumerate(record.traces, 1))
    return replace(record, traces=traces)


def _listed(channels: tuple[int, ...]) -> str:
    return ", ".join(map(str, channels))
