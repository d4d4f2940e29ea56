"""The live spread: it stores every sample, and cuts shots at time breaks."""

import asyncio
import contextlib
import functools
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterator, Sequence
from dataclasses import replace

from acquisition.instruments import connected
from acquisition.resources import OVERLOAD
from acquisition.session import DiskError, Session
from acquisition.state.alarms import Alarms
from acquisition.state.shots import Shots
from acquisition.state.streams import (
    Cuts,
    GapsFilled,
    GapsFound,
    ShotCut,
    TimeBreak,
    TimeBreakTaken,
)
from acquisition.store.shots import read_shot
from acquisition.streams.cutting import cut_record, whole_streams, window_of
from acquisition.streams.live import LiveChannels
from acquisition.streams.spread import only_live, spread_traces
from acquisition.streams.stored import blocks_between
from acquisition.streams.writer import StreamWriter
from devices.driver import Device, Resumable, Tabulating
from processing.assembly import assemble, missing_samples
from processing.block_tables import Batch, blocks_of
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.record import Record, Trace
from processing.text import first_few
from processing.times import SECOND_NS, to_ns

_SPARE_S = 8.0
_VERDICT_S = 0.8
_REVIEW_INTERVAL_S = 1.0
_GAP_PATIENCE_S = 5.0
_REVISABLE_SHOTS = 500
_LATEST_REVISION_ROUNDS = 10


