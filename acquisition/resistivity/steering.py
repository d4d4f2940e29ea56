"""The observer's decisions about a sounding. None of them makes current flow."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import replace

from acquisition.events import RefusedError
from acquisition.resistivity.plans import SoundingPlan, Step, why_unreadable
from acquisition.resistivity.store import new_sounding_id
from acquisition.resistivity.taking import take_reading
from acquisition.session import Session
from acquisition.state.electrodes import Electrodes
from acquisition.state.soundings import (
    AddSpacing,
    GoOn,
    RepeatReading,
    SoundingRow,
    Soundings,
    SoundingStarted,
    SoundingSteered,
    StartSounding,
    TypeReading,
)
from devices.meter import Meter
from processing.findings import Verdict
from processing.sounding.readings import Reading


def current_sounding(session: Session) -> SoundingRow:
    if (row := session.state[Soundings].current) is None:
        raise RefusedError("No sounding has been started.")
    return row


def step_to_read(row: SoundingRow) -> int:
    if row.undecided:
        raise RefusedError("Decide on the last reading first: repeat it, or go on.")
    if row.step is None:
        raise RefusedError(f"Sounding {row.name} is finished. Add a spacing, or start another.")
    return row.step


class Steering:
    """The caller runs one command at a time."""

    def __init__(self, session: Session, meters: Mapping[str, Meter]) -> None:
        self._session, self._meters = session, meters

    async def start(self, command: StartSounding) -> None:
        self._require_electrodes_off()
        session, name = self._session, command.name.strip()
        for row in session.state[Soundings].rows.values():
            if row.name == name and row.steps:
                if command.plan:
                    raise RefusedError(f"There is a sounding named '{name}'. Choose another name.")
                text = f"Sounding {name} taken up again"
                await session.commit(SoundingSteered(sounding_id=row.id, text=text, decided=False))
                return
        planned = (plan for plan in session.plan.resistivity.soundings if plan.name.strip() == name)
        if not name or (plan := command.plan or next(planned, None)) is None:
            raise RefusedError(f"The survey file plans no sounding named '{name}'.")
        meter, steps = self._meter_for(plan), await asyncio.to_thread(plan.steps)
        sounding_id = await new_sounding_id(session)
        await session.commit(
            SoundingStarted(sounding_id=sounding_id, name=name, meter=meter, steps=steps)
        )

    async def type_reading(self, command: TypeReading) -> None:
        self._require_no_injection()
        row = current_sounding(self._session)
        values = command.voltage_v, command.current_a, command.resistance_ohm
        if not all(value is None or math.isfinite(value) for value in values):
            raise RefusedError("A reading must be a number.")
        reading = Reading(voltage_v=command.voltage_v, current_a=command.current_a)
        reading = replace(reading, written_resistance_ohm=command.resistance_ohm)
        if command.resistance_ohm is None and None in values[:2]:
            raise RefusedError("Give both V and I, or R.")
        await take_reading(self._session, row, step_to_read(row), reading)

    async def go_on(self, command: GoOn) -> None:
        self._require_electrodes_off()
        row = current_sounding(self._session)
        if row.undecided:
            event = SoundingSteered(sounding_id=row.id, text=f"Reading {row.count} kept")
        else:
            step = step_to_read(row)
            text = f"Skipped {row.steps[step].label}"
            event = SoundingSteered(sounding_id=row.id, text=text, skipped=(step,))
        await self._session.commit(event)

    async def repeat(self, command: RepeatReading) -> None:
        self._require_electrodes_off()
        row = current_sounding(self._session)
        wanted = set(row.standing(Verdict.FAIL)) if row.on_cable else {row.count}
        if command.number is not None:
            wanted = {command.number}
        if not (again := [saved for saved in row.files if saved.first in wanted]):
            raise RefusedError("There is no such reading to repeat.")
        numbers = tuple(saved.first for saved in again)
        steps = dict.fromkeys(saved.step for saved in again if saved.step is not None)
        text = f"To be read again: reading {', '.join(map(str, numbers))}"
        await self._session.commit(
            SoundingSteered(sounding_id=row.id, text=text, first=tuple(steps), rejected=numbers)
        )

    async def add_spacing(self, command: AddSpacing) -> None:
        self._require_electrodes_off()
        row = current_sounding(self._session)
        if row.on_cable:
            raise RefusedError("A cable's sequence takes no other spacing.")
        if not all(math.isfinite(x) for point in command.layout.points for x in point or ()):
            raise RefusedError("A position must be a number.")
        if fault := why_unreadable(command.layout):
            raise RefusedError(f"That can't be read: {fault}.")
        await self._session.commit(
            SoundingSteered(
                sounding_id=row.id,
                text=f"Added {command.layout.label}",
                added=(Step(command.layout),),
                first=(len(row.steps),),
            )
        )

    def _meter_for(self, plan: SoundingPlan) -> str:
        name = plan.meter or next(iter(self._meters), "")
        if name and name not in self._meters:
            raise RefusedError(f"The survey file has no meter named '{name}'.")
        if name and plan.electrodes and not self._meters[name].has_multiplexer:
            raise RefusedError(f"A cable's sequence needs a multiplexer, and {name} has none.")
        return name

    def _require_no_injection(self) -> None:
        if self._session.state[Electrodes].injecting:
            raise RefusedError("The electrodes are live. Wait until the meter is done.")

    def _require_electrodes_off(self) -> None:
        """These decisions all end in an instruction to handle electrodes."""
        self._require_no_injection()
        if self._session.state[Electrodes].doubt:
            raise RefusedError("The electrodes are possibly live. Have the meter checked first.")
