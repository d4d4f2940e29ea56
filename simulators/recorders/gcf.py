"""A Güralp digitizer: it waits for the reply to each block, and rewinds when asked."""

import asyncio
import contextlib
import struct
from collections.abc import AsyncIterator

import numpy as np
from numpy.typing import NDArray

from processing.errors import InputError
from simulators.recorders.base import SimulatedRecorder, Span
from simulators.wire import Fault, serial_wire

_FAST_RATES = {
    400: (171, 8),
    500: (174, 2),
    625: (182, 5),
    1000: (176, 4),
    1250: (191, 5),
    2000: (179, 8),
    2500: (193, 10),
    4000: (181, 16),
    5000: (194, 20),
}
"""The rate's code, and the blocks in a second."""
_RESERVED_CODES = {157, 161, 162, 164, 167, 175, *(code for code, _ in _FAST_RATES.values())}


class GcfSimulator(SimulatedRecorder):
    driver = "gcf"
    reply_wait_s = 0.15
    rewinds = True
    """An old unit doesn't: to a NACK it only repeats its last block."""

    def _configure(self) -> None:
        rate_hz = self.signals.rate_hz
        if rate_hz not in _FAST_RATES and (rate_hz > 250 or rate_hz in _RESERVED_CODES):
            raise InputError(f"GCF has no rate of {rate_hz} Hz. Take 100, 250, 500 or 1000.")
        self._rate_code, per_second = _FAST_RATES.get(rate_hz, (rate_hz, 1))
        self.span_samples = self._stamp_samples = rate_hz // per_second
        self._ids = [
            f"{1000 + row // 3:04d}{'ZNE'[row % 3]}0" for row in range(len(self.signals.streams))
        ]
        self.options = {"streams": dict(zip(self._ids, self.signals.streams, strict=True))}
        self._frames: dict[int, bytes] = {}
        self._made = 0
        self._replies = b""

    async def listened_to(self) -> None:
        await self._wire.connected.wait()

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[str]:
        async with serial_wire(self.faults, tcp=self._tcp) as self._wire:
            yield self._wire.url

    async def _send(self, span: Span) -> None:
        for stream_id, counts in zip(self._ids, span.counts, strict=True):
            block = self._block(stream_id, span.first, counts)
            frame = struct.pack(">cBH", b"G", self._made % 256, len(block)) + block
            self._frames[self._made] = frame + struct.pack(">H", sum(frame) & 0xFFFF)
            self._frames.pop(self._made - 256, None)
            self._made += 1
            await self._transmit()

    async def _transmit(self) -> None:
        number = self._made - 1
        while number < self._made:
            await self._wire.write(self._frames[number])
            asked = await self._rewind_asked()
            if asked is None:
                number += 1
            elif self.rewinds:
                number = self._made - (self._made - asked) % 256
                number = max(number, self._made - len(self._frames))

    async def _rewind_asked(self) -> int | None:
        if not self._wire.connected.is_set() or self.faults.active(Fault.UNPLUG):
            return None
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self.reply_wait_s):
                while len(self._replies) < 6:
                    self._replies += await self._wire.read()
        self._replies += self._wire.unread()
        asked = None
        while len(self._replies) >= 6:
            if self._replies[0] == 2:
                asked = self._replies[2]
            self._replies = self._replies[6 if self._replies[0] in (1, 2) else 1 :]
        return asked

    def _block(self, stream_id: str, first: int, counts: NDArray[np.int32]) -> bytes:
        seconds, within = divmod(first, self.signals.rate_hz)
        day, second = divmod(seconds - 627_264_000, 86_400)
        part = within // self.span_samples
        steps = np.diff(counts.astype(np.int64), prepend=counts[0])
        per_record = next(
            n for n in (4, 2, 1) if len(steps) % n == 0 and abs(steps).max() < 2 ** (32 // n - 1)
        )
        body = steps.astype(f">i{4 // per_record}").tobytes()
        if per_record == 1 and -(2**23) <= counts.min() <= counts.max() < 2**23:
            body = np.frombuffer(body, np.uint8).reshape(-1, 4)[:, 1:].tobytes()
        layout = (part % 16) << 4 | (part // 16) << 3 | per_record
        head = struct.pack(">III", int("SIM", 36), int(stream_id, 36), day << 17 | second)
        head += bytes([0, self._rate_code, layout, len(steps) // per_record])
        return head + struct.pack(">i", counts[0]) + body + struct.pack(">i", counts[-1])
