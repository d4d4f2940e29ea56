"""The demo's resistivity crew, which works through its sounding on its own."""

import contextlib

from acquisition.events import RefusedError
from acquisition.resistivity.injecting import why_not_inject
from acquisition.session import Session
from acquisition.state.electrodes import DeclareElectrodesOff, Electrodes, Inject
from acquisition.state.soundings import GoOn, RepeatReading, Soundings, StartSounding
from processing.findings import Verdict
from simulators.meters.ground import Ground

SOUNDING = "VES-1"
_OPERATOR = "the simulated operator"
_POOR_CONTACT_STEP = 4
_MISPLACED_STEP = 9


async def run_sounding(session: Session, ground: Ground) -> None:
    state = session.state
    electrodes = state[Electrodes]
    if any(row.name == SOUNDING and row.finished for row in state[Soundings].rows.values()):
        return
    if electrodes.doubt:
        await session.send(DeclareElectrodesOff(by=_OPERATOR))
    await session.send(StartSounding(name=SOUNDING, by=_OPERATOR))
    row = state[Soundings].current
    tried: list[int] = []
    while row and not row.finished:
        # Someone at the console may have answered first.
        with contextlib.suppress(RefusedError):
            if (step := row.step) is None:
                judged = row.judged.get(row.count)
                failed = judged and judged.verdict is Verdict.FAIL
                again = failed and tried.count(tried[-1] if tried else -1) < 2
                await session.send(RepeatReading(by=_OPERATOR) if again else GoOn(by=_OPERATOR))
                continue
            await session.until(lambda: not electrodes.injecting)
            if electrodes.doubt:
                await session.send(DeclareElectrodesOff(by=_OPERATOR))
            await session.until(lambda: why_not_inject(state, "ohmpi") is None)
            ground.place(*row.steps[step].layout.points)
            if step == _POOR_CONTACT_STEP and step not in tried:
                ground.spoil_contact("A")
            elif step == _MISPLACED_STEP and step not in tried:
                ground.misplace("M", -1.6)
            tried.append(step)
            await session.send(Inject(by=_OPERATOR, sounding_id=row.id, step=step))
            await session.until(lambda: not electrodes.injecting)
        if session.state[Soundings].current is not row:
            return
