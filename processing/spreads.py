"""A correction that gives each record its own source and spread, as SPS files describe them."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from processing.record import Position, Record, Source, TraceKind
from processing.text import counted

_CHANNEL_HEADERS = ("channel", "CHANNEL_NUMBER")


class ChannelRun(NamedTuple):
    """Evenly spaced channels on evenly spaced entries of the list of stations."""

    channel: int
    channel_step: int
    length: int
    station: int
    station_step: int


class Spread(NamedTuple):
    source: int | None
    """An entry of the list of sources."""
    runs: tuple[ChannelRun, ...]


@dataclass(frozen=True)
class PlaceSpreads:
    """By record number and channel. Without relations, or without a number, by name."""

    digest: str
    """Of the rest, which is too long for the `repr` that keys each shot's cached QC."""
    stations: tuple[str, ...] = field(repr=False)
    positions: tuple[Position | None, ...] = field(repr=False)
    sources: tuple[Source, ...] = field(repr=False)
    spreads: dict[int, tuple[Spread, ...]] = field(repr=False)
    """Several for a number that was used again."""
    kind: Literal["place_spreads"] = "place_spreads"

    def apply(self, record: Record) -> Record:
        seismic = [row for row, t in enumerate(record.traces) if t.kind is TraceKind.SEISMIC]
        if record.number is None or not self.spreads:
            entries = {name: entry for entry, name in enumerate(self.stations)}
            found = [entries.get(record.traces[row].station) for row in seismic]
            source = {s.point: s for s in self.sources}.get(record.source.point)
        elif spread := self._spread_of(record, record.number):
            entries_by_channel = {
                run.channel + step * run.channel_step: run.station + step * run.station_step
                for run in spread.runs
                for step in range(run.length)
            }
            channels = _channels(record, seismic, set(entries_by_channel))
            found = [entries_by_channel.get(channel) for channel in channels]
            source = None if spread.source is None else self.sources[spread.source]
        else:
            return record.noted(f"The SPS files have no sure relation for record {record.number}.")
        traces = list(record.traces)
        for row, entry in zip(seismic, found, strict=True):
            if source and source.position:
                traces[row] = replace(traces[row], source_position=None, offset_m=None)
            if entry is not None:
                traces[row] = replace(traces[row], station=self.stations[entry])
                if position := self.positions[entry]:
                    traces[row] = replace(traces[row], position=position, offset_m=None)
        record = replace(record, traces=tuple(traces), source=_merged(record.source, source))
        if source and None not in found and np.isfinite(record.offsets_m[seismic]).all():
            record = record.as_placed()
        if unplaced := found.count(None):
            record = record.noted(
                f"The SPS files place no receiver for {counted(unplaced, 'channel')}."
            )
        return record if source else record.noted("The SPS files don't have this shot's source.")

    def _spread_of(self, record: Record, number: int) -> Spread | None:
        spreads = self.spreads.get(number, ())
        if len(spreads) > 1:
            named = {self.sources[s.source].point: s for s in spreads if s.source is not None}
            return named.get(record.source.point)
        return spreads[0] if spreads else None

    def describe(self) -> str:
        return (
            f"SPS geometry given for {counted(len(self.spreads), 'record')}, "
            f"{counted(len(self.sources), 'source')} and {counted(len(self.stations), 'receiver')}"
        )


def _channels(record: Record, seismic: list[int], given: set[int]) -> list[int]:
    """Recorders count only the spread's channels; other writers count auxiliary traces too."""
    rows = [row + 1 for row in seismic]
    ways = [list(range(1, len(seismic) + 1)), rows]
    for name in _CHANNEL_HEADERS:
        texts = [record.traces[row].headers.get(name, "") for row in seismic]
        if len(set(texts)) == len(texts) and all(t.isdecimal() and len(t) < 9 for t in texts):
            ways.insert(0, list(map(int, texts)))
    return max(ways, key=lambda channels: len(given.intersection(channels)))


def _merged(recorded: Source, listed: Source | None) -> Source:
    if listed is None:
        return recorded
    return replace(
        recorded,
        point=listed.point,
        position=listed.position or recorded.position,
        depth_m=listed.depth_m or recorded.depth_m,
        uphole_s=recorded.uphole_s or listed.uphole_s,
    )
