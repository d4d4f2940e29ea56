"""The observer's two steps. This is the only code that asks a box to fire."""

import asyncio
import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace

from acquisition.events import Event, RefusedError
from acquisition.session import DiskError, Session
from acquisition.shooting.readiness import readiness, why_busy
from acquisition.shooting.table import Phase
from acquisition.state.shooters import Shooters, device_of
from acquisition.state.shooting import (
    ArmShot,
    ConfirmShot,
    DisarmShot,
    FireRequested,
    FiringSettled,
    Outcome,
    Shooting,
    ShotArmed,
    ShotDisarmed,
)
from devices.blaster.messages import TakesRequests
from devices.driver import LinkError

_CLOSING = "Doghouse is closing."


class ShotControl:
    def __init__(
        self,
        session: Session,
        boxes: Mapping[str, TakesRequests],
        refresh: Callable[[], None],
        expect_status: Callable[[str, str], None],
    ) -> None:
        """`refresh` brings the spread's state up to date; `expect_status` starts the time-out."""
        self._session = session
        self._shooting = session.state[Shooting]
        self._boxes = boxes
        self._refresh = refresh
        self._expect_status = expect_status
        self._deadline_s = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._unsent: ShotArmed | None = None
        """The shot whose request is on its way to the disk."""
        self._called_off: str | None = None
        self._closed = False

    async def arm(self, command: ArmShot) -> None:
        session = self._session
        if self._closed:
            raise RefusedError(_CLOSING)
        if busy := why_busy(session.state) or (self._unsent and "A request is being journalled."):
            raise RefusedError(busy)
        self._refresh()
        ready = readiness(session.state, session.plan, command.shooter)
        if obstacles := ready.obstacles(command.despite):
            raise RefusedError(" ".join(obstacle.text for obstacle in obstacles))
        assert ready.shooter is not None and ready.shooter.ticket is not None
        shooter, ticket = ready.shooter.shooter, ready.shooter.ticket
        if device_of(shooter) not in self._boxes:
            raise RefusedError(f"Doghouse only listens to {device_of(shooter)}.")
        loop = asyncio.get_running_loop()
        self._deadline_s = loop.time() + session.plan.shooting.confirm_within_s
        if self._timer:
            self._timer.cancel()
        self._timer = loop.call_at(self._deadline_s, self.stand_down, "Not confirmed in time.")
        despite = tuple(name for name in ready.cautions if name in command.despite)
        session.publish(
            ShotArmed(shooter=shooter, ticket=ticket, source=ready.source, despite=despite)
        )

    async def confirm(self, command: ConfirmShot) -> None:
        armed = self._shooting.armed
        if armed is None or armed.ticket != command.ticket:
            raise RefusedError("That shot is not armed. Arm it first.")
        self._refresh()
        if reason := self._why_not(armed):
            self.stand_down(reason)
            raise RefusedError(reason)
        shooter, ticket = armed.shooter, armed.ticket
        self._unsent, self._called_off = armed, None
        try:
            request = FireRequested(shooter=shooter, ticket=ticket, source=armed.source)
            await self._session.commit(request)
            # The disk took its time, and anything may have happened meanwhile.
            self._refresh()
            reason = self._called_off or self._why_not(armed)
        except DiskError as error:
            reason = str(error)
        except asyncio.CancelledError:
            self._not_sent(armed, "The command was cancelled.")
            raise
        finally:
            self._unsent = None
        if reason:
            self._not_sent(armed, reason)
            raise RefusedError(f"No request was sent. {reason}")
        self._expect_status(shooter, ticket)
        # A write that fails may still have gone out. The time-out then makes it a misfire.
        with contextlib.suppress(LinkError):
            unit = int(shooter.rpartition("/")[2])
            await self._boxes[device_of(shooter)].request_fire(unit, ticket)

    async def disarm(self, _command: DisarmShot) -> None:
        if self._shooting.phase is Phase.REQUESTED and not self._unsent:
            raise RefusedError("The request has gone out. Only the shooter can stop the shot now.")
        self.stand_down("The observer called it off.")

    def stand_down(self, reason: str) -> None:
        if self._timer:
            self._timer.cancel()
        if self._unsent:
            self._called_off = self._called_off or reason
        elif self._shooting.armed:
            self._session.publish(ShotDisarmed(reason=reason))

    def close(self) -> None:
        self._closed = True
        self.stand_down(_CLOSING)

    def guard(self, _event: Event) -> None:
        """Listens to every event: a condition that fails, even for a moment, disarms."""
        armed = self._unsent or self._shooting.armed
        if armed and (reason := self._why_not(armed)):
            self.stand_down(reason)

    def _why_not(self, armed: ShotArmed) -> str | None:
        state, shooting = self._session.state, self._shooting
        own = {(armed.shooter, armed.ticket)} if self._unsent else set()
        phase = Phase.REQUESTED if self._unsent else Phase.ARMED
        if shooting.phase is not phase or shooting.unsettled.keys() != own:
            return "Another shot came between."
        ready = readiness(state, self._session.plan, armed.shooter)
        if obstacles := ready.obstacles(armed.despite):
            return obstacles[0].text
        if not state[Shooters].is_ready(armed.shooter, armed.ticket):
            return "The shooter let go of the keys."
        if replace(ready.source, shooter_position=armed.source.shooter_position) != armed.source:
            return "The point or its hole was changed."
        if asyncio.get_running_loop().time() > self._deadline_s:
            return "Not confirmed in time."
        return None

    def _not_sent(self, armed: ShotArmed, reason: str) -> None:
        shooter, ticket = armed.shooter, armed.ticket
        firing = self._shooting.unsettled.get((shooter, ticket))
        if firing and not firing.fired:
            outcome = Outcome.NOT_SENT
            self._session.publish(
                FiringSettled(shooter=shooter, ticket=ticket, outcome=outcome, detail=reason)
            )
