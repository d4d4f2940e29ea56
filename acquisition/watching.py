"""Taking shots from a folder into which a seismograph saves. The files are only ever read."""

import asyncio
import contextlib
import os
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from acquisition.importing import import_records
from acquisition.session import Session
from acquisition.state.log import FileSkipped
from devices.formats.records import format_of, read_records
from processing.errors import InputError
from processing.findings import Severity
from processing.text import natural_order, printable

POLL_S = 0.25
SETTLE_S = 1.0
"""How long a file must stand unchanged before it is read."""
PATIENCE_S = 10.0
"""How long a file that looks unfinished must stand unchanged before it is taken for what it is."""
_TEMPORARY_ENDINGS = (".part", ".partial", ".tmp", ".crdownload", ".filepart", "~")
_TAIL_BYTES = 256

_Signature = tuple[int, int]


@dataclass
class _Seen:
    signature: _Signature
    since: float
    done: bool = False
    problem: str | None = None


class FolderWatch:
    def __init__(self, session: Session, folder: Path) -> None:
        self._session = session
        self._folder = folder
        self._seen: dict[Path, _Seen] = {}

    @property
    def problems(self) -> list[str]:
        """The record files that are, as things stand, cut off or damaged."""
        return [seen.problem for seen in self._seen.values() if seen.problem]

    async def run(self) -> None:
        while True:
            await self.poll()
            await asyncio.sleep(POLL_S)

    async def poll(self) -> None:
        try:
            files = await asyncio.to_thread(self._list)
        except OSError as error:
            message = f"{self._folder} can't be read ({error.strerror}). Check its disk or share."
            self._session.raise_alarm("watch:folder", printable(message), Severity.FAIL)
            return
        self._session.clear_alarm("watch:folder")
        now = time.monotonic()
        for path in self._seen.keys() - files.keys():
            del self._seen[path]
            self._session.clear_alarm(_alarm_key(path))
        for path, signature in files.items():
            seen = self._seen.get(path)
            if seen is None or seen.signature != signature:
                self._seen[path] = _Seen(signature, now)
        due = [path for path, seen in self._seen.items() if not seen.done]
        for path in sorted(due, key=lambda path: natural_order(str(path))):
            if (unchanged_s := now - self._seen[path].since) >= SETTLE_S:
                await self._take(path, self._seen[path], patient=unchanged_s < PATIENCE_S)

    async def _take(self, path: Path, seen: _Seen, *, patient: bool) -> None:
        if seen.problem and patient:
            return
        try:
            if patient and await asyncio.to_thread(_ends_in_zeros, path):
                return
            if seen.signature[0] and await asyncio.to_thread(format_of, path) is None:
                self._session.publish(FileSkipped(reason=printable(f"{path}: no seismic record.")))
            else:
                await asyncio.to_thread(deque, read_records(path), 0)
                if await asyncio.to_thread(_signature, path) != seen.signature:
                    return
                await import_records(self._session, path, rewritten=True)
        except (InputError, OSError) as error:
            seen.problem = printable(str(error))
            if not patient:
                self._session.raise_alarm(_alarm_key(path), seen.problem)
                # One that can't be opened may only be held by the seismograph's program.
                seen.done = not _is_about_access(error)
        else:
            seen.done, seen.problem = True, None
            self._session.clear_alarm(_alarm_key(path))

    def _list(self) -> dict[Path, _Signature]:
        os.scandir(self._folder).close()
        own = self._session.folder.root.resolve()
        files = {}
        for parent, folders, names in os.walk(self._folder):
            folders[:] = [f for f in folders if f[0] != "." and Path(parent, f).resolve() != own]
            for name in names:
                if name[0] != "." and not name.lower().endswith(_TEMPORARY_ENDINGS):
                    with contextlib.suppress(OSError):
                        if (path := Path(parent, name)).is_file():
                            files[path] = _signature(path)
        return files


def _alarm_key(path: Path) -> str:
    return printable(f"file:{path}")


def _is_about_access(error: Exception) -> bool:
    return isinstance(error, OSError) or isinstance(error.__cause__, OSError)


def _signature(path: Path) -> _Signature:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _ends_in_zeros(path: Path) -> bool:
    """As a file does whose writer gave it its full size first."""
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
        return file.read() == bytes(_TAIL_BYTES)
