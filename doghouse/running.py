"""Running a desk until it is told to stop: in the console, or headless."""

import asyncio
import contextlib
import gc
import signal
import sys
import threading
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from typing import Any, TypeVar

from acquisition.desk import Desk
from acquisition.events import Event
from acquisition.memory import keep_freed_memory
from acquisition.qc.live import LiveQc
from acquisition.state.shots import ShotJudged, ShotSaved
from doghouse.output import say, tell
from processing.findings import Severity

R = TypeVar("R")
_LAST_VERDICTS_S = 20.0


def run_async(main: Coroutine[Any, Any, R]) -> R:
    # A large spread keeps many small blocks alive, which the collector need not keep visiting.
    gc.set_threshold(50_000, 20, 20)
    # The loop gives up the interpreter at every turn, and waits this long for a busy thread.
    sys.setswitchinterval(0.0005)
    keep_freed_memory()
    # MQTT's sockets need the selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(main)


def has_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))


@contextlib.contextmanager
def stop_signals(stop: asyncio.Event) -> Iterator[None]:
    """Within this block, Ctrl-C and SIGTERM ask for an orderly stop; a second one insists."""
    loop = asyncio.get_running_loop()

    def interrupt(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        loop.call_soon_threadsafe(stop.set)

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    earlier = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


class Attendant:
    """Watches over a desk from its opening, with the console or, headless, by printing."""

    def __init__(self, *, headless: bool, only: tuple[type[Event], ...] = (Event,)) -> None:
        """Headless, it prints the log's lines of `only` these events."""
        self._only = only
        self.headless = headless or not has_terminal()
        self.interrupted = asyncio.Event()
        self._told: set[str] = set()

    @contextlib.contextmanager
    def at(self, desk: Desk) -> Iterator[None]:
        with stop_signals(self.interrupted), desk.listening(self.print):
            yield

    async def stay(
        self,
        desk: Desk,
        duration_s: float | None = None,
        until: Callable[[], Awaitable[object]] | None = None,
    ) -> None:
        """Return when the observer quits, a signal comes, the time is up or `until` returns."""
        gc.freeze()  # What is loaded by now stays, and the collector can skip it.
        ends: list[Awaitable[object]] = [self.interrupted.wait(), self._show(desk)]
        tasks = [asyncio.ensure_future(end) for end in (*ends, *([until()] if until else []))]
        try:
            done, _ = await asyncio.wait(
                tasks, timeout=duration_s, return_when=asyncio.FIRST_COMPLETED
            )
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
        for task in done:
            task.result()

    async def last_verdicts(self, qc: LiveQc, limit_s: float | None = _LAST_VERDICTS_S) -> None:
        """Headless, give QC time to finish. What it doesn't is judged at the next opening."""
        if self.headless:
            waits = [asyncio.ensure_future(w) for w in (qc.finished(), self.interrupted.wait())]
            await asyncio.wait(waits, timeout=limit_s, return_when=asyncio.FIRST_COMPLETED)
            for wait in waits:
                wait.cancel()

    async def _show(self, desk: Desk) -> None:
        if not self.headless:
            from tui.app import run_console

            try:
                await run_console(desk)
                return
            except Exception as error:
                if not desk.is_recording:
                    raise
                tell(f"The console failed ({error}). Recording goes on; Ctrl-C stops it.")
                self.headless = True
        await asyncio.Event().wait()

    def print(self, event: Event) -> None:
        if not self.headless:
            return
        if isinstance(event, ShotSaved):
            origin = f" from {event.origin.file!r}" if event.origin else ""
            word = "saved" if event.version == 1 else "updated"
            say(f"{word} {event.shot_id} {event.path}{origin}")
        elif isinstance(event, self._only) and (line := event.describe()):
            tell(" ".join(line.splitlines()))
            if isinstance(event, ShotJudged):
                self._tell_findings(event)

    def _tell_findings(self, judged: ShotJudged) -> None:
        """Each once: not again on the next shot, nor when a revision only rewords it."""
        for finding in judged.findings:
            cause = f"{judged.shot_id} {finding.code} {finding.channels}"
            keys = {finding.message} if finding.code == "note" else {finding.message, cause}
            if (
                finding.code == "note" or finding.severity is not Severity.INFO
            ) and not keys & self._told:
                tell(f"  {finding.message}")
            self._told |= keys
