"""The embedded broker: amqtt, behind sockets of our own so that it can be replaced if it dies."""

import asyncio
import contextlib
import errno
import logging
from collections.abc import AsyncIterator
from dataclasses import replace
from functools import partial
from typing import Any

import amqtt.broker

from acquisition.telemetry.gate import (
    MOST_CONNECT_BYTES,
    MOST_PACKET_BYTES,
    Gate,
    Login,
    TurnedAwayError,
)
from devices.links.mqtt_address import BrokerAddress
from processing.errors import DoghouseError

_CONNECT_S = 10.0
_MOST_CONNECTIONS = 64
_MOST_UNSENT_BYTES = 64 * 2**20

for _name in ("amqtt", "transitions"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)


class _Connection:
    """amqtt's reader and writer for one client."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, gate: Gate):
        self._reader, self._writer, self._gate = reader, writer, gate
        self._admitted = bytearray()

    async def read(self, count: int) -> bytes:
        if count and not self._admitted:
            try:
                self._admitted += await self._next_packet()
            except TurnedAwayError as refusal:
                self.write(refusal.reply)
                await self.close()
            except (OSError, EOFError):
                self.abort()
        data = bytes(self._admitted[:count])
        del self._admitted[:count]
        return data

    async def _next_packet(self) -> bytes:
        keepalive_s = self._gate.keepalive_s
        async with asyncio.timeout(_CONNECT_S if keepalive_s is None else 2 * keepalive_s or None):
            first_byte, length = (await self._reader.readexactly(1))[0], 0
            for shift in (0, 7, 14, 21):
                digit = (await self._reader.readexactly(1))[0]
                length |= (digit & 0x7F) << shift
                if digit < 0x80:
                    break
            most = MOST_CONNECT_BYTES if keepalive_s is None else MOST_PACKET_BYTES
            if length > most or self._writer.is_closing():
                raise TurnedAwayError
            return self._gate.admit(first_byte, await self._reader.readexactly(length))

    def write(self, data: bytes) -> None:
        if self._writer.transport.get_write_buffer_size() > _MOST_UNSENT_BYTES:
            self.abort()
        if not self._writer.is_closing():
            self._writer.write(data)

    async def drain(self) -> None:
        """A client that doesn't read is cut off by `write`; nothing waits for it."""

    async def close(self) -> None:
        self._writer.close()

    def abort(self) -> None:
        self._writer.transport.abort()

    def get_peer_info(self) -> tuple[str, int]:
        return "client", 0

    def get_ssl_info(self) -> None:
        return None


def _new_amqtt() -> Any:
    anyone = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    broker = amqtt.broker.Broker(
        {"listeners": {"default": {"type": "external"}}, "plugins": anyone}
    )
    send_retained = broker._publish_retained_messages_for_subscription

    async def to_subscribers_only(subscription: tuple[str, int], session: Any) -> None:
        # amqtt hands a new client what others subscribed to, which an OhmPi takes for a command.
        if any(other is session for other, _ in broker.subscriptions.get(subscription[0], ())):
            await send_retained(subscription, session)

    broker._publish_retained_messages_for_subscription = to_subscribers_only
    return broker


class EmbeddedBroker:
    """Made by `embedded_broker`."""

    address: BrokerAddress
    """For Doghouse itself: on loopback, and without a login."""
    public_address: BrokerAddress
    """For other programs and machines."""

    def __init__(self) -> None:
        self._amqtt: Any = None
        self._clients: dict[asyncio.Task[Any], _Connection] = {}

    @property
    def engine(self) -> "asyncio.Task[None]":
        """The task that passes messages on."""
        task: asyncio.Task[None] = self._amqtt._broadcast_task
        return task

    async def start(self) -> None:
        broker = _new_amqtt()
        await broker.start()
        self._amqtt = broker

    async def stop(self) -> None:
        broker, self._amqtt = self._amqtt, None
        for connection in self._clients.values():
            connection.abort()
        if self._clients:
            await asyncio.wait(self._clients, timeout=2.0)
        if broker:
            await broker.shutdown()

    async def revive(self) -> None:
        """Replace amqtt whenever it dies. The port stays, and the clients reconnect."""
        while True:
            await asyncio.wait([self.engine])
            await self.stop()
            await self.start()

    async def serve(
        self, login: Login | None, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        task, connection = asyncio.current_task(), _Connection(reader, writer, Gate(login))
        if task is None or not self._amqtt or (login and len(self._clients) >= _MOST_CONNECTIONS):
            connection.abort()
            return
        self._clients[task] = connection
        try:
            # Whatever one client's bytes provoke in amqtt ends that connection and no other.
            with contextlib.suppress(Exception):
                await self._amqtt.external_connected(connection, connection, "default")
        finally:
            del self._clients[task]
            connection.abort()


@contextlib.asynccontextmanager
async def embedded_broker(wanted: BrokerAddress) -> AsyncIterator[EmbeddedBroker]:
    """Listen at `wanted`. If that has a login, Doghouse gets a second door, on loopback."""
    password = wanted.password()
    broker = EmbeddedBroker()
    async with contextlib.AsyncExitStack() as stack:

        async def listen(address: BrokerAddress, login: Login | None) -> BrokerAddress:
            try:
                server = await asyncio.start_server(
                    partial(broker.serve, login), address.host, address.port
                )
            except OSError as error:
                busy = error.errno == errno.EADDRINUSE
                raise DoghouseError(
                    f"The MQTT broker can't listen on {address}: "
                    + (
                        "the port is in use. Set another port under [mqtt], or give the url of "
                        "the broker that is there."
                        if busy
                        else f"{error.strerror}. Check listen and port under [mqtt]."
                    )
                ) from error
            stack.callback(server.close)
            return replace(address, port=server.sockets[0].getsockname()[1])

        await broker.start()
        stack.push_async_callback(broker.stop)
        login = Login(wanted.username, password) if password else None
        broker.address = broker.public_address = await listen(wanted, login)
        if login:
            broker.address = await listen(BrokerAddress("127.0.0.1", 0), None)
        yield broker
