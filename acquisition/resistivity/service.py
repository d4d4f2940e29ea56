"""Soundings for the length of a run: the meters' links, and the handlers of the commands."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from acquisition.events import Command, RefusedError
from acquisition.instruments import connected
from acquisition.resistivity.injecting import Injector
from acquisition.resistivity.review import review_readings
from acquisition.resistivity.steering import Steering
from acquisition.resistivity.store import adopt_readings
from acquisition.session import Session
from acquisition.state.electrodes import DeclareElectrodesOff, Inject
from acquisition.state.soundings import AddSpacing, GoOn, RepeatReading, StartSounding, TypeReading
from devices.driver import Device
from devices.meter import Meter
from processing.errors import InputError
from processing.text import did_you_mean


@asynccontextmanager
async def resistivity(session: Session, meters: Sequence[Device]) -> AsyncIterator[None]:
    """With no meter, readings are typed."""
    drivers = {device.name: _as_meter(device) for device in meters}
    for plan in session.plan.resistivity.soundings:
        if drivers and plan.meter and plan.meter not in drivers:
            advice = did_you_mean(plan.meter, drivers)
            raise InputError(f"Sounding {plan.name}: there is no meter '{plan.meter}'. {advice}")
    async with AsyncExitStack() as stack:
        injector = await handle_commands(session, drivers)
        for device in meters:
            await stack.enter_async_context(connected(session, device, injector.hear))
        stack.push_async_callback(injector.stop)
        async with session.running(review_readings(session), "The sounding's model"):
            yield


async def handle_commands(session: Session, meters: Mapping[str, Meter]) -> Injector:
    await adopt_readings(session)
    steering, injector = Steering(session, meters), Injector(session, meters)
    busy = asyncio.Lock()

    def handle(kind: type[Command], handler: Callable[[Any], Awaitable[None]]) -> None:
        async def alone(command: Command) -> None:
            # An all clear that had to wait for its turn would be a queued one.
            if kind is Inject and busy.locked():
                raise RefusedError("The last command is still being stored. Ask the crew again.")
            async with busy:
                await handler(command)

        session.handle(kind, alone)

    handle(StartSounding, steering.start)
    handle(TypeReading, steering.type_reading)
    handle(GoOn, steering.go_on)
    handle(RepeatReading, steering.repeat)
    handle(AddSpacing, steering.add_spacing)
    handle(DeclareElectrodesOff, injector.declare_off)
    if meters:
        handle(Inject, injector.inject)
    return injector


def _as_meter(device: Device) -> Meter:
    if not isinstance(device.driver, Meter):
        raise InputError(f"The driver of {device.name} is not a resistivity meter's.")
    return device.driver
