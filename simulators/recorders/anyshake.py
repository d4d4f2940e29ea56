"""An AnyShake Explorer, which sends a packet every 100 ms and listens to nothing."""

import contextlib
import struct
from collections.abc import AsyncIterator
from functools import reduce
from operator import xor

from processing.errors import InputError
from simulators.recorders.base import SimulatedRecorder, Span
from simulators.wire import serial_wire

_RATES_HZ = (10, 20, 50, 100, 200, 250, 500, 1000)
_DEVICE_ID = 0x51D0_0001


class AnyShakeSimulator(SimulatedRecorder):
    driver = "anyshake"

    def _configure(self) -> None:
        streams, rate_hz = self.signals.streams, self.signals.rate_hz
        if rate_hz not in _RATES_HZ or len(streams) > 8:
            rates = ", ".join(map(str, _RATES_HZ))
            raise InputError(f"An AnyShake has up to 8 channels, at one of {rates} Hz.")
        self.span_samples = rate_hz // 10
        self.options = {**self._one_station(), "channels": [s.split(".")[3] for s in streams]}
        as_int32 = sum(3 << (24 - 2 * row) for row in range(len(streams)))
        self._configuration = _RATES_HZ.index(rate_hz) << 27 | as_int32 | 1

    async def listened_to(self) -> None:
        await self._wire.connected.wait()

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[str]:
        async with serial_wire(self.faults, tcp=self._tcp) as self._wire:
            yield self._wire.url

    async def _send(self, span: Span) -> None:
        time_ms = span.first * 1000 // self.signals.rate_hz
        rotating = _DEVICE_ID if time_ms // 1000 % 10 == 0 else 0
        body = struct.pack("<qII", time_ms, self._configuration | span.locked << 26, rotating)
        body += span.counts.astype("<i4").tobytes()
        await self._wire.write(b"\x01\xfe" + body + bytes([reduce(xor, body)]) + b"\xef\x10")
