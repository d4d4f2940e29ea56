"""The one writer of a survey folder: it journals events, stores files and dispatches commands."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from acquisition import VERSION
from acquisition.desk import Desk
from acquisition.events import Command, Entry, Event, RefusedError
from acquisition.plan.model import Plan
from acquisition.plan.reading import PlanFile
from acquisition.state import State
from acquisition.state.holds import HoldLifted, Holds, LiftHold
from acquisition.state.log import CommandRefused
from acquisition.state.run import Started, Stopped
from acquisition.state.shots import Origin, Shots, ShotSaved
from acquisition.store import FORMAT_VERSION
from acquisition.store.folder import SurveyFolder, sha256_of
from acquisition.store.journal import Journal
from acquisition.store.shots import encode_shot, read_shot
from acquisition.worker import Worker
from devices.clock import Clock
from processing.errors import DoghouseError, InputError
from processing.findings import Severity
from processing.record import Record

C = TypeVar("C", bound=Command)
R = TypeVar("R")
_RETRY_S = 1.0
SLOW_S = 3.0
_SLOW_MESSAGE = "The disk is slow: data are waiting in memory. Stop whatever else is using it."


class DiskError(DoghouseError):
    """The survey can't be written to."""


class Session(Desk):
    """Made by `open_session`."""

    def __init__(
        self, folder: SurveyFolder, journal: Journal, plan: Plan, state: State, clock: Clock | None
    ) -> None:
        super().__init__(plan.survey.name or folder.root.resolve().name, plan, state, clock)
        self.folder = folder
        self.views = Worker(folder.root)
        self._journal = journal
        self._unwritten: list[Event] = []
        self._flushing: asyncio.Task[OSError | None] | None = None
        self._journal_thread = ThreadPoolExecutor(1, "journal")
        self._store_thread = ThreadPoolExecutor(1, "store")
        self._handlers: dict[type[Command], Callable[[Any], Awaitable[None]]] = {}
        self._last_shot = 0
        self.handle(LiftHold, self._lift_hold)

    def handle(self, command: type[C], handler: Callable[[C], Awaitable[None]]) -> None:
        """Have `handler` carry out such commands. It refuses one with `RefusedError`."""
        self._handlers[command] = handler

    def accepts(self, command: type[Command]) -> bool:
        return issubclass(command, Entry) or command in self._handlers

    async def send(self, command: Command) -> None:
        if not self.accepts(type(command)):
            raise RefusedError("No instrument of this survey can do that.")
        self.publish(command)
        try:
            if type(command) in self._handlers:
                await self._handlers[type(command)](command)
            else:
                await self.flush()
        except RefusedError as refusal:
            self.publish(CommandRefused(command=command.type_name, reason=str(refusal)))
            raise

    async def commit(self, event: Event) -> None:
        """Publish the event, and return when it is on disk; else raise `DiskError`."""
        self.publish(event)
        await self.flush()

    async def flush(self) -> None:
        if self._unwritten and (error := await asyncio.shield(self._start_flush())):
            raise self._disk_error(error) from error

    async def write(self, job: Callable[[], R]) -> R:
        """Run `job`, which writes to the folder and can be repeated, on the store's thread.

        While recording, what can't be written stays in memory and is tried again.
        """
        while True:
            try:
                result = await self._on_store_thread(job)
            except OSError as error:
                if not self.is_recording:
                    raise self._disk_error(error) from error
                message = f"{self._disk_error(error)} Don't quit: data are waiting in memory."
                self.raise_alarm("disk:write", message, Severity.FAIL)
                await asyncio.sleep(_RETRY_S)
            else:
                self.clear_alarm("disk:write")
                return result

    def new_shot_id(self) -> str:
        self._last_shot += 1
        return f"{self._last_shot:05d}"

    def skip_shot_id(self, shot_id: str) -> None:
        """Never give out this id, nor a lower one."""
        self._last_shot = max(self._last_shot, int(shot_id) if shot_id.isdecimal() else 0)

    async def save_shot(
        self, record: Record, shot_id: str | None = None, origin: Origin | None = None
    ) -> str:
        """Store a shot and return its id. For an id that is stored, this makes a new version."""
        shot_id = shot_id or self.new_shot_id()
        row = self.state[Shots].rows.get(shot_id)
        version = row.saved.version + 1 if row else 1
        name = self.folder.shot_name(shot_id, version)
        digest = await self.write(lambda: self.folder.write(name, encode_shot(record, origin)))
        # The file is the shot: should this line be lost, the next start writes it again.
        with contextlib.suppress(DiskError):
            await self.commit(_saved(shot_id, version, digest, record, origin))
        return shot_id

    async def adopt_shots(self) -> None:
        """Journal the shots that a crash left stored but unmentioned."""

        def describe(shot_id: str) -> ShotSaved:
            path = self.folder.root / self.folder.shot_name(shot_id)
            return _saved(shot_id, 1, sha256_of(path), *read_shot(path))

        rows = self.state[Shots].rows
        for shot_id in [*rows, *await asyncio.to_thread(self.folder.shot_ids)]:
            self.skip_shot_id(shot_id)
            if shot_id not in rows:
                try:
                    self.publish(await asyncio.to_thread(describe, shot_id))
                except InputError as error:
                    self.raise_alarm(f"shot:{shot_id}", str(error))

    async def close(self) -> None:
        try:
            await super().close()
            await asyncio.to_thread(self._store_thread.shutdown)
            await self.flush()
            with contextlib.suppress(OSError):
                await asyncio.to_thread(self._journal.note_length)
            await self.commit(Stopped())
        finally:
            self._journal_thread.shutdown()

    async def _on_store_thread(self, job: Callable[[], R]) -> R:
        """The time counts from the asking, so a disk that can't keep up shows as well."""
        loop = asyncio.get_running_loop()
        alarm = loop.call_later(SLOW_S, self.raise_alarm, "disk:slow", _SLOW_MESSAGE)
        try:
            return await loop.run_in_executor(self._store_thread, job)
        finally:
            alarm.cancel()
            self.clear_alarm("disk:slow")

    def _keep(self, event: Event) -> None:
        if event.journalled:
            self._unwritten.append(event)
        if self._unwritten:
            self._start_flush()

    def _start_flush(self) -> "asyncio.Task[OSError | None]":
        if self._flushing is None or self._flushing.done():
            self._flushing = asyncio.create_task(self._write_journal())
        return self._flushing

    async def _write_journal(self) -> OSError | None:
        loop = asyncio.get_running_loop()
        while events := list(self._unwritten):
            try:
                await loop.run_in_executor(self._journal_thread, self._journal.append, events)
            except OSError as error:
                self.raise_alarm("disk:journal", str(self._disk_error(error)), Severity.FAIL)
                return error
            del self._unwritten[: len(events)]
            self.clear_alarm("disk:journal")
        return None

    async def _lift_hold(self, command: LiftHold) -> None:
        if reason := self.state[Holds].why_not_lift(command, self.clock.now_ns()):
            raise RefusedError(reason)
        await self.commit(HoldLifted(hold_id=command.hold_id, by=command.by.strip()))

    def _disk_error(self, error: OSError) -> DiskError:
        cause = error.strerror or error
        return DiskError(
            f"{self.folder.root}: can't write ({cause}). Free space or check the disk."
        )


