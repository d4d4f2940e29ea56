"""A Raspberry Shake, casting datagrams at a free port on loopback."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator

from processing.errors import InputError
from simulators.recorders.base import SimulatedRecorder, Span
from simulators.wire import Fault


class ShakeSimulator(SimulatedRecorder):
    """Its corrupt datagrams are cut short: one with a changed bit would fail UDP's own checksum."""

    driver = "raspberry-shake"

    def _configure(self) -> None:
        if 1000 % self.signals.rate_hz:
            raise InputError("A Raspberry Shake stamps whole milliseconds. Take 50 or 100 Hz.")
        self.options = {**self._one_station(), "rate_hz": self.signals.rate_hz}

    async def listened_to(self) -> None:
        # An empty datagram to a closed port bounces, and the next call on the socket fails.
        while True:
            with contextlib.suppress(ConnectionError):
                self._socket.send(b"")
                await asyncio.sleep(0.02)
                self._socket.send(b"")
                return
            await asyncio.sleep(0.02)

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[str]:
        with socket.socket(type=socket.SOCK_DGRAM) as self._socket:
            self._socket.bind(("127.0.0.1", 0))
            with socket.socket(type=socket.SOCK_DGRAM) as free:
                free.bind(("127.0.0.1", 0))
                host, port = free.getsockname()
            self._socket.connect((host, port))
            self._socket.setblocking(False)
            yield f"udp://{host}:{port}"

    async def _send(self, span: Span) -> None:
        await self.faults.over(Fault.STALL)
        if self.faults.active(Fault.UNPLUG):
            return
        seconds, milliseconds = divmod(span.first * 1000 // self.signals.rate_hz, 1000)
        datagrams = tuple(
            f"{{'{stream.split('.')[3]}', {seconds}.{milliseconds:03d}, {str(row)[1:-1]}}}".encode()
            for stream, row in zip(self.signals.streams, span.counts.tolist(), strict=True)
        )
        for datagram in self.faults.mangle(datagrams, cut_short=True):
            # The first try may only report that an earlier datagram bounced.
            for _ in range(2):
                with contextlib.suppress(OSError):
                    self._socket.send(datagram)
                    break
