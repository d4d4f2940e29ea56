"""Keeping track of who is ready. Readiness lasts only while the box keeps saying so."""

import asyncio
import math
from collections.abc import Callable

from acquisition.session import Session
from acquisition.state.holds import Holds
from acquisition.state.shooters import ReadinessEnded, ShooterReported, Shooters
from acquisition.state.shooting import Shooting
from devices.blaster.messages import Fix, Ready, Tested
from processing.record import Position

READY_LASTS_S = 4.0
"""A box repeats READY every second."""
_GPS_JITTER_M = 1.0

Locate = Callable[[Position | Fix | None], Position | None]


class Roll:
    def __init__(self, session: Session, locate: Locate) -> None:
        self._session = session
        self._shooters = session.state[Shooters]
        self._locate = locate
        self._timers: dict[str, asyncio.TimerHandle] = {}

    def tested(self, shooter: str, test: Tested) -> None:
        self._report(
            ShooterReported(
                shooter=shooter,
                point=test.point,
                cap_ohm=test.cap_ohm,
                geophone_ohm=test.geophone_ohm,
            )
        )

    def ready(self, shooter: str, ready: Ready) -> None:
        state = self._session.state
        spent = state[Shooting].firings.get((shooter, ready.ticket))
        if state[Holds].active or (spent and not self._shooters.is_ready(shooter, ready.ticket)):
            return
        if timer := self._timers.get(shooter):
            timer.cancel()
        self._timers[shooter] = asyncio.get_running_loop().call_later(
            READY_LASTS_S, self.end, shooter, "the box went quiet"
        )
        self._report(
            ShooterReported(
                shooter=shooter,
                ticket=ready.ticket,
                point=ready.point,
                cap_ohm=ready.cap_ohm,
                geophone_ohm=ready.geophone_ohm,
                position=self._locate(ready.place),
            )
        )

    def end(self, shooter: str, reason: str, ticket: str | None = None) -> None:
        if self._shooters.is_ready(shooter, ticket):
            self._session.publish(ReadinessEnded(shooter=shooter, reason=reason))

    def close(self) -> None:
        for shooter, timer in self._timers.items():
            timer.cancel()
            self.end(shooter, "shot control stopped")

    def _report(self, report: ShooterReported) -> None:
        known = self._shooters.by_name.get(report.shooter)
        if not known or known.ready != bool(report.ticket) or _differ(known.report, report):
            self._session.publish(report)


def _differ(old: ShooterReported, new: ShooterReported) -> bool:
    apart = {"time_ns", "position"}
    if old.model_dump(exclude=apart) != new.model_dump(exclude=apart):
        return True
    if old.position and new.position:
        moved = old.position.x_m - new.position.x_m, old.position.y_m - new.position.y_m
        return math.hypot(*moved) > _GPS_JITTER_M
    return old.position != new.position


def locator(crs: str) -> Locate:
    """Puts a box's position on the survey's grid. Without a `crs`, a GPS fix is of no use.

    Making it is slow, and raises RuntimeError for a system that is not known.
    """
    if not crs:
        return lambda place: None if isinstance(place, Fix) else place
    from pyproj import Transformer

    transformer = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    target = transformer.target_crs
    if target is None or not target.is_projected:
        raise RuntimeError("it is not a map projection")
    unit_m = target.axis_info[0].unit_conversion_factor

    def locate(place: Position | Fix | None) -> Position | None:
        if not isinstance(place, Fix):
            return place
        x, y = transformer.transform(place.longitude_deg, place.latitude_deg)
        # A receiver without a fix often says 0, 0.
        known = math.isfinite(x + y) and (place.latitude_deg or place.longitude_deg)
        return Position(x * unit_m, y * unit_m) if known else None

    return locate
