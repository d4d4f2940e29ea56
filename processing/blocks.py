"""Continuous samples, as recorders send them."""

import math
from dataclasses import dataclass, field, replace

from processing.arrays import Samples
from processing.times import SECOND_NS, TimeQuality


@dataclass(slots=True, eq=False)
class SampleBlock:
    """Consecutive samples of one channel, exactly as sent. Never change one.

    It is not frozen only because that triples the cost of making one, and one is made per packet.
    """

    stream: str
    """`NETWORK.STATION.LOCATION.CHANNEL`; the network and the location may be empty."""
    start_ns: int
    rate_hz: float
    samples: Samples
    quality: TimeQuality = TimeQuality.UNKNOWN
    end_ns: int = field(init=False)
    """When the sample after the last is due."""

    def __post_init__(self) -> None:
        self.end_ns = self.start_ns + round(len(self.samples) * SECOND_NS / self.rate_hz)

    @property
    def span_ns(self) -> tuple[int, int]:
        return self.start_ns, self.end_ns

    def time_of(self, index: int) -> int:
        return self.start_ns + round(index * SECOND_NS / self.rate_hz)

    def between(self, start_ns: int, end_ns: int) -> "SampleBlock":
        """A copy of the samples from one time up to another; perhaps of none."""
        low, high = (
            max(math.ceil((time_ns - self.start_ns) * self.rate_hz / SECOND_NS - 1e-3), 0)
            for time_ns in (start_ns, end_ns)
        )
        low = min(low, len(self.samples))
        return replace(self, start_ns=self.time_of(low), samples=self.samples[low:high].copy())
