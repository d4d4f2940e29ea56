"""A simulated OhmPi, of the 2024 software. It shares no code with the driver's codec."""

import asyncio
import contextlib
import json
import math
from collections.abc import AsyncIterator, Sequence
from typing import Any

from devices.driver import LinkError
from devices.links.mqtt import Message, MqttLink, open_mqtt
from devices.links.mqtt_address import parse_address
from processing.times import to_datetime
from simulators.clock import SimulatedClock
from simulators.meters.ground import HAND_MOVED, Ground

_MOST_VMN_V = 4.5
_RETRY_S = 0.2


class SimulatedOhmPi:
    """Made by `simulated_ohmpi`. On a clock that stands still it answers at once."""

    def __init__(
        self, clock: SimulatedClock, ground: Ground, ohmpi_id: str, multiplexer: bool
    ) -> None:
        self.ground = ground
        self.commands: list[dict[str, Any]] = []
        """Those that energised the electrodes."""
        self.mute = False
        """While set, it obeys, but its answers are lost."""
        self.may_finish = asyncio.Event()
        """Clear it to keep the current on."""
        self.may_finish.set()
        self.connected = asyncio.Event()
        self._clock, self._multiplexer = clock, multiplexer
        self._root = f"ohmpi_{ohmpi_id}"

    async def serve(self, url: str) -> None:
        address, greeted = parse_address(url), False
        while True:
            with contextlib.suppress(LinkError):
                async with open_mqtt(address) as link:
                    await link.subscribe(f"{self._root}/ctrl")
                    if not greeted:
                        await self._log(link, "data", "INFO", "Starting_session")
                    greeted = True
                    self.connected.set()
                    while True:
                        await self._obey(link, (await link.receive()).payload)
            self.connected.clear()
            await asyncio.sleep(_RETRY_S)

    async def _obey(self, link: MqttLink, payload: bytes) -> None:
        try:
            command = json.loads(payload)
            name, arguments = command["cmd"], command.get("kwargs", {})
        except (ValueError, KeyError, TypeError) as error:
            text = f"Unable to decode command {payload.decode(errors='replace')}: {error}"
            await self._log(link, "exec", "WARNING", text)
            return
        try:
            if name not in ("run_measurement", "rs_check"):
                raise ValueError(f"'OhmPi' object has no attribute '{name}'")
            self.commands.append(command)
            method = self._rs_check if name == "rs_check" else self._run_measurement
            level, (channel, body) = "INFO", await method(**arguments)
        except (ValueError, TypeError, KeyError, ArithmeticError) as error:
            text = f"Unable to execute {name}({arguments}): {error}"
            channel, level, body = "exec", "ERROR", text
        await self._log(link, channel, level, body)

    async def _run_measurement(
        self,
        quad: Sequence[int] = HAND_MOVED,
        nb_stack: int = 1,
        injection_duration: float = 0.2,
        duty_cycle: float = 0.5,
        strategy: str = "constant",
        vab_max: float = 50.0,
        iab_max: float = 50.0,
        cmd_id: str | None = None,
        **_: Any,
    ) -> tuple[str, str]:
        wired = quad if self._multiplexer else HAND_MOVED
        if not self.ground.has(wired):
            return "exec", f"Skipping {list(quad)}"
        loop_ohm = self.ground.loop_ohm(wired[0], wired[1])
        in_range_a = _MOST_VMN_V / max(abs(self.ground.resistance_ohm(wired)), 1e-9)
        volts = vab_max if strategy == "vmax" else min(5.0, vab_max)
        current_a = min(volts / loop_ohm, iab_max / 1e3, in_range_a)
        await self._inject(nb_stack * 2 * injection_duration / duty_cycle)
        stacked = self.ground.stack(wired, current_a, nb_stack)
        labels = quad if self._multiplexer else (0, 0, 0, 0)
        values = {
            "inj time [ms]": injection_duration * 1e3,
            "Vmn [mV]": stacked.voltage_v * 1e3,
            "I [mA]": current_a * 1e3,
            "R [Ohm]": stacked.voltage_v / current_a if current_a else math.nan,
            "R_std [%]": stacked.deviation_percent,
            "Ps [mV]": stacked.self_potential_v * 1e3,
            "nbStack": nb_stack,
            "Tx [V]": current_a * loop_ohm if current_a else volts,
            "R_ab [kOhm]": loop_ohm / 1e3,
        }
        reading = {
            "time": f"{to_datetime(self._clock.now_ns()):%Y-%m-%dT%H:%M:%S.%f}",
            **{letter: str(label) for letter, label in zip("ABMN", labels, strict=True)},
            **{key: round(value, 3) for key, value in values.items()},
            "cmd_id": str(cmd_id),
        }
        return "data", repr(reading)

    async def _rs_check(
        self, vab: float = 5.0, couple: Sequence[int] = (1, 2), cmd_id: str | None = None
    ) -> tuple[str, str]:
        await self._inject(0.4)
        first, second = couple if self._multiplexer else HAND_MOVED[:2]
        wired = self.ground.has((first, second))
        kohm = round(self.ground.loop_ohm(first, second) / 1e3, 3) if wired else math.inf
        return "data", json.dumps({"rsdata": {"A": couple[0], "B": couple[1], "rs": kohm}})

    async def _inject(self, seconds: float) -> None:
        with self.ground.energised():
            if self._clock.running:
                await self._clock.sleep(seconds)
            await self.may_finish.wait()

    async def _log(self, link: MqttLink, channel: str, level: str, body: str) -> None:
        line = f"{to_datetime(self._clock.now_ns()):%Y-%m-%d %H:%M:%S} UTC | 812 | {level}: {body}"
        if not self.mute:
            await link.publish(Message(f"{self._root}/{channel}", line.encode()))


@contextlib.asynccontextmanager
async def simulated_ohmpi(
    url: str,
    clock: SimulatedClock,
    ground: Ground | None = None,
    *,
    ohmpi_id: str = "0001",
    multiplexer: bool = True,
) -> AsyncIterator[SimulatedOhmPi]:
    """An OhmPi on the broker at `url`. It reconnects by itself."""
    ohmpi = SimulatedOhmPi(clock, ground or Ground(), ohmpi_id, multiplexer)
    parse_address(url)
    serving = asyncio.create_task(ohmpi.serve(url))
    try:
        try:
            async with asyncio.timeout(30):
                await ohmpi.connected.wait()
        except TimeoutError:
            raise LinkError(f"The simulated OhmPi can't reach the broker at {url}.") from None
        yield ohmpi
    finally:
        serving.cancel()
        await asyncio.wait([serving])
