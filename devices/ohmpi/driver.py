"""The OhmPi driver, written from its source code and a transcript of release 2.1.5.

Its quirks: it acknowledges nothing that can be relied on, says nothing while idle, and runs one
command at a time. So each quadrupole is one `run_measurement`, known by its id, with a time-out,
and an idle OhmPi is pinged.
"""

import asyncio
import contextlib
import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from devices.driver import DriverSpec, LinkError, Outlet, Role
from devices.links.mqtt import Message, MqttLink, open_mqtt
from devices.links.mqtt_address import parse_address
from devices.meter import (
    Contact,
    Injection,
    Measurement,
    MeterError,
    NoAnswerError,
    Permit,
    Unasked,
)
from devices.ohmpi import codec
from processing.errors import InputError
from processing.settings import Settings

_PING_S = 2.0
_DUTY_CYCLE = 0.5
_CONTACT_V = 5.0
_HAND_MOVED = (1, 4, 2, 3)
_ENERGISING = ("run_", "rs_check", "repeat_sequence", "test", "find_optimal")


class OhmPiOptions(Settings):
    id: str = Field("0001", pattern=r"^[A-Za-z0-9_.-]{1,64}$")
    """As in its topics, ohmpi_ID/ctrl."""
    multiplexer: bool = False
    """With one, electrodes that the crew moves go on channels 1 (A), 2 (M), 3 (N) and 4 (B)."""
    software: Literal["2024", "2023"] = "2024"
    """The 2023 software takes no limits, and can't test a single pair of contacts."""
    strategy: Literal["vmax", "vmin", "constant", "flex", "safe"] = "vmax"
    """How it chooses its voltage, within the limits."""
    pulse_s: float = Field(0.5, ge=0.05, le=10)
    """The length of each pulse."""
    margin_s: float = Field(30.0, gt=0, le=600)
    """How much longer than its pulses a reading may take."""
    names: dict[codec.Quantity, str] = Field(default_factory=dict)
    """A reading's keys, should a release rename them: { voltage_mv = "Vmn [mV]" }."""


@dataclass(frozen=True)
class _Waiting:
    is_answer: Callable[[codec.Answer], bool]
    outcome: "asyncio.Future[codec.Answer | str]"
    """The answer, or why none will come."""


