"""A small crew: the real session, streams, driver and pty, with samples fed by the test."""

import asyncio
import contextlib
from dataclasses import dataclass, field

import numpy as np

from acquisition.dataset import SurveyDataset
from acquisition.plan.reading import parse_plan
from acquisition.session import Session, open_session
from acquisition.shooting.service import shooting
from acquisition.state.links import LinkChanged, Links
from acquisition.state.run import ResourcesMeasured
from acquisition.state.shooters import Shooters
from acquisition.state.shooting import ArmShot, ConfirmShot, Shooting
from acquisition.state.shots import Shots
from acquisition.streams.recording import Streams, recording
from devices.driver import Health, LinkStatus, Role
from devices.registry import make_device
from processing.blocks import SampleBlock
from processing.record import Position
from processing.times import SECOND_NS, TimeQuality
from simulators.blaster import simulated_blaster
from simulators.clock import SimulatedClock
from simulators.statusline import OPTIONS, simulated_status_line

START_NS = 1_700_000_000 * SECOND_NS
MS = 1_000_000
STATIONS = [str(101 + index) for index in range(6)]
HOLE = "depth_m = 3\ncharge_kg = 0.5\ncaps = 1\n"
AUXILIARY = '[[stations]]\nname = "TB"\nsensors = [{channel = "DP1", kind = "time_break"}]\n'


def plan_text(shooting="", more=""):
    stations = (f"[[stations]]\nname = {n}\nx_m = {10 * i}\n" for i, n in enumerate(STATIONS))
    points = (f"[[shot_points]]\nname = {n}\nx_m = {30 * n - 25}\n{HOLE}" for n in (1, 2, 3))
    return (
        "[record]\nlength_s = 0.4\npre_trigger_s = 0.1\nwait_s = 30\n"
        f"[shooting]\n{shooting}\n{''.join(stations)}{more}{''.join(points)}"
    )


def ringing(lag_s):
    return np.where(lag_s > 0, np.sin(2 * np.pi * 50 * lag_s) * np.exp(-30 * np.abs(lag_s)), 0.0)


@dataclass
class Ground:
    """Noise of 10 counts, and whatever has been planted, as (time, row, shape)."""

    planted: list = field(default_factory=list)

    def on_fire(self, time_ns, _point, position, strength=1.0):
        for row in range(len(STATIONS)):
            travel_ns = round(abs(10 * row - position.x_m) / 800 * SECOND_NS)
            self.plant(time_ns + travel_ns, row, 20_000 * strength)
        return 0.0042

    def plant(self, time_ns, row, height):
        self.planted.append((time_ns, row, lambda lag_s: height * ringing(lag_s)))

    def pulse(self, time_ns):
        self.planted.append((time_ns, -1, lambda lag_s: 1e6 * ((lag_s >= 0) & (lag_s < 0.02))))

    def read(self, start_ns, count):
        values = np.random.default_rng(start_ns).normal(0, 10, (len(STATIONS) + 1, count))
        for time_ns, row, shape in self.planted:
            values[row] += shape((start_ns - time_ns + MS * np.arange(count)) / SECOND_NS)
        return values.round().astype(np.int32)


@dataclass
class Rig:
    session: Session
    streams: Streams
    clock: SimulatedClock
    ground: Ground
    box: object

    @property
    def state(self):
        return self.session.state

    def run_for(self, seconds):
        start_ns = self.clock.now_ns()
        self.clock.advance(seconds)
        names = [f"XX.{station}..DPZ" for station in STATIONS]
        names += ["XX.TB..DP1"] * ("TB" in self.session.plan.stations_by_name)
        rows = self.ground.read(start_ns, round(seconds * 1000))
        for name, row in zip(names, rows, strict=False):
            self.streams.receive("rec", SampleBlock(name, start_ns, 1000.0, row, TimeQuality.GPS))

    async def until(self, condition):
        async with asyncio.timeout(60):
            await self.session.until(condition)

    async def ready(self, point, unit=1, fault=None):
        await self.box.report_ready(point, Position(30 * int(point) - 25), unit, fault)
        await self.until(lambda: self.state[Shooters].is_ready(f"box/{unit}"))

    async def request(self, **arming):
        await self.session.send(ArmShot(**arming))
        await self.session.send(ConfirmShot(ticket=self.state[Shooting].armed.ticket))

    async def saved(self, count):
        """Let the record's samples come, and wait until the survey holds so many shots."""
        self.run_for(1)
        await self.until(lambda: len(self.state[Shots].rows) >= count)
        await self.until(lambda: not self.state[Shooting].under_way)
        await self.session.flush()
        return SurveyDataset(self.session.folder.root).shot(f"{count:05d}").record

    async def shoot(self, point, unit=1, fault=None, **arming):
        count = len(self.state[Shots].rows) + 1
        await self.ready(point, unit, fault)
        await self.request(**arming)
        await self.until(lambda: self.state[Shooting].last.fired)
        return await self.saved(count)


@contextlib.asynccontextmanager
async def crew(root, text=None, driver="blaster", start_s=0, ground=None):
    clock, ground = SimulatedClock(START_NS + start_s * SECOND_NS), ground or Ground()
    async with contextlib.AsyncExitStack() as stack:
        enter = stack.enter_async_context
        box, devices = None, []
        if driver:
            simulate = simulated_blaster if driver == "blaster" else simulated_status_line
            box = await enter(simulate(clock, ground.on_fire))
            box.beat_s = 0.05
            devices = [make_device("box", driver, box.url, {} if driver == "blaster" else OPTIONS)]
        session = await enter(open_session(root, parse_plan(text or plan_text()), clock))
        streams = await enter(recording(session, []))
        session.publish(ResourcesMeasured(free_bytes=10**10))
        session.publish(LinkChanged(device="rec", role=Role.RECORDER, health=Health(LinkStatus.UP)))
        await enter(shooting(session, streams, devices))
        rig = Rig(session, streams, clock, ground, box)
        rig.run_for(1)
        if driver == "blaster":
            await rig.until(lambda: session.state[Links].is_up("box"))
        elif driver:
            # Opening a port throws away what came before, so it chatters until it is heard.
            while not session.state[Links].is_up("box"):
                await box.wire.write(b"\r\n")
                await asyncio.sleep(0.02)
        yield rig
