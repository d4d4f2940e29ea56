"""What has been heard of each stream, and what is missing."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from acquisition.state.streams import Gap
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
        self._began = time.monotonic()
        self._first_seen: dict[tuple[str, _Span], float] = {}
        self._reported: set[tuple[str, _Span]] = set()

    def add(self, block: SampleBlock, device: str | None) -> Sequence[SampleBlock]:
        """The parts of the block that are new."""
        channel = self.by_stream.get(block.stream)
        if channel is None:
            if len(self.by_stream) >= MOST_STREAMS:
                return []
            channel = self.by_stream[block.stream] = Channel(Timeline(self._keep_s), device, 0.0)
        channel.device, channel.rate_hz, channel.heard_at = device, block.rate_hz, time.monotonic()
        timeline = channel.timeline
        was_newest = timeline.until_ns == self.newest_ns
        parts = timeline.add(block)
        if device is not None and timeline.until_ns >= self.newest_ns:
            self.newest_ns = timeline.until_ns
        elif device is not None and was_newest:  # Its clock stepped back.
            heard = (c for c in self.by_stream.values() if c.device is not None)
            self.newest_ns = max(c.timeline.until_ns for c in heard)
        return parts

    def since(self, start_ns: int) -> list[SampleBlock]:
        each = (channel.timeline.since(start_ns) for channel in self.by_stream.values())
        return list(chain.from_iterable(each))

    def covers(self, stream: str, start_ns: int, end_ns: int) -> bool:
        channel = self.by_stream.get(stream)
        return channel is not None and channel.timeline.covers(start_ns, end_ns)

    def is_long_silent(self, stream: str) -> bool:
        channel = self.by_stream.get(stream)
        silent_s = time.monotonic() - (channel.heard_at if channel else self._began)
        if silent_s < _LONG_SILENT_S:
            return False
        blocks = channel.timeline.blocks if channel else None
        return not blocks or silent_s * SECOND_NS > 3 * (blocks[-1].end_ns - blocks[-1].start_ns)

    def late(self, streams: Iterable[str]) -> list[str]:
        """Those never heard, or far behind the rest of their link. A silent link has its alarm."""
        newest: dict[str | None, int] = {}
        for channel in self.by_stream.values():
            if channel.timeline.until_ns >= newest.get(channel.device, -(2**63)):
                newest[channel.device] = channel.timeline.until_ns

        def is_late(channel: Channel | None) -> bool:
            if channel is None or channel.device is None or not channel.timeline.blocks:
                return True
            behind_ns, last = (
                newest[channel.device] - channel.timeline.until_ns,
                channel.timeline.blocks[-1],
            )
            return behind_ns > _LATE_NS and behind_ns > 3 * (last.end_ns - last.start_ns)

        return [stream for stream in streams if is_late(self.by_stream.get(stream))]

    def gap_news(self, patience_s: float) -> tuple[tuple[Gap, ...], tuple[Gap, ...]]:
        """The gaps that have newly lasted `patience_s`, and reported ones that have shrunk."""
        now = time.monotonic()
        self._first_seen = {
            (stream, span): self._first_seen.get((stream, span), now)
            for stream, channel in self.by_stream.items()
            if len(channel.timeline.spans) > 1
            for span in channel.timeline.gaps()
        }
        found = {key for key, at in self._first_seen.items() if now - at >= patience_s}
        found -= self._reported
        gone = self._reported - self._first_seen.keys()
        self._reported = (self._reported - gone) | found
        # The oldest of very many gaps are forgotten, which is not the same as filled.
        filled = {key for key in gone if key[1][0] >= self.by_stream[key[0]].timeline.spans[0][0]}
        return _grouped(found), _grouped(filled)


def _grouped(gaps: set[tuple[str, _Span]]) -> tuple[Gap, ...]:
    streams: dict[_Span, list[str]] = {}
    for stream, span in sorted(gaps):
        streams.setdefault(span, []).append(stream)
    return tuple(Gap(*span, tuple(names)) for span, names in streams.items())
