"""The embedded broker, as an OhmPi's own MQTT library meets it."""

import asyncio
import contextlib
from dataclasses import replace

import aiomqtt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.telemetry.broker import embedded_broker
from acquisition.telemetry.gate import Gate, Login, TurnedAwayError
from devices.driver import LinkError
from devices.links.mqtt import Message, open_mqtt
from devices.links.mqtt_address import BrokerAddress
from processing.errors import InputError

CONTROL, DATA = "ohmpi_0001/ctrl", "ohmpi_0001/data"
GUARDED = BrokerAddress("127.0.0.1", 0, username="crew")


def ohmpi(broker, password, **more):
    port = broker.public_address.port
    return aiomqtt.Client("127.0.0.1", port, username="crew", password=password, **more)


async def test_the_login_is_checked(password, monkeypatch):
    async with embedded_broker(GUARDED) as broker:
        monkeypatch.setenv("WRONG", "other")
        for change in ({"username": ""}, {"password_env": "WRONG"}):
            with pytest.raises(LinkError, match="refused the login"):
                async with open_mqtt(replace(broker.public_address, **change)):
                    pass
    with pytest.raises(InputError, match="UNSET is not set"):
        async with embedded_broker(replace(GUARDED, password_env="UNSET")):
            pass


async def test_a_login_can_report_readings_but_not_command(password):
    async with embedded_broker(GUARDED) as broker, open_mqtt(broker.address) as doghouse:
        await doghouse.subscribe("#")
        for topic in (CONTROL, "doghouse/status"):
            will = Message(CONTROL, b"will")
            async with open_mqtt(broker.public_address, will) as guest:
                await guest.publish(Message(topic, b"command"))
                with pytest.raises(LinkError):
                    await guest.receive()
        async with ohmpi(broker, password, protocol=aiomqtt.ProtocolVersion.V31) as logger:
            await logger.publish(DATA, b"reading", qos=2)
        assert await doghouse.receive() == Message(DATA, b"reading")


async def test_no_command_waits_for_an_absent_ohmpi(password):
    listener = {"identifier": "ohmpi_0001_listener", "clean_session": False}
    async with embedded_broker(GUARDED) as broker, open_mqtt(broker.address) as doghouse:
        await doghouse.subscribe("doghouse/status", CONTROL)
        async with ohmpi(broker, password, **listener) as client:
            await client.subscribe(CONTROL, qos=2)
        for topic in (CONTROL, "doghouse/status"):
            await doghouse.publish(Message(topic, b"old", retained=True), acknowledged=True)
            await doghouse.receive()
        async with ohmpi(broker, password, **listener) as client:
            await client.subscribe(CONTROL, qos=2)
            await doghouse.publish(Message(CONTROL, b"new"))
            assert (await anext(client.messages)).payload == b"new"


async def test_it_comes_back_on_the_same_port_after_dying():
    async with embedded_broker(BrokerAddress("127.0.0.1", 0)) as broker:
        reviving, first = asyncio.create_task(broker.revive()), broker.engine
        async with open_mqtt(broker.address) as link:
            first.cancel()
            with pytest.raises(LinkError):
                await link.receive()
        heard = None
        while heard is None:
            with contextlib.suppress(LinkError):
                async with open_mqtt(broker.address) as link:
                    await link.subscribe("a")
                    await link.publish(Message("a", b"again"))
                    heard = await link.receive()
        reviving.cancel()
        await asyncio.wait([reviving])
        assert heard.payload == b"again"


async def test_another_protocols_bytes_end_only_that_connection():
    async with (
        embedded_broker(BrokerAddress("127.0.0.1", 0)) as broker,
        open_mqtt(broker.address) as link,
    ):
        await link.subscribe("a")
        reader, writer = await asyncio.open_connection("127.0.0.1", broker.address.port)
        writer.write(b"GET / HTTP/1.1\r\n" * 8)
        with contextlib.suppress(ConnectionError):
            assert await reader.read() == b""
        writer.close()
        await link.publish(Message("a", b"still"))
        assert (await link.receive()).payload == b"still"


@given(st.integers(0, 255), st.sampled_from([b"", b"\x00\x04MQTT\x04"]), st.binary(max_size=40))
def test_no_first_packet_passes_without_the_login(first_byte, start, rest):
    with pytest.raises(TurnedAwayError):
        Gate(Login("crew", "x" * 50)).admit(first_byte, start + rest)
    with pytest.raises(TurnedAwayError):
        Gate(Login("crew", "x" * 50)).admit(0x10, start + rest)
