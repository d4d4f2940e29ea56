"""The journal: an event a line, only ever appended to.

Each line ends in its own CRC-32 and holds its number, so that a changed or a missing line shows,
and costs only itself.
"""

import contextlib
import json
import os
import zlib
from collections.abc import Sequence
from pathlib import Path

from acquisition.events import Event, event_from
from acquisition.store import FORMAT_VERSION
from acquisition.store.durable import sync_folder, write_whole
from acquisition.store.hdf5 import require_known_version

_SEAL = b',"crc":"%08x"}'
_SEAL_BYTES = len(_SEAL % 0)
_ENDING = b":%d" + _SEAL
_STARTED = b'{"type":"started"'


def _sealed(body: bytes) -> bytes:
    return body + _SEAL % zlib.crc32(body)


def _is_intact(line: bytes) -> bool:
    return line.endswith(_SEAL % zlib.crc32(line[:-_SEAL_BYTES]))


class Journal:
    """Reads what is new since the last call, and, for the survey's one writer, appends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damage: list[str] = []
        self.size = 0
        """Of the whole lines read or written so far, in bytes."""
        self._lines = 0
        self._expected: int | None = 1

    def read_new(self) -> list[Event]:
        """An unfinished last line is left for later: its writer may still be at it."""
        try:
            with self.path.open("rb") as file:
                file.seek(self.size)
                *lines, tail = file.read().split(b"\n")
        except FileNotFoundError:
            return []
        self.size += sum(map(len, lines)) + len(lines)
        if tail and _is_intact(tail[:-1]):
            # Not a torn write: the line is whole, and its line end has been changed.
            self.damage.append(f"the end of line {self._lines + len(lines) + 1} is damaged")
            self.size += len(tail)
            lines.append(tail[:-1])
        return [event for event in map(self._decode, lines) if event is not None]

    def append(self, events: Sequence[Event]) -> None:
        """Return once `events` are on disk. Call `read_new` first. It can be tried again."""
        first = self._expected or self._lines + 1
        data = b"".join(
            _sealed(f'{event.to_json()[:-1]},"line":{number}'.encode()) + b"\n"
            for number, event in enumerate(events, first)
        )
        with self.path.open("rb+" if self.size else "wb") as file:
            if self.size:
                file.seek(self.size - 1)
                data = data if file.read(1) == b"\n" else b"\n" + data
            # Whatever lies past the last whole line was never acknowledged.
            file.truncate(self.size)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if not self.size:
            sync_folder(self.path.parent)
        self.size += len(data)
        self._lines += len(events)
        self._expected = first + len(events)

    def note_length(self) -> None:
        """Write down how many lines there are, so that the loss of the last ones shows."""
        line = _sealed(b'{"format_version":%d,"lines":%d' % (FORMAT_VERSION, self._lines))
        write_whole(self._length_path, line + b"\n")

    def read_all(self) -> list[Event]:
        """As the first `read_new`, and lines that have gone since the last stop are damage."""
        noted = 0
        with contextlib.suppress(OSError):
            if _is_intact(line := self._length_path.read_bytes().strip()):
                noted = json.loads(line)["lines"]
        events = self.read_new()
        if 0 < self._lines < noted and not self.damage:
            self.damage.append(f"it ends at line {self._lines}, and had at least {noted}")
        return events

    @property
    def _length_path(self) -> Path:
        return self.path.with_suffix(".length")

    def _decode(self, line: bytes) -> Event | None:
        self._lines += 1
        line = line.removesuffix(b"\r")
        try:
            # Nearly every line is intact and in its place, and one comparison shows both.
            number = self._expected or 0
            if not line.endswith(_ENDING % (number, zlib.crc32(line[:-_SEAL_BYTES]))):
                number = self._number_of(line)
            if line.startswith(_STARTED):
                require_known_version(json.loads(line)["format_version"], self.path)
            self._expected = number + 1
            return event_from(line)
        except (ValueError, KeyError, TypeError):
            self.damage.append(f"line {self._lines} is damaged")
            self._expected = None
            return None

    def _number_of(self, line: bytes) -> int:
        if not _is_intact(line):
            raise ValueError("checksum")
        number = int(line[line.rindex(b":", 0, -_SEAL_BYTES) + 1 : -_SEAL_BYTES])
        if self._expected not in (None, number):
            self.damage.append(f"lines are missing or misplaced before line {self._lines}")
        return number
