"""What a console sits at: state to show, events to follow, and somewhere to send commands."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from acquisition.events import Command, Event, RefusedError
from acquisition.plan.model import Plan
from acquisition.state import State
from acquisition.state.alarms import AlarmCleared, AlarmRaised, Alarms
from acquisition.worker import Worker
from devices.clock import Clock, SystemClock
from processing.findings import Severity

if TYPE_CHECKING:
    from acquisition.dataset import SurveyDataset

P = ParamSpec("P")
R = TypeVar("R")
_log = logging.getLogger(__name__)


class Desk:
    """As it stands it is read-only. `Session` records, and `Viewer` follows a folder."""

    is_recording = False

    def __init__(self, title: str, plan: Plan, state: State, clock: Clock | None = None) -> None:
        self.title = title
        self.plan = plan
        self.state = state
        self.clock = clock or SystemClock()
        self.views: Worker | None = None
        """Computes the console's pages; None where the samples are on another machine."""
        self._listeners: list[Callable[[Event], None]] = []
        self._untold: list[Event] = []
        self._changed = asyncio.Event()
        self._tasks: set[asyncio.Task[Any]] = set()

    def accepts(self, command: type[Command]) -> bool:
        """Whether such a command can be sent here at all. A console offers keys only for these."""
        return False

    async def send(self, command: Command) -> None:
        """Carry out a command, or raise `RefusedError` with the reason."""
        raise RefusedError("This console is read-only.")

    async def flush(self) -> None:
        """Return when other processes can read every event so far."""

    async def compute(
        self, view: Callable[Concatenate["SurveyDataset", P], R], *args: P.args, **kwargs: P.kwargs
    ) -> R:
        """Run a module-level function on the stored survey, in another process."""
        if self.views is None:
            raise RefusedError("The samples are on the recording laptop; only events reach here.")
        await self.flush()
        return await self.views.run(view, *args, **kwargs)

    def publish(self, event: Event) -> None:
        """Fold the event into the state at once, then tell the listeners, in order."""
        if not event.time_ns:
            event = event.model_copy(update={"time_ns": self.clock.now_ns()})
        self._keep(event)
        self.state.apply(event)
        self._untold.append(event)
        if len(self._untold) > 1:
            return  # A listener published it, and the loop below is still running.
        for told in self._untold:
            for listener in tuple(self._listeners):
                try:
                    listener(told)
                except Exception:
                    _log.exception("A listener failed on %s", told.type_name)
        self._untold.clear()
        self._changed.set()
        self._changed = asyncio.Event()

    @contextmanager
    def listening(self, listener: Callable[[Event], None]) -> Iterator[None]:
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    async def until(self, condition: Callable[[], object]) -> None:
        """Wait until `condition`, which looks at the state, holds."""
        while not condition():
            await self._changed.wait()

    def raise_alarm(self, key: str, message: str, severity: Severity = Severity.WARN) -> None:
        standing = self.state[Alarms].active.get(key)
        if standing is None or standing.raised.message != message:
            self.publish(AlarmRaised(key=key, severity=severity, message=message))

    def clear_alarm(self, key: str) -> None:
        if key in self.state[Alarms].active:
            self.publish(AlarmCleared(key=key))

    def spawn(self, work: Coroutine[Any, Any, R], name: str) -> "asyncio.Task[R]":
        """Run `work` until it ends or the desk closes. If it fails, that raises an alarm."""

        def finished(task: "asyncio.Task[R]") -> None:
            self._tasks.discard(task)
            if not task.cancelled() and (error := task.exception()):
                _log.error("%s failed", name, exc_info=error)
                message = f"{name} stopped ({error}). Restart Doghouse when you can."
                self.raise_alarm(f"task:{name}", message, Severity.FAIL)

        task = asyncio.create_task(work, name=name)
        self._tasks.add(task)
        task.add_done_callback(finished)
        return task

    @asynccontextmanager
    async def running(self, work: Coroutine[Any, Any, Any], name: str) -> AsyncIterator[None]:
        """Spawn `work` for the length of a block."""
        task = self.spawn(work, name)
        try:
            yield
        finally:
            task.cancel()
            await asyncio.wait([task])

    async def close(self) -> None:
        while self._tasks:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks)
        if self.views:
            await asyncio.to_thread(self.views.close)

    def _keep(self, event: Event) -> None:
        """Where a writer journals the event."""
