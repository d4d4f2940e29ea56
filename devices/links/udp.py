"""A UDP port that instruments send to."""

import asyncio
import contextlib
import errno
import socket
from collections.abc import AsyncIterator, Callable

from devices.driver import LinkError, PortInUseError

_BUFFER_BYTES = 1 << 22
_MOST_AT_ONCE = 10_000

Take = Callable[[bytes, str], object]
"""Receives a datagram and its sender's host."""


class UdpLink:
    """Datagrams wait in the system's buffer, which has its own cap, and nowhere else."""

    def __init__(self, port: socket.socket) -> None:
        self._port = port

    async def pump(self, take: Take) -> None:
        """Give `take` every datagram, down to those still waiting when the task is cancelled."""
        loop = asyncio.get_running_loop()
        readable = asyncio.Event()
        loop.add_reader(self._port, readable.set)
        try:
            while True:
                await readable.wait()
                readable.clear()
                self._drain(take)
        finally:
            loop.remove_reader(self._port)
            self._drain(take)

    def _drain(self, take: Take) -> None:
        for _ in range(_MOST_AT_ONCE):
            try:
                datagram, sender = self._port.recvfrom(65536)
            except (BlockingIOError, ConnectionResetError):
                return
            take(datagram, sender[0])


@contextlib.asynccontextmanager
async def open_udp(host: str, port: int) -> AsyncIterator[UdpLink]:
    """Listen on this machine's address `host`."""
    with socket.socket(
        socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
    ) as udp:
        udp.setblocking(False)
        with contextlib.suppress(OSError):
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        try:
            found = await asyncio.get_running_loop().getaddrinfo(host, port, family=udp.family)
            udp.bind(found[0][4])
        except OSError as error:
            place = f"UDP port {port} on {host}"
            if error.errno == errno.EADDRINUSE:
                advice = "Close the other program that listens there, or take another."
                raise PortInUseError(f"{place} is in use. {advice}") from error
            advice = "Give this laptop's own address."
            raise LinkError(f"{place} can't be opened ({error.strerror}). {advice}") from error
        yield UdpLink(udp)
