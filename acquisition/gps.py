"""GPS receivers in a session: the truck's position, and a check of the laptop's clock."""

from collections import deque
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager

from acquisition.desk import Desk
from acquisition.instruments import connected
from acquisition.state.gps import CLOCK_LIMIT_S, Gps, GpsReading
from devices.driver import Device
from devices.nmea.codec import Fix
from processing.times import SECOND_NS

_EPOCHS = 3
_REPEAT_NS = 60 * SECOND_NS
"""Readings are journalled, so one that says nothing new comes only this often."""


@asynccontextmanager
async def gps(desk: Desk, devices: Iterable[Device]) -> AsyncIterator[None]:
    async with AsyncExitStack() as stack:
        for device in devices:
            await stack.enter_async_context(
                connected(desk, device, Receiver(desk, device.name).take)
            )
        yield


class Receiver:
    def __init__(self, desk: Desk, name: str) -> None:
        self._desk = desk
        self._name = name
        self._epoch_ns: int | None = None
        self._errors_s: deque[float] = deque(maxlen=_EPOCHS)

    def take(self, fix: Fix) -> None:
        now_ns = self._desk.clock.now_ns()
        if fix.time_ns is None:
            self._errors_s.clear()
        elif fix.time_ns != self._epoch_ns:
            self._epoch_ns = fix.time_ns
            self._errors_s.append((now_ns - fix.time_ns) / SECOND_NS)
        # Delay on the way only ever adds to the difference, so the least is the truest.
        error_s = round(min(self._errors_s), 2) if len(self._errors_s) == _EPOCHS else None
        reading = GpsReading(
            time_ns=now_ns,
            device=self._name,
            latitude_deg=fix.latitude_deg,
            longitude_deg=fix.longitude_deg,
            altitude_m=fix.altitude_m,
            satellites=fix.satellites,
            clock_error_s=error_s,
        )
        if _is_news(reading, self._desk.state[Gps].by_device.get(self._name)):
            self._desk.publish(reading)
            if error_s is not None:
                self._judge_clock(error_s)

    def _judge_clock(self, error_s: float) -> None:
        key = f"clock:{self._name}"
        if abs(error_s) <= CLOCK_LIMIT_S:
            self._desk.clear_alarm(key)
            return
        side = "ahead of" if error_s > 0 else "behind"
        message = f"The laptop's clock is {abs(error_s):,.0f} s {side} GPS time. Set it."
        self._desk.raise_alarm(key, message)


def _is_news(reading: GpsReading, last: GpsReading | None) -> bool:
    if last is None or abs(reading.time_ns - last.time_ns) >= _REPEAT_NS:
        return True
    if (reading.latitude_deg is None) != (last.latitude_deg is None):
        return True
    if reading.clock_error_s is None or last.clock_error_s is None:
        return reading.clock_error_s != last.clock_error_s
    return abs(reading.clock_error_s - last.clock_error_s) > CLOCK_LIMIT_S / 4
