"""Time breaks read live from one of the recorded channels."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable

from acquisition.session import Session
from acquisition.streams.recording import Streams
from processing.blocks import SampleBlock
from processing.shooting.trigger import Trigger
from processing.text import did_you_mean
from processing.times import to_ns

_BLOW_HOLD_OFF_S = 0.5
_MOST_BLOCKS = 10_000
_PATIENCE_S = 10.0
_ALARM = "trigger"
BEFORE_MESSAGE_NS = to_ns(4.0)
AFTER_MESSAGE_NS = to_ns(3.0)
"""A box's message and the pulses on a channel, its confirmation too, are one shot within these."""


def names_stream(name: str, stream: str) -> bool:
    """`name` is the whole stream, `STATION.CHANNEL`, or the channel alone."""
    codes = stream.split(".")
    return name in (stream, codes[-1], ".".join(codes[1::2]))


class Triggers:
    def __init__(self, session: Session, streams: Streams) -> None:
        self._session = session
        self._streams = streams
        settings = session.plan.shooting
        self._name = settings.trigger_channel
        # Like a seismograph, it doesn't trigger again while a single shot's record runs.
        one_shot_s = max(session.plan.record.length_s, _BLOW_HOLD_OFF_S)
        hold_off_s = _BLOW_HOLD_OFF_S if settings.blows > 1 else one_shot_s
        self._trigger = Trigger(settings.trigger_counts, hold_off_s)
        self._stream: str | None = None
        self._blocks: deque[SampleBlock] = deque(maxlen=_MOST_BLOCKS)
        self._times_ns: deque[int] = deque(maxlen=100)
        self._arrived, self._triggered = asyncio.Event(), asyncio.Event()

    def wants(self, stream: str) -> bool:
        return names_stream(self._name, stream)

    def hear(self, block: SampleBlock) -> None:
        self._stream = self._stream or block.stream
        if block.stream == self._stream:
            self._blocks.append(block)
            self._arrived.set()

    async def run(self, on_trigger: Callable[[int], None]) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_S):
                    await self._arrived.wait()
            self._arrived.clear()
            self._check_name()
            blocks = list(self._blocks)
            self._blocks.clear()
            for time_ns in await asyncio.to_thread(self._feed, blocks):
                self._times_ns.append(time_ns)
                on_trigger(time_ns)
            self._triggered.set()

    async def near(self, message_ns: int) -> int | None:
        """The pulse that belongs to a box's message. It waits a bounded time for the samples."""
        earliest_ns, latest_ns = message_ns - BEFORE_MESSAGE_NS, message_ns + AFTER_MESSAGE_NS
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self._session.plan.record.wait_s):
                while True:
                    if pulses := [at for at in self._times_ns if earliest_ns <= at <= latest_ns]:
                        self._times_ns.remove(pulses[0])
                        return pulses[0]
                    self._triggered.clear()
                    await self._triggered.wait()
        return None

    def _feed(self, blocks: list[SampleBlock]) -> list[int]:
        return [time_ns for block in blocks for time_ns in self._trigger.feed(block)]

    def _check_name(self) -> None:
        if self._stream:
            self._session.clear_alarm(_ALARM)
        elif self._streams.newest_ns:
            choice = did_you_mean(self._name, list(self._streams.traces)[-12:])
            message = f"The trigger channel '{self._name}' is not coming in. {choice}"
            self._session.raise_alarm(_ALARM, message)
