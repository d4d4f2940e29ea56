"""A read-only desk on another machine's survey, which it follows over MQTT and never writes to."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Any

from acquisition.desk import Desk
from acquisition.events import Event, event_from
from acquisition.plan.model import Plan
from acquisition.state import State
from acquisition.state.alarms import Alarms
from acquisition.state.remote import STALE, StateRebuilt
from acquisition.telemetry.history import HistoryPage, json_object, unpack
from acquisition.telemetry.publisher import HEARTBEAT_S, RETRY_S
from acquisition.telemetry.settings import DEFAULT_TOPIC, TOPIC
from devices.driver import LinkError
from devices.links.mqtt import Message, MqttLink, credentials, open_mqtt
from devices.links.mqtt_address import BrokerAddress, parse_address
from processing.errors import DoghouseError, InputError
from processing.findings import Severity

_FIRST_STATE_S = 15.0
_MOST_PAGES = 10_000


class RemoteDesk(Desk):
    """Events apply in their order. One that was missed comes again in a page of the history."""

    def __init__(self, address: BrokerAddress) -> None:
        super().__init__(str(address), Plan(), State())
        self._address, self._topic = address, address.topic or DEFAULT_TOPIC
        self._run = ""
        self._applied = 0
        self._rebuilt: State | None = None
        """A new run's state, which takes the old one's place once it has caught up."""
        self._wanted = 0
        self._online = False
        self._plan: tuple[str, bytes] = "", b""
        self._pages: dict[str, HistoryPage] = {}
        self._passing: dict[str, tuple[str, bytes]] = {}
        """Events that are in no history, by topic, until the history has been applied."""
        self._first_failure: LinkError | None = None
        self._settled = asyncio.Event()

    async def follow(self) -> None:
        failures = 0
        while True:
            try:
                async with open_mqtt(self._address) as link:
                    failures = 0
                    await self._listen(link)
            except LinkError as error:
                if not self._settled.is_set():
                    self._first_failure = error
                    self._settled.set()
                self._warn(str(error))
                await asyncio.sleep(RETRY_S[min(failures, len(RETRY_S) - 1)])
                failures += 1

    async def first_state(self) -> None:
        try:
            async with asyncio.timeout(_FIRST_STATE_S):
                await self._settled.wait()
        except TimeoutError:
            if not self._run:
                raise DoghouseError(
                    f"No Doghouse publishes under '{self._topic}' at {self._address}. Start it, or "
                    "end the URL with the topic of its [mqtt] table."
                ) from None
        if self._first_failure:
            raise self._first_failure

    async def _listen(self, link: MqttLink) -> None:
        parts = ("status", "plan", "history/+", "events/+")
        await link.subscribe(*(f"{self._topic}/{part}" for part in parts))
        while True:
            try:
                async with asyncio.timeout(3 * HEARTBEAT_S):
                    message = await link.receive()
            except TimeoutError:
                if self._online:
                    self._warn("The recording laptop has gone quiet.")
                continue
            # Anyone may publish anything on a broker that isn't ours.
            with contextlib.suppress(ValueError, KeyError, TypeError, OverflowError):
                self.take(message)

    def take(self, message: Message) -> None:
        kind = message.topic.removeprefix(f"{self._topic}/").partition("/")[0]
        if kind == "status":
            self._take_status(json_object(message.payload))
        elif kind == "plan":
            self._plan = unpack(message.payload)
        elif kind == "history" and len(self._pages) < _MOST_PAGES:
            self._pages[message.topic] = HistoryPage.unpack(message.payload)
        elif kind == "events":
            fields = json_object(message.payload)
            if fields["run"] == self._run and fields["sequence"] == self._applied:
                self._apply_next(message.payload)
            elif fields["sequence"] is None and len(self._passing) < _MOST_PAGES:
                self._passing[message.topic] = fields["run"], message.payload
        self._catch_up()

    def _take_status(self, status: dict[str, Any]) -> None:
        if status["run"] != self._run:
            self._run, self._applied, self._rebuilt = str(status["run"]), 0, State()
        self.title, self._online = str(status["survey"]), status["online"] is True
        self._wanted = int(status.get("events", 0))

    def _catch_up(self) -> None:
        ours = [(page.first, key) for key, page in self._pages.items() if page.run == self._run]
        for first, key in sorted(ours):
            if first <= self._applied:
                for text in self._pages.pop(key).events[self._applied - first :]:
                    self._apply_next(text)
        if not self._run or self._applied < self._wanted:
            return
        if self._plan[0] == self._run:
            text, self._plan = self._plan[1], ("", b"")
            with contextlib.suppress(ValueError):  # A newer release may have keys that we lack.
                self.plan = Plan.model_validate_json(text)
        if self._rebuilt and self._applied:
            self.state, self._rebuilt = self._rebuilt, None
            self.publish(StateRebuilt())
            self._settled.set()
        for topic in [topic for topic, (run, _) in self._passing.items() if run == self._run]:
            self._apply(self._passing.pop(topic)[1])
        if self._online:
            self.clear_alarm(STALE)
        elif STALE not in self.state[Alarms].active:
            self._warn("The recording laptop is off line.")

    def _apply_next(self, text: bytes) -> None:
        self._applied += 1
        self._apply(text)

    def _apply(self, text: bytes) -> None:
        try:
            event: Event | None = event_from(text)
        except (ValueError, TypeError):
            return
        if event and self._rebuilt:
            self._rebuilt.apply(event)
        elif event:
            self.publish(event)

    def _warn(self, cause: str) -> None:
        self._online = False
        self.raise_alarm(STALE, f"{cause} What this console shows may be stale.", Severity.FAIL)


@contextlib.asynccontextmanager
async def open_remote(url: str) -> AsyncIterator[RemoteDesk]:
    """Follow `mqtt://[USER@]HOST:PORT[/TOPIC]`, from the state that the survey is in by now."""
    address = parse_address(url)
    if address.topic and not TOPIC.fullmatch(address.topic):
        raise InputError(f"{url}: a topic holds only letters, digits, _, - and /.")
    await asyncio.to_thread(credentials, address)
    desk = RemoteDesk(address)
    try:
        async with desk.running(desk.follow(), "Following the survey"):
            await desk.first_state()
            yield desk
    finally:
        await desk.close()
