"""Where to take up each station after a break.

Requests carry a sequence and a time. Sequences mean nothing after a server restarts, and
ringserver, given only sequences, starts every station at the newest of them.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

from processing.blocks import SampleBlock
from processing.times import SECOND_NS

_MOST_STREAMS = 100_000
_MOST_NAMED_STATIONS = 100
"""Each costs two round trips; a larger spread is asked for by its patterns and a time."""
_SLACK_NS = 10 * SECOND_NS
_UNKNOWN_PACKET_NS = 20 * SECOND_NS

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
        self._latest: dict[str, tuple[int, SampleBlock, int]] = {}
        self._count = 0

    @property
    def has_data(self) -> bool:
        return self._count > 0

    def stored(self, until_ns: Mapping[str, int]) -> None:
        self._stored_until_ns = dict(until_ns)

    def received(self, sequence: int, block: SampleBlock) -> None:
        self._count += 1
        if len(self._latest) < _MOST_STREAMS or block.stream in self._latest:
            self._latest[block.stream] = (self._count, block, sequence)

    def requests(self, patterns: Iterable[str]) -> list[Request]:
        """Known stations by name, and then the patterns, for those that have yet to appear."""
        reached = {name: (end, _UNKNOWN_PACKET_NS) for name, end in self._stored_until_ns.items()}
        sequences: dict[str, int] = {}
        for _, block, sequence in sorted(self._latest.values(), key=lambda latest: latest[0]):
            reached[block.stream] = (block.end_ns, block.end_ns - block.start_ns)
            sequences[_station_of(block.stream)] = sequence + 1
        patterns = list(patterns)
        stations: dict[str, list[_Reached]] = defaultdict(list)
        for stream, point in reached.items():
            if any(fnmatchcase(_station_of(stream), pattern) for pattern in patterns):
                stations[_station_of(stream)].append(point)
        start_ns = _start([point for points in stations.values() for point in points])
        named = {
            station: Request(station, sequences.get(station), _start(points))
            for station, points in stations.items()
            if len(stations) <= _MOST_NAMED_STATIONS or station in patterns
        }
        rest = [Request(pattern, None, start_ns) for pattern in patterns if pattern not in named]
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
