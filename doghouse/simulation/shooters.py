"""The demo's seismic crew: a shooter who walks the line and, if asked for, an observer."""

import asyncio
import contextlib
from collections.abc import Callable

from acquisition.events import RefusedError
from acquisition.session import Session
from acquisition.shooting.readiness import readiness, why_busy
from acquisition.state.holds import Holds, LiftHold
from acquisition.state.progress import Progress
from acquisition.state.shooting import ArmShot, ConfirmShot, Shooting
from acquisition.state.shots import Shots
from acquisition.state.streams import Cuts
from acquisition.streams.recording import Streams
from processing.errors import DoghouseError
from processing.times import SECOND_NS, TimeQuality, to_ns
from simulators.blaster import BlasterSimulator, ShotFault
from simulators.rig import Rig

OBSERVER = "the simulated observer"
SHOOTER = "the simulated shooter"
_TICK_S = 0.25
_LEAD_S = 2.0
_STUCK_S = 3.0
_GIVE_UP_S = 120.0


class SeismicCrew:
    """It asks for shots unattended, so it takes only a rig of this process, never a plan's box."""

    def __init__(self, session: Session, streams: Streams, rig: Rig) -> None:
        assert isinstance(rig.source, BlasterSimulator)
        self._session, self._streams, self._rig, self._box = session, streams, rig, rig.source
        self._state = session.state
        rows = self._state[Shots].rows.values()
        rig.tried |= {row.saved.source.point for row in rows if row.saved.source.point}
        cuts = self._state[Cuts]
        for owed in (cuts.unfinished[shot_id] for shot_id in cuts.unsaved):
            if (point := owed.source.point) and point in rig.points_m:
                position, fault = rig.prepare(point)
                if fault is not ShotFault.MISFIRE and owed.quality is not TimeQuality.ARRIVAL:
                    rig.explode(owed.time_ns, point, position)

    async def shoot_until(self, shots: int) -> None:
        """Be the observer as well, until the survey holds this many shots."""
        for recorder in self._rig.recorders.values():
            await recorder.listened_to()
        if self._state[Cuts].unsaved:
            await self._pass_time(_LEAD_S + self._session.plan.record.length_s)
        await self._until(lambda: not self._state[Cuts].unsaved)
        while True:
            await self._wait_out_holds()
            point = self._state[Progress].next_point(self._session.plan)
            if point is None or len(self._state[Shots].rows) >= shots:
                return
            await self._walk_to(point)
            await self._pass_time(_LEAD_S)
            await self._until(self._can_arm)
            with contextlib.suppress(RefusedError):
                cautions = readiness(self._state, self._session.plan).cautions
                await self._session.send(ArmShot(despite=cautions, by=OBSERVER))
                if armed := self._state[Shooting].armed:
                    await self._session.send(ConfirmShot(ticket=armed.ticket, by=OBSERVER))
                    await self._until(lambda: not self._box.is_ready() or not self._under_way())
                    await self._pass_time(self._session.plan.record.length_s + 2 * _TICK_S)
                    await self._until(lambda: not self._under_way())

    async def serve_the_observer(self) -> None:
        """Keep a shooter ready at the next point. The wait after a misfire passes at once."""
        here = None
        while True:
            await self._session.until(lambda: not self._under_way())
            self._skip_to_the_end_of_holds()
            point = self._state[Progress].next_point(self._session.plan)
            if point in self._rig.points_m and (point != here or not self._box.is_ready()):
                here = point
                await self._walk_to(point)
            await self._rig.clock.sleep(1.0)

    async def _walk_to(self, point: str) -> None:
        position, fault = self._rig.prepare(point)
        await self._box.report_ready(point, position, fault=fault)

    def _under_way(self) -> bool:
        return self._state[Shooting].under_way

    def _can_arm(self) -> bool:
        ready = readiness(self._state, self._session.plan)
        return bool(self._state[Holds].active) or not (why_busy(self._state) or ready.stopped)

    def _skip_to_the_end_of_holds(self) -> None:
        for hold in self._state[Holds].active.values():
            if (left_ns := hold.not_before_ns - self._rig.clock.now_ns()) > 0:
                self._rig.skip(-(-left_ns // SECOND_NS))

    async def _wait_out_holds(self) -> None:
        """A hold that a person called at the console is theirs to lift."""
        holds = self._state[Holds].active
        self._skip_to_the_end_of_holds()
        for hold_id, hold in list(holds.items()):
            if hold.not_before_ns or not self._rig.clock.running:
                await self._session.send(LiftHold(hold_id=hold_id, by=SHOOTER))
        await self._session.until(lambda: not holds)

    async def _pass_time(self, seconds: float) -> None:
        """A stopped clock moves on as fast as the samples arrive."""
        clock = self._rig.clock
        if clock.running:
            await clock.sleep(seconds / 2)
            return
        for _ in range(round(seconds / _TICK_S)):
            clock.advance(_TICK_S)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_STUCK_S):
                    await self._streams.until(
                        lambda: self._streams.newest_ns > clock.now_ns() - to_ns(_TICK_S)
                    )

    async def _until(self, condition: Callable[[], object]) -> None:
        """Simulated time passes only if the wait is long, so that a seed gives the same shots."""
        for _ in range(round(_GIVE_UP_S / _STUCK_S)):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_STUCK_S):
                    return await self._session.until(condition)
            await self._pass_time(1.0)
        obstacles = readiness(self._state, self._session.plan).obstacles()
        raise DoghouseError(f"The demo can't go on. {' '.join(c.text for c in obstacles)}")
