"""A batch's workers on this machine. The calling process is one of them."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import psutil

from acquisition.batch import Outcome, Task
from acquisition.dataset import Dataset
from acquisition.memory import keep_freed_memory
from acquisition.qc.jobs import warm_up
from acquisition.worker import Worker, WorkerError

_ALONE_S = 1.5
"""A shorter batch is over before another process has started."""
_QUEUED = 4
_BYTES_FOR_EACH = 1_000_000_000


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(min(cores or 1, psutil.virtual_memory().available // _BYTES_FOR_EACH), 1)


@dataclass
class _Redoable:
    """What a lost worker owed is done by the caller."""

    future: Future[Any]
    redo: Callable[[], Any]

    def done(self) -> bool:
        return self.future.done()

    def result(self) -> Any:
        try:
            return self.future.result()
        except WorkerError:
            return self.redo()


class Cores:
    def __init__(self, dataset: Dataset, count: int) -> None:
        self.most_pending = 2 * _QUEUED * count
        self._dataset = dataset
        self._others = count - 1
        self._began: float | None = None
        self._queues: dict[Worker, list[Future[Any]]] = {}

    def offer(self, job: Callable[..., Any], task: Task) -> Outcome | None:
        self._began = self._began or time.monotonic()
        while len(self._queues) < self._others and time.monotonic() - self._began >= _ALONE_S:
            worker = Worker(self._dataset.opening())
            # It counts as full until it has loaded.
            self._queues[worker] = [worker.submit(warm_up)] * _QUEUED
        for queue in self._queues.values():
            queue[:] = [future for future in queue if not future.done()]
        for worker, queue in sorted(self._queues.items(), key=lambda item: len(item[1]))[:1]:
            if len(queue) < _QUEUED:
                queue.append(worker.submit(job, *task))
                return _Redoable(queue[-1], lambda: job(self._dataset, *task))
        return None

    def close(self) -> None:
        for worker in self._queues:
            worker.close()


@contextmanager
def on_cores(dataset: Dataset, count: int | None = None) -> Iterator[None]:
    keep_freed_memory()
    dataset.workers = cores = Cores(dataset, count or usable_cores())
    try:
        yield
    finally:
        dataset.workers = None
        cores.close()
