"""Playing a scenario to another process: its timed faults, and crews that work on their own."""

import asyncio
from typing import NoReturn

from processing.times import to_ns
from simulators.blaster import BlasterSimulator, ShotFault
from simulators.rig import WENNER_SPACINGS_M, Rig
from simulators.scenario import ClockFault, LinkFault

_WALK_S = 2.0
_MENDING_S = 20.0
_GLANCE_S = 0.05


async def play(rig: Rig) -> NoReturn:
    """The script's time starts when the recorders are listened to, so a run can't miss it."""
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(_move_electrodes(rig))
        for recorder in list(rig.recorders.values())[:1]:
            await recorder.listened_to()
        for link_fault in rig.scenario.link_faults:
            tasks.create_task(_spoil_link(rig, link_fault))
        for clock_fault in rig.scenario.clock_faults:
            tasks.create_task(_spoil_clock(rig, clock_fault))
        tasks.create_task(_shoot(rig))
    while True:
        await asyncio.Event().wait()


async def _spoil_link(rig: Rig, fault: LinkFault) -> None:
    await rig.clock.sleep(fault.at_s)
    rig.links[fault.device].start(fault.kind, fault.probability)
    if fault.for_s:
        await rig.clock.sleep(fault.for_s)
        rig.links[fault.device].stop(fault.kind)


async def _spoil_clock(rig: Rig, fault: ClockFault) -> None:
    await rig.clock.sleep(fault.at_s)
    recorder = rig.recorders[fault.device]
    recorder.step_clock(fault.step_s)
    recorder.drift_clock(fault.drift_ppm)
    recorder.locked = fault.locked
    rig.clock_faults.append({"device": fault.device, "start_ns": rig.clock.now_ns()})
    rig.on_change()


async def _shoot(rig: Rig) -> None:
    box, source = rig.source, rig.scenario.source
    if box is None or source is None:
        return
    await box.connected.wait()
    due_ns = rig.clock.now_ns()
    for index, point in enumerate(rig.points_m):
        unit = index % source.shooters + 1
        position, fault = rig.prepare(point)
        due_ns += to_ns(source.interval_s or 10.0)
        if not isinstance(box, BlasterSimulator):
            await rig.clock.sleep_until(due_ns)
            await box.fire(point, position, unit, fault)
        elif source.interval_s:
            await box.report_ready(point, position, unit, fault)
            await rig.clock.sleep_until(due_ns)
            if box.is_ready(unit):
                await box.fire(unit)
        else:
            await box.report_ready(point, position, unit, fault)
            if fault is ShotFault.BAD_CAP:
                await rig.clock.sleep(_MENDING_S)
                await box.report_ready(point, position, unit)
            await box.until_fired(unit)
            while not box.detonations[-1].exploded:
                rig.on_change()
                await rig.clock.sleep(_WALK_S)
                await box.report_ready(point, position, unit)
                await box.until_fired(unit)
        rig.on_change()
        # The next point's sensor faults must not reach into this record.
        await rig.clock.sleep(min(rig.scenario.line.record_length_s, source.interval_s or 99))


async def _move_electrodes(rig: Rig) -> None:
    """The crew can't hear the observer: it goes on to the next spacing after every reading."""
    if meter := rig.terrameter:
        for done, a_m in enumerate(WENNER_SPACINGS_M):
            while meter.commands.count("TRG") < done or meter.ground.live:  # noqa: ASYNC110
                await asyncio.sleep(_GLANCE_S)
            meter.ground.place(-1.5 * a_m, 1.5 * a_m, -0.5 * a_m, 0.5 * a_m)
