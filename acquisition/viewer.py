"""A desk on a stored survey, which another process may be recording."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from acquisition.desk import Desk
from acquisition.events import Command, Entry, Event, RefusedError
from acquisition.qc.live import live_qc
from acquisition.state import State
from acquisition.store.folder import BusyError, SurveyFolder
from acquisition.store.journal import Journal
from acquisition.worker import Worker
from processing.errors import InputError

_POLL_S = 0.5


class Viewer(Desk):
    """It holds the writer's lock only while it makes an entry, so it never blocks a recording."""

    def __init__(self, folder: SurveyFolder, *, read_only: bool) -> None:
        self.folder = folder
        self._read_only = read_only
        self._journal = Journal(folder.journal_path)
        self._reading = asyncio.Lock()
        plan = folder.read_plan().plan
        title = plan.survey.name or folder.root.resolve().name
        super().__init__(title, plan, State(self._journal.read_new()))
        self.views = Worker(folder.root)

    def accepts(self, command: type[Command]) -> bool:
        return issubclass(command, Entry) and not self._read_only

    async def send(self, command: Command) -> None:
        if not self.accepts(type(command)):
            raise RefusedError("This console only shows a stored survey.")
        stamped = command.model_copy(update={"time_ns": self.clock.now_ns()})
        async with self._reading:
            try:
                events = await asyncio.to_thread(self._enter, stamped)
            except BusyError as error:
                raise RefusedError("The survey is being recorded: use that console.") from error
            except (InputError, OSError) as error:
                raise RefusedError(f"{self.folder.root} can't be written to.") from error
            for event in events:
                self.publish(event)

    async def follow(self) -> None:
        while True:
            await asyncio.sleep(_POLL_S)
            async with self._reading:
                for event in await asyncio.to_thread(self._journal.read_new):
                    self.publish(event)

    def _enter(self, entry: Event) -> list[Event]:
        with self.folder.locked():
            missed = self._journal.read_new()
            self._journal.append([entry])
        return [*missed, entry]


@asynccontextmanager
async def open_viewer(root: Path, *, read_only: bool = False) -> AsyncIterator[Viewer]:
    viewer = Viewer(SurveyFolder(root), read_only=read_only)
    try:
        async with (
            viewer.running(viewer.follow(), "Following the journal"),
            live_qc(viewer, root, warm_up=False),
        ):
            yield viewer
    finally:
        await viewer.close()
