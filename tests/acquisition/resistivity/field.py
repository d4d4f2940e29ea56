"""A crew with a meter, real drivers and simulated ground."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from acquisition.plan.reading import parse_plan
from acquisition.resistivity import service
from acquisition.session import Session, open_session
from acquisition.state.electrodes import Electrodes, Inject, Power
from acquisition.state.links import Links
from acquisition.state.soundings import (
    Soundings,
    StartSounding,
)
from acquisition.telemetry.service import telemetry
from devices.registry import make_device
from simulators.clock import SimulatedClock
from simulators.meters.ground import Ground
from simulators.meters.ohmpi import simulated_ohmpi
from simulators.meters.terrameter import simulated_terrameter

PLAN = """
[resistivity]
max_current_ma = 20
max_voltage_v = 36
[[resistivity.soundings]]
name = "VES"
ab2_m = [2, 3, 5, 8, 12, 20, 30]
mn2_m = [0.5, 2]
[[resistivity.soundings]]
name = "Line"
array = "dipole-dipole"
electrodes = 7
a_m = 2
levels = 2
"""


@dataclass
class Crew:
    session: Session
    ground: Ground
    meter: object
    broker_url: str | None

    @property
    def row(self):
        return self.session.state[Soundings].current

    @property
    def power(self):
        return self.session.state[Electrodes].power

    @property
    def verdict(self):
        return self.row.judged[self.row.count]

    def move(self):
        self.ground.place(*self.row.steps[self.row.step].layout.points)

    async def all_clear(self, **more):
        await self.session.send(
            Inject(by="Ana", sounding_id=self.row.id, step=self.row.step, **more)
        )

    async def done(self):
        await self.session.until(lambda: self.power is not Power.LIVE)

    async def read(self, **more):
        await self.all_clear(**more)
        await self.done()

    async def current_on(self):
        while not self.ground.live:
            await asyncio.sleep(0.005)


@asynccontextmanager
async def field(root, driver, ground=None, sounding="VES", **options):
    clock, ground, url = SimulatedClock(1_800_000_000 * 10**9), ground or Ground([100], []), None
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        session = await enter(open_session(root, parse_plan(PLAN), clock))
        meter, devices = None, []
        if driver == "ohmpi":
            url = (await enter(telemetry(session))).url
            meter = await enter(simulated_ohmpi(url, clock, ground))
            devices = [make_device("meter", driver, url, {"multiplexer": True} | options, 60)]
        elif driver:
            meter = await enter(simulated_terrameter(clock, ground))
            devices = [make_device("meter", driver, meter.url, options, 60)]
        await enter(service.resistivity(session, devices))
        await session.until(lambda: not driver or session.state[Links].is_up("meter"))
        if sounding:
            await session.send(StartSounding(name=sounding))
        yield Crew(session, ground, meter, url)
