"""Keeps a driver running: reconnection, back-off, silence and health, once for every driver."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from typing import Any

from devices.driver import Device, Health, LinkStatus, PortInUseError
from devices.links.urls import redacted
from processing.block_tables import Batch
from processing.blocks import SampleBlock
from processing.errors import DoghouseError
from processing.text import printable

SILENCE_S = 5.0
_FIRST_RETRY_S = 0.1
_LAST_RETRY_S = 2.0
_STEADY_S = 5.0
"""A connection that lasted this long starts the back-off afresh."""
_GARBLED_REPORT_S = 30.0
_PAUSES_KEPT = 12
_log = logging.getLogger(__name__)


async def supervise(
    device: Device, on_message: Callable[[Any], None], on_health: Callable[[Health], None]
) -> None:
    """Run the device's driver until cancelled. What it holds then is still passed on."""
    loop = asyncio.get_running_loop()
    watch = _Watch(device, on_message, on_health)
    watch.report(LinkStatus.CONNECTING)
    retry_s = _FIRST_RETRY_S
    while True:
        began = loop.time()
        await _serve_once(device, watch)
        if loop.time() - began > _STEADY_S:
            retry_s = _FIRST_RETRY_S
        await asyncio.sleep(retry_s)
        retry_s = min(2 * retry_s, _LAST_RETRY_S)


async def _serve_once(device: Device, watch: "_Watch") -> None:
    serving = asyncio.create_task(device.driver.run(watch), name=f"driver {device.name}")
    try:
        await watch.follow(serving)
    finally:
        serving.cancel()
        await asyncio.wait([serving])
        error = None if serving.cancelled() else serving.exception()
    if error or not serving.cancelled():
        watch.report(LinkStatus.DOWN, _explain(error, device), error)


def _explain(error: BaseException | None, device: Device) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if error is None:
        return "The connection ended."
    if isinstance(error, DoghouseError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.strerror or str(error) or 'No answer in time'}. {device.spec.advice}"
    _log.error("The driver of %s failed", device.name, exc_info=error)
    return f"The driver failed ({type(error).__name__}: {error}), and is started again."


class _FirstGuess:
    """A recorder's interval before it is learned: its shortest packet, unless they come faster."""

    def __init__(self) -> None:
        self.interval_s: float | None = None
        self._first: tuple[str, float] | None = None

    def hear(self, block: SampleBlock, now: float) -> None:
        interval_s = len(block.samples) / block.rate_hz
        if self._first and self._first[0] == block.stream:
            interval_s = min(interval_s, now - self._first[1])
        self._first = self._first or (block.stream, now)
        if self.interval_s is None or interval_s < self.interval_s:
            self.interval_s = interval_s


class _Watch:
    """The driver's outlet. A message only sets a flag; the timing is done a few times a second."""

    def __init__(
        self, device: Device, on_message: Callable[[Any], None], on_health: Callable[[Health], None]
    ) -> None:
        self._device = device
        self._on_message = on_message
        self._on_health = on_health
        self._now = asyncio.get_running_loop().time
        self._health: Health | None = None
        self._up = False
        self._heard = False
        self._connections = 0
        self._fresh = True
        self._pauses_s: deque[float] = deque([0.0, 0.0], maxlen=_PAUSES_KEPT)
        self._guess = _FirstGuess()
        self._garbled = 0
        self._garbled_reason = ""
        self._garbled_report_due = 0.0

    def emit(self, message: Any) -> None:
        self.alive()
        if len(self._pauses_s) < _PAUSES_KEPT and isinstance(message, Batch):
            block = message if isinstance(message, SampleBlock) else message.blocks([True])[0]
            self._guess.hear(block, self._now())
        try:
            self._on_message(message)
        except Exception as error:
            _log.exception("A message from %s was not taken", self._device.name)
            self.garbled(f"a message was not taken ({error})")

    def alive(self) -> None:
        self._heard = True
        if not self._up:
            self._connections += self._fresh
            self._fresh = False
            self.report(LinkStatus.UP)

    def garbled(self, reason: str) -> None:
        self._garbled += 1
        self._garbled_reason = reason

    def report(self, status: LinkStatus, detail: str = "", error: object = None) -> None:
        self._up = status is LinkStatus.UP
        detail = printable(redacted(detail.strip()))[:400]
        last = self._health
        if last and (last.status, last.detail) == (status, detail) and not self._up:
            return
        taken = isinstance(error, PortInUseError) and not self._connections
        self._health = Health(status, detail, self._garbled, max(self._connections - 1, 0), taken)
        try:
            self._on_health(self._health)
        except Exception:
            _log.exception("The health of %s was not taken", self._device.name)

    async def follow(self, serving: "asyncio.Task[None]") -> None:
        """Return when the driver ends, or when its silence calls for a new connection."""
        self._fresh = True
        tick_s = min(0.2, self._limit_s() / 10)
        heard_at, garbled_then = self._now(), self._garbled
        while True:
            before = self._now()
            if (await asyncio.wait([serving], timeout=tick_s))[0]:
                return
            now = self._now()
            if self._heard:
                self._heard = False
                self._pauses_s.append(now - heard_at)
                heard_at, garbled_then = now, self._garbled
                self._report_garbled(now)
            # After a stall of our own, the link first gets a turn to deliver what is waiting.
            elif now - heard_at >= self._limit_s() - 2 * tick_s and now - before < 1 + tick_s:
                if self._health and self._health.status is not LinkStatus.SILENT:
                    self._report_silence(only_garbage=self._garbled > garbled_then)
                if self._device.spec.reopen_when_silent:
                    return

    def _limit_s(self) -> float:
        # Packets come in bursts, so the usual interval is a long pause; the longest may be a fault.
        usual_s = sorted(self._pauses_s)[-2]
        if len(self._pauses_s) < _PAUSES_KEPT:
            usual_s = max(usual_s, self._guess.interval_s or 0)
        return self._device.silence_s or max(SILENCE_S, 3 * usual_s)

    def _report_silence(self, *, only_garbage: bool) -> None:
        heard = f"Nothing usable ({self._garbled_reason})" if only_garbage else "No data"
        detail = f"{heard} for {round(self._limit_s(), 1):g} s. {self._device.spec.advice}"
        self.report(LinkStatus.SILENT, detail)

    def _report_garbled(self, now: float) -> None:
        if self._health and self._garbled > self._health.garbled and now > self._garbled_report_due:
            self._garbled_report_due = now + _GARBLED_REPORT_S
            detail = f"{self._garbled:,} garbled so far, lately: {self._garbled_reason}"
            self.report(LinkStatus.UP, detail)
