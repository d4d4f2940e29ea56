"""What has been heard of each stream, and what is missing."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from acquisition.state.streams import Gap
from acquisition.streams.held import HeldTables
from processing.block_tables import Batch, as_tables, joined
from processing.blocks import SampleBlock
from processing.timeline import Timeline
from processing.times import SECOND_NS

MOST_STREAMS = 100_000
_LATE_NS = 5 * SECOND_NS
_LONG_SILENT_S = 30.0

_Span = tuple[int, int]


@dataclass(slots=True)
class Channel:
    timeline: Timeline
    device: str | None
    """None until it is heard in this run."""
    rate_hz: float
    heard_at: float = 0.0


class LiveChannels:
    def __init__(self, keep_s: float) -> None:
        self.by_stream: dict[str, Channel] = {}
        self.newest_ns = 0
        self._keep_s = keep_s
        self._tables = HeldTables()
        self._began = time.monotonic()
        self._changed: set[str] = set()
        self._gaps: dict[str, set[_Span]] = {}
        self._unreported: dict[tuple[str, _Span], float] = {}
        """When each was first seen."""

    def add(self, batch: Batch, device: str | None) -> Sequence[Batch]:
        """The parts that are new. A table has each stream once at most."""
        if isinstance(batch, SampleBlock):
            return self._add_blocks([batch], device)
        now, rate_hz, odd = time.monotonic(), batch.kind.rate_hz, []
        channels = map(self.by_stream.get, batch.streams)
        spans = zip(channels, batch.starts_ns.tolist(), batch.ends_ns.tolist(), strict=True)
        for row, (channel, start_ns, end_ns) in enumerate(spans):
            if (
                channel
                and channel.device == device
                and channel.timeline.run_on(start_ns, end_ns, rate_hz)
            ):
                channel.heard_at = now
            else:
                odd.append(row)
        parts: list[Batch] = []
        if odd:
            is_odd = np.isin(np.arange(len(batch.streams)), odd)
            parts += self._add_blocks(batch.blocks(is_odd), device)
        for table in as_tables(batch.blocks(~is_odd)) if odd else [batch]:
            self._tables.add(table, self._keep_s * len(self.by_stream))
            self.newest_ns = max(self.newest_ns, table.span_ns[1])
            parts.append(table)
        return parts

    def held(self, start_ns: int, end_ns: int) -> Callable[[], list[SampleBlock]]:
        """What memory has of a span now, to be gathered on another thread."""
        tables = self._tables.touching(start_ns, end_ns)
        own = (channel.timeline.since(start_ns) for channel in self.by_stream.values())
        blocks = list(chain.from_iterable(own))
        return lambda: joined(tables) + blocks

    def _add_blocks(self, blocks: list[SampleBlock], device: str | None) -> list[SampleBlock]:
        known = ((block, self.by_stream.get(block.stream)) for block in blocks)
        beside = self._tables.beside([b for b, one in known if one and one.timeline.may_repeat(b)])
        return [part for b in blocks for part in self._add(b, device, beside.get(b.stream, ()))]

    def _add(
        self, block: SampleBlock, device: str | None, beside: Sequence[SampleBlock]
    ) -> Sequence[SampleBlock]:
        channel = self.by_stream.get(block.stream)
        if channel is None:
            if len(self.by_stream) >= MOST_STREAMS:
                return []
            channel = self.by_stream[block.stream] = Channel(Timeline(self._keep_s), device, 0.0)
        channel.device, channel.rate_hz, channel.heard_at = device, block.rate_hz, time.monotonic()
        timeline = channel.timeline
        was_newest = timeline.until_ns == self.newest_ns
        parts = timeline.add(block, beside)
        self._changed.add(block.stream)
        if device is not None and timeline.until_ns >= self.newest_ns:
            self.newest_ns = timeline.until_ns
        elif device is not None and was_newest:  # Its clock stepped back.
            heard = (c for c in self.by_stream.values() if c.device is not None)
            self.newest_ns = max(c.timeline.until_ns for c in heard)
        return parts

    def covers(self, stream: str, start_ns: int, end_ns: int) -> bool:
        channel = self.by_stream.get(stream)
        return channel is not None and channel.timeline.covers(start_ns, end_ns)

    def is_long_silent(self, stream: str) -> bool:
        channel = self.by_stream.get(stream)
        silent_s = time.monotonic() - (channel.heard_at if channel else self._began)
        if silent_s < _LONG_SILENT_S:
            return False
        return channel is None or silent_s * SECOND_NS > 3 * channel.timeline.packet_ns

    def late(self, streams: Iterable[str]) -> list[str]:
        """Those never heard, or far behind the rest of their link. A silent link has its alarm."""
        newest: dict[str | None, int] = {}
        for channel in self.by_stream.values():
            if channel.timeline.until_ns >= newest.get(channel.device, -(2**63)):
                newest[channel.device] = channel.timeline.until_ns

        def is_late(channel: Channel | None) -> bool:
            if channel is None or channel.device is None or not channel.timeline.spans:
                return True
            behind_ns = newest[channel.device] - channel.timeline.until_ns
            return behind_ns > _LATE_NS and behind_ns > 3 * channel.timeline.packet_ns

        return [stream for stream in streams if is_late(self.by_stream.get(stream))]

    def gap_news(self, patience_s: float) -> tuple[tuple[Gap, ...], tuple[Gap, ...]]:
        """The gaps that have newly lasted `patience_s`, and reported ones that have shrunk."""
        now, filled = time.monotonic(), set[tuple[str, _Span]]()
        for stream in self._changed:
            timeline, before = self.by_stream[stream].timeline, self._gaps.pop(stream, set())
            if gaps := set(timeline.gaps()):
                self._gaps[stream] = gaps
            self._unreported |= {(stream, span): now for span in gaps - before}
            for span in before - gaps:
                was_reported = self._unreported.pop((stream, span), None) is None
                # The oldest of very many gaps are forgotten, which is not the same as filled.
                if was_reported and span[0] >= timeline.spans[0][0]:
                    filled.add((stream, span))
        self._changed.clear()
        found = {key for key, at in self._unreported.items() if now - at >= patience_s}
        for key in found:
            del self._unreported[key]
        return _grouped(found), _grouped(filled)


def _grouped(gaps: set[tuple[str, _Span]]) -> tuple[Gap, ...]:
    streams: dict[_Span, list[str]] = {}
    for stream, span in sorted(gaps):
        streams.setdefault(span, []).append(stream)
    return tuple(Gap(*span, tuple(names)) for span, names in streams.items())
