import asyncio

import pytest

from simulators.recorders import RECORDERS, GpsSimulator
from simulators.wire import serial_wire
from tests.devices.recorders.bench import Scrambled, stopped_clock, ticking


def test_devices_lists_every_driver(doghouse):
    assert "raspberry-shake" in doghouse("devices").out
    listed = doghouse("devices", "--json").json
    assert {driver["role"] for driver in listed["drivers"]} == {
        "recorder",
        "blaster",
        "meter",
        "gps",
    }
    assert isinstance(listed["serial_ports"], list)


async def probed(doghouse, simulator, *arguments):
    async def tick():
        simulator.clock.advance(0.25)

    async with simulator, ticking(tick):
        command = ("probe", simulator.driver, simulator.url, "--duration", 60, *arguments)
        return await asyncio.to_thread(doghouse, *command)


@pytest.mark.parametrize("driver", ["seedlink", "raspberry-shake"])
async def test_probe_names_the_streams(doghouse, driver):
    simulator = RECORDERS[driver](Scrambled(), stopped_clock())
    outcome = await probed(doghouse, simulator, "--json")
    assert (outcome.status, outcome.json["answers"]) == (0, True)
    assert [stream["rate_hz"] for stream in outcome.json["streams"]] == [100] * 3


async def test_probe_gives_a_position(doghouse):
    outcome = await probed(doghouse, GpsSimulator(stopped_clock()), "--option", "baud=4800")
    assert "latitude 47.25000°" in outcome.out


async def test_probe_says_what_to_check(doghouse, tmp_path):
    missing = await asyncio.to_thread(doghouse, "probe", "gcf", tmp_path / "ttyUSB7")
    assert (missing.status, missing.err.count("\n")) == (1, 1)
    assert "does not exist" in missing.err
    async with serial_wire() as wire:
        silent = await asyncio.to_thread(doghouse, "probe", "anyshake", wire.url, "--duration", 0.3)
        assert not wire.unread()
    assert silent.status == 1
    assert "baud switches" in silent.err
    assert doghouse("probe", "seedlink", "udp://127.0.0.1").status == 2
