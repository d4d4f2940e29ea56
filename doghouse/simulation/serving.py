"""Serving a scenario to another process, with the survey file that it needs."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator
from pathlib import Path

from acquisition.plan.writing import to_toml
from acquisition.telemetry.broker import embedded_broker
from devices.formats.text import read_text
from devices.formats.toml import parse_toml
from devices.links.mqtt_address import BrokerAddress
from simulators.clock import SimulatedClock
from simulators.meters.ohmpi import simulated_ohmpi
from simulators.recorders.base import running
from simulators.rig import CABLE_ELECTRODES, CABLE_SPACING_M, WENNER_SPACINGS_M, Rig, serve
from simulators.scenario import Scenario
from simulators.script import play

OHMPI_OPTIONS = {"multiplexer": True, "pulse_s": 0.2}


def read_scenario(path: Path) -> Scenario:
    return parse_toml(read_text(path), Scenario, str(path))


@contextlib.asynccontextmanager
async def playing(scenario: Scenario) -> AsyncIterator[tuple[Rig, str]]:
    """The instruments, in real time, and the text of their survey file."""
    clock = SimulatedClock(time.time_ns(), running=True)
    async with contextlib.AsyncExitStack() as stack:
        rig = await stack.enter_async_context(serve(scenario, clock))
        sounding: dict[str, object] = {"name": "VES-1", "array": "wenner", "a_m": WENNER_SPACINGS_M}
        if scenario.meter and scenario.meter.driver == "ohmpi":
            broker = await stack.enter_async_context(embedded_broker(BrokerAddress("127.0.0.1", 0)))
            rig.electric_ground.lay_cable(CABLE_ELECTRODES, CABLE_SPACING_M)
            meter = simulated_ohmpi(broker.address.url, clock, rig.electric_ground)
            await stack.enter_async_context(meter)
            rig.add_device("ohmpi", "ohmpi", broker.address.url, OHMPI_OPTIONS)
            cable = {"a_m": CABLE_SPACING_M, "electrodes": CABLE_ELECTRODES, "levels": 3}
            sounding = {"name": "ERT-1", "array": "wenner", **cable}
        survey = rig.survey() | (
            {"resistivity": {"soundings": [sounding]}} if scenario.meter else {}
        )
        await stack.enter_async_context(running(asyncio.create_task(play(rig))))
        yield rig, f"# Simulated instruments, for as long as they are served.\n{to_toml(survey)}"
