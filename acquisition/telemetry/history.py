"""A survey's past as retained, compressed pages, so that a console can join late or miss messages.

This is why Doghouse needs to subscribe to nothing: a remote console never has to ask.
"""

import json
import zlib
from dataclasses import dataclass
from typing import Any

_PAGE_BYTES = 200_000
_MOST_UNPACKED_BYTES = 64 * 2**20


@dataclass(frozen=True)
class HistoryPage:
    run: str
    first: int
    """The number of its first event; a survey's events count from 0."""
    events: tuple[bytes, ...]

    def pack(self) -> bytes:
        return pack(self.run, b"%d\n" % self.first + b"\n".join(self.events))

    @staticmethod
    def unpack(payload: bytes) -> "HistoryPage":
        run, body = unpack(payload)
        first, *events = body.split(b"\n")
        return HistoryPage(run, int(first), tuple(events))


def pack(run: str, body: bytes) -> bytes:
    return zlib.compress(run.encode() + b"\n" + body, 1)


def unpack(payload: bytes) -> tuple[str, bytes]:
    """The run and the body, or a `ValueError`."""
    stream = zlib.decompressobj()
    try:
        run, _, body = stream.decompress(payload, _MOST_UNPACKED_BYTES).partition(b"\n")
    except zlib.error as error:
        raise ValueError("not compressed") from error
    if not stream.eof:
        raise ValueError("cut off, or too long")
    return run.decode(), body


def json_object(text: bytes) -> dict[str, Any]:
    """Or a `ValueError`."""
    try:
        fields = json.loads(text)
    except RecursionError as error:
        raise ValueError("nested too deeply") from error
    if not isinstance(fields, dict):
        raise ValueError("not an object")
    return fields


class History:
    """Only the last page ever changes, so the others are kept packed."""

    def __init__(self, run: str) -> None:
        self.run = run
        self.count = 0
        self._packed: list[bytes] = []
        self._open: list[bytes] = []
        self._open_bytes = 0

    @property
    def page_count(self) -> int:
        return len(self._packed) + 1

    def add(self, event: bytes) -> None:
        if self._open_bytes >= _PAGE_BYTES:
            self._packed.append(self.page(len(self._packed)))
            self._open, self._open_bytes = [], 0
        self._open.append(event)
        self._open_bytes += len(event)
        self.count += 1

    def page(self, index: int) -> bytes:
        if index < len(self._packed):
            return self._packed[index]
        return HistoryPage(self.run, self.count - len(self._open), tuple(self._open)).pack()
