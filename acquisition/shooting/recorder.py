"""From a firing to its stored shot."""

import asyncio
from collections.abc import Coroutine
from dataclasses import replace
from typing import Any

from acquisition.events import Event
from acquisition.session import Session
from acquisition.shooting.rolling import live_stations
from acquisition.shooting.triggers import Triggers
from acquisition.state.progress import Progress
from acquisition.state.shooting import Firing, FiringRecorded, FiringSettled, Outcome, Shooting
from acquisition.state.shots import Shots, ShotSaved
from acquisition.state.streams import Cuts, TimeBreak
from acquisition.store.shots import read_shot
from acquisition.streams.recording import Streams
from processing.errors import DoghouseError
from processing.record import Record
from processing.shooting import NO_STATUS_NOTE
from processing.shooting.pulses import uphole_time_s
from processing.times import TimeQuality, to_iso, to_ns

_EXACT = (TimeQuality.GPS, TimeQuality.CHANNEL)
_ABSURD_NS = to_ns(20 * 60)


class ShotRecorder:
    def __init__(self, session: Session, streams: Streams, triggers: Triggers | None) -> None:
        self._session = session
        self._streams = streams
        self._triggers = triggers
        self._shooting = session.state[Shooting]
        self._tasks: set[asyncio.Task[None]] = set()
        self._amending = asyncio.Lock()
        self._orphans = {
            (firing.shooter, _time_of(firing)[0]): firing
            for firing in self._shooting.firings.values()
            if firing.shot_id is None and (firing.fired or _is_unanswered(firing))
        }
        """Shots that a stop interrupted. The streams cut them, and know nothing of the status."""
        for row in session.state[Shots].rows.values() if self._orphans else ():
            self.amend(row.saved)

    def owe_interrupted(self) -> None:
        """Have the streams cut the shots whose time breaks a stop kept from them."""
        session, cuts = self._session, self._session.state[Cuts]
        for firing in (f for f in self._shooting.unsettled.values() if f.shot_id is None):
            sources = [cuts.unfinished[shot_id].source for shot_id in cuts.unsaved]
            saves = (row.saved for row in session.state[Shots].rows.values())
            sources += [saved.source for saved in saves if saved.time_ns > firing.opened_ns]
            if (firing.shooter, firing.source.point) not in {(s.shooter, s.point) for s in sources}:
                rolled = session.state[Progress].rolled
                stations = live_stations(session.plan, firing.source.position, rolled)
                self._streams.owe(TimeBreak(*_time_of(firing), firing.source, stations))

    def record(self, firing: Firing, time_ns: int, quality: TimeQuality) -> None:
        session, key = self._session, f"clock:{firing.shooter}"
        now_ns = session.clock.now_ns()
        off_ns = min(abs(time_ns - now_ns), abs(time_ns - self._streams.newest_ns))
        # A week rollover or a time zone would cut the record from where there are no samples.
        if off_ns > _ABSURD_NS and quality is not TimeQuality.CHANNEL:
            session.raise_alarm(
                key,
                f"The box of {firing.shooter} dated its shot {to_iso(time_ns)}, so the time of "
                "its message is used. Set the box to UTC, and check its GPS.",
            )
            time_ns, quality = now_ns, TimeQuality.ARRIVAL
        else:
            session.clear_alarm(key)
        self._spawn(self._take(firing, time_ns, quality))

    def amend(self, event: Event) -> None:
        """Listens for a status and a shot that missed each other, and makes a new version."""
        firing = None
        if type(event) is ShotSaved and event.shot_time_ns and event.source.shooter:
            if firing := self._orphans.pop((event.source.shooter, event.shot_time_ns), None):
                self._recorded(firing, event.shot_id)
        elif type(event) is FiringSettled:
            firing = self._shooting.firings.get((event.shooter, event.ticket))
        if firing:
            self._spawn(self._amend(firing))

    async def drain(self) -> None:
        """The shots under way, and their amendments. A source that fires by itself never ends."""
        for _ in range(2):
            if self._tasks:
                await asyncio.wait(set(self._tasks))

    async def close(self) -> None:
        while self._tasks:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = self._session.spawn(work, "Recording a shot")
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _take(self, firing: Firing, time_ns: int, quality: TimeQuality) -> None:
        session = self._session

        async def finish(record: Record) -> Record:
            await session.until(lambda: firing.settled)
            return await asyncio.to_thread(_with_outcome, record, firing)

        rolled = session.state[Progress].rolled
        stations = live_stations(session.plan, firing.source.position, rolled)
        shot_id = None
        try:
            if self._triggers and quality not in _EXACT:
                pulse_ns = await self._triggers.near(time_ns)
                time_ns, quality = (
                    (pulse_ns, TimeQuality.CHANNEL) if pulse_ns else (time_ns, quality)
                )
            time_break = TimeBreak(time_ns, quality, firing.source, stations)
            shot_id = await self._streams.take(time_break, finish)
        except DoghouseError as error:
            message = f"The shot of {to_iso(time_ns)} has no record. {error}"
            session.raise_alarm(f"record:{firing.shooter}", message)
        finally:
            self._recorded(firing, shot_id)
        await self._amend(firing)

    def _recorded(self, firing: Firing, shot_id: str | None) -> None:
        self._session.publish(
            FiringRecorded(shooter=firing.shooter, ticket=firing.ticket, shot_id=shot_id)
        )

    async def _amend(self, firing: Firing) -> None:
        session = self._session
        async with self._amending:
            row = session.state[Shots].rows.get(firing.shot_id or "")
            if row is None or firing.settled is None:
                return
            outcome, saved = firing.settled.outcome, row.saved
            stored = saved.source.confirmed, NO_STATUS_NOTE in saved.notes
            if stored != (outcome.confirmed, outcome is Outcome.NO_STATUS):
                record, _ = await asyncio.to_thread(read_shot, session.folder.root / saved.path)
                record = await asyncio.to_thread(_with_outcome, record, firing)
                await session.save_shot(record, saved.shot_id)


def _is_unanswered(firing: Firing) -> bool:
    return firing.settled is None or firing.settled.outcome is Outcome.NO_STATUS


def _time_of(firing: Firing) -> tuple[int, TimeQuality]:
    if firing.fired:
        return firing.fired.shot_time_ns, firing.fired.quality
    return firing.opened_ns, TimeQuality.ARRIVAL


def _with_outcome(record: Record, firing: Firing) -> Record:
    assert firing.settled is not None
    outcome, uphole_s = firing.settled.outcome, firing.settled.uphole_s
    if uphole_s is None and outcome is not Outcome.NOT_CONFIRMED:
        uphole_s = uphole_time_s(record)
    notes = [note for note in record.notes if note != NO_STATUS_NOTE]
    return replace(
        record,
        source=replace(record.source, confirmed=outcome.confirmed, uphole_s=uphole_s),
        notes=(*notes, NO_STATUS_NOTE) if outcome is Outcome.NO_STATUS else tuple(notes),
    )
