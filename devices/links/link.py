"""What serial and TCP links have in common."""

import asyncio
from collections.abc import Callable
from typing import Protocol

from devices.driver import LinkError

CONNECT_TIMEOUT_S = 4.0
WRITE_TIMEOUT_S = 4.0
MOST_UNREAD_BYTES = 1 << 22
"""With this much waiting a link stops reading, and the sender's flow control takes over."""


class Link(Protocol):
    async def read(self) -> bytes:
        """At least one byte, or `LinkError`. Cancelling it loses nothing."""

    def unread(self) -> bytes:
        """What has arrived and was not read yet, without waiting."""

    async def write(self, data: bytes) -> None:
        """Send once, or raise `LinkError`. Nothing is kept for a later connection."""


async def pump(link: Link, take: Callable[[bytes], object]) -> None:
    """Give `take` all that arrives, down to what is still waiting when the task is cancelled."""
    try:
        while True:
            take(await link.read())
    finally:
        if rest := link.unread():
            take(rest)


class Inbox:
    """Bytes that wait for their reader, and then the reason why no more will come."""

    def __init__(self) -> None:
        self.size = 0
        self.failure: str | None = None
        self._chunks: list[bytes] = []
        self._changed = asyncio.Event()

    def put(self, data: bytes) -> None:
        self._chunks.append(data)
        self.size += len(data)
        self._changed.set()

    def fail(self, reason: str) -> None:
        self.failure = self.failure or reason
        self._changed.set()

    def take(self) -> bytes:
        data = b"".join(self._chunks)
        self._chunks.clear()
        self.size = 0
        return data

    async def wait(self) -> None:
        while not self.size:
            if self.failure:
                raise LinkError(self.failure)
            self._changed.clear()
            await self._changed.wait()
