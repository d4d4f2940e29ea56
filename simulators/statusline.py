"""A box that fires by itself and prints a line for each shot, in a layout that we made up."""

import contextlib
from collections.abc import AsyncIterator
from dataclasses import replace

from processing.record import Position
from processing.times import to_datetime, to_ns
from simulators.blaster import LATE_S, WRONG_PEG_M, Detonation, OnFire, ShotFault, set_off
from simulators.clock import SimulatedClock
from simulators.wire import Faults, Wire, serial_wire

OPTIONS = {
    "pattern": (
        r"SHOT U(?P<unit>\d+) SP (?P<point>.+) TB (?P<time>\S+) CTB (?P<confirmed>\w+) "
        r"UH (?P<uphole_ms>\S+) X (?P<x_m>\S+) Y (?P<y_m>\S+)"
    ),
    "clock": "gps",
}
"""The device's options in a survey file."""


class StatusLineSimulator:
    def __init__(self, wire: Wire, clock: SimulatedClock, on_fire: OnFire) -> None:
        self.url = wire.url
        self.faults = wire.faults
        self.connected = wire.connected
        self.wire = wire
        self.detonations: list[Detonation] = []
        self._clock, self._on_fire = clock, on_fire

    async def fire(
        self, point: str, position: Position, unit: int = 1, fault: ShotFault | None = None
    ) -> Detonation:
        """With NO_STATUS it prints nothing, so nobody who only listens learns of the shot."""
        if fault is ShotFault.WRONG_PEG:
            position = replace(position, x_m=position.x_m + WRONG_PEG_M)
        shot = set_off(self._clock, self._on_fire, unit, point, position, fault)
        self.detonations.append(shot)
        late_ns = to_ns(LATE_S) if fault is ShotFault.LATE_TIME_BREAK else 0
        line = (
            f"SHOT U{unit:02d} SP {point} TB {to_datetime(shot.time_ns + late_ns):%FT%T.%f} "
            f"CTB {'OK' if shot.exploded else 'NO'} UH {(shot.uphole_s or 0) * 1e3:05.1f} "
            f"X {position.x_m:.1f} Y {position.y_m:.1f}\r\n"
        )
        if fault is not ShotFault.NO_STATUS:
            await self.wire.write(line.encode("latin-1", "replace"))
        return shot


@contextlib.asynccontextmanager
async def simulated_status_line(
    clock: SimulatedClock, on_fire: OnFire, seed: int = 0, *, tcp: bool = False
) -> AsyncIterator[StatusLineSimulator]:
    async with serial_wire(Faults(seed), tcp=tcp) as wire:
        yield StatusLineSimulator(wire, clock, on_fire)
