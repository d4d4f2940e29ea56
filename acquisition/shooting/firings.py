"""What came of a request or a time break, and the hold if that may be a misfire."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from acquisition.session import Session
from acquisition.shooting.shooters import Locate, Roll
from acquisition.shooting.triggers import AFTER_MESSAGE_NS, BEFORE_MESSAGE_NS
from acquisition.state.holds import CallHold, Holds
from acquisition.state.progress import Progress
from acquisition.state.shooters import Shooters
from acquisition.state.shooting import (
    Firing,
    FiringSettled,
    Outcome,
    Shooting,
    SourceFired,
)
from devices.blaster.messages import Declined, Fired, Status
from processing.findings import Severity
from processing.record import Source
from processing.times import TimeQuality, to_iso, to_ns

_TRIGGER = "trigger"
_DURING_HOLD = "shooting:hold"
_EVIDENCE = {
    Outcome.NOT_CONFIRMED: "the box saw no cap current",
    Outcome.NO_STATUS: "no status came from the box",
}
_OUTCOMES = {True: Outcome.CONFIRMED, False: Outcome.NOT_CONFIRMED, None: Outcome.CANNOT_SAY}


class Firings:
    def __init__(
        self,
        session: Session,
        roll: Roll,
        locate: Locate,
        record: Callable[[Firing, int, TimeQuality], None],
    ) -> None:
        self._session = session
        self._shooting = session.state[Shooting]
        self._record = record
        self._roll = roll
        self._locate = locate
        self._timers: dict[tuple[str, str], asyncio.TimerHandle] = {}
        self._unclaimed: dict[int, asyncio.TimerHandle] = {}
        self._told_ns: deque[int] = deque(maxlen=100)

    def settle_leftovers(self) -> None:
        """Whatever had no status when Doghouse last stopped is a suspected misfire."""
        wait_ns = to_ns(self._session.plan.shooting.status_wait_s)
        for firing in list(self._shooting.unsettled.values()):
            since_ns = firing.opened_ns + wait_ns
            outcome = Outcome.CANNOT_SAY if firing.shooter == _TRIGGER else Outcome.NO_STATUS
            self._settle(firing, outcome, detail="Doghouse stopped", since_ns=since_ns)

    def expect_status(self, shooter: str, ticket: str) -> None:
        if timer := self._timers.get((shooter, ticket)):
            timer.cancel()
        wait_s = self._session.plan.shooting.status_wait_s
        loop = asyncio.get_running_loop()
        self._timers[shooter, ticket] = loop.call_later(wait_s, self._time_out, shooter, ticket)

    def fired(self, shooter: str, fired: Fired) -> None:
        key = shooter, fired.ticket
        known = self._shooting.firings.get(key)
        if known and known.fired:
            return
        stamped = fired.time_ns is not None
        event = SourceFired(
            shooter=shooter,
            ticket=fired.ticket,
            source=known.source if known else self._unrequested_source(shooter, fired),
            shot_time_ns=self._session.clock.now_ns() if fired.time_ns is None else fired.time_ns,
            quality=fired.quality if stamped else TimeQuality.ARRIVAL,
        )
        self._session.publish(event)
        if not self._session.state[Holds].active:
            self._session.clear_alarm(_DURING_HOLD)
        elif not known:
            message = f"A time break came from {shooter} during a hold. Call the shooter now."
            self._session.raise_alarm(_DURING_HOLD, message, Severity.FAIL)
        if shooter != _TRIGGER:
            self._told_ns.append(event.shot_time_ns)
        self._roll.end(shooter, "the shot was fired", fired.ticket)
        if key in self._shooting.unsettled:
            self.expect_status(*key)
        self._record(self._shooting.firings[key], event.shot_time_ns, event.quality)

    def status(self, shooter: str, status: Status) -> None:
        firing = self._shooting.firings.get((shooter, status.ticket))
        if firing is None or (firing.settled and firing.settled.outcome is not Outcome.NO_STATUS):
            return
        detail = "it came late, and lifts no hold" if firing.settled else ""
        self._settle(firing, _OUTCOMES[status.confirmed], status.uphole_s, detail)

    def declined(self, shooter: str, declined: Declined) -> None:
        firing = self._shooting.unsettled.get((shooter, declined.ticket))
        if firing and not firing.fired:
            self._settle(firing, Outcome.DECLINED, detail=declined.reason)

    def pulse(self, time_ns: int, *, box_may_claim: bool) -> None:
        """A time break on the trigger channel: a shot of its own, unless a box reports it."""
        if box_may_claim:
            wait_s = self._session.plan.shooting.status_wait_s
            self._unclaimed[time_ns] = asyncio.get_running_loop().call_later(
                wait_s, self._record_pulse, time_ns
            )
        else:
            self._record_pulse(time_ns)

    async def drain(self) -> None:
        """Let the shots under way finish. Each has its time-out."""
        await self._session.until(lambda: not self._shooting.unsettled)
        for time_ns, timer in list(self._unclaimed.items()):
            timer.cancel()
            self._record_pulse(time_ns)

    def close(self) -> None:
        for timer in (*self._timers.values(), *self._unclaimed.values()):
            timer.cancel()

    def _record_pulse(self, time_ns: int) -> None:
        self._unclaimed.pop(time_ns, None)
        if not any(-BEFORE_MESSAGE_NS <= time_ns - at <= AFTER_MESSAGE_NS for at in self._told_ns):
            ticket = str(time_ns)
            self.fired(_TRIGGER, Fired(0, ticket, time_ns, TimeQuality.CHANNEL))
            self.status(_TRIGGER, Status(0, ticket, confirmed=None))

    def _unrequested_source(self, shooter: str, fired: Fired) -> Source:
        state, plan = self._session.state, self._session.plan
        known = state[Shooters].by_name.get(shooter)
        report = known.report if known and known.report.ticket == fired.ticket else None
        point = fired.point or (report and report.point) or state[Progress].next_point(plan)
        position = self._locate(fired.place) or (report.position if report else None)
        source = state[Progress].source_at(point, plan)
        return replace(source, shooter=shooter, shooter_position=position)

    def _time_out(self, shooter: str, ticket: str) -> None:
        if firing := self._shooting.unsettled.get((shooter, ticket)):
            self._settle(firing, Outcome.NO_STATUS, detail="" if firing.fired else "no time break")
            if not firing.fired:
                # The link may have failed just as the charge went off.
                self._told_ns.append(firing.opened_ns)
                self._record(firing, firing.opened_ns, TimeQuality.ARRIVAL)

    def _settle(
        self,
        firing: Firing,
        outcome: Outcome,
        uphole_s: float | None = None,
        detail: str = "",
        since_ns: int | None = None,
    ) -> None:
        session, shooter, ticket = self._session, firing.shooter, firing.ticket
        if timer := self._timers.pop((shooter, ticket), None):
            timer.cancel()
        if outcome.is_misfire and not firing.settled:
            # The hold goes first, so that no crash can leave the outcome without it.
            where = f"point {firing.source.point}" if firing.source.point else f"shooter {shooter}"
            when = to_iso(firing.opened_ns)[11:19]
            reason = f"Suspected misfire at {where}, {when} UTC: {_EVIDENCE[outcome]}. Keep out."
            since_ns = session.clock.now_ns() if since_ns is None else since_ns
            until_ns = since_ns + to_ns(session.plan.shooting.misfire_hold_s)
            session.publish(CallHold(reason=reason, not_before_ns=until_ns))
        self._roll.end(shooter, f"the request was {outcome.replace('_', ' ')}", ticket)
        session.publish(
            FiringSettled(
                shooter=shooter, ticket=ticket, outcome=outcome, uphole_s=uphole_s, detail=detail
            )
        )
