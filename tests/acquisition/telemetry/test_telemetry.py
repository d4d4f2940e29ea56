import asyncio
import json
import logging
import socket
from contextlib import asynccontextmanager

import pytest

from acquisition.events import RefusedError
from acquisition.instruments import connected
from acquisition.plan.reading import parse_plan
from acquisition.resistivity.instructions import instruction
from acquisition.session import open_session
from acquisition.state.alarms import Alarms
from acquisition.state.holds import CallHold, Holds, LiftHold
from acquisition.state.links import Links
from acquisition.state.log import Log, Note
from acquisition.state.run import ResourcesMeasured, Run
from acquisition.telemetry import publisher, remote
from acquisition.telemetry.remote import open_remote
from acquisition.telemetry.service import telemetry
from devices.driver import LinkError
from devices.links.mqtt import Message, open_mqtt
from devices.links.mqtt_address import parse_address
from devices.meter import Injection
from devices.registry import make_device
from processing.errors import DoghouseError, InputError
from simulators.clock import SimulatedClock
from simulators.meters.ground import Ground
from simulators.meters.ohmpi import simulated_ohmpi


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(publisher, "_SUMMARY_S", 0.05)


@asynccontextmanager
async def recording(root, mqtt=""):
    plan = parse_plan(f'[survey]\nname = "Line #1/+"\n[mqtt]\n{mqtt}')
    async with open_session(root, plan) as session, telemetry(session) as broker:
        yield session, broker


@pytest.fixture(params=["amqtt", "mosquitto"])
def table(request):
    if request.param == "amqtt":
        return ""
    return f'url = "{request.getfixturevalue("mosquitto").url}"'


def notes(desk):
    return [event.text for event in desk.state[Log].events if isinstance(event, Note)]


async def next_json(link, condition):
    while not condition(fields := json.loads((await link.receive()).payload)):
        pass
    return fields


async def test_a_late_console_gets_the_past_and_follows(tmp_path, table):
    past = [f"{number} {'x' * 500}" for number in range(900)]
    async with open_session(tmp_path) as yesterday:
        for text in past:
            yesterday.publish(Note(text=text))
    async with recording(tmp_path, table) as (session, broker):
        await session.send(CallHold(reason="cattle"))
        session.publish(ResourcesMeasured(free_bytes=7))
        async with open_remote(broker.view_url) as desk:
            assert (desk.title, desk.plan.survey.name) == ("Line #1/+", "Line #1/+")
            await session.send(Note(text="now"))
            await desk.until(lambda: notes(desk)[-1] == "now" and desk.state[Run].resources)
            assert notes(desk) == [*past, "now"]
            assert desk.state[Holds].active == session.state[Holds].active
            with pytest.raises(RefusedError, match="read-only"):
                await desk.send(LiftHold(hold_id=1, by="Ana"))


async def test_events_and_retained_status_stand_under_fixed_topics(tmp_path, table):
    async with recording(tmp_path, f'{table}\ntopic = "crews/two"') as (session, broker):
        async with open_remote(broker.view_url), open_mqtt(parse_address(broker.url)) as link:
            await link.subscribe("crews/two/status")
            assert (await link.receive()).retained
            await session.send(CallHold(reason="a/#"))
            status = await next_json(link, lambda status: status["holds"])
        assert (status["online"], status["electrodes"]) == (True, "off")
        async with open_mqtt(parse_address(broker.url)) as link:
            await link.subscribe("crews/two/events/#")
            await session.send(Note(text="../#"))
            message = await link.receive()
        assert message.topic == "crews/two/events/note"
        assert json.loads(message.payload)["text"] == "../#"


async def test_nothing_published_reaches_the_recording(tmp_path):
    async with recording(tmp_path) as (session, broker), open_remote(broker.url) as desk:
        await session.send(CallHold(reason="cattle"))
        async with open_mqtt(parse_address(broker.url)) as link:
            lift = LiftHold(hold_id=1, by="Ana").to_json().encode()
            for topic in ("events/lift_hold", "history/9", "status", "plan"):
                for payload in (lift, b"\xff", b"[]"):
                    await link.publish(Message(f"doghouse/{topic}", payload), acknowledged=True)
        await session.send(Note(text="after"))
        await desk.until(lambda: notes(desk))
        assert session.state[Holds].active and desk.state[Holds].active


async def test_a_dead_broker_is_an_alarm_and_the_console_catches_up(tmp_path, mosquitto):
    async with (
        recording(tmp_path, f'url = "{mosquitto.url}"') as (session, broker),
        open_remote(broker.url) as desk,
    ):
        mosquitto.kill()
        await session.until(lambda: "telemetry" in session.state[Alarms].active)
        await desk.until(lambda: "remote" in desk.state[Alarms].active)
        assert "can't tell whether the electrodes are live" in instruction(desk.state)
        await session.send(Note(text="meanwhile"))
        await mosquitto.start()
        await desk.until(lambda: notes(desk) and not desk.state[Alarms].active)
        assert notes(desk) == ["meanwhile"]


