"""The day's work: every instrument of the plan, recording into one survey."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from acquisition.gps import gps
from acquisition.mirror import mirrored_session
from acquisition.plan.model import Plan
from acquisition.plan.reading import PlanFile
from acquisition.resistivity.service import resistivity
from acquisition.resources import kept_awake, watch_load, watch_resources
from acquisition.session import Session
from acquisition.shooting.service import shooting
from acquisition.state.log import Hint
from acquisition.state.shooting import Shooting
from acquisition.state.streams import Cuts
from acquisition.streams.recording import Streams, recording
from devices.clock import Clock, SystemClock
from devices.driver import Device, Resumable, Role
from devices.registry import make_device
from processing.times import SECOND_NS

BROKER = "{broker}"
"""In a device's URL, this stands for the survey's MQTT broker."""
_LONGEST_BACKFILL_NS = 15 * 60 * SECOND_NS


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

    shoots = having(Role.BLASTER) or session.plan.shooting.trigger_channel
    backfill = not shoots or _backfill_is_worth_the_wait(session)
    recorders = having(Role.RECORDER)
    if not backfill and any(isinstance(recorder.driver, Resumable) for recorder in recorders):
        session.publish(Hint(text="After a long stop, the recorders start with live data."))
    async with AsyncExitStack() as stack:
        streams = await stack.enter_async_context(recording(session, recorders, backfill=backfill))
        if isinstance(session.clock, SystemClock):  # A simulated one runs as fast as it can.
            await stack.enter_async_context(session.running(watch_load(session), "The load meter"))
        await stack.enter_async_context(gps(session, having(Role.GPS)))
        await stack.enter_async_context(shooting(session, streams, having(Role.BLASTER)))
        await stack.enter_async_context(resistivity(session, having(Role.METER)))
        yield streams


def _backfill_is_worth_the_wait(session: Session) -> bool:
    """A backlog comes before live data, and next morning the crew must not wait for the night."""
    cuts = session.state[Cuts]
    if cuts.unsaved or session.state[Shooting].unsettled or not cuts.segments:
        return True
    stopped_ns = max(segment.time_ns for segment in cuts.segments.values())
    return session.clock.now_ns() - stopped_ns < _LONGEST_BACKFILL_NS