class OhmPi:
    def __init__(self, url: str, options: OhmPiOptions) -> None:
        self._address = parse_address(url)
        if self._address.topic:
            raise InputError(f"{url}: give the broker alone, and the OhmPi as the option id.")
        self._options = options
        self._root = f"ohmpi_{options.id}"
        self._link: MqttLink | None = None
        self._waiting: _Waiting | None = None
        self._own_ids: deque[str] = deque(maxlen=64)
        self._answered: deque[str] = deque(maxlen=64)

    @property
    def has_multiplexer(self) -> bool:
        return self._options.multiplexer

    async def run(self, outlet: Outlet[Unasked]) -> None:
        async with open_mqtt(self._address) as link:
            await link.subscribe(f"{self._root}/+")
            self._link = link
            pinging = asyncio.create_task(self._ping(link, outlet))
            try:
                while True:
                    self._hear(await link.receive(), outlet)
            finally:
                self._link = None
                self._settle("The link to the OhmPi broke during the injection.")
                pinging.cancel()
                await asyncio.wait([pinging])

    async def measure(self, injection: Injection, permit: Permit) -> Measurement:
        options, quad = self._options, self._channels(injection, 4)
        arguments: dict[str, Any] = {"quad": quad} if options.multiplexer else {}
        arguments |= {"nb_stack": injection.stacks, "injection_duration": options.pulse_s}
        if options.software == "2024":
            arguments |= {
                "duty_cycle": _DUTY_CYCLE,
                "strategy": options.strategy,
                "vab_max": injection.max_voltage_v,
                "iab_max": injection.max_current_a * 1e3,
            }
        command_id = self._new_id()

        def is_answer(answer: codec.Answer) -> bool:
            if isinstance(answer, codec.Skipped):
                return answer.electrodes == quad
            return isinstance(answer, codec.Measured) and answer.command_id == command_id

        duration_s = injection.stacks * 2 * options.pulse_s / _DUTY_CYCLE
        command = codec.encode("run_measurement", command_id, **arguments)
        answer = await self._energise(command, command_id, is_answer, duration_s, permit)
        if not isinstance(answer, codec.Measured):
            raise MeterError(f"The OhmPi's relays refused electrodes {quad}. Check their numbers.")
        self._answered.append(answer.raw)
        return Measurement(answer.reading, answer.raw)

    async def check_contacts(self, injection: Injection, permit: Permit) -> tuple[Contact, ...]:
        if self._options.software == "2023":
            return ()
        a, b, m, n = self._channels(injection, 2)
        pairs = {f"{a}-{b}" if injection.electrodes else "A-B": (a, b)}
        if self.has_multiplexer and not injection.electrodes:
            pairs["M-N"] = m, n
        volts = min(_CONTACT_V, injection.max_voltage_v)
        return tuple([await self._contact(name, pairs[name], volts, permit) for name in pairs])

    async def _contact(
        self, name: str, pair: tuple[int, int], volts: float, permit: Permit
    ) -> Contact:
        def is_answer(answer: codec.Answer) -> bool:
            return isinstance(answer, codec.ContactMeasured) and answer.pair == pair

        command_id = self._new_id()
        command = codec.encode("rs_check", command_id, vab=volts, couple=pair)
        answer = await self._energise(command, command_id, is_answer, 0.0, permit)
        assert isinstance(answer, codec.ContactMeasured)
        return Contact(name, answer.resistance_ohm, conducts=answer.resistance_ohm is not None)

    def _channels(self, injection: Injection, used: int) -> tuple[int, int, int, int]:
        quad = injection.electrodes or _HAND_MOVED
        if injection.electrodes and not self.has_multiplexer:
            raise MeterError(
                "This OhmPi has no multiplexer. If it has, set its option multiplexer."
            )
        # Given a zero, an OhmPi switches no relay, and injects all the same.
        if min(quad[:used]) < 1 or len(set(quad[:used])) < used:
            raise MeterError(f"An OhmPi needs different electrodes from 1 up, not {quad}.")
        return quad

    async def _energise(
        self,
        command: bytes,
        command_id: str,
        is_answer: Callable[[codec.Answer], bool],
        duration_s: float,
        permit: Permit,
    ) -> codec.Answer:
        if self._link is None or self._waiting:
            raise MeterError("The OhmPi is not connected, or is busy. Nothing was sent.")

        def concerns(answer: codec.Answer) -> bool:
            ours = isinstance(answer, codec.Failed) and command_id in answer.arguments
            return ours or is_answer(answer)

        permit()
        self._waiting = _Waiting(concerns, asyncio.get_running_loop().create_future())
        limit_s = duration_s + self._options.margin_s
        try:
            async with asyncio.timeout(limit_s):
                await self._link.publish(Message(f"{self._root}/ctrl", command))
                answer = await self._waiting.outcome
        except TimeoutError:
            answer = f"The OhmPi did not answer within {limit_s:.3g} s."
        except LinkError as error:
            answer = str(error)
        finally:
            self._waiting = None
        if isinstance(answer, str):
            raise NoAnswerError(answer)
        if isinstance(answer, codec.Failed):
            failure = f"The OhmPi failed: {answer.reason[:200]}."
            if "unexpected keyword argument" in answer.reason:
                raise MeterError(f'{failure} If it is an older one, set its software to "2023".')
            # An exception in mid-reading can leave the transmitter on.
            raise NoAnswerError(failure)
        return answer

    def _hear(self, message: Message, outlet: Outlet[Unasked]) -> None:
        channel = message.topic.rpartition("/")[2]
        if channel == "ctrl":
            name, command_id = codec.command_in(message.payload)
            if name.startswith(_ENERGISING) and command_id not in self._own_ids:
                how = "The broker replays" if message.retained else "Another program sent"
                outlet.emit(Unasked(f"{how} the command {name[:40]} to the OhmPi."))
            return
        if message.retained:
            return
        answer = codec.decode(channel, message.payload, self._options.names)
        if isinstance(answer, codec.Garbled):
            outlet.garbled(answer.reason)
            return
        outlet.alive()
        if self._waiting and self._waiting.is_answer(answer):
            self._settle(answer)
        elif isinstance(answer, codec.Restarted):
            self._settle("The OhmPi restarted during the injection.")
        elif isinstance(answer, codec.Measured) and answer.raw not in self._answered:
            outlet.emit(Unasked(f"The OhmPi sent a reading that was not awaited: {answer.raw}"))
        elif isinstance(answer, codec.ContactMeasured):
            outlet.emit(Unasked("The OhmPi made a contact check that was not awaited."))

    def _settle(self, outcome: codec.Answer | str) -> None:
        if self._waiting and not self._waiting.outcome.done():
            self._waiting.outcome.set_result(outcome)

    async def _ping(self, link: MqttLink, outlet: Outlet[Unasked]) -> None:
        with contextlib.suppress(LinkError):
            while True:
                if self._waiting:
                    outlet.alive()  # It can't answer while it injects, which has its own time-out.
                else:
                    await link.publish(Message(f"{self._root}/ctrl", codec.encode(codec.PING, "-")))
                await asyncio.sleep(_PING_S)

    def _new_id(self) -> str:
        self._own_ids.append(f"doghouse-{secrets.token_hex(6)}")
        return self._own_ids[-1]


SPEC = DriverSpec(
    role=Role.METER,
    summary="OhmPi resistivity meter, over MQTT",
    example_url="mqtt://127.0.0.1:1883",
    create=OhmPi,
    options=OhmPiOptions,
    advice="Check that the OhmPi's software runs, that it uses this broker, and its id.",
)
