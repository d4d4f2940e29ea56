"""Simulated time of day, which may run by itself, stand still or jump."""

import asyncio
import contextlib
import time

from processing.times import SECOND_NS, to_ns


class SimulatedClock:
    def __init__(self, start_ns: int, *, running: bool = False) -> None:
        """A clock that is not `running` moves only by `advance`."""
        self.running = running
        self._offset_ns = start_ns - self._elapsed_ns()
        self._jumped = asyncio.Event()

    def now_ns(self) -> int:
        return self._offset_ns + self._elapsed_ns()

    def advance(self, seconds: float) -> None:
        self._offset_ns += to_ns(seconds)
        self._jumped.set()
        self._jumped = asyncio.Event()

    async def sleep_until(self, time_ns: int) -> None:
        while (left_ns := time_ns - self.now_ns()) > 0:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(left_ns / SECOND_NS if self.running else None):
                    await self._jumped.wait()

    async def sleep(self, seconds: float) -> None:
        await self.sleep_until(self.now_ns() + to_ns(seconds))

    def _elapsed_ns(self) -> int:
        return time.monotonic_ns() if self.running else 0
