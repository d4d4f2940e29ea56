"""The Terrameter SAS driver, written from the manual.

No command aborts a reading or selects electrodes, and no setting limits the voltage. Measuring is
enabled for one command and disabled after it, so that line noise can't trigger the meter.
"""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Callable
from typing import Literal, TypeVar

from pydantic import Field

from devices.driver import DriverSpec, LinkError, Outlet, Role
from devices.links import check_serial_url, open_serial
from devices.links.link import Link
from devices.meter import (
    Contact,
    Injection,
    Measurement,
    MeterError,
    NoAnswerError,
    Permit,
    Unasked,
)
from devices.terrameter import codec
from processing.settings import Settings

R = TypeVar("R")
_PING_S = 1.5
_MOST_ANSWERS = 256
_EARLY_STOP_PERCENT = "1.0"
_RESISTIVITY, _DISABLED, _AUTO_CURRENT, _MEDIAN = 2, 0, 0, 0
_log = logging.getLogger(__name__)


class TerrameterOptions(Settings):
    baud: int = Field(115_200, gt=0)
    """As set in the meter's menu."""
    mains_hz: Literal[50, 60] = 50
    """The hum that it is to reject."""
    delay_s: float = Field(0.3, ge=0, le=4)
    """From switching the current to measuring."""
    acquire_s: float = Field(0.5, ge=0.1, le=4)
    """How long each pulse is measured."""
    answer_s: float = Field(3.0, gt=0, le=60)
    """How long it may take to start on a command."""
    margin_s: float = Field(30.0, gt=0, le=600)
    """How much longer than its cycles a reading may take."""


