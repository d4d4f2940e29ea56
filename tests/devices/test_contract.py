import asyncio
import contextlib
import dataclasses
import runpy
import sys
import tomllib
from pathlib import Path

import pytest

from acquisition.telemetry.broker import embedded_broker
from devices.contract import ContractError, check_contract
from devices.links.mqtt_address import BrokerAddress
from devices.registry import GROUP, driver_specs, make_device, options_from
from processing.errors import InputError
from simulators.blaster import simulated_blaster
from simulators.meters.ohmpi import simulated_ohmpi
from simulators.meters.terrameter import simulated_terrameter
from simulators.recorders import RECORDERS, GpsSimulator
from simulators.statusline import simulated_status_line
from tests.devices.recorders.bench import Scrambled, stopped_clock, ticking

EXAMPLE = Path(__file__).parents[2] / "examples" / "driver"


def never_fired(*_):
    raise AssertionError("running a driver must not fire")


def simulator_for(name, clock):
    if name in RECORDERS:
        return RECORDERS[name](Scrambled(), clock)
    return {
        "nmea": lambda: GpsSimulator(clock),
        "blaster": lambda: simulated_blaster(clock, never_fired),
        "status-line": lambda: simulated_status_line(clock, never_fired),
        "terrameter-sas": lambda: simulated_terrameter(clock),
    }[name]()


@pytest.mark.parametrize("name", [name for name in driver_specs() if name != "ohmpi"])
async def test_our_drivers_keep_the_contract(name):
    clock = stopped_clock()
    async with simulator_for(name, clock) as simulator:

        async def tick():
            clock.advance(0.25)
            if name == "status-line":
                await simulator.wire.write(b"a line\r\n")

        unplug = None if name == "raspberry-shake" else lambda: simulator.faults.start("unplug")
        async with ticking(tick):
            await check_contract(driver_specs()[name], simulator.url, unplug)
    assert not getattr(simulator, "commands", None)
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_the_ohmpi_driver_keeps_the_contract():
    async with contextlib.AsyncExitStack() as stack:
        broker = await stack.enter_async_context(embedded_broker(BrokerAddress("127.0.0.1", 0)))
        url = f"mqtt://127.0.0.1:{broker.address.port}"
        async with simulated_ohmpi(url, stopped_clock()) as ohmpi:
            await check_contract(driver_specs()["ohmpi"], url, stack.aclose)
    assert not ohmpi.commands


@pytest.mark.parametrize(
    ("flaw", "rule"), [("returns", "must last"), ("mute", "pass on"), ("deaf", "LinkError")]
)
async def test_a_flawed_driver_fails_it(flaw, rule):
    class Flawed:
        def __init__(self, url, _options):
            if url.startswith("nonsense"):
                raise InputError(url)

        async def run(self, outlet):
            if flaw == "deaf":
                outlet.emit("a fix")
            if flaw != "returns":
                await asyncio.Event().wait()

    spec = dataclasses.replace(driver_specs()["nmea"], create=Flawed)
    with pytest.raises(ContractError, match=rule):
        await check_contract(spec, "loop://", lambda: None, timeout_s=0.2)


@pytest.fixture
def example_installed(tmp_path, monkeypatch):
    """The metadata that installing the example leaves, and a driver that is broken beside it."""
    points = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"]
    lines = [f"{name} = {target}" for name, target in points[GROUP].items()]
    info = tmp_path / "doghouse_textlogger-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: doghouse-textlogger\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "\n".join([f"[{GROUP}]", *lines, "broken = absent:SPEC"])
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLE)
    yield
    sys.modules.pop("textlogger", None)


def test_the_example_is_found_by_its_entry_point_and_keeps_the_contract(example_installed):
    assert make_device("hut", "textlogger", "loop://", {"station": "A"}).spec.role == "recorder"
    runpy.run_path(str(EXAMPLE / "test_textlogger.py"))["test_it_keeps_the_contract"]()


def test_a_broken_driver_hides_no_other(example_installed, doghouse):
    outcome = doghouse("devices", "--json")
    assert {"textlogger", "seedlink"} <= {driver["name"] for driver in outcome.json["drivers"]}
    assert "'broken' can't be loaded" in outcome.err


@pytest.mark.parametrize(
    ("driver", "url", "options", "message"),
    [
        ("sedlink", "tcp://127.0.0.1", {}, "Did you mean 'seedlink'"),
        ("gcf", "loop://", {"bauds": 1}, "Did you mean 'baud'"),
        ("seedlink", "http://crew:secret@127.0.0.1", {}, r"crew:\*\*\*@.*tcp://HOST:PORT"),
        ("seedlink", "tcp://127.0.0.1", {"stations": ["XX.A\r\nBYE"]}, "stations"),
    ],
)
def test_a_wrong_device_is_refused_clearly(driver, url, options, message):
    with pytest.raises(InputError, match=message):
        make_device("truck", driver, url, options)


def test_options_on_the_command_line():
    words = ["baud=9600", "location=00", "stations=XX.A,XX.B", 'channels=["DPZ"]']
    assert list(options_from(words).values()) == [9600, "00", "XX.A,XX.B", ["DPZ"]]
    with pytest.raises(InputError, match="KEY=VALUE"):
        options_from(["baud"])
