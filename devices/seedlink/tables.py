"""A slice of a large spread's packets as a few tables."""

from collections.abc import Iterable, Iterator

from devices.mseed import RawBlock
from processing.block_tables import Batch, BlockTable, Kind

FEWEST_ROWS = 32
"""A smaller table costs more than its blocks."""


def in_tables(raws: Iterable[RawBlock]) -> Iterator[Batch]:
    """No table has a stream twice, and each stream's blocks keep their order."""
    alike: dict[Kind, list[RawBlock]] = {}
    streams: set[str] = set()
    kind, own = None, []
    for raw in raws:
        if raw.stream in streams:
            yield from _tables(alike)
            alike, streams, kind = {}, set(), None
        if raw.kind is not kind:
            kind, own = raw.kind, alike.setdefault(raw.kind, [])
        streams.add(raw.stream)
        own.append(raw)
    yield from _tables(alike)


def _tables(alike: dict[Kind, list[RawBlock]]) -> Iterator[Batch]:
    for kind, raws in alike.items():
        if len(raws) < FEWEST_ROWS:
            yield from map(RawBlock.block, raws)
        else:
            streams, starts_ns = [raw.stream for raw in raws], [raw.start_ns for raw in raws]
            yield BlockTable.of_bytes(kind, streams, starts_ns, [raw.data for raw in raws])
