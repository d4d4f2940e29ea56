"""An NMEA receiver, which sends GGA and RMC as each second of its clock begins."""

import asyncio
import contextlib
from functools import reduce
from operator import xor
from typing import Any, Self

from processing.times import SECOND_NS, to_datetime, to_ns
from simulators.clock import SimulatedClock
from simulators.recorders.base import running
from simulators.wire import Faults, serial_wire


class GpsSimulator:
    """It has a recorder's shape without the signals, and never replays a jump of the clock."""

    driver = "nmea"

    def __init__(self, clock: SimulatedClock, *, seed: int = 0, tcp: bool = False) -> None:
        self.clock = clock
        self.faults = Faults(seed)
        self.url = ""
        self.options: dict[str, Any] = {}
        self.locked = True
        self.rolled_over = False
        """Whether its date is 1,024 weeks behind."""
        self.latitude_deg, self.longitude_deg, self.altitude_m = 47.25, 15.5, 420.0
        self._tcp = tcp
        self._error_ns = 0
        self._stack = contextlib.AsyncExitStack()

    def step_clock(self, seconds: float) -> None:
        """Report a time that much ahead, which makes the laptop's clock look behind."""
        self._error_ns += to_ns(seconds)

    def skip_to_now(self) -> None:
        pass

    async def listened_to(self) -> None:
        await self._wire.connected.wait()

    def sentences(self, time_ns: int) -> list[bytes]:
        moment = to_datetime(time_ns - self.rolled_over * 1024 * 7 * 86_400 * SECOND_NS)
        time = f"{moment:%H%M%S.%f}"[:9]
        place = f"{_angle(self.latitude_deg, 2, 'NS')},{_angle(self.longitude_deg, 3, 'EW')}"
        if self.locked:
            gga = f"GPGGA,{time},{place},1,09,0.9,{self.altitude_m:.1f},M,0.0,M,,"
            rmc = f"GPRMC,{time},A,{place},0.0,,{moment:%d%m%y},,,A"
        else:
            nowhere = "0000.0000,N,00000.0000,E"
            gga = f"GPGGA,{time},{nowhere},0,02,,,M,,M,,"
            rmc = f"GPRMC,{time},V,{nowhere},,,{moment:%d%m%y},,,N"
        return [b"$%s*%02X\r\n" % (body, reduce(xor, body)) for body in map(str.encode, (gga, rmc))]

    async def _send(self) -> None:
        while True:
            await self.clock.sleep_until((self.clock.now_ns() // SECOND_NS + 1) * SECOND_NS)
            second_ns = self.clock.now_ns() // SECOND_NS * SECOND_NS
            await self._wire.write(*self.sentences(second_ns + self._error_ns))

    async def __aenter__(self) -> Self:
        self._wire = await self._stack.enter_async_context(serial_wire(self.faults, tcp=self._tcp))
        self.url = self._wire.url
        await self._stack.enter_async_context(running(asyncio.create_task(self._send())))
        await asyncio.sleep(0)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()


def _angle(degrees: float, digits: int, hemispheres: str) -> str:
    whole, minutes = divmod(round(abs(degrees) * 60, 5), 60)
    return f"{whole:0{digits}.0f}{minutes:08.5f},{hemispheres[degrees < 0]}"
