"""A blaster box at the truck, and the shooters on its radio."""

import asyncio
import contextlib
import random
import secrets
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, replace
from enum import StrEnum, auto

from devices.blaster.codec import (
    Address,
    Beat,
    Body,
    Decoder,
    Fire,
    Frame,
    Holding,
    Report,
    encode,
)
from devices.blaster.messages import Declined, Fired, Ready, Safe, Status, Tested
from processing.record import Position
from processing.times import TimeQuality, to_ns
from simulators.clock import SimulatedClock
from simulators.wire import Faults, Wire, serial_wire

LATE_S = 0.04
WRONG_PEG_M = 30.0
_FRESH_S = 4.0
_REPORT_REPEATS = 3
_MILLISECOND_NS = 1_000_000

OnFire = Callable[[int, str, Position], float | None]
"""Told the true time, the point and the true position of a charge; returns the uphole time."""


class ShotFault(StrEnum):
    MISFIRE = auto()
    """A time break, no explosion, and a status that says so."""
    NO_STATUS = auto()
    """The charge fires, and the status never comes."""
    LATE_TIME_BREAK = auto()
    BAD_CAP = auto()
    """An open circuit. If it is fired all the same, it misfires."""
    WRONG_PEG = auto()
    """The shooter stands, and fires, further along x than the point that they report."""


@dataclass(frozen=True)
class Detonation:
    """The truth about one firing."""

    unit: int
    point: str
    position: Position
    time_ns: int
    fault: ShotFault | None
    exploded: bool
    uphole_s: float | None


