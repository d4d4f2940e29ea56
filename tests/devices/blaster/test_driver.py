import asyncio
import contextlib

import pytest

from devices.blaster.codec import Address, Fire, Frame, encode
from devices.blaster.driver import BlasterDriver, BlasterOptions
from devices.blaster.messages import Declined, Ready, Status
from devices.driver import LinkError
from processing.record import Position
from simulators.blaster import simulated_blaster
from simulators.clock import SimulatedClock
from simulators.faults import Fault


class Outlet(asyncio.Queue):
    emit = garbled = asyncio.Queue.put_nowait

    def alive(self):
        self.put_nowait(None)

    async def next(self, kind):
        async with asyncio.timeout(60):
            while not isinstance(message := await self.get(), kind):
                pass
        return message


@contextlib.asynccontextmanager
async def linked(crew=7):
    clock, outlet = SimulatedClock(10**18), Outlet()
    async with simulated_blaster(clock, lambda *_: 0.01, address=Address(7, 0)) as box:
        box.beat_s = 0.02
        driver = BlasterDriver(box.url, BlasterOptions(crew=crew))
        running = asyncio.create_task(driver.run(outlet))
        await box.report_ready("12", Position(0.0), unit=2)
        try:
            yield box, driver, outlet
        finally:
            running.cancel()
            await asyncio.wait([running])


async def test_a_request_fires_once_even_if_the_radio_repeats_it():
    async with linked() as (box, driver, outlet):
        ticket = (await outlet.next(Ready)).ticket
        await driver.request_fire(2, ticket)
        assert await outlet.next(Status) == Status(2, ticket, True, 0.01)
        await box.report_ready("13", Position(0.0), unit=2)
        await driver._link.write(encode(Frame(Address(7, 0), Fire(2, ticket, 0))))
        while len(box.requests) < 2:
            await outlet.next(Ready)
        assert len(box.detonations) == 1


async def test_a_request_that_was_held_up_is_declined():
    async with linked() as (box, driver, outlet):
        ticket = (await outlet.next(Ready)).ticket
        box.faults.start(Fault.DROP)
        box._shooters[2].count += 1000
        await driver.request_fire(2, ticket)
        box.faults.stop()
        assert "stale" in (await outlet.next(Declined)).reason
        assert box.detonations == []


async def test_another_crews_box_is_never_heard_nor_asked():
    async with linked(crew=8) as (box, driver, outlet):
        for _ in range(4):
            assert "crew 7" in await outlet.get()
        with pytest.raises(LinkError):
            await driver.request_fire(2, box._shooters[2].ready.ticket)


async def test_a_request_without_a_link_is_not_kept():
    with pytest.raises(LinkError):
        await BlasterDriver("loop://", BlasterOptions()).request_fire(1, "a")
