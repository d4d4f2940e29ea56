"""Shot control in a session: the boxes, the trigger channel and the observer's commands."""

import asyncio
import contextlib
import functools
from collections.abc import AsyncIterator, Sequence

from acquisition.instruments import connected
from acquisition.session import Session
from acquisition.shooting.control import ShotControl
from acquisition.shooting.firings import Firings
from acquisition.shooting.monitor import SpreadMonitor
from acquisition.shooting.recorder import ShotRecorder
from acquisition.shooting.shooters import Locate, Roll, locator
from acquisition.shooting.stacker import Stacker
from acquisition.shooting.triggers import Triggers
from acquisition.state.blows import FinishStack, KeepBlow
from acquisition.state.shooters import StatusLineHeard
from acquisition.state.shooting import ArmShot, ConfirmShot, DisarmShot
from acquisition.state.spread import SetTapTest
from acquisition.streams.recording import Streams
from devices.blaster.messages import (
    BlasterMessage,
    Declined,
    Fired,
    Heard,
    Ready,
    Safe,
    Status,
    TakesRequests,
    Tested,
)
from devices.driver import Device


@contextlib.asynccontextmanager
async def shooting(
    session: Session, streams: Streams, blasters: Sequence[Device]
) -> AsyncIterator[None]:
    """Enter it even without blasters: it also calls the hold that an earlier run left owing.

    Leaving it lets a shot under way finish, unless an error or a cancellation is the cause.
    """
    settings = session.plan.shooting
    locate = await _locator(session) if blasters else locator("")
    monitor, roll = SpreadMonitor(session, streams), Roll(session, locate)
    triggers = Triggers(session, streams) if settings.trigger_channel else None
    stacker = Stacker(session, streams) if settings.blows > 1 else None
    recorder = ShotRecorder(session, streams, triggers)
    firings = Firings(session, roll, locate, recorder.record)
    boxes = {d.name: d.driver for d in blasters if isinstance(d.driver, TakesRequests)}
    control = ShotControl(session, boxes, monitor.check, firings.expect_status)

    def hear(device: str, message: BlasterMessage) -> None:
        if isinstance(message, Heard):
            session.publish(StatusLineHeard(device=device, raw=message.raw.decode("latin-1")))
            return
        shooter = f"{device}/{message.unit}"
        match message:
            case Tested():
                roll.tested(shooter, message)
            case Ready():
                roll.ready(shooter, message)
            case Safe():
                roll.end(shooter, "the keys were released")
            case Declined():
                firings.declined(shooter, message)
            case Fired():
                firings.fired(shooter, message)
            case Status():
                firings.status(shooter, message)

    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(recorder.close)
        stack.callback(firings.close)
        stack.callback(roll.close)
        stack.enter_context(session.listening(control.guard))
        stack.enter_context(session.listening(recorder.amend))
        recorder.owe_interrupted()
        firings.settle_leftovers()
        if boxes:
            session.handle(ArmShot, control.arm)
            session.handle(ConfirmShot, control.confirm)
            session.handle(DisarmShot, control.disarm)
        session.handle(SetTapTest, monitor.set_tap_test)
        await stack.enter_async_context(session.running(monitor.run(), "The noise monitor"))
        if stacker:
            session.handle(KeepBlow, stacker.keep)
            session.handle(FinishStack, stacker.finish)
            await stack.enter_async_context(session.running(stacker.run(), "Stacking"))
        if triggers:
            pulse = functools.partial(firings.pulse, box_may_claim=bool(blasters))
            stack.enter_context(streams.listening(triggers.hear, triggers.wants))
            watching = triggers.run(stacker.struck if stacker else pulse)
            await stack.enter_async_context(session.running(watching, "The trigger"))
        for blaster in blasters:
            on_message = functools.partial(hear, blaster.name)
            await stack.enter_async_context(connected(session, blaster, on_message))
        try:
            yield
        finally:
            control.close()
        await firings.drain()
        await recorder.drain()
        if stacker:
            await stacker.drain()


async def _locator(session: Session) -> Locate:
    crs = session.plan.survey.crs
    try:
        return await asyncio.to_thread(locator, crs) if crs else locator("")
    except RuntimeError as error:
        message = f"Shooters' GPS positions can't be checked: crs '{crs}' is of no use ({error})."
        session.raise_alarm("shooting:crs", message)
        return locator("")