async def test_a_console_follows_a_restart_without_doubling_anything(tmp_path, mosquitto):
    table = f'url = "{mosquitto.url}"'
    async with recording(tmp_path, table) as (session, _):
        await session.send(CallHold(reason="cattle"))
        await asyncio.wait_for(open_and_close(mosquitto.url), 60)
    async with open_remote(mosquitto.url) as desk:
        assert "off line" in desk.state[Alarms].active["remote"].raised.message
        async with recording(tmp_path, table) as (session, _):
            await session.send(Note(text="back"))
            await desk.until(lambda: notes(desk) and not desk.state[Alarms].active)
            assert list(desk.state[Holds].active) == [1]


async def open_and_close(url):
    async with open_remote(url):
        pass


async def test_the_last_will_says_off_line(tmp_path, mosquitto):
    async def relay(reader, writer):
        upstream = await asyncio.open_connection("127.0.0.1", mosquitto.port)
        cables.extend([writer, upstream[1]])
        await asyncio.gather(copy(reader, upstream[1]), copy(upstream[0], writer))

    async def copy(reader, writer):
        while data := await reader.read(65536):
            writer.write(data)

    cables = []
    server = await asyncio.start_server(relay, "127.0.0.1", 0)
    table = f'url = "mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"'
    async with recording(tmp_path, table), open_mqtt(parse_address(mosquitto.url)) as link:
        await link.subscribe("doghouse/status")
        await next_json(link, lambda status: status["online"])
        server.close()
        for cable in cables:
            cable.transport.abort()
        will = await next_json(link, lambda status: not status["online"])
        assert will["survey"] == "Line #1/+"


async def test_login_and_tls_and_no_password_kept(tmp_path, mosquitto, password, caplog):
    caplog.set_level(logging.DEBUG)
    secret = tmp_path / "secret"
    secret.write_text(f"{password}\r\n")
    url = f"mqtts://127.0.0.1:{mosquitto.tls_port}"
    table = f"url = '{url}'\nusername = 'crew'\nca_file = '{mosquitto.ca_file}'\n"
    async with recording(tmp_path / "out", f"{table}password_file = '{secret}'") as (_, broker):
        await open_and_close(broker.view_url)
        secret.write_text("wrong")
        with pytest.raises(LinkError, match="refused the login"):
            await open_and_close(broker.view_url)
        with pytest.raises(LinkError, match="certificate"):
            await open_and_close(url)
    stored = b"".join(p.read_bytes() for p in (tmp_path / "out").rglob("*") if p.is_file())
    assert password not in f"{stored}{caplog.text}{broker}"


async def test_an_ohmpi_is_read_through_mosquitto_with_login_and_tls(tmp_path, mosquitto, password):
    table = f"url = 'mqtts://crew@127.0.0.1:{mosquitto.tls_port}'\nca_file = '{mosquitto.ca_file}'"
    async with (
        recording(tmp_path, table) as (session, broker),
        simulated_ohmpi(broker.url, SimulatedClock(0), Ground([100], [])),
    ):
        device = make_device("meter", "ohmpi", broker.url, {})
        async with connected(session, device, print):
            await session.until(lambda: session.state[Links].is_up("meter"))
            taken = await device.driver.measure(Injection(4, 0.01, 12), lambda: None)
    assert taken.reading.resistance_ohm == pytest.approx(15.915, rel=0.01)


async def test_a_busy_port_is_one_clear_error(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as other,
        pytest.raises(DoghouseError, match="in use"),
    ):
        async with recording(tmp_path, f"port = {other.getsockname()[1]}"):
            pass


async def test_a_console_with_nothing_to_follow_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(remote, "_FIRST_STATE_S", 0.2)
    async with recording(tmp_path) as (_, broker):
        with pytest.raises(DoghouseError, match="No Doghouse publishes under 'other'"):
            await open_and_close(f"{broker.url}/other")
    monkeypatch.undo()
    with pytest.raises(LinkError, match="doesn't answer"):
        await open_and_close(broker.url)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('password = "hunter2"', "a password can't stand here"),
        ('url = "mqtt://crew:hunter2@127.0.0.1"', "a password can't stand here"),
        ('url = "crew:hunter2/?@127.0.0.1"', "a password can't stand here"),
        ('url = "mqtt://127.0.0.1?password=hunter2"', "a password can't stand here"),
        ('password_env = "hunter2!"', "a variable's name"),
        ('listen = "0.0.0.0"', "needs a login"),
        ('topic = "ohmpi_0001/ctrl"', "not be an OhmPi's"),
        ('topic = "a/#"', "only letters"),
        ('url = "http://127.0.0.1"', "not a broker's URL"),
    ],
)
def test_wrong_settings_are_refused_without_repeating_a_password(table, message):
    with pytest.raises(InputError, match=message) as refusal:
        parse_plan(f"[mqtt]\n{table}")
    assert "hunter2" not in str(refusal.value)
