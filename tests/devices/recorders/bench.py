"""A driver under its supervisor, listening to a simulator."""

import asyncio
import contextlib
import itertools

import numpy as np

from devices.registry import make_device
from devices.supervisor import supervise
from processing.times import SECOND_NS
from simulators.clock import SimulatedClock
from simulators.recorders.base import running

START_NS = 1_780_000_000 * SECOND_NS


class Scrambled:
    """Every sample differs from its neighbours, so that one out of place shows."""

    def __init__(self, stations=1, rate_hz=100, bits=24):
        names = [f"S{number:02d}" for number in range(1, stations + 1)]
        self.streams = tuple(f"XX.{name}.00.DP{axis}" for name in names for axis in "ZNE")
        self.rate_hz = rate_hz
        self.bits = bits

    def read(self, first, count):
        rows = np.arange(1, len(self.streams) + 1, dtype=np.uint64)[:, None]
        mixed = (np.arange(first, first + count, dtype=np.uint64) + (rows << np.uint64(50))) * (
            np.uint64(0x9E3779B97F4A7C15)
        )
        mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        return (mixed.view(np.int64) >> (64 - self.bits)).astype(np.int32)


def stopped_clock():
    return SimulatedClock(START_NS)


class Heard:
    def __init__(self):
        self.messages, self.healths = [], []
        self._changed = asyncio.Event()

    def on_message(self, message):
        self.messages.append(message)
        self._changed.set()

    def on_health(self, health):
        self.healths.append(health)
        self._changed.set()

    async def until(self, condition):
        async with asyncio.timeout(60):
            while not condition():
                self._changed.clear()
                await self._changed.wait()

    async def reaches(self, streams, time_ns):
        def reached():
            return set(streams) <= {b.stream for b in self.messages if b.end_ns >= time_ns}

        await self.until(reached)

    def share(self, simulator, end_ns):
        """The part of all samples until `end_ns` that came. None of them may be wrong."""
        signals = simulator.signals
        came = np.zeros((len(signals.streams), (end_ns - START_NS) * signals.rate_hz // SECOND_NS))
        for block in self.messages:
            assert block.rate_hz == signals.rate_hz
            truth = simulator.truth(block.stream, block.start_ns, len(block.samples))
            np.testing.assert_array_equal(block.samples, truth)
            first = round((block.start_ns - START_NS) * signals.rate_hz / SECOND_NS)
            came[signals.streams.index(block.stream), first : first + len(block.samples)] = 1
        return came.mean()


@contextlib.asynccontextmanager
async def supervised(device):
    heard = Heard()
    task = asyncio.create_task(supervise(device, heard.on_message, heard.on_health))
    try:
        yield heard
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


@contextlib.asynccontextmanager
async def listening(simulator, options=None):
    options = simulator.options if options is None else options
    device = make_device("test", simulator.driver, simulator.url, options, silence_s=600)
    async with supervised(device) as heard:
        async with asyncio.timeout(60):
            await simulator.listened_to()
        yield heard


async def play(simulator, heard, seconds):
    """Let time pass, and wait for the end of it on every stream."""
    simulator.clock.advance(seconds)
    await heard.reaches(simulator.signals.streams, simulator.clock.now_ns())


@contextlib.asynccontextmanager
async def ticking(tick):
    """Await `tick` many times a second for the length of a block."""

    async def repeat():
        while True:
            await tick()
            await asyncio.sleep(0.03)

    async with running(asyncio.create_task(repeat())):
        yield


def in_pieces(feed, data, cuts):
    """All that `feed` gives for `data`, cut at these places."""
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return [event for start, end in itertools.pairwise(edges) for event in feed(data[start:end])]


def flips(data):
    """`data` with each of its bits flipped in turn."""
    for bit in range(8 * len(data)):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        yield bytes(damaged)
