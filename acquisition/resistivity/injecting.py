"""The one place from which a meter is told to inject."""

import asyncio
import contextlib
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from acquisition.events import RefusedError
from acquisition.resistivity.steering import current_sounding, step_to_read
from acquisition.resistivity.taking import take_reading
from acquisition.session import DiskError, Session
from acquisition.state import State
from acquisition.state.alarms import Alarms
from acquisition.state.electrodes import (
    DeclareElectrodesOff,
    Electrodes,
    ElectrodesDeclaredOff,
    ElectrodesInDoubt,
    Inject,
    InjectionEnded,
    InjectionStarted,
    StopInjecting,
)
from acquisition.state.holds import Holds
from acquisition.state.links import Links
from acquisition.state.soundings import ContactsChecked, SoundingRow
from devices.meter import Contact, Injection, Meter, MeterError, NoAnswerError, Unasked
from processing.findings import Finding, Severity
from processing.sounding.qc import judge_contact
from processing.sounding.settings import ReadingLimits

_LAST_WRITE_S = 5.0


def why_not_inject(state: State, meter: str) -> str | None:
    """What stands against current flowing now, whatever the crew says."""
    for hold in state[Holds].active.values():
        return f"There is a hold: {hold.reason}"
    if state[Electrodes].doubt:
        return "The electrodes are possibly live. Have the meter checked first."
    if not state[Links].is_up(meter):
        return f"The link to {meter} is not up."
    if state[Alarms].active.keys() & {"disk:write", "disk:journal"}:
        return "The survey can't be written to, so the reading would not be safe."
    return None


class Injector:
    """The caller runs one command at a time."""

    def __init__(self, session: Session, meters: Mapping[str, Meter]) -> None:
        self._session, self._meters = session, meters
        self._electrodes = session.state[Electrodes]
        self._running: asyncio.Task[None] | None = None
        self._storing = asyncio.Lock()

    async def inject(self, command: Inject) -> None:
        """Returns once the injection has begun."""
        session, row = self._session, current_sounding(self._session)
        if not command.by.strip():
            raise RefusedError("An all clear needs the name of the person who gives it.")
        if self._electrodes.injecting:
            raise RefusedError("The electrodes are live already.")
        if (command.sounding_id, command.step) != (row.id, step_to_read(row)):
            raise RefusedError("That all clear was for other positions. Ask the crew again.")
        meter = self.meter_of(row)
        if reason := why_not_inject(session.state, meter):
            raise RefusedError(reason)
        session.publish(InjectionStarted(sounding_id=row.id, meter=meter, by=command.by.strip()))
        self._running = session.spawn(self._run(command, row, meter), "The injection")

    def meter_of(self, row: SoundingRow) -> str:
        name = row.meter or next(iter(self._meters), "")
        if name not in self._meters:
            raise RefusedError(
                f"The survey file has no meter {name}".strip() + ". Type the reading."
            )
        return name

    async def declare_off(self, command: DeclareElectrodesOff) -> None:
        if not command.by.strip():
            raise RefusedError("That needs the name of the person who has checked the meter.")
        if self._electrodes.injecting:
            raise RefusedError("The meter is injecting. Wait until it is done, or times out.")
        if not self._electrodes.doubt:
            raise RefusedError("The electrodes are known to be off.")
        await self._session.commit(ElectrodesDeclaredOff(by=command.by.strip()))

    def hear(self, message: Unasked) -> None:
        # Someone else's sequence would otherwise write a line for each of its readings.
        if not self._electrodes.doubt or message.text[:20] != self._electrodes.doubt[:20]:
            self._session.publish(ElectrodesInDoubt(reason=message.text[:1000]))

    async def stop(self) -> None:
        """A reading that the meter has already given is stored first."""
        if self._running and not self._running.done():
            self._session.publish(StopInjecting())
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LAST_WRITE_S), self._storing:
                    pass
            self._running.cancel()
            await asyncio.wait([self._running])

    async def _run(self, command: Inject, row: SoundingRow, name: str) -> None:
        def permit() -> None:
            if reason := self._electrodes.withdrawn or why_not_inject(self._session.state, name):
                raise MeterError(reason)

        session, meter, problem = self._session, self._meters[name], ""
        settings = session.plan.resistivity
        limits = Injection(settings.stacks, settings.max_current_ma / 1e3, settings.max_voltage_v)
        try:
            await session.flush()  # After a crash, the journal must know that current may flow.
            if command.check_contacts and (settings.contact_check or not command.measure):
                contacts: list[Contact] = []
                for injection in _contact_tests(row, limits):
                    contacts += await meter.check_contacts(injection, permit)
                self._judge_contacts(row, contacts)
            while command.measure and (step := row.step) is not None:
                injection = replace(limits, electrodes=row.steps[step].electrodes)
                taken = await meter.measure(injection, permit)
                async with self._storing:
                    await take_reading(session, row, step, taken.reading, name, taken.raw)
        except (MeterError, DiskError) as error:
            problem = str(error)
        except NoAnswerError as error:
            session.publish(ElectrodesInDoubt(reason=str(error)))
        except BaseException:
            session.publish(ElectrodesInDoubt(reason="Doghouse stopped during an injection."))
            raise
        finally:
            session.publish(InjectionEnded(sounding_id=row.id, problem=problem))

    def _judge_contacts(self, row: SoundingRow, contacts: list[Contact]) -> None:
        limits = self._session.plan.resistivity.limits
        findings = tuple(filter(None, (_finding(contact, limits) for contact in contacts)))
        self._session.publish(
            ContactsChecked(sounding_id=row.id, contacts=tuple(contacts), findings=findings)
        )
        # One doubtful reading costs seconds, but a cable's sequence costs an hour.
        if any(row.on_cable or finding.severity is Severity.FAIL for finding in findings):
            raise MeterError("The contacts are poor, so nothing was read.")


def _contact_tests(row: SoundingRow, limits: Injection) -> list[Injection]:
    """On a cable, each electrode still to be used against its neighbour."""
    if not row.on_cable:
        return [limits]
    used = sorted({number for step in row.queue for number in row.steps[step].electrodes or ()})
    return [replace(limits, electrodes=(a, b, 0, 0)) for a, b in pairwise(used)]


def _finding(contact: Contact, limits: ReadingLimits) -> Finding | None:
    if not contact.conducts:
        message = (
            f"{contact.pair}: no current flows. Check the clips, the cable and the electrodes."
        )
        return Finding("contact", Severity.FAIL, message, evidence="sounding")
    finding = (
        None if contact.resistance_ohm is None else judge_contact(contact.resistance_ohm, limits)
    )
    return finding and replace(finding, message=f"{contact.pair}: {finding.message}")
