import asyncio

from textlogger import SPEC

from devices.contract import check_contract
from simulators.wire import serial_wire


async def check():
    async def talk():
        while True:
            await wire.write(b"1700000000000 100 12 -7 30\n")
            await asyncio.sleep(0.03)

    async with serial_wire() as wire:
        talking = asyncio.create_task(talk())
        blocks = await check_contract(SPEC, wire.url, lambda: wire.faults.start("unplug"))
        talking.cancel()
    assert blocks[-1].samples.tolist() == [12, -7, 30]


def test_it_keeps_the_contract():
    asyncio.run(check())
