"""The laptop itself: room on the disk, the battery, the processor, and staying awake."""

import asyncio
import contextlib
import ctypes
import shutil
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterator

import psutil

from acquisition.session import Session
from acquisition.state.run import ResourcesMeasured
from processing.findings import Severity

_INTERVAL_S = 2.0
_TREND_READINGS = 300
_SHORTEST_TREND_S = 20.0
_LOW_BYTES = 500_000_000
_LOW_HOURS = 1.0
_LOW_BATTERY_PERCENT = 15
OVERLOAD = "overload"
_LOAD_S = 10.0
_OVERLOAD_CORES, _RELIEF_CORES = 0.9, 0.7


async def watch_resources(session: Session) -> None:
    readings: deque[tuple[float, int]] = deque(maxlen=_TREND_READINGS)
    while True:
        free_bytes, battery = await asyncio.to_thread(_measure, session)
        readings.append((time.monotonic(), free_bytes))
        elapsed_s, used_bytes = readings[-1][0] - readings[0][0], readings[0][1] - free_bytes
        filling = used_bytes > 0 and elapsed_s >= _SHORTEST_TREND_S
        measured = ResourcesMeasured(
            free_bytes=free_bytes,
            hours_left=free_bytes / used_bytes * elapsed_s / 3600 if filling else None,
            battery_percent=battery[0] if battery else None,
            on_mains=battery[1] if battery else None,
        )
        session.publish(measured)
        _warn(session, measured)
        await asyncio.sleep(_INTERVAL_S)


async def watch_load(session: Session) -> None:
    """Python keeps recording to about one core, however many there are."""
    while True:
        began_s, used_s = time.monotonic(), time.process_time()
        await asyncio.sleep(_LOAD_S)
        tell_load(session, (time.process_time() - used_s) / (time.monotonic() - began_s))


def tell_load(session: Session, cores: float) -> None:
    if cores > _OVERLOAD_CORES:
        session.raise_alarm(
            OVERLOAD,
            "Recording takes nearly all that this laptop can give it. The noise monitor is put "
            "off, and verdicts will be late. If it lasts, record fewer channels.",
        )
    elif cores < _RELIEF_CORES:
        session.clear_alarm(OVERLOAD)


def _measure(session: Session) -> tuple[int, tuple[float, bool | None] | None]:
    free_bytes, battery = 0, None
    with contextlib.suppress(OSError):
        free_bytes = shutil.disk_usage(session.folder.root).free
    with contextlib.suppress(OSError, AttributeError):
        if status := psutil.sensors_battery():
            battery = status.percent, status.power_plugged
    return free_bytes, battery


def _warn(session: Session, measured: ResourcesMeasured) -> None:
    hours_left, percent = measured.hours_left, measured.battery_percent
    if measured.free_bytes < _LOW_BYTES:
        session.raise_alarm("disk:low", "The disk is nearly full. Free space on it now.")
    elif hours_left is not None and hours_left < _LOW_HOURS:
        session.raise_alarm("disk:low", "At this rate the disk is full within an hour. Free space.")
    else:
        session.clear_alarm("disk:low")
    if percent is not None and percent < _LOW_BATTERY_PERCENT and not measured.on_mains:
        session.raise_alarm("battery", "The laptop's battery is low. Plug it in.", Severity.FAIL)
    else:
        session.clear_alarm("battery")


@contextlib.contextmanager
def kept_awake() -> Iterator[None]:
    """Ask the system not to sleep. Where it has no way to be asked, nothing happens."""
    if sys.platform == "win32":
        continuous, system_required = 0x80000000, 0x1
        ctypes.windll.kernel32.SetThreadExecutionState(continuous | system_required)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetThreadExecutionState(continuous)
        return
    linux = ["systemd-inhibit", "--what=sleep:idle", "--who=Doghouse", "--why=Recording"]
    command = ["caffeinate", "-i"] if sys.platform == "darwin" else linux
    if not shutil.which(command[0]):
        yield
        return
    # The inhibitor lasts as long as `cat` does, and that ends with our pipe, even if we are killed.
    quiet = subprocess.DEVNULL
    with subprocess.Popen([*command, "cat"], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet):
        yield