class Terrameter:
    has_multiplexer = False

    def __init__(self, url: str, options: TerrameterOptions) -> None:
        self._url, self._options = check_serial_url(url), options
        self._link: Link | None = None
        self._turn = asyncio.Lock()
        self._answers: asyncio.Queue[codec.Answer | None] = asyncio.Queue(_MOST_ANSWERS)
        """None when the link has broken."""
        self._energised = False
        self._last_result: codec.Result | None = None

    async def run(self, outlet: Outlet[Unasked]) -> None:
        async with open_serial(self._url, self._options.baud, dsrdtr=True) as link:
            self._link, decoder = link, codec.Decoder()
            pinging = asyncio.create_task(self._ping(link, outlet))
            try:
                while True:
                    data = await link.read()
                    _log.debug("< %r", data)
                    for answer in decoder.feed(data):
                        self._hear(answer, outlet)
            finally:
                self._link = None
                self._put(None)
                pinging.cancel()
                await asyncio.wait([pinging])

    async def measure(self, injection: Injection, permit: Permit) -> Measurement:
        def outcome(answer: codec.Answer) -> Measurement | None:
            if isinstance(answer, codec.Number) and answer.value in codec.ERRORS:
                raise MeterError(codec.Error(int(answer.value)).message)
            if isinstance(answer, codec.Result):
                return Measurement(answer.reading, answer.raw)
            return None

        stacks, options = injection.stacks, self._options
        stacking = codec.encode("SAS", min(2, stacks), stacks, _EARLY_STOP_PERCENT, _MEDIAN)
        duration_s = stacks * 4 * (options.delay_s + options.acquire_s)
        async with self._enabled(injection, stacking) as link:
            return await self._energise(link, codec.encode("TRG"), outcome, duration_s, permit)

    async def check_contacts(self, injection: Injection, permit: Permit) -> tuple[Contact, ...]:
        def outcome(answer: codec.Answer) -> Contact | None:
            is_current = isinstance(answer, codec.Number)
            return Contact("A-B", conducts=answer != codec.Number(0)) if is_current else None

        async with self._enabled(injection) as link:
            return (await self._energise(link, codec.encode("TST"), outcome, 0.0, permit),)

    @contextlib.asynccontextmanager
    async def _enabled(self, injection: Injection, *more: bytes) -> AsyncIterator[Link]:
        link, options = self._link, self._options
        if injection.electrodes:
            raise MeterError("A Terrameter SAS can't switch electrodes by remote control.")
        if link is None:
            raise MeterError("The Terrameter is not connected. Nothing was sent.")
        milliamps = max(1, min(int(injection.max_current_a * 1e3 + 1e-6), 1000))
        times = f"{options.delay_s:.1f}", f"{options.acquire_s:.1f}"
        timing = codec.encode("STR", milliamps, _AUTO_CURRENT, options.mains_hz, *times)
        async with self._turn:
            try:
                try:
                    for command in (codec.encode("OPM", _RESISTIVITY), timing, *more):
                        await self._send(link, command)
                except (LinkError, TimeoutError) as error:
                    message = "The Terrameter did not take its settings, so it was not triggered."
                    raise MeterError(message) from error
                yield link
            finally:
                with contextlib.suppress(LinkError, TimeoutError):
                    await self._send(link, codec.encode("OPM", _DISABLED))

    async def _energise(
        self,
        link: Link,
        command: bytes,
        outcome: Callable[[codec.Answer], R | None],
        duration_s: float,
        permit: Permit,
    ) -> R:
        permit()
        limit_s, unread = duration_s + self._options.margin_s, ""
        self._energised = True
        try:
            async with asyncio.timeout(limit_s):
                # The # may be lost, and the reading still come.
                await self._write(link, command)
                begun = False
                while True:
                    answer = await self._next()
                    if isinstance(answer, codec.Error):
                        raise MeterError(answer.message)
                    if (begun or isinstance(answer, codec.Result)) and (done := outcome(answer)):
                        return done
                    begun |= isinstance(answer, codec.Begun)
                    if begun and isinstance(answer, codec.Text):
                        unread = f" It said {answer.text[:80]!r}."
        except TimeoutError:
            message = f"The Terrameter gave no result within {limit_s:.3g} s.{unread}"
            raise NoAnswerError(message) from None
        except LinkError as error:
            raise NoAnswerError("The link to the Terrameter broke during the injection.") from error
        finally:
            self._energised = False

    async def _send(self, link: Link, command: bytes) -> None:
        async with asyncio.timeout(self._options.answer_s):
            await self._write(link, command)
            while not isinstance(await self._next(), codec.Begun):
                pass

    async def _write(self, link: Link, command: bytes) -> None:
        if link is not self._link:
            raise LinkError("The link has broken.")
        while not self._answers.empty():
            self._answers.get_nowait()
        _log.debug("> %r", command)
        await link.write(command)

    async def _next(self) -> codec.Answer:
        if (answer := await self._answers.get()) is None:
            raise LinkError("The link has broken.")
        return answer

    def _hear(self, answer: codec.Answer, outlet: Outlet[Unasked]) -> None:
        if isinstance(answer, codec.Text) and not answer.text.isascii():
            outlet.garbled("bytes that are no text; check the baud rate")
        elif isinstance(answer, codec.Begun):
            outlet.alive()
        elif isinstance(answer, codec.Result):
            if not self._energised and answer.channel == 1 and answer != self._last_result:
                outlet.emit(Unasked(f"The Terrameter sent a reading not awaited: {answer.raw}"))
            self._last_result = answer
        self._put(answer)

    def _put(self, answer: codec.Answer | None) -> None:
        if self._answers.full():
            self._answers.get_nowait()
        self._answers.put_nowait(answer)

    async def _ping(self, link: Link, outlet: Outlet[Unasked]) -> None:
        while True:
            if self._energised:
                outlet.alive()  # It can't answer while it injects, which has its own time-out.
            elif not self._turn.locked():
                async with self._turn:
                    with contextlib.suppress(LinkError, TimeoutError):
                        await self._send(link, codec.encode("OPM"))
            await asyncio.sleep(_PING_S)


SPEC = DriverSpec(
    role=Role.METER,
    summary="ABEM Terrameter SAS 1000 or 4000, over serial (written from the manual)",
    example_url="/dev/ttyUSB0",
    create=Terrameter,
    options=TerrameterOptions,
    advice="Check that the meter is in remote control, its baud rate, and the cable's DTR and DSR.",
)
