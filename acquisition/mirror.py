"""A second, verified copy of the survey on another disk."""

import asyncio
import contextlib
import os
import threading
from collections.abc import AsyncIterator
from pathlib import Path

from acquisition.plan.reading import PlanFile
from acquisition.session import Session, open_session
from acquisition.store.folder import SurveyFolder, sha256, sha256_of
from acquisition.store.journal import Journal
from acquisition.verify import stored_files
from devices.clock import Clock
from processing.errors import DoghouseError, InputError

_INTERVAL_S = 1.0


class Mirror:
    """Files go first and the journal last, so the copy is a sound survey at every moment."""

    def __init__(self, survey: SurveyFolder, root: Path) -> None:
        self._survey, self._copy = survey, SurveyFolder(root)
        self._journal = Journal(survey.journal_path)
        self._listed: dict[str, str] = {}
        self._copied: set[str] = set()
        self._journal_bytes = -1
        self._busy = threading.Lock()

    def catch_up(self) -> list[str]:
        """Copy what is new. Return the files that are not copied because they are damaged here."""
        with self._busy:
            self._listed |= stored_files(self._journal.read_new())
            copy = self._copy.journal_path
            if not self._copy.root.is_dir():
                raise DoghouseError("its folder is not there. Plug in its disk")
            if (copy.stat().st_size if copy.exists() else 0) != self._journal_bytes:
                self._take_stock()
            damaged = [name for name in self._listed if not self._copy_file(name)]
            for plan in [self._survey.plan_path, *self._survey.root.glob("plans/*.toml")]:
                name = plan.relative_to(self._survey.root).as_posix()
                if name not in self._copied:
                    self._copy.write(name, plan.read_bytes())
                    self._copied.add(name)
            self._copy_journal()
            return damaged

    def _take_stock(self) -> None:
        """This is another disk than last time, or the first look at it."""
        path = self._copy.journal_path
        theirs = path.read_bytes().rpartition(b"\n")[0] if path.exists() else b""
        with self._survey.journal_path.open("rb") as ours:
            if ours.read(len(theirs)) != theirs:
                raise DoghouseError("it holds another survey. Choose another --mirror")
        self._journal_bytes = len(theirs)
        listed = stored_files(Journal(path).read_new())
        self._copied = {name for name in listed if (self._copy.root / name).is_file()}

    def _copy_file(self, name: str) -> bool:
        if name not in self._copied:
            source, digest = self._survey.root / name, self._listed[name]
            if not source.is_file() or sha256(data := source.read_bytes()) != digest:
                return False
            self._copy.write(name, data)
            if sha256_of(self._copy.root / name) != digest:
                raise DoghouseError(f"{name} reads back wrongly from it")
            self._copied.add(name)
        return True

    def _copy_journal(self) -> None:
        with self._survey.journal_path.open("rb") as source:
            source.seek(self._journal_bytes)
            data = source.read(self._journal.size - self._journal_bytes)
        if data:
            with self._copy.journal_path.open("ab") as copy:
                copy.truncate(self._journal_bytes)
                copy.write(data)
                copy.flush()
                os.fsync(copy.fileno())
            self._journal_bytes += len(data)


@contextlib.asynccontextmanager
async def mirrored_session(
    root: Path, plan_file: PlanFile | None, mirror_root: Path | None, clock: Clock | None = None
) -> AsyncIterator[Session]:
    """A session whose mirror, if it has one, is kept up to date.

    The mirror's troubles are alarms and never touch the recording. If it is still behind at the
    end, that is an error.
    """
    mirror = _prepare(root, mirror_root) if mirror_root else None
    async with open_session(root, plan_file, clock) as session:
        if mirror is None:
            yield session
            return
        async with session.running(_keep_up(session, mirror), "The mirror"):
            yield session
    if problem := await _why_behind(mirror):
        raise DoghouseError(f"{root} is whole, but {mirror_root} is behind: {problem}.")


def _prepare(root: Path, mirror_root: Path) -> Mirror:
    ours, theirs = root.resolve(), mirror_root.resolve()
    if ours.is_relative_to(theirs) or theirs.is_relative_to(ours):
        raise InputError(f"{mirror_root}: a mirror must lie apart from --out, on another disk.")
    # Not its parents: a missing one is a disk that isn't plugged in yet.
    with contextlib.suppress(OSError):
        mirror_root.mkdir(exist_ok=True)
    return Mirror(SurveyFolder(root), mirror_root)


async def _keep_up(session: Session, mirror: Mirror) -> None:
    while True:
        if problem := await _why_behind(mirror):
            session.raise_alarm("mirror", f"The mirror is behind: {problem}.")
        else:
            session.clear_alarm("mirror")
        await asyncio.sleep(_INTERVAL_S)


async def _why_behind(mirror: Mirror) -> str | None:
    try:
        damaged = await asyncio.to_thread(mirror.catch_up)
    except (DoghouseError, OSError) as error:
        return str(getattr(error, "strerror", None) or error)
    return f"{damaged[0]} is damaged in the survey itself" if damaged else None
