"""The latest tables of blocks, from which shots are cut and by which repeats are known."""

from collections import deque
from collections.abc import Sequence

from processing.block_tables import BlockTable
from processing.blocks import SampleBlock


class HeldTables:
    def __init__(self) -> None:
        self._tables: deque[BlockTable] = deque()
        self._held_s = 0.0

    def add(self, table: BlockTable, keep_s: float) -> None:
        """`keep_s` is summed over the channels."""
        self._tables.append(table)
        self._held_s += _seconds_in(table)
        while self._held_s - _seconds_in(self._tables[0]) > keep_s:
            self._held_s -= _seconds_in(self._tables.popleft())

    def touching(self, start_ns: int, end_ns: int) -> list[BlockTable]:
        return [table for table in self._tables if table.touches(start_ns, end_ns)]

    def beside(self, blocks: Sequence[SampleBlock]) -> dict[str, list[SampleBlock]]:
        """By stream, what is held of these blocks' streams at about their times."""
        found: dict[str, list[SampleBlock]] = {block.stream: [] for block in blocks}
        if blocks and self._tables:
            span = min(b.start_ns for b in blocks), max(b.end_ns for b in blocks)
            streams = set(found)
            for table in self.touching(*span):
                if not streams.isdisjoint(table.streams):
                    for block in table.blocks(map(streams.__contains__, table.streams)):
                        found[block.stream].append(block)
        return found


def _seconds_in(table: BlockTable) -> float:
    return len(table.samples) / table.kind.rate_hz