def _saved(
    shot_id: str, version: int, digest: str, record: Record, origin: Origin | None
) -> ShotSaved:
    return ShotSaved(
        shot_id=shot_id,
        version=version,
        path=SurveyFolder.shot_name(shot_id, version),
        sha256=digest,
        source=record.source,
        shot_time_ns=record.time_ns,
        time_quality=record.time_quality,
        trace_count=len(record.traces),
        number=record.number,
        origin=origin,
        notes=record.notes,
    )


@contextlib.asynccontextmanager
async def open_session(
    root: Path, plan_file: PlanFile | None = None, clock: Clock | None = None
) -> AsyncIterator[Session]:
    """Start or resume the survey at `root`. Without a plan, it keeps the one that it has."""
    folder = SurveyFolder(root)
    with folder.locked():
        journal = Journal(folder.journal_path)
        state = State(journal.read_all())
        plan_file = plan_file or folder.read_plan()
        session = Session(folder, journal, plan_file.plan, state, clock)
        try:
            digest = await session.write(lambda: folder.keep_plan(plan_file.text))
            software = f"Doghouse {VERSION}"
            await session.commit(
                Started(format_version=FORMAT_VERSION, software=software, plan_sha256=digest)
            )
            if journal.damage:
                message = f"{journal.path}: {journal.damage[0]}. A hold or a note may be lost."
                session.raise_alarm("journal:damage", message)
            await session.adopt_shots()
            yield session
        finally:
            await session.close()
