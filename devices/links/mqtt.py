"""One connection to an MQTT broker. Its session is clean, so nothing is ever queued for later."""

import asyncio
import contextlib
import logging
import secrets
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aiomqtt

from devices.driver import LinkError
from devices.links.mqtt_address import BrokerAddress
from processing.errors import InputError

_ANSWER_S = 10.0
_KEEPALIVE_S = 10
_MOST_WAITING_MESSAGES = 20_000
_quiet = logging.getLogger("mqtt.doghouse")
_quiet.disabled = True


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    retained: bool = False


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        """paho leaves the socket open when this fails."""
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


class _Client(aiomqtt.Client):
    def _on_disconnect(self, *arguments: Any, **options: Any) -> None:
        """aiomqtt would wait out its time-out for a broker that hangs up before accepting."""
        super()._on_disconnect(*arguments, **options)
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("it hung up"))

    async def leave(self) -> None:
        """Free the socket however far connecting got, which aiomqtt does only after success."""
        try:
            if self._client.is_connected():
                with contextlib.suppress(aiomqtt.MqttError, OSError):
                    self.timeout = 2.0
                    await self.__aexit__(None, None, None)
        finally:
            self._client._sock_close()
            if self._misc_task:
                self._misc_task.cancel()
            for outcome in (self._connected, self._disconnected):
                if outcome.done() and not outcome.cancelled():
                    outcome.exception()


class MqttLink:
    """Made by `open_mqtt`. Every method raises `LinkError` once the connection has broken."""

    def __init__(self, client: aiomqtt.Client, address: BrokerAddress) -> None:
        self._client = client
        self._address = address

    async def subscribe(self, *topics: str) -> None:
        with _explained(self._address):
            answers = await self._client.subscribe([(topic, 0) for topic in topics])
        if any(getattr(answer, "is_failure", False) for answer in answers):
            raise LinkError(f"The broker at {self._address} won't let this login read {topics[0]}.")

    async def publish(self, message: Message, *, acknowledged: bool = False) -> None:
        """At QoS 0, unless it is to be `acknowledged`."""
        with _explained(self._address):
            await self._client.publish(
                message.topic, message.payload, int(acknowledged), message.retained
            )

    async def receive(self) -> Message:
        with _explained(self._address):
            message = await anext(self._client.messages)
        return Message(message.topic.value, message.payload, bool(message.retain))

    async def broken(self) -> None:
        """Return when the connection breaks. For one that subscribes to nothing."""
        with contextlib.suppress(LinkError):
            while True:
                await self.receive()


@contextlib.asynccontextmanager
async def open_mqtt(address: BrokerAddress, will: Message | None = None) -> AsyncIterator[MqttLink]:
    try:
        password, tls = await asyncio.to_thread(credentials, address)
    except InputError as error:
        raise LinkError(str(error)) from error
    client = _Client(
        address.host,
        address.port,
        username=address.username or None,
        password=password,
        identifier=f"doghouse{secrets.token_hex(7)}",
        clean_session=True,
        will=aiomqtt.Will(will.topic, will.payload, 0, will.retained) if will else None,
        tls_context=tls,
        timeout=_ANSWER_S,
        keepalive=_KEEPALIVE_S,
        max_queued_incoming_messages=_MOST_WAITING_MESSAGES,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_quiet,
    )
    # Connecting runs on a thread, which can't be cancelled: it must end before the socket is freed.
    connecting = asyncio.create_task(client.__aenter__())
    try:
        with _explained(address):
            await asyncio.shield(connecting)
        yield MqttLink(client, address)
    finally:
        await asyncio.gather(connecting, return_exceptions=True)
        await client.leave()


def credentials(address: BrokerAddress) -> tuple[str | None, ssl.SSLContext | None]:
    """The password and the TLS settings, or an `InputError` that says which is missing."""
    password = address.password()
    if not address.tls:
        return password, None
    try:
        ca_file = Path(address.ca_file).expanduser() if address.ca_file else None
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(
            f"{address.ca_file}: can't be read as a certificate in PEM form. Check ca_file."
        ) from error
    context.sslsocket_class = _TlsSocket
    return password, context


@contextlib.contextmanager
def _explained(address: BrokerAddress) -> Iterator[None]:
    task = asyncio.current_task()
    cancellations = task.cancelling() if task else 0
    try:
        yield
    except aiomqtt.MqttError as error:
        cause = str(error)
        if "authorized" in cause or "password" in cause:
            advice = "refused the login. Check the user name and the password"
        elif "CERTIFICATE" in cause:
            advice = "has a certificate that can't be trusted. Check ca_file and the host's name"
        else:
            advice = f"doesn't answer ({cause}). Check that it runs, and the network"
        raise LinkError(f"The broker at {address} {advice}.") from error
    finally:
        # Python 3.11's wait_for, which aiomqtt uses, drops a cancellation that meets an answer.
        if task and task.cancelling() > cancellations:
            raise asyncio.CancelledError
