"""The time of day. Time-outs don't use it: they run on the event loop's own clock."""

import time
from typing import Protocol


class Clock(Protocol):
    def now_ns(self) -> int: ...


class SystemClock:
    def now_ns(self) -> int:
        return time.time_ns()
