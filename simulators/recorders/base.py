"""What all simulated recorders share: a digitizer with a clock that can go wrong."""

import asyncio
import contextlib
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from processing.errors import InputError
from processing.times import SECOND_NS
from simulators.clock import SimulatedClock
from simulators.signals import Signals
from simulators.wire import Faults


@dataclass(frozen=True)
class Span:
    first: int
    """The first sample's number, by the recorder's own clock."""
    counts: NDArray[np.int32]
    """Streams by samples."""
    locked: bool


class SimulatedRecorder(ABC):
    """Serves `signals` at `url` for the length of an `async with` block."""

    driver: ClassVar[str]

    def __init__(
        self, signals: Signals, clock: SimulatedClock, *, seed: int = 0, tcp: bool = False
    ) -> None:
        """With `tcp`, a serial instrument is served at a `socket://` URL in place of a pty."""
        self.signals = signals
        self.clock = clock
        self.faults = Faults(seed)
        self.url = ""
        self.options: dict[str, Any] = {}
        """The driver's options under which the streams get the names of `signals`."""
        self.locked = True
        """Whether it reports a GPS lock, where its protocol can."""
        spans_per_second = next((n for n in (4, 5, 2) if signals.rate_hz % n == 0), 1)
        self.span_samples = signals.rate_hz // spans_per_second
        self._stamp_samples = 1
        """Its time stamps can only name multiples of this."""
        self._tcp = tcp
        self._next = 0
        self._error_s = 0.0
        self._drift_ppm = 0.0
        self._drift_since_ns = 0
        self._shifts: deque[tuple[int, int]] = deque([(0, 0)], maxlen=100_000)
        self._stack = contextlib.AsyncExitStack()
        self._configure()

    @property
    def sent_until_ns(self) -> int:
        """The true time up to which it has digitized. It lags the clock by up to one span."""
        return self._time_of(self._next)

    @property
    def clock_error_s(self) -> float:
        drifted_ns = (self.sent_until_ns - self._drift_since_ns) * self._drift_ppm * 1e-6
        return self._error_s + drifted_ns / SECOND_NS

    def step_clock(self, seconds: float) -> None:
        """Set its clock ahead. Errors show in whole samples."""
        self._error_s += seconds

    def drift_clock(self, ppm: float) -> None:
        self._error_s = self.clock_error_s
        self._drift_ppm, self._drift_since_ns = ppm, self.sent_until_ns

    def skip_to_now(self) -> None:
        """Call it straight after the clock jumps: the time between is then never sent."""
        now = self.clock.now_ns() * self.signals.rate_hz // SECOND_NS
        self._next = max(self._next, now - now % self.span_samples)

    def truth(self, stream: str, start_ns: int, count: int) -> NDArray[np.int32]:
        """What it sent, or would have, with these time stamps; after a step back, the later."""
        first = (start_ns * self.signals.rate_hz + SECOND_NS // 2) // SECOND_NS
        row = self.signals.streams.index(stream)
        pieces, end = [np.zeros(0, np.int32)], first + count
        for since, shift in reversed(self._shifts):
            if (start := max(since, first)) < end:
                pieces.append(self.signals.read(start - shift, end - start)[row])
                end = start
        return np.concatenate(pieces[::-1])

    @abstractmethod
    async def listened_to(self) -> None:
        """Wait until a driver takes what is sent."""

    @abstractmethod
    def _configure(self) -> None:
        """Fit the instrument to the signals, or raise `InputError`."""

    @abstractmethod
    def _serving(self) -> contextlib.AbstractAsyncContextManager[str]:
        """Open the link, and give its URL."""

    @abstractmethod
    async def _send(self, span: Span) -> None: ...

    def _one_station(self) -> dict[str, Any]:
        """The naming options of an instrument that is a single station."""
        places = {tuple(stream.split(".")[:3]) for stream in self.signals.streams}
        if len(places) != 1:
            raise InputError(f"A simulated {self.driver} is one station. Give it only one.")
        return dict(zip(("network", "station", "location"), places.pop(), strict=True))

    def _time_of(self, sample: int) -> int:
        return -(-sample * SECOND_NS // self.signals.rate_hz)

    async def _digitize(self) -> None:
        while True:
            first = self._next
            await self.clock.sleep_until(self._time_of(first + self.span_samples))
            if first != self._next:
                continue
            shift = round(self.clock_error_s * self.signals.rate_hz)
            stamp = first + shift - (first + shift) % self._stamp_samples
            if shift != self._shifts[-1][1]:
                self._shifts.append((stamp, shift))
            self._next += self.span_samples
            counts = self.signals.read(stamp - shift, self.span_samples)
            await self._send(Span(stamp, counts, self.locked))
            await asyncio.sleep(0)

    async def __aenter__(self) -> Self:
        self.skip_to_now()
        self.url = await self._stack.enter_async_context(self._serving())
        await self._stack.enter_async_context(running(asyncio.create_task(self._digitize())))
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()


@contextlib.asynccontextmanager
async def running(task: "asyncio.Task[None]") -> AsyncIterator[None]:
    """End the task with the block, and raise what it failed with."""
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()
