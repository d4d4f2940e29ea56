"""The day's work: every instrument of the plan, recording into one survey."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from acquisition.gps import gps
from acquisition.mirror import mirrored_session
from acquisition.plan.model import Plan
from acquisition.plan.reading import PlanFile
from acquisition.resistivity.service import resistivity
from acquisition.resources import kept_awake, watch_resources
from acquisition.session import Session
from acquisition.shooting.service import shooting
from acquisition.streams.recording import Streams, recording
from devices.clock import Clock
from devices.driver import Device, Role
from devices.registry import make_device

BROKER = "{broker}"
"""In a device's URL, this stands for the survey's MQTT broker."""


@asynccontextmanager
async def field_session(
    root: Path, plan_file: PlanFile | None, mirror: Path | None = None, clock: Clock | None = None
) -> AsyncIterator[Session]:
    """A session that records: it waits for a failing disk, and keeps the laptop awake."""
    async with mirrored_session(root, plan_file, mirror, clock) as session:
        session.is_recording = True
        with kept_awake():
            async with session.running(watch_resources(session), "Measuring the disk"):
                yield session


def make_devices(plan: Plan, broker_url: str = "mqtt://127.0.0.1:1883") -> list[Device]:
    """The plan's drivers, with their URLs and options checked. Nothing is opened."""
    return [
        make_device(d.name, d.driver, d.url.replace(BROKER, broker_url), d.options, d.silence_s)
        for d in plan.devices
    ]


@asynccontextmanager
async def instruments(session: Session, devices: Sequence[Device]) -> AsyncIterator[Streams]:
    """Connect and control the instruments for the length of a block."""

    def having(role: Role) -> list[Device]:
        return [device for device in devices if device.spec.role is role]

    async with AsyncExitStack() as stack:
        streams = await stack.enter_async_context(recording(session, having(Role.RECORDER)))
        await stack.enter_async_context(gps(session, having(Role.GPS)))
        await stack.enter_async_context(shooting(session, streams, having(Role.BLASTER)))
        await stack.enter_async_context(resistivity(session, having(Role.METER)))
        yield streams
