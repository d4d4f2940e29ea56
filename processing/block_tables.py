"""Many blocks as one table: on a large spread, an object for each packet costs more than a core."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress, groupby
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from processing.arrays import Integers, Samples
from processing.blocks import SampleBlock
from processing.times import SECOND_NS, TimeQuality

_STAMP_NS = 1000
"""A run keeps its blocks' times this closely, so that a drifting clock's stamps are kept."""


class Kind(NamedTuple):
    """What the blocks of a table share."""

    rate_hz: float
    quality: TimeQuality
    dtype: np.dtype[Any]


@dataclass(frozen=True, eq=False)
class BlockTable:
    kind: Kind
    streams: Sequence[str]
    starts_ns: Integers
    counts: Integers
    samples: Samples
    """Those of all the blocks, end to end."""

    @classmethod
    def of_bytes(
        cls, kind: Kind, streams: Sequence[str], starts_ns: Sequence[int], parts: Sequence[bytes]
    ) -> "BlockTable":
        # Not np.concatenate, which lets go of the interpreter, and waits for it, for each part.
        samples = np.frombuffer(b"".join(parts), kind.dtype)
        counts = np.array(list(map(len, parts)), np.int64) // kind.dtype.itemsize
        return cls(kind, streams, np.array(starts_ns, np.int64), counts, samples)

    @cached_property
    def ends_ns(self) -> Integers:
        lengths_ns = np.rint(self.counts * SECOND_NS / self.kind.rate_hz).astype(np.int64)
        return self.starts_ns + lengths_ns

    @cached_property
    def firsts(self) -> Integers:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def span_ns(self) -> tuple[int, int]:
        return int(self.starts_ns.min()), int(self.ends_ns.max())

    def touches(self, start_ns: int, end_ns: int) -> bool:
        return self.span_ns[0] < end_ns and self.span_ns[1] > start_ns

    def blocks(self, wanted: Iterable[object] | None = None) -> list[SampleBlock]:
        """All, or those for which `wanted` has a true value."""
        columns = self.starts_ns.tolist(), self.firsts.tolist(), self.counts.tolist()
        rows = zip(self.streams, *columns, strict=True)
        rate_hz, quality, _ = self.kind
        return [
            SampleBlock(stream, start_ns, rate_hz, self.samples[first : first + count], quality)
            for stream, start_ns, first, count in (
                rows if wanted is None else compress(rows, wanted)
            )
        ]


Batch = SampleBlock | BlockTable
_KIND = attrgetter("rate_hz", "quality", "samples.dtype")


def blocks_of(batch: Batch, wants: Callable[[str], bool] | None = None) -> list[SampleBlock]:
    if isinstance(batch, SampleBlock):
        return [batch] if wants is None or wants(batch.stream) else []
    wanted = list(map(wants, batch.streams)) if wants else None
    return batch.blocks(wanted) if wanted is None or any(wanted) else []


def as_tables(batches: Iterable[Batch]) -> list[BlockTable]:
    """In the same order."""
    tables: list[Any] = []
    for kind, alike in groupby(batches, lambda one: type(one) is SampleBlock and _KIND(one)):
        if not kind:
            tables += alike
            continue
        streams, starts_ns, parts = zip(
            *map(attrgetter("stream", "start_ns", "samples"), alike), strict=True
        )
        data = [part.tobytes() for part in parts]
        tables.append(BlockTable.of_bytes(Kind(*kind), streams, starts_ns, data))
    return tables


def runs_of(batches: Iterable[Batch]) -> list[BlockTable]:
    """A table for each kind, by stream and time, with blocks that follow exactly made one."""
    by_kind: dict[Kind, list[BlockTable]] = {}
    for table in as_tables(batches):
        by_kind.setdefault(table.kind, []).append(table)
    return [_runs(kind, tables) for kind, tables in by_kind.items()]


def joined(batches: Iterable[Batch]) -> list[SampleBlock]:
    """The same runs, as blocks."""
    blocks = chain.from_iterable(table.blocks() for table in runs_of(batches))
    return sorted(blocks, key=attrgetter("stream", "start_ns"))


def _runs(kind: Kind, tables: list[BlockTable]) -> BlockTable:
    streams = list(chain.from_iterable(table.streams for table in tables))
    names = sorted(set(streams))
    codes = np.array(list(map({name: code for code, name in enumerate(names)}.get, streams)))
    starts_ns = np.concatenate([table.starts_ns for table in tables])
    counts = np.concatenate([table.counts for table in tables])
    order = np.lexsort((starts_ns, codes))
    codes, starts_ns, counts = codes[order], starts_ns[order], counts[order]

    before = np.cumsum(counts) - counts
    leaders = np.searchsorted(codes, codes)
    due_ns = (before - before[leaders]) * (SECOND_NS / kind.rate_hz)
    drifts = np.rint((starts_ns - starts_ns[leaders] - due_ns) / _STAMP_NS)
    heads = np.flatnonzero(np.r_[True, (np.diff(codes) != 0) | (np.diff(drifts) != 0)])

    size = kind.dtype.itemsize
    views = [table.samples.view(np.uint8).data for table in tables]
    owners = np.repeat(np.arange(len(tables)), [len(table.streams) for table in tables])[order]
    firsts = np.concatenate([table.firsts for table in tables])[order] * size
    pieces = zip(owners.tolist(), firsts.tolist(), (firsts + counts * size).tolist(), strict=True)
    samples = np.empty(counts.sum(), kind.dtype)
    target, at = samples.view(np.uint8).data, 0
    for owner, first, end in pieces:
        target[at : (at := at + end - first)] = views[owner][first:end]
    run_streams = [names[code] for code in codes[heads].tolist()]
    return BlockTable(kind, run_streams, starts_ns[heads], np.add.reduceat(counts, heads), samples)
