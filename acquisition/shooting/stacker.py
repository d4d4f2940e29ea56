"""Turning triggers into stacked shots."""

import asyncio
import contextlib
from dataclasses import replace

from acquisition.events import RefusedError
from acquisition.session import DiskError, Session
from acquisition.shooting.rolling import live_stations
from acquisition.state.blows import (
    BlowJudged,
    BlowOverruled,
    Blows,
    BlowStruck,
    FinishStack,
    KeepBlow,
    Stack,
    StackClosed,
    StackStored,
)
from acquisition.state.progress import Progress
from acquisition.state.streams import TimeBreak
from acquisition.streams.recording import Streams
from processing.record import Record, Source
from processing.shooting.stacking import judge_blows, stack_blows
from processing.times import TimeQuality, to_iso

MOST_BLOWS = 64
"""Good and bad together: a stack that has this many is stored as it is."""


class Stacker:
    def __init__(self, session: Session, streams: Streams) -> None:
        self._session = session
        self._streams = streams
        self._blows = session.state[Blows]
        self._records: dict[int, Record] = {}
        self._turn = asyncio.Lock()
        if self._blows.stack and self._blows.stack.shot_id:
            session.skip_shot_id(self._blows.stack.shot_id)

    def struck(self, time_ns: int) -> None:
        self._session.publish(BlowStruck(shot_time_ns=time_ns))

    async def run(self) -> None:
        """It works from the state alone, so it carries on where a crash left off."""
        async with self._turn:
            await self._store_if_due()
        while True:
            await self._session.until(lambda: self._blows.waiting_ns)
            async with self._turn:
                await self._add(self._blows.waiting_ns[0])

    async def drain(self) -> None:
        async with self._turn:
            while self._blows.waiting_ns:
                await self._add(self._blows.waiting_ns[0])
            await self._store_if_due(close=True)

    async def keep(self, command: KeepBlow) -> None:
        async with self._turn:
            stack = self._blows.stack
            if stack is None or not 1 <= command.blow <= len(stack.blows):
                raise RefusedError(f"The latest stack has no blow {command.blow}.")
            if stack.shot_id and not command.keep and stack.kept == [stack.blows[command.blow - 1]]:
                raise RefusedError("That is the stack's only blow. Void the shot instead.")
            self._session.publish(BlowOverruled(blow=command.blow, keep=command.keep))
            await self._store_if_due()

    async def finish(self, _command: FinishStack) -> None:
        async with self._turn:
            if self._blows.open_stack is None:
                raise RefusedError("No stack is open.")
            await self._store_if_due(close=True)

    async def _add(self, time_ns: int) -> None:
        progress, plan = self._session.state[Progress], self._session.plan
        stack = self._blows.open_stack
        if stack and progress.next_point(plan) != stack.source.point:
            await self._store_if_due(close=True)
            stack = None
        source = stack.source if stack else progress.source_at(progress.next_point(plan), plan)
        times_ns = [blow.time_ns for blow in stack.blows] if stack else []
        records = await self._cut([*times_ns, time_ns], source)
        faults = tuple(await asyncio.to_thread(judge_blows, records))
        self._session.publish(BlowJudged(shot_time_ns=time_ns, source=source, faults=faults))
        await self._store_if_due()

    async def _store_if_due(self, *, close: bool = False) -> None:
        session, stack = self._session, self._blows.stack
        if stack is None or stack.stored:
            return
        if stack.shot_id is None:
            full = len(stack.kept) >= session.plan.shooting.blows or len(stack.blows) >= MOST_BLOWS
            if not (close or full):
                return
            # With its id in the journal first, a crash can't store the stack twice.
            with contextlib.suppress(DiskError):
                closed = StackClosed(shot_id=session.new_shot_id(), blows=len(stack.kept))
                await session.commit(closed)
        shot_id = await session.save_shot(await self._stacked(stack), stack.shot_id)
        session.publish(StackStored(shot_id=shot_id))

    async def _stacked(self, stack: Stack) -> Record:
        used = stack.kept or stack.blows[:1]
        hole = self._session.state[Progress].source_at(stack.source.point, self._session.plan)
        records = await self._cut([blow.time_ns for blow in used], stack.source)
        record = await asyncio.to_thread(stack_blows, records)
        notes = [
            f"Blow {number} at {to_iso(blow.time_ns)} is left out: "
            f"{'the observer took it out' if blow.overruled is False else blow.fault}."
            for number, blow in enumerate(stack.blows, 1)
            if blow not in used
        ]
        if not stack.kept:
            notes.append(
                "No blow was good, so this is the first one alone. Strike the point again."
            )
        source = replace(hole, stack_count=len(used))
        return replace(record, source=source, notes=(*record.notes, *notes))

    async def _cut(self, times_ns: list[int], source: Source) -> list[Record]:
        session = self._session
        stations = live_stations(session.plan, source.position, session.state[Progress].rolled)
        self._records = {at: self._records[at] for at in times_ns if at in self._records}
        for time_ns in times_ns:
            if time_ns not in self._records:
                time_break = TimeBreak(time_ns, TimeQuality.CHANNEL, source, stations)
                self._records[time_ns] = await self._streams.cut(time_break)
        return [self._records[time_ns] for time_ns in times_ns]
