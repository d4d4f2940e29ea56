"""The same job for every shot of a dataset: here, on the other cores, or on a cluster.

A job is a module-level function that takes a dataset first. Its results come back in order, so
what is made of them is the same wherever they were computed.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from processing.errors import InputError

if TYPE_CHECKING:
    from acquisition.dataset import Dataset

R = TypeVar("R")
Task = tuple[Any, ...]
"""A job's arguments after the dataset."""


class Outcome(Protocol):
    def done(self) -> bool: ...

    def result(self) -> Any: ...


class Workers(Protocol):
    @property
    def most_pending(self) -> int:
        """How many results may be owed at once: it bounds the memory."""

    def offer(self, job: Callable[..., Any], task: Task) -> Outcome | None:
        """None if the caller had better do it."""


def for_each(dataset: "Dataset", job: Callable[..., R], tasks: Iterable[Task]) -> Iterator[R]:
    """A task whose input can't be read gives no result, and goes into the dataset's problems."""
    workers = dataset.workers
    pending = deque[Outcome]()

    def collected(until: int) -> Iterator[R]:
        while pending and (len(pending) > until or pending[0].done()):
            try:
                yield pending.popleft().result()
            except InputError as error:
                dataset.note(str(error))

    for task in tasks:
        pending.append((workers and workers.offer(job, task)) or _done_here(dataset, job, task))
        yield from collected(workers.most_pending if workers else 0)
    yield from collected(0)


def _done_here(dataset: "Dataset", job: Callable[..., Any], task: Task) -> Outcome:
    outcome = Future[Any]()
    try:
        outcome.set_result(job(dataset, *task))
    except InputError as error:
        outcome.set_exception(error)
    return outcome
