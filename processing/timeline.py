"""One channel's continuous samples: which are new, and which spans are covered."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from processing.blocks import SampleBlock
from processing.times import SECOND_NS

_MOST_SPANS = 1000
# Data this far behind the newest are a backfill or a clock step, not a straggling packet.
_SETBACK_NS = 10 * SECOND_NS


class Timeline:
    """It remembers the last `keep_s` seconds' worth of blocks to arrive.

    A block is a duplicate only where its values equal those already held. If a recorder's clock
    steps back, it sends other samples for the same times, and those are kept.
    """

    def __init__(self, keep_s: float) -> None:
        self.blocks: deque[SampleBlock] = deque()
        self.spans: list[list[int]] = []
        """The start and end of each unbroken span, in order."""
        self.until_ns = 0
        """How far the recorder has got."""
        self.clashes = 0
        """Blocks that brought other values for times already held."""
        self._keep_s = keep_s
        self._held = 0
        self._rate_hz = 0.0
        self._half_sample_ns = 0
        self.packet_ns = 0
        """The length of the latest block."""

    def add(self, block: SampleBlock, others: Sequence[SampleBlock] = ()) -> Sequence[SampleBlock]:
        """Take a block, and return the parts of it that are new. `others` are held elsewhere."""
        if not len(block.samples):
            return ()
        if self.run_on(block.start_ns, block.end_ns, block.rate_hz):
            self._hold(block)
            return (block,)
        self._rate_hz, self._half_sample_ns = block.rate_hz, int(SECOND_NS / 2 / block.rate_hz)
        self.packet_ns = block.end_ns - block.start_ns
        parts = self._without_duplicates(block, others) if self.may_repeat(block) else [block]
        for part in parts:
            self._cover(part.start_ns, part.end_ns)
            if not self.until_ns - _SETBACK_NS < part.end_ns < self.until_ns:
                self.until_ns = part.end_ns
            self._hold(part)
        return parts

    def run_on(self, start_ns: int, end_ns: int, rate_hz: float) -> bool:
        """Count a block as covered, without holding it, if it simply follows all the others."""
        if rate_hz != self._rate_hz or abs(start_ns - self.until_ns) > self._half_sample_ns:
            return False
        if (last := self.spans[-1])[1] != self.until_ns:
            return False
        last[1] = self.until_ns = end_ns
        self.packet_ns = end_ns - start_ns
        return True

    def may_repeat(self, block: SampleBlock) -> bool:
        return bool(self.spans) and block.start_ns < self.spans[-1][1] - self._half_sample_ns

    def since(self, start_ns: int) -> list[SampleBlock]:
        """The blocks held that reach past a time, in the order of their arrival."""
        return [block for block in self.blocks if block.end_ns > start_ns]

    def covers(self, start_ns: int, end_ns: int) -> bool:
        slack_ns = self._half_sample_ns
        return any(low - slack_ns <= start_ns and end_ns <= high for low, high in self.spans[::-1])

    def gaps(self) -> list[tuple[int, int]]:
        return [(before[1], after[0]) for before, after in pairwise(self.spans)]

    def _hold(self, block: SampleBlock) -> None:
        blocks, most = self.blocks, self._keep_s * block.rate_hz
        blocks.append(block)
        self._held += len(block.samples)
        while self._held - (oldest := len(blocks[0].samples)) > most:
            self._held -= oldest
            blocks.popleft()

    def _without_duplicates(
        self, block: SampleBlock, others: Sequence[SampleBlock]
    ) -> list[SampleBlock]:
        count, end_ns = len(block.samples), block.end_ns
        overlapping = [*others, *self.since(block.start_ns)]
        if any(_repeats(block, held) for held in overlapping):
            return []
        new = np.ones(count, bool)
        clash = False
        for held in overlapping:
            if held.start_ns >= end_ns or held.rate_hz != block.rate_hz:
                continue
            at = round((held.start_ns - block.start_ns) * block.rate_hz / SECOND_NS)
            low, high = max(at, 0), min(at + len(held.samples), count)
            if low < high:
                ours, theirs = block.samples[low:high], held.samples[low - at : high - at]
                if np.array_equal(ours, theirs, equal_nan=True):
                    new[low:high] = False
                else:
                    clash = True
        self.clashes += clash and bool(new.any())
        edges = np.flatnonzero(np.diff(new, prepend=False, append=False)).reshape(-1, 2).tolist()
        return [
            replace(block, start_ns=block.time_of(low), samples=block.samples[low:high])
            for low, high in edges
        ]

    def _cover(self, start_ns: int, end_ns: int) -> None:
        spans, slack_ns = self.spans, self._half_sample_ns
        first = last = bisect_left(spans, start_ns - slack_ns, key=lambda span: span[1])
        while last < len(spans) and spans[last][0] <= end_ns + slack_ns:
            start_ns, end_ns = min(start_ns, spans[last][0]), max(end_ns, spans[last][1])
            last += 1
        spans[first:last] = [[start_ns, end_ns]]
        del spans[:-_MOST_SPANS]


def _repeats(block: SampleBlock, held: SampleBlock) -> bool:
    """The very same packet again, as thousands are after a reconnection."""
    alike = (block.start_ns, block.end_ns, block.samples.dtype)
    is_alike = alike == (held.start_ns, held.end_ns, held.samples.dtype)
    return is_alike and block.samples.tobytes() == held.samples.tobytes()