class Streams:
    """Made by `recording`."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._plan = session.plan
        record = self._plan.record
        self._channels = LiveChannels(record.pre_trigger_s + record.length_s + _SPARE_S)
        self._writer = StreamWriter(session, self.is_shot_due)
        self._listeners: dict[Callable[[SampleBlock], None], Callable[[str], bool]] = {}
        self._arrived = asyncio.Event()
        self._traces: tuple[int, dict[str, Trace]] = (-1, {})
        self._cuts = session.state[Cuts]
        self._taking: set[str] = set()
        self._verdict_due_at = 0.0
        self._missing: dict[str, int] = {}
        self._late_spans: set[tuple[int, int]] = set()
        self._late_before_ns = 0
        self._silent: list[str] = []
        self._revision_rounds: dict[str, int] = {}

    @property
    def newest_ns(self) -> int:
        """How far the recorders have got; 0 before the first sample."""
        return self._channels.newest_ns

    @property
    def traces(self) -> dict[str, Trace]:
        """What each stream is, by the plan."""
        heard = self._channels.by_stream
        if self._traces[0] != len(heard):
            self._traces = len(heard), spread_traces(self._plan, heard)
        return self._traces[1]

    @contextlib.contextmanager
    def listening(
        self, listener: Callable[[SampleBlock], None], wants: Callable[[str], bool]
    ) -> Iterator[None]:
        """`listener` gets each new block of the streams that it wants, on the event loop."""
        self._listeners[listener] = functools.cache(wants)
        try:
            yield
        finally:
            del self._listeners[listener]

    def is_shot_due(self) -> bool:
        """From a time break until about its verdict. Whatever can wait should."""
        return bool(self._taking) or time.monotonic() < self._verdict_due_at

    def late_stations(self, stations: Collection[str] | None = None) -> list[str]:
        """Those of `stations`, or of all, with a channel that is not coming in."""
        wanted = None if stations is None else set(stations)
        traces = self.traces
        streams = (s for s, trace in traces.items() if wanted is None or trace.station in wanted)
        return list(dict.fromkeys(traces[s].station for s in self._channels.late(streams)))

    async def until(self, condition: Callable[[], object]) -> None:
        """Wait until `condition`, which looks at what has arrived, holds."""
        while not condition():
            self._arrived.clear()
            await self._arrived.wait()

    async def recent(self, seconds: float) -> Record | None:
        """The latest samples that all the prompt channels have; at most a record's length + 8 s."""
        channels = self._channels.by_stream
        prompt = channels.keys() - self._channels.late(channels)
        if not prompt:
            return None
        ends_ns = [channels[stream].timeline.until_ns for stream in prompt]
        recent_ns = max(ends_ns) - to_ns(_SPARE_S / 2)
        end_ns = min(end for end in ends_ns if end >= recent_ns)
        start_ns = end_ns - to_ns(seconds)
        held = self._channels.held(start_ns, end_ns)
        traces, rates_hz = self.traces, self._rates_hz()
        return await asyncio.to_thread(
            lambda: assemble(held(), start_ns, end_ns, None, traces, rates_hz)
        )

    async def cut(self, time_break: TimeBreak) -> Record:
        """Wait a bounded time for the record's samples, and return what has come."""
        await self._wait_for(time_break)
        return await self._cut_now(time_break)

    async def take(
        self, time_break: TimeBreak, finish: Callable[[Record], Awaitable[Record]] | None = None
    ) -> str:
        """Cut and store a shot. `finish` may add what became known after the time break."""
        shot_id = self._session.new_shot_id()
        self._taking.add(shot_id)
        try:
            with contextlib.suppress(DiskError):
                await self._session.commit(TimeBreakTaken(shot_id=shot_id, time_break=time_break))
            record = await self.cut(time_break)
            await self._save(shot_id, await finish(record) if finish else record)
        finally:
            self._taking.discard(shot_id)
            self._verdict_due_at = time.monotonic() + _VERDICT_S
        return shot_id

    def owe(self, time_break: TimeBreak) -> None:
        """Have a shot from before this run cut, when its samples have had time to come."""
        shot_id = self._session.new_shot_id()
        self._session.publish(TimeBreakTaken(shot_id=shot_id, time_break=time_break))
        self._expect_late_data(time_break)

    def receive(self, device: str, batch: Batch) -> None:
        for part in self._channels.add(batch, device):
            self._writer.add(part)
            if part.span_ns[0] < self._late_before_ns:
                self._late_spans |= {block.span_ns for block in blocks_of(part)}
            for listener, wants in self._listeners.items():
                for block in blocks_of(part, wants):
                    listener(block)
        self._arrived.set()

    async def start(self, resumed: Sequence[Device]) -> None:
        for block in await self._writer.recover():
            self._channels.add(block, None)
        self._channels.gap_news(0)  # An earlier run has reported these.
        stored = {s: c.timeline.until_ns for s, c in self._channels.by_stream.items()}
        for recorder in resumed:
            if isinstance(recorder.driver, Resumable):
                recorder.driver.resume_from(stored)
        for shot_id, time_break in self._cuts.unfinished.items():
            self._session.skip_shot_id(shot_id)
            self._expect_late_data(time_break)

    async def run(self) -> None:
        async with self._session.running(self._writer.run(), "Storing streams"):
            while True:
                for shot_id in sorted(self._cuts.unsaved - self._taking):
                    await self._save(shot_id, await self.cut(self._cuts.unfinished[shot_id]))
                await asyncio.sleep(_REVIEW_INTERVAL_S)
                self._report(_GAP_PATIENCE_S)
                if OVERLOAD not in self._session.state[Alarms].active:
                    await self._revise_shots()

    async def stop(self) -> None:
        """Store what has come of any shot under way, and the last samples."""
        for shot_id in sorted(self._cuts.unsaved - self._taking):
            await self._save(shot_id, await self._cut_now(self._cuts.unfinished[shot_id]))
        await self._revise_shots(at_once=True)
        self._report(0)
        await self._writer.finish()

    async def _wait_for(self, time_break: TimeBreak) -> None:
        """The wait runs from when the first channel is complete: the laptop's clock may be off."""
        start_ns, end_ns = window_of(time_break, self._plan)
        wanted = only_live(self.traces, time_break.stations)
        waiting = [stream for stream in wanted if not self._channels.is_long_silent(stream)]
        loop, reached_ns = asyncio.get_running_loop(), -1
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(None) as timeout:

                def complete() -> bool:
                    nonlocal reached_ns
                    newest_ns = min(max(self.newest_ns, start_ns - to_ns(_SPARE_S)), end_ns)
                    if newest_ns > reached_ns:
                        reached_ns = newest_ns
                        to_come_s = (end_ns - max(newest_ns, start_ns)) / SECOND_NS
                        timeout.reschedule(loop.time() + to_come_s + self._plan.record.wait_s)
                    while waiting and self._channels.covers(waiting[-1], start_ns, end_ns):
                        waiting.pop()
                    return not waiting and newest_ns == end_ns

                await self.until(complete)

    async def _cut_now(self, time_break: TimeBreak) -> Record:
        """From memory, and from the store for the streams that memory doesn't have whole."""
        rates_hz, plan, traces = self._rates_hz(), self._plan, self.traces
        span = window_of(time_break, plan)
        held = self._channels.held(*span)
        unstored, segments = self._writer.unstored(), list(self._cuts.segments.values())

        def cut() -> Record:
            blocks = held()
            whole = whole_streams(blocks, *span)
            if whole and whole >= only_live(traces, time_break.stations).keys():
                return cut_record(blocks, time_break, plan, rates_hz, traces)

            def is_wanted(stream: str) -> bool:
                return stream not in whole

            blocks = [block for block in blocks if block.stream in whole]
            blocks += blocks_between(self._session.folder, segments, *span, is_wanted)
            known_hz = {block.stream: block.rate_hz for block in blocks} | rates_hz
            for batch in unstored:
                blocks += blocks_of(batch, is_wanted)
            spread = traces if len(known_hz) == len(rates_hz) else None
            return cut_record(blocks, time_break, plan, known_hz, spread)

        return await asyncio.to_thread(cut)

    async def _save(self, shot_id: str, record: Record) -> None:
        self._missing[shot_id] = missing = missing_samples(record)
        if missing:
            self._expect_late_data(self._cuts.unfinished[shot_id])
            # More may have come since it was cut.
            self._revision_rounds[shot_id] = 0
        await self._session.save_shot(record, shot_id)
        self._session.publish(ShotCut(shot_id=shot_id, missing_samples=missing))

    def _expect_late_data(self, time_break: TimeBreak) -> None:
        self._late_before_ns = max(self._late_before_ns, window_of(time_break, self._plan)[1])

    async def _revise_shots(self, *, at_once: bool = False) -> None:
        """Make new versions from late data, once those have paused: one for a whole backfill."""
        spans, self._late_spans = self._late_spans, set()
        rounds = self._revision_rounds
        for shot_id, time_break in list(self._cuts.unfinished.items())[-_REVISABLE_SHOTS:]:
            if shot_id in self._cuts.unsaved or shot_id in self._taking:
                continue
            start_ns, end_ns = window_of(time_break, self._plan)
            if still_coming := any(low < end_ns and high > start_ns for low, high in spans):
                rounds[shot_id] = rounds.get(shot_id, 0) + 1
            patient = still_coming and not at_once and rounds[shot_id] < _LATEST_REVISION_ROUNDS
            if shot_id in rounds and not patient:
                del rounds[shot_id]
                # A damaged earlier version is for `verify` to report; the streams have the data.
                with contextlib.suppress(InputError):
                    await self._revise(shot_id, time_break)

    async def _revise(self, shot_id: str, time_break: TimeBreak) -> None:
        saved = self._session.state[Shots].rows[shot_id].saved
        record = await self._cut_now(time_break)
        grew = len(record.traces) > saved.trace_count
        if grew or missing_samples(record) != self._missing.get(shot_id):
            earlier, _ = await asyncio.to_thread(read_shot, self._session.folder.root / saved.path)
            notes = tuple(dict.fromkeys(earlier.notes + record.notes))
            await self._save(
                shot_id,
                replace(record, source=earlier.source, headers=earlier.headers, notes=notes),
            )

    def _report(self, patience_s: float) -> None:
        found, filled = self._channels.gap_news(patience_s)
        if filled:
            self._session.publish(GapsFilled(gaps=filled))
        if found:
            self._session.publish(GapsFound(gaps=found))
        # Twice running: a large spread's first packets take a while to come in.
        before = self._silent
        self._silent = self.late_stations() if patience_s and self.newest_ns else []
        if before and (late := self._silent):
            names = first_few(late, 8)
            message = f"No data from station {names}. Check its power and its cable or radio."
            self._session.raise_alarm("stations:silent", message)
        else:
            self._session.clear_alarm("stations:silent")
        if stepped := [s for s, c in self._channels.by_stream.items() if c.timeline.clashes]:
            self._session.raise_alarm(
                "clock:stepped",
                f"The clock of {stepped[0]} stepped back: it sent other samples for times already "
                "stored. Both are kept. Check the recorder's GPS.",
            )

    def _rates_hz(self) -> dict[str, float]:
        return {stream: channel.rate_hz for stream, channel in self._channels.by_stream.items()}


@contextlib.asynccontextmanager
async def recording(
    session: Session, recorders: Sequence[Device], *, backfill: bool = True
) -> AsyncIterator[Streams]:
    """With `backfill`, recorders that can are first asked for what came since the last run."""
    streams = Streams(session)
    await streams.start(recorders if backfill else ())
    try:
        async with contextlib.AsyncExitStack() as stack:
            for recorder in recorders:
                if isinstance(recorder.driver, Tabulating):
                    recorder.driver.send_tables()
                receive = functools.partial(streams.receive, recorder.name)
                await stack.enter_async_context(connected(session, recorder, receive))
            await stack.enter_async_context(session.running(streams.run(), "Recording"))
            yield streams
    finally:
        await streams.stop()
