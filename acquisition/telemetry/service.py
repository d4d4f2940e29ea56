"""Telemetry for the length of a run: a broker, and the survey's events published to it."""

import asyncio
import importlib
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace

from acquisition.session import Session
from acquisition.telemetry.publisher import publishing
from acquisition.telemetry.settings import DEFAULT_TOPIC
from devices.links.mqtt import credentials
from devices.links.mqtt_address import BrokerAddress


@dataclass(frozen=True)
class Broker:
    url: str
    """What `{broker}` stands for in a device's URL. It never holds a password."""
    view_url: str
    """What to give `doghouse view`."""


@asynccontextmanager
async def telemetry(session: Session) -> AsyncIterator[Broker]:
    """Only a wrong setting or a busy port raises. A broker that is away is an alarm."""
    settings = session.plan.mqtt
    address = public = settings.address
    await asyncio.to_thread(credentials, address)
    async with AsyncExitStack() as stack:
        if not settings.url:
            await asyncio.to_thread(importlib.import_module, "acquisition.telemetry.broker")
            from acquisition.telemetry.broker import embedded_broker

            broker = await stack.enter_async_context(embedded_broker(address))
            await stack.enter_async_context(session.running(broker.revive(), "The MQTT broker"))
            address, public = broker.address, broker.public_address
        await stack.enter_async_context(publishing(session, address, settings.topic))
        yield Broker(address.url, _view_url(public, settings.topic))


def _view_url(address: BrokerAddress, topic: str) -> str:
    if address.host in ("0.0.0.0", "::"):
        address = replace(address, host=socket.gethostname())
    place, _, query = address.url.partition("?")
    return place + ("" if topic == DEFAULT_TOPIC else f"/{topic}") + (query and f"?{query}")
