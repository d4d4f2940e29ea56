import asyncio
import json
import re
from collections import Counter
from contextlib import asynccontextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.telemetry.broker import embedded_broker
from devices.links.mqtt import Message, open_mqtt
from devices.links.mqtt_address import BrokerAddress
from devices.meter import Injection, MeterError, NoAnswerError
from devices.ohmpi import codec
from devices.ohmpi.driver import OhmPi, OhmPiOptions

LINE = "2026-03-01 08:00:00 UTC | 77 | INFO: "
LIMITS = Injection(stacks=2, max_current_a=0.02, max_voltage_v=24, electrodes=(5, 8, 6, 7))


def decode(body, **more):
    return codec.decode("data", (LINE + body).encode(), **more)


@pytest.mark.parametrize(
    "body",
    [
        "{'Vmn [mV]': -120.5, 'I [mA]': 10.0, 'R [Ohm]': -12.05, 'R_std [%]': nan, 'cmd_id': 'q'}",
        "{'Vmn [mV]': np.float64(-120.5), 'I [mA]': np.float64(10.0), 'R_std [%]': -inf,\n"
        "'cmd_id': 'q'}",
        '{"vmn_[mV]": -120.5, "iab_[mA]": 10, "r_std_[%]": NaN, "new": [1, 2], "cmd_id": "q"}',
    ],
)
def test_a_reading_in_each_releases_spelling(body):
    answer = decode(body)
    assert (answer.command_id, answer.reading.deviation_percent) == ("q", None)
    assert answer.reading.resistance_ohm == pytest.approx(-12.05)


def test_a_small_resistance_is_recomputed_and_keys_can_be_renamed():
    body = "{'U': 0.149, 'I [mA]': 100.0, 'R [Ohm]': 0.001, 'R_ab [kOhm]': 0.5}"
    reading = decode(body, names={"voltage_mv": "U"}).reading
    assert (reading.resistance_ohm, reading.contact_ohm) == (pytest.approx(0.00149), 500)


@given(
    st.sampled_from(["data", "exec"]),
    st.text("{}[]()'\":,-\\ 019e.ABMNnafrsdt\0", max_size=40),
    st.binary(),
)
def test_nothing_breaks_the_decoder(channel, text, noise):
    for payload in (noise, f"{LINE}{{{text}}}".encode(), f"{LINE}{{'rsdata': {text}}}".encode()):
        assert isinstance(codec.decode(channel, payload), codec.Answer)
        assert len(codec.command_in(payload)) == 2


def test_the_transcript_replays(field_files):
    text = (field_files / "protocols/transcripts/ohmpi-2.1.5.txt").read_text()
    parts = re.split(r"^ohmpi_\w+/(\w+) qos=2 ", text, flags=re.MULTILINE)
    messages = [pair for pair in zip(parts[1::2], parts[2::2], strict=True) if pair[0] != "ctrl"]
    answers = [codec.decode(channel, body.encode()) for channel, body in messages]
    kinds = Counter(type(answer).__name__ for answer in answers if answer != codec.Chatter())
    assert kinds == {"Restarted": 1, "Measured": 2, "Failed": 4}
    readings = [answer for answer in answers if isinstance(answer, codec.Measured)]
    assert [bool(answer.command_id) for answer in readings] == [False, True]
    assert all(repr(answer.reading.resistance_ohm) in answer.raw for answer in readings)
    assert "password" not in repr(answers)


class Outlet:
    def __init__(self):
        self.emit = self.garbled = lambda message: None
        self.alive = lambda: None


@asynccontextmanager
async def wired(**options):
    """A driver, and the OhmPi's end, which the test plays."""
    async with (
        embedded_broker(BrokerAddress("127.0.0.1", 0)) as broker,
        open_mqtt(broker.address) as link,
    ):
        await link.subscribe("ohmpi_0001/ctrl")
        driver = OhmPi(broker.address.url, OhmPiOptions(multiplexer=True, **options))
        running = asyncio.create_task(driver.run(Outlet()))
        try:
            assert codec.command_in((await link.receive()).payload)[0] == codec.PING
            yield driver, link
        finally:
            running.cancel()
            await asyncio.wait([running])


async def exchange(driver, link, channel, body):
    measuring = asyncio.create_task(driver.measure(LIMITS, lambda: None))
    while (command := json.loads((await link.receive()).payload))["cmd"] == codec.PING:
        pass
    answer = LINE + body.replace("ID", command["cmd_id"])
    await link.publish(Message(f"ohmpi_0001/{channel}", answer.encode()))
    return command, await measuring


async def test_a_command_carries_the_limits_and_its_id():
    async with wired() as (driver, link):
        body = "{'Vmn [mV]': 120.5, 'I [mA]': 10.0, 'cmd_id': 'ID'}"
        command, taken = await exchange(driver, link, "data", body)
    assert taken.reading.voltage_v == pytest.approx(0.1205)
    assert command["kwargs"] == {
        "quad": [5, 8, 6, 7],
        "nb_stack": 2,
        "injection_duration": 0.5,
        "duty_cycle": 0.5,
        "strategy": "vmax",
        "vab_max": 24,
        "iab_max": 20,
        "cmd_id": command["cmd_id"],
    }


@pytest.mark.parametrize(
    ("channel", "body", "error"),
    [
        ("exec", "Skipping [5, 8, 6, 7]", MeterError),
        ("exec", "Unable to execute run_measurement({'cmd_id': 'ID'}): I2C", NoAnswerError),
        ("exec", "Unable to execute x({'cmd_id': 'ID'}): unexpected keyword argument", MeterError),
        ("data", "Starting_session", NoAnswerError),
    ],
)
async def test_only_a_failure_before_any_current_counts_as_off(channel, body, error):
    async with wired(margin_s=600) as (driver, link):
        with pytest.raises(error):
            await exchange(driver, link, channel, body)


@pytest.mark.parametrize("quad", [(1, 0, 2, 3), (1, 1, 2, 3)])
async def test_a_quadrupole_that_an_ohmpi_would_mishandle_is_not_sent(quad):
    driver = OhmPi("mqtt://127.0.0.1", OhmPiOptions(multiplexer=True))
    with pytest.raises(MeterError, match="different electrodes"):
        await driver.measure(Injection(1, 0.01, 12, quad), lambda: None)
