"""Where to take up each station after a break.

Requests carry a sequence and a time. Sequences mean nothing after a server restarts, and
ringserver, given only sequences, starts every station at the newest of them. But the time also
hides every packet that ends before it, and packets don't come in order of time, so it is set early.
"""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

from devices.mseed import RawBlock
from processing.blocks import SampleBlock
from processing.times import SECOND_NS

_MOST_STREAMS = 100_000
_MOST_NAMED_STATIONS = 100
"""Each costs two round trips; a larger spread is asked for by its patterns and a time."""
_SLACK_NS = 10 * SECOND_NS
_UNKNOWN_PACKET_NS = 20 * SECOND_NS
_OVERLAP_NS = 3 * SECOND_NS
_FURTHEST_BACK_NS = 900 * SECOND_NS
_REPLAY_NS = 2 * _FURTHEST_BACK_NS
_LATELY_S = 2.0

_Reached = tuple[int, int]
"""A stream's end, and the length of its packets."""


@dataclass(frozen=True)
class Request:
    station: str
    """`NETWORK_STATION`, perhaps with wildcards."""
    sequence: int | None = None
    start_ns: int | None = None


class ResumePoints:
    def __init__(self) -> None:
        self._stored_until_ns: dict[str, int] = {}
        self._latest: dict[str, tuple[int, SampleBlock | RawBlock, int]] = {}
        self._count = 0
        self._lately: tuple[dict[str, int], dict[str, int]] = ({}, {})
        """The earliest start of each stream's packets, in the last two spells of arrivals."""
        self._spell_ends = 0.0
        self._only_repeats: bool | None = None
        """Of the latest connection; None until it brings a packet."""
        self._exact = False

    @property
    def has_data(self) -> bool:
        return self._count > 0

    def stored(self, until_ns: Mapping[str, int]) -> None:
        self._stored_until_ns = dict(until_ns)

    def received(self, sequence: int, block: SampleBlock | RawBlock) -> None:
        if latest := self._latest.get(block.stream):
            if sequence <= latest[2] and 0 <= latest[1].start_ns - block.start_ns < _REPLAY_NS:
                self._only_repeats = self._only_repeats is not False
                return
        elif len(self._latest) >= _MOST_STREAMS:
            return
        self._count += 1
        self._only_repeats = False
        self._latest[block.stream] = (self._count, block, sequence)
        if (now := time.monotonic()) > self._spell_ends:
            self._lately, self._spell_ends = (self._lately[1], {}), now + _LATELY_S
        starts = self._lately[1]
        if starts.setdefault(block.stream, block.start_ns) > block.start_ns:
            starts[block.stream] = block.start_ns

    def requests(self, patterns: Iterable[str]) -> list[Request]:
        """Known stations by name, and then the patterns, for those that have yet to appear."""
        reached = {name: (end, _UNKNOWN_PACKET_NS) for name, end in self._stored_until_ns.items()}
        sequences: dict[str, int] = {}
        for _, block, sequence in sorted(self._latest.values(), key=lambda latest: latest[0]):
            reached[block.stream] = (end_ns := block.end_ns, end_ns - block.start_ns)
            sequences[_station_of(block.stream)] = sequence + 1
        patterns = list(patterns)
        stations: dict[str, list[_Reached]] = defaultdict(list)
        for stream, point in reached.items():
            if any(fnmatchcase(_station_of(stream), pattern) for pattern in patterns):
                stations[_station_of(stream)].append(point)
        lately: dict[str, list[int]] = defaultdict(list)
        for stream, start_ns in (*self._lately[0].items(), *self._lately[1].items()):
            lately[_station_of(stream)].append(start_ns)
        # A link that breaks before the overlap is through would never get any further.
        self._exact |= bool(self._only_repeats)
        self._only_repeats = None

        def start_of(names: Collection[str]) -> int | None:
            end_ns = _start([point for name in names for point in stations[name]])
            if end_ns is None or self._exact:
                return end_ns
            starts = (s for name in names for s in lately[name] if s > end_ns - _FURTHEST_BACK_NS)
            return min([end_ns, *starts]) - _OVERLAP_NS

        named = {
            station: Request(station, sequences.get(station), start_of([station]))
            for station in stations
            if len(stations) <= _MOST_NAMED_STATIONS or station in patterns
        }
        rest = [Request(p, None, start_of(stations)) for p in patterns if p not in named]
        return [*named.values(), *rest]


def _station_of(stream: str) -> str:
    return "_".join(stream.split(".")[:2])


def _start(points: list[_Reached]) -> int | None:
    """The earliest end among the streams still flowing: a dead one must not replay the rest."""
    if not points:
        return None
    # The median, since one stream with a wrong clock may be far ahead of all others.
    usual_ns = sorted(end_ns for end_ns, _ in points)[len(points) // 2]
    return min(end for end, packet_ns in points if end + 3 * packet_ns + _SLACK_NS >= usual_ns)
