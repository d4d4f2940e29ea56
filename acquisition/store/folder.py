"""Where things are in a survey folder, and who may write there."""

import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from acquisition.plan.reading import PlanFile, parse_plan, read_plan
from acquisition.store.durable import sync_folder, write_whole
from processing.errors import DoghouseError, InputError
from processing.text import natural_order

_NO_PLAN = "# No survey file was given, so every setting has its default.\n"


class BusyError(DoghouseError):
    """Another process is writing to the survey."""


@dataclass(frozen=True)
class SurveyFolder:
    root: Path

    @property
    def plan_path(self) -> Path:
        return self.root / "survey.toml"

    @property
    def journal_path(self) -> Path:
        return self.root / "journal.jsonl"

    @property
    def qc(self) -> Path:
        """Derived files: they may be deleted at any time."""
        return self.root / "qc"

    @property
    def scratch(self) -> Path:
        return self.root / "tmp"

    @property
    def exists(self) -> bool:
        return self.journal_path.is_file() or bool(self.shot_ids())

    def shot_ids(self) -> list[str]:
        return sorted((path.stem for path in self.root.glob("shots/[!.]*.h5")), key=natural_order)

    @staticmethod
    def shot_name(shot_id: str, version: int = 1) -> str:
        return f"shots/{shot_id}.h5" if version == 1 else f"versions/{shot_id}.v{version}.h5"

    def read_plan(self) -> PlanFile:
        return read_plan(self.plan_path) if self.plan_path.exists() else parse_plan(_NO_PLAN)

    def keep_plan(self, text: str) -> str:
        """Store the plan, keeping any that it replaces. Return its hash."""
        data = text.encode()
        earlier = self.plan_path.read_bytes() if self.plan_path.exists() else None
        if earlier is not None and earlier != data:
            self.write(f"plans/{sha256(earlier)[:12]}.toml", earlier)
        return sha256(data) if earlier == data else self.write(self.plan_path.name, data)

    def write(self, name: str, data: bytes | memoryview) -> str:
        """Put a whole file at `name`, under the root, safely on disk. Return its hash."""
        path = self.root / name
        self.make_folders(self.scratch)
        self.make_folders(path.parent)
        with ThreadPoolExecutor(1) as beside:  # A large shot's verdict waits for both.
            digest = beside.submit(sha256, data)
            write_whole(path, data, self.scratch)
        return digest.result()

    def make_folders(self, path: Path) -> None:
        """Never the root: if its disk has gone, that would be made on another one."""
        if path != self.root and not path.is_dir():
            self.make_folders(path.parent)
            path.mkdir(exist_ok=True)
            sync_folder(path.parent)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the one writer. The system drops the lock if this process dies."""
        lock = FileLock(self.root / ".lock", blocking=False, thread_local=False)
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout as error:
            raise BusyError(
                f"{self.root}: another Doghouse is writing to this survey. Stop that one, or "
                "choose another --out."
            ) from error
        except OSError as error:
            cause = "it is a file" if self.root.is_file() else error.strerror
            raise InputError(
                f"{self.root}: can't write a survey here ({cause}). Choose another --out."
            ) from error
        try:
            for unfinished in self.scratch.glob(".*.part"):
                unfinished.unlink()
            yield
        finally:
            lock.release()


def sha256(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
