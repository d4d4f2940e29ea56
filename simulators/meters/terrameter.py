"""A simulated Terrameter SAS. It shares no code with the driver's codec."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from simulators.clock import SimulatedClock
from simulators.meters.ground import HAND_MOVED, Ground
from simulators.wire import Faults, Wire, serial_wire

_MOST_VOLTS = 400.0
_CURRENTS_MA = (1000, 500, 200, 100, 50, 20, 10, 5, 2, 1)
_MOST_COMMAND_BYTES = 256


class SimulatedTerrameter:
    """Made by `simulated_terrameter`. On a clock that stands still it answers at once."""

    def __init__(self, wire: Wire, clock: SimulatedClock, ground: Ground) -> None:
        self.url, self.faults, self.ground = wire.url, wire.faults, ground
        self.commands: list[str] = []
        """Those that energised the electrodes."""
        self.may_finish = asyncio.Event()
        """Clear it to keep the current on."""
        self.may_finish.set()
        self.settings = {"OPM": [0.0], "STR": [20, 0, 50, 0.3, 0.5], "SAS": [1, 4, 1.0, 0]}
        self._wire, self._clock = wire, clock

    async def serve(self) -> None:
        pending = b""
        while True:
            *commands, pending = (pending + await self._wire.read()).split(b"!")
            pending = pending[-_MOST_COMMAND_BYTES:]
            for command in commands:
                name, _, parameters = command.decode(errors="replace").strip().partition(" ")
                await self._wire.write(b"#")
                if answer := await self._obey(name, parameters):
                    await self._wire.write(f"{answer}\r\n".encode())

    async def _obey(self, name: str, parameters: str) -> str | None:
        if name in self.settings and not parameters:
            return ",".join(f"{value:g}" for value in self.settings[name])
        if name in self.settings:
            with contextlib.suppress(ValueError):
                values = [float(value) for value in parameters.split(",")]
                if len(values) == len(self.settings[name]):
                    self.settings[name] = values
        elif name in ("TST", "TRG") and self.settings["OPM"] == [2]:
            self.commands.append(name)
            return await (self._test() if name == "TST" else self._measure())
        return None

    async def _test(self) -> str:
        await self._inject(1.0)
        return str(self._current_ma())

    async def _measure(self) -> str:
        await self._wire.write(b"!")
        delay_s, acquire_s = self.settings["STR"][3:]
        fewest, most, limit_percent, _ = self.settings["SAS"]
        if not (current_ma := self._current_ma()):
            await self._inject(1.0)
            return "Error 1"
        stacks = max(int(fewest), 1)
        stacked = self.ground.stack(HAND_MOVED, current_ma / 1e3, stacks)
        while stacks < min(most, 100) and not stacked.deviation_percent < limit_percent:
            stacks += 1
            stacked = self.ground.stack(HAND_MOVED, current_ma / 1e3, stacks)
        await self._inject(stacks * 4 * (delay_s + acquire_s))
        return f"CH1 {current_ma},{stacked.voltage_v:.5g},{stacked.deviation_percent:.2f},{stacks};"

    def _current_ma(self) -> int:
        possible_ma = 1e3 * _MOST_VOLTS / self.ground.loop_ohm(*HAND_MOVED[:2])
        most_ma = min(self.settings["STR"][0], possible_ma)
        return next((current for current in _CURRENTS_MA if current <= most_ma), 0)

    async def _inject(self, seconds: float) -> None:
        with self.ground.energised():
            if self._clock.running:
                await self._clock.sleep(seconds)
            await self.may_finish.wait()


@contextlib.asynccontextmanager
async def simulated_terrameter(
    clock: SimulatedClock,
    ground: Ground | None = None,
    *,
    faults: Faults | None = None,
    tcp: bool = False,
) -> AsyncIterator[SimulatedTerrameter]:
    """A Terrameter on a pty, or on a `socket://` URL."""
    async with serial_wire(faults, tcp=tcp) as wire:
        meter = SimulatedTerrameter(wire, clock, ground or Ground())
        serving = asyncio.create_task(meter.serve())
        try:
            yield meter
        finally:
            serving.cancel()
            await asyncio.wait([serving])
