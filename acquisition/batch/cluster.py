"""A batch's workers on a Dask cluster. They read a survey from the folder that all share."""

import secrets
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from acquisition import VERSION
from acquisition.batch import Outcome, Task
from acquisition.dataset import Dataset
from acquisition.worker import Opening
from devices.links import address_of
from processing.errors import DoghouseError, InputError

CONNECT_S = 5.0
NO_WORKER_S = 30.0
_GLANCE_S = 1.0
_QUEUED = 4
_opened = threading.local()


class Cluster:
    def __init__(self, client: Any, address: str, dataset: Dataset) -> None:
        self._client = client
        self._address = address
        self._dataset = dataset
        self._token = secrets.token_hex(8)

    @cached_property
    def most_pending(self) -> int:
        return _QUEUED * max(self._threads(), 2)

    def offer(self, job: Callable[..., Any], task: Task) -> Outcome:
        call = _Call(self._token, self._dataset.opening(), job, task)
        with self.explained(), warnings.catch_warnings():
            # Loose files' records travel with their tasks.
            warnings.filterwarnings("ignore", "Sending large graph")
            return _Remote(self, self._client.submit(call, key=secrets.token_hex(8)))

    def wait(self, future: Any) -> Any:
        """The scheduler gives a lost worker's tasks to another, so it is enough that one lives."""
        staffed_at = time.monotonic()
        with self.explained():
            while time.monotonic() - staffed_at < NO_WORKER_S:
                with suppress(TimeoutError):
                    return future.result(_GLANCE_S)
                staffed_at = time.monotonic() if self._threads() else staffed_at
        raise self._stopped(f"it has had no worker for {NO_WORKER_S:g} s. Start one")

    @contextmanager
    def explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise self._stopped("one task ended several workers. Look at their logs") from error
        except ImportError as error:
            raise self._stopped(f"a worker lacks Doghouse ({error}). Install it") from error
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise self._stopped("the link to it broke. Check the scheduler") from error
            raise

    def _threads(self) -> int:
        with self.explained():
            return int(sum(self._client.nthreads().values()))

    def _stopped(self, cause: str) -> DoghouseError:
        return DoghouseError(f"The cluster at {self._address}: {cause}, and run this again.")


@dataclass
class _Remote:
    cluster: Cluster
    future: Any

    def done(self) -> bool:
        return bool(self.future.done())

    def result(self) -> Any:
        return self.cluster.wait(self.future)


class _Call:
    """One object, because Dask looks inside tuples and dataclasses for tasks of its own."""

    def __init__(self, token: str, opening: Opening, job: Callable[..., Any], task: Task) -> None:
        self._parts = token, VERSION, opening, job, task

    def __call__(self) -> Any:
        token, version, opening, job, task = self._parts
        if version != VERSION:
            raise DoghouseError(f"A worker has Doghouse {VERSION}. Install {version} on all.")
        if getattr(_opened, "token", None) != token:
            try:
                _opened.dataset, _opened.token = opening.open(), token
            except InputError as error:
                raise DoghouseError(
                    f"A worker can't open {opening.root}. Share it under that path with all."
                ) from error
        return job(_opened.dataset, *task)


@contextmanager
def on_cluster(dataset: Dataset, address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError as error:
        raise DoghouseError(
            '--scheduler needs Dask. Install the extra: pip install ".[dask]"'
        ) from error
    try:
        # A client that fails on its address hangs, and then prints a traceback, as it is deleted.
        address_of(address, ("tcp",), None)
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (InputError, ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: give it as tcp://HOST:PORT.") from error
    except OSError as error:
        raise DoghouseError(
            f"No Dask scheduler answers at {address}. Check the address, and that it is running."
        ) from error
    dataset.workers = Cluster(client, address, dataset)
    try:
        yield
    finally:
        dataset.workers = None
        with suppress(OSError):
            client.close(timeout=CONNECT_S)
