"""The demo: the real drivers against the simulators, over sockets and a pty."""

import asyncio
import contextlib
import time
from pathlib import Path

from acquisition.day import BROKER, field_session, instruments, make_devices
from acquisition.events import Event
from acquisition.plan.reading import parse_plan
from acquisition.plan.writing import to_toml
from acquisition.qc.live import live_qc
from acquisition.state import State
from acquisition.state.alarms import AlarmRaised
from acquisition.state.holds import CallHold, HoldLifted
from acquisition.state.log import Hint
from acquisition.state.shooting import Shooting
from acquisition.state.shots import ShotJudged
from acquisition.state.soundings import ReadingJudged
from acquisition.state.streams import Cuts
from acquisition.store.folder import SurveyFolder
from acquisition.store.journal import Journal
from acquisition.telemetry.service import telemetry
from doghouse.running import Attendant
from doghouse.simulation.serving import OHMPI_OPTIONS
from doghouse.simulation.shooters import SeismicCrew
from doghouse.simulation.sounders import SOUNDING, run_sounding
from processing.errors import InputError
from processing.times import SECOND_NS
from simulators.blaster import ShotFault
from simulators.clock import SimulatedClock
from simulators.field import FaultKind
from simulators.meters.ohmpi import simulated_ohmpi
from simulators.rig import serve
from simulators.scenario import (
    FIRST_STATION,
    Line,
    Meter,
    PlannedShotFault,
    Scenario,
    SensorFault,
    Source,
)

NAME = "Doghouse demo"
_SHOTS_TO_WARM_THE_SEAT = 2
_LEAST_POINTS = 25
_RESTART_S = 10
_WORTH_PRINTING = (ShotJudged, ReadingJudged, CallHold, HoldLifted, AlarmRaised)
# The kind, how far along the line, the sensor, and the first and last shot that have it.
_SENSOR_FAULTS: tuple[tuple[FaultKind, float, int, int, int | None], ...] = (
    ("dead", 0.27, 1, 2, 3),
    ("reversed", 0.42, 1, 3, 5),
    ("mains", 0.70, 1, 4, 5),
    ("rotated", 0.17, 1, 4, 10),
    ("noisy", 0.85, 3, 9, 10),
    ("spiky", 0.60, 1, 13, 13),
    ("weak", 0.35, 1, 15, 16),
)
_SHOT_FAULTS = (
    PlannedShotFault(kind=ShotFault.MISFIRE, shot=6),
    PlannedShotFault(kind=ShotFault.LATE_TIME_BREAK, shot=8),
    PlannedShotFault(kind="weak_charge", shot=11),
    PlannedShotFault(kind=ShotFault.WRONG_PEG, shot=14),
)


def demo_scenario(shots: int, channels: int, seed: int) -> Scenario:
    line = Line(channels=channels)
    stations = len(line.sites())
    return Scenario(
        name=NAME,
        seed=seed,
        line=line,
        source=Source(shots=max(shots, _LEAST_POINTS)),
        meter=Meter(),
        sensor_faults=tuple(
            SensorFault(
                kind=kind,
                station=FIRST_STATION + int(along * stations),
                sensor=sensor,
                from_shot=first,
                until_shot=last,
            )
            for kind, along, sensor, first, last in _SENSOR_FAULTS
        ),
        shot_faults=_SHOT_FAULTS,
    )


async def run_demo(
    out: Path, mirror: Path | None, scenario: Scenario, shots: int, *, headless: bool, auto: bool
) -> None:
    attendant = Attendant(headless=headless, only=_WORTH_PRINTING)
    events = _earlier_events(SurveyFolder(out))
    clock = SimulatedClock(_start_ns(events), running=not attendant.headless)
    async with contextlib.AsyncExitStack() as stack:
        enter = stack.enter_async_context
        rig = await enter(serve(scenario, clock, events[0].time_ns if events else None))
        rig.add_device("ohmpi", "ohmpi", BROKER, OHMPI_OPTIONS)
        sounding = {"target_depth_m": 20, "soundings": [{"name": SOUNDING}]}
        plan_file = parse_plan(to_toml(rig.survey() | {"resistivity": sounding}))
        session = await enter(field_session(out, plan_file, mirror, clock))
        stack.enter_context(attendant.at(session))
        qc = await enter(live_qc(session, out))
        broker = await enter(telemetry(session))
        session.publish(Hint(text=f"To follow: doghouse view {broker.view_url}"))
        await enter(simulated_ohmpi(broker.url, clock, rig.electric_ground))
        async with instruments(session, make_devices(session.plan, broker.url)) as streams:
            crew = SeismicCrew(session, streams, rig)
            sounding_crew = session.spawn(run_sounding(session, rig.electric_ground), "Sounding")

            async def work() -> None:
                if attendant.headless:
                    await crew.shoot_until(shots)
                    await sounding_crew
                    return
                await crew.shoot_until(shots if auto else min(shots, _SHOTS_TO_WARM_THE_SEAT))
                session.publish(Hint(text="Your turn: press 2 for the shooting screen."))
                await crew.serve_the_observer()

            try:
                await attendant.stay(session, until=work)
            finally:
                sounding_crew.cancel()
                await asyncio.wait([sounding_crew])
        await attendant.last_verdicts(qc, None)


def _earlier_events(folder: SurveyFolder) -> list[Event]:
    if not folder.exists:
        return []
    if folder.read_plan().plan.survey.name != NAME:
        raise InputError(f"{folder.root}: this is a real survey. Give the demo another --out.")
    return list(Journal(folder.journal_path).read_new())


def _start_ns(events: list[Event]) -> int:
    """Now or, in a demo that has outrun the real clock, just after its last event.

    A real recorder would send a shot that a kill interrupted again, so that is played once more.
    """
    state = State(events)
    owed_ns = [state[Cuts].unfinished[shot_id].time_ns for shot_id in state[Cuts].unsaved]
    owed_ns += [f.opened_ns for f in state[Shooting].unsettled.values() if f.shot_id is None]
    after_ns = max([time.time_ns(), *(e.time_ns + _RESTART_S * SECOND_NS for e in events)])
    return (min(owed_ns) - SECOND_NS // 4 if owed_ns else after_ns) // SECOND_NS * SECOND_NS
