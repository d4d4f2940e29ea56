"""Publishing a session's events and health. It subscribes to nothing, so it can be told nothing."""

import asyncio
import contextlib
import json
import secrets
from collections import deque
from collections.abc import AsyncIterator
from pathlib import Path

from acquisition.events import Event
from acquisition.session import DiskError, Session
from acquisition.telemetry.history import History, pack
from acquisition.telemetry.status import status_of
from devices.driver import LinkError
from devices.links.mqtt import Message, MqttLink, open_mqtt
from devices.links.mqtt_address import BrokerAddress

HEARTBEAT_S = 5.0
RETRY_S = (0.1, 0.5, 1.0, 2.0, 5.0)
_SUMMARY_S = 1.0
_FAREWELL_S = 2.0
_MOST_UNSENT = 2000
_ALARM = "telemetry"


class Publisher:
    def __init__(self, session: Session, address: BrokerAddress, topic: str) -> None:
        self._session, self._address, self._topic = session, address, topic
        self._history = History(secrets.token_hex(8))
        self._unsent: deque[tuple[Event, int | None]] = deque(maxlen=_MOST_UNSENT)
        self._passing: dict[str, Event] = {}
        """The latest of each type that is not journalled, and so not in the history."""
        self._early: list[Event] | None = []
        """Journalled events that came while the journal was being read."""
        self._link: MqttLink | None = None
        self._pages_sent = 0
        self._count_sent = 0
        self._news = asyncio.Event()

    def hear(self, event: Event) -> None:
        if not event.journalled:
            self._passing[event.type_name] = event
            if self._link:
                self._unsent.append((event, None))
        elif self._early is not None:
            self._early.append(event)
        else:
            self._unsent.append((event, self._history.count))
            self._history.add(event.to_json().encode())
        self._news.set()

    async def run(self) -> None:
        await self._recall()
        failures = 0
        while True:
            try:
                async with open_mqtt(self._address, will=self._status(online=False)) as link:
                    self._session.clear_alarm(_ALARM)
                    failures = 0
                    await self._serve(link)
            except LinkError as error:
                if failures == 1:  # A connection that comes straight back is worth no alarm.
                    self._session.raise_alarm(_ALARM, f"{error} Recording goes on.")
                await asyncio.sleep(RETRY_S[min(failures, len(RETRY_S) - 1)])
                failures += 1

    async def say_farewell(self) -> None:
        if self._link:
            with contextlib.suppress(LinkError, TimeoutError):
                async with asyncio.timeout(_FAREWELL_S):
                    link, self._link = self._link, None
                    await self._send_events(link)
                    await self._send_history(link)
                    await link.publish(self._status(online=False), acknowledged=True)

    async def _recall(self) -> None:
        """Begin the history with the journal, up to a moment at which nothing was unwritten."""
        early, path = self._early, self._session.folder.journal_path
        assert early is not None
        with contextlib.suppress(DiskError, OSError):
            while True:
                written = len(early)
                await self._session.flush()
                if written == len(early):
                    break
            size = path.stat().st_size
            early.clear()
            await asyncio.to_thread(self._read_journal, path, size)
        self._early = None
        for event in early:
            self.hear(event)

    def _read_journal(self, path: Path, size: int) -> None:
        with path.open("rb") as journal:
            while size > 0 and (line := journal.readline()):
                size -= len(line)
                self._history.add(line.rstrip())

    async def _serve(self, link: MqttLink) -> None:
        plan = self._session.plan
        text = await asyncio.to_thread(plan.model_dump_json, exclude={"mqtt"}, exclude_unset=True)
        payload = await asyncio.to_thread(pack, self._history.run, text.encode())
        await link.publish(Message(f"{self._topic}/plan", payload, retained=True))
        self._pages_sent = self._count_sent = 0
        self._unsent.extend((event, None) for event in self._passing.values())
        self._link = link
        loop = asyncio.get_running_loop()
        summed_at = -HEARTBEAT_S
        breaking = asyncio.create_task(link.broken())
        breaking.add_done_callback(lambda _: self._news.set())
        try:
            while self._link:
                if breaking.done():
                    raise LinkError(f"The broker at {self._address} has hung up.")
                self._news.clear()
                await self._send_events(link)
                stale = self._count_sent != self._history.count
                wait_s = summed_at + (_SUMMARY_S if stale else HEARTBEAT_S) - loop.time()
                if wait_s <= 0:
                    await self._send_history(link)
                    await link.publish(self._status(online=bool(self._link)), acknowledged=True)
                    summed_at = loop.time()
                    continue
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(wait_s):
                        await self._news.wait()
            await asyncio.Future()  # The farewell still needs the link.
        finally:
            self._link = None
            breaking.cancel()
            await asyncio.wait([breaking])

    async def _send_events(self, link: MqttLink) -> None:
        while self._unsent:
            event, number = self._unsent.popleft()
            envelope = f',"run":"{self._history.run}","sequence":{json.dumps(number)}}}'
            payload = (event.to_json()[:-1] + envelope).encode()
            topic = f"{self._topic}/events/{event.type_name}"
            await link.publish(Message(topic, payload, retained=number is None))

    async def _send_history(self, link: MqttLink) -> None:
        count, pages = self._history.count, self._history.page_count
        if count != self._count_sent:
            for index in range(self._pages_sent, pages):
                page = Message(f"{self._topic}/history/{index}", self._history.page(index), True)
                await link.publish(page)
            self._count_sent, self._pages_sent = count, pages - 1

    def _status(self, *, online: bool) -> Message:
        # A last will is written on connecting, so it must say nothing that could go stale.
        fields = {"online": online, "run": self._history.run, "survey": self._session.title}
        if online:
            fields |= status_of(self._session) | {"events": self._count_sent}
            fields["time_ns"] = self._session.clock.now_ns()
        return Message(f"{self._topic}/status", json.dumps(fields).encode(), retained=True)


@contextlib.asynccontextmanager
async def publishing(session: Session, address: BrokerAddress, topic: str) -> AsyncIterator[None]:
    publisher = Publisher(session, address, topic)
    with session.listening(publisher.hear):
        async with session.running(publisher.run(), "Telemetry"):
            try:
                yield
            finally:
                await publisher.say_farewell()