def set_off(
    clock: SimulatedClock,
    on_fire: OnFire,
    unit: int,
    point: str,
    position: Position,
    fault: ShotFault | None,
) -> Detonation:
    # Just ahead of the clock, since the past has been recorded already.
    time_ns = (clock.now_ns() // _MILLISECOND_NS + 20) * _MILLISECOND_NS
    exploded = fault not in (ShotFault.MISFIRE, ShotFault.BAD_CAP)
    uphole_s = on_fire(time_ns, point, position) if exploded else None
    return Detonation(unit, point, position, time_ns, fault, exploded, uphole_s)


@dataclass
class _Shooter:
    ready: Ready
    point: str
    position: Position
    fault: ShotFault | None
    count: int = 0


class BlasterSimulator:
    """Made by `simulated_blaster`. Its radio runs on real time, and its stamps on `clock`."""

    def __init__(
        self, wire: Wire, clock: SimulatedClock, on_fire: OnFire, seed: int, address: Address
    ) -> None:
        self.url = wire.url
        self.faults = wire.faults
        """Of the link."""
        self.connected = wire.connected
        self.late_s = LATE_S
        self.wrong_peg_m = WRONG_PEG_M
        self.beat_s = 1.0
        self.detonations: list[Detonation] = []
        self.requests: list[Fire] = []
        """Every request that was heard, honoured or not."""
        self._wire, self._clock, self._on_fire, self._address = wire, clock, on_fire, address
        self._random = random.Random(seed)
        self._shooters: dict[int, _Shooter] = {}
        self._repeats: list[list[Body]] = []
        self._spent: set[str] = set()
        self._blasted = asyncio.Event()

    async def report_ready(
        self, point: str, position: Position, unit: int = 1, fault: ShotFault | None = None
    ) -> None:
        """The shooter walks to the point, tests, and holds the keys until the shot or `release`."""
        if fault is ShotFault.WRONG_PEG:
            position = replace(position, x_m=position.x_m + self.wrong_peg_m)
        gauss = self._random.gauss
        cap_ohm = 999.0 if fault is ShotFault.BAD_CAP else round(gauss(3.2, 0.2), 1)
        geophone_ohm = float(round(gauss(375, 3)))
        fix = Position(round(gauss(position.x_m, 0.5), 1), round(gauss(position.y_m, 0.5), 1))
        # Not from the seed: a ticket must differ from those of every earlier run.
        ready = Ready(unit, secrets.token_hex(6), point, cap_ohm, geophone_ohm, fix)
        self._shooters[unit] = _Shooter(ready, point, position, fault)
        await self._send(Tested(unit, point, cap_ohm, geophone_ohm), Holding(ready, 0))

    def is_ready(self, unit: int = 1) -> bool:
        return unit in self._shooters

    async def release(self, unit: int = 1) -> None:
        self._shooters.pop(unit, None)
        await self._send(Safe(unit))

    async def fire(self, unit: int = 1) -> Detonation:
        """The shooter, who is ready, fires without being asked."""
        return await self._fire(self._shooters.pop(unit))

    async def until_fired(self, unit: int = 1) -> None:
        while self.is_ready(unit):
            await self._blasted.wait()

    async def serve(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._beat())
            decoder = Decoder()
            while True:
                for frame in decoder.feed(await self._wire.read()):
                    match frame:
                        case Frame(address, Fire() as request) if address == self._address:
                            await self._obey(request)

    async def _beat(self) -> None:
        while True:
            await self.connected.wait()
            for shooter in self._shooters.values():
                shooter.count += 1
            holding = [Holding(s.ready, s.count) for s in self._shooters.values()]
            repeats = [left.pop() for left in self._repeats]
            self._repeats = [left for left in self._repeats if left]
            await self._send(Beat(), *repeats, *holding)
            await asyncio.sleep(self.beat_s)

    async def _obey(self, request: Fire) -> None:
        self.requests.append(request)
        shooter = self._shooters.get(request.unit)
        if request.ticket in self._spent:
            return
        self._spent.add(request.ticket)
        if shooter is None or shooter.ready.ticket != request.ticket:
            await self._tell(Declined(request.unit, request.ticket, "the shooter is not ready"))
        elif not 0 <= shooter.count - request.count <= _FRESH_S / self.beat_s:
            shooter.ready = replace(shooter.ready, ticket=secrets.token_hex(6))
            await self._tell(Declined(request.unit, request.ticket, "the request is stale"))
        else:
            await self._fire(self._shooters.pop(request.unit))

    async def _fire(self, shooter: _Shooter) -> Detonation:
        unit, ticket, fault = shooter.ready.unit, shooter.ready.ticket, shooter.fault
        self._spent.add(ticket)
        shot = set_off(self._clock, self._on_fire, unit, shooter.point, shooter.position, fault)
        self.detonations.append(shot)
        late_ns = to_ns(self.late_s) if fault is ShotFault.LATE_TIME_BREAK else 0
        fired = Fired(unit, ticket, shot.time_ns + late_ns, TimeQuality.GPS, shooter.point)
        self._blasted.set()
        self._blasted = asyncio.Event()
        if fault is ShotFault.NO_STATUS:
            await self._tell(fired)
        else:
            await self._send(fired)
            await self._tell(Report(fired, Status(unit, ticket, shot.exploded, shot.uphole_s)))
        return shot

    async def _tell(self, body: Body) -> None:
        """Send it now, and again with the next beats."""
        self._repeats.append([body] * _REPORT_REPEATS)
        await self._send(body)

    async def _send(self, *bodies: Body) -> None:
        await self._wire.write(*(encode(Frame(self._address, body)) for body in bodies))


@contextlib.asynccontextmanager
async def simulated_blaster(
    clock: SimulatedClock,
    on_fire: OnFire,
    seed: int = 0,
    *,
    address: Address | None = None,
    tcp: bool = False,
) -> AsyncIterator[BlasterSimulator]:
    async with serial_wire(Faults(seed), tcp=tcp) as wire:
        box = BlasterSimulator(wire, clock, on_fire, seed, address or Address())
        serving = asyncio.create_task(box.serve(), name="simulated blaster")
        try:
            yield box
        finally:
            serving.cancel()
            await asyncio.wait([serving])
            if not serving.cancelled():
                serving.result()
