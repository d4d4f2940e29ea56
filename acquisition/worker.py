"""A process that runs functions on a survey, so that numerics never hold up recording."""

import asyncio
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from acquisition.memory import keep_freed_memory
from processing.errors import DoghouseError

if TYPE_CHECKING:
    from acquisition.dataset import Dataset, SurveyDataset
    from acquisition.plan.model import Plan
    from processing.corrections import Correction

P = ParamSpec("P")
R = TypeVar("R")


class WorkerError(DoghouseError):
    """The job failed in a way that it didn't foresee, or took its process with it."""


@dataclass(frozen=True)
class Opening:
    """What another process needs to see the shots as this one does."""

    root: Path | None
    """None for loose files: their shots travel with the jobs."""
    plan: "Plan | None" = None
    corrections: "tuple[Correction, ...]" = ()

    def open(self) -> "Dataset":
        from acquisition.dataset import FileDataset, SurveyDataset

        if self.root is None:
            return FileDataset((), self.plan)
        return SurveyDataset(self.root, self.plan, self.corrections)


class Worker:
    """Jobs run one at a time. A dead process is replaced at the next job."""

    def __init__(self, survey: Path | Opening) -> None:
        self._opening = survey if isinstance(survey, Opening) else Opening(survey)
        self._thread = ThreadPoolExecutor(1, "worker")
        self._child: tuple[BaseProcess, Connection] | None = None
        self._starting = threading.Lock()
        self._closed = False
        if os.name == "posix":
            # It needs the real standard error, which the console takes over.
            resource_tracker.ensure_running()

    async def run(
        self, job: Callable[Concatenate["SurveyDataset", P], R], *args: P.args, **kwargs: P.kwargs
    ) -> R:
        """Call a module-level function with the survey as it now stands on disk."""
        return await asyncio.wrap_future(self.submit(job, *args, **kwargs))

    def submit(self, job: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        return self._thread.submit(self._call, job, args, kwargs)

    def start(self) -> Connection:
        """Start the process ahead of its first job."""
        with self._starting:
            if self._closed:
                raise WorkerError("The worker has been stopped.")
            if self._child is None or not self._child[0].is_alive():
                self._discard()
                context = multiprocessing.get_context("spawn")
                ours, theirs = context.Pipe()
                process = context.Process(target=_serve, args=(self._opening, theirs), daemon=True)
                if sys.platform != "win32":
                    # This thread's mask is inherited: Ctrl-C must not reach a child still loading.
                    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
                process.start()
                theirs.close()
                self._child = process, ours
            return self._child[1]

    def close(self) -> None:
        with self._starting:
            self._closed = True
            if self._child:
                self._child[0].kill()
        self._thread.shutdown(cancel_futures=True)
        self._discard()

    def _discard(self) -> None:
        if self._child:
            process, pipe = self._child
            self._child = None
            process.kill()
            process.join()
            pipe.close()

    def _call(self, *job: Any) -> Any:
        pipe = self.start()
        try:
            pipe.send(job)
            result, error = pipe.recv()
        except (EOFError, OSError) as broken:
            with self._starting:
                self._discard()
            raise WorkerError("the worker process died") from broken
        if error:
            raise error
        return result


def _serve(opening: Opening, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(5)
    keep_freed_memory()
    # A warning printed here would scribble over the console.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(1, 2)
    import_module("acquisition.dataset")  # Ahead of the first job.
    dataset = None
    while True:
        job, args, kwargs = pipe.recv()
        try:
            if dataset is None:
                dataset = opening.open()
                gc.freeze()  # The collector need not keep visiting the libraries.
            dataset.refresh()
            pipe.send((job(dataset, *args, **kwargs), None))
        except DoghouseError as error:
            pipe.send((None, error))
        except Exception as error:
            pipe.send((None, WorkerError(f"{type(error).__name__}: {error}")))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
