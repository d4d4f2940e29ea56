"""A TCP connection."""

import asyncio
import contextlib
import os
import socket
from collections.abc import AsyncIterator

from devices.driver import LinkError
from devices.links.link import CONNECT_TIMEOUT_S, MOST_UNREAD_BYTES, WRITE_TIMEOUT_S, Inbox

_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}
"""So that the system notices a peer that vanished, without a byte of ours on the line."""


class TcpLink(asyncio.Protocol):
    _transport: asyncio.Transport

    def __init__(self, place: str) -> None:
        self._place = place
        self._inbox = Inbox()
        self._writable = asyncio.Event()
        self._writable.set()

    async def read(self) -> bytes:
        await self._inbox.wait()
        return self.unread()

    def unread(self) -> bytes:
        self._transport.resume_reading()
        return self._inbox.take()

    async def write(self, data: bytes) -> None:
        try:
            async with asyncio.timeout(WRITE_TIMEOUT_S):
                await self._writable.wait()
        except TimeoutError:
            raise LinkError(f"{self._place} takes no more data. Check the network.") from None
        if self._transport.is_closing():
            raise LinkError(self._inbox.failure or f"{self._place} closed the connection.")
        self._transport.write(data)

    def set_baud(self, baud: int) -> None:
        """A serial server's speed is set on the server."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport
        connection = transport.get_extra_info("socket")
        with contextlib.suppress(OSError, AttributeError):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def data_received(self, data: bytes) -> None:
        self._inbox.put(data)
        if self._inbox.size >= MOST_UNREAD_BYTES:
            self._transport.pause_reading()

    def connection_lost(self, exc: Exception | None) -> None:
        self._inbox.fail(f"{self._place} closed the connection. Check its power and the network.")
        self._writable.set()

    def pause_writing(self) -> None:
        self._writable.clear()

    def resume_writing(self) -> None:
        self._writable.set()


@contextlib.asynccontextmanager
async def open_tcp(host: str, port: int) -> AsyncIterator[TcpLink]:
    place = f"{host}:{port}"
    loop = asyncio.get_running_loop()
    try:
        async with asyncio.timeout(CONNECT_TIMEOUT_S):
            transport, link = await loop.create_connection(lambda: TcpLink(place), host, port)
    except OSError as error:
        raise LinkError(f"{place} {_why(error)}") from error
    try:
        yield link
    finally:
        transport.abort()
        await asyncio.sleep(0)  # The socket closes on the loop's next turn.


def _why(error: OSError) -> str:
    if isinstance(error, TimeoutError):
        return "does not answer. Check the address, the network cable and the instrument's power."
    if isinstance(error, ConnectionRefusedError):
        return "refuses the connection. Check the port, and that the server is running."
    if isinstance(error, socket.gaierror):
        return "is not a known host. Check the name, or give the IP address."
    cause = os.strerror(error.errno) if error.errno else error
    return f"can't be reached ({cause}). Check the address and the network."
