"""Putting continuous samples on disk: first into the spool, and then into a segment."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Sequence

from acquisition.session import DiskError, Session
from acquisition.state.streams import Cuts, SegmentSaved
from acquisition.store.durable import drop_from_cache
from acquisition.store.folder import sha256_of
from acquisition.store.segments import encode_segment, read_segment
from acquisition.store.spool import append_to_spool, read_spool
from acquisition.streams.stored import numbered, segment_name, spool_path
from processing.block_tables import Batch
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.findings import Severity

SPOOL_INTERVAL_S = 0.25
SEGMENT_S = 60.0
SEGMENT_BYTES = 32_000_000
_OVERFULL = 2.5
MOST_WAITING_BYTES = 1_000_000_000


class StreamWriter:
    def __init__(self, session: Session, is_shot_due: Callable[[], bool]) -> None:
        self._session = session
        self._is_shot_due = is_shot_due
        self._number = 1
        self._open: list[Batch] = []
        self._spooled = 0
        self._open_bytes = 0
        self._opened_at = time.monotonic()
        self._closed: dict[int, tuple[list[Batch], int]] = {}
        """Segments that wait for the disk, with their sizes."""
        self._storing: asyncio.Task[None] | None = None
        self._spooling = asyncio.Lock()

    def add(self, batch: Batch) -> None:
        self._open.append(batch)
        self._open_bytes += batch.samples.nbytes

    def unstored(self) -> list[Batch]:
        """The blocks that are in no segment yet."""
        return [block for blocks, _ in self._closed.values() for block in blocks] + self._open

    async def recover(self) -> list[SampleBlock]:
        """Store what a crash left in the spool. Return the newest blocks on disk."""
        folder = self._session.folder
        segments, spools = numbered(folder, ".h5"), numbered(folder, ".spool")
        self._number = max([0, *segments, *spools]) + 1
        for number, path in segments.items():
            if segment_name(number) not in self._session.state[Cuts].segments:
                with contextlib.suppress(InputError):
                    blocks = await asyncio.to_thread(read_segment, path)
                    await self._announce(number, await asyncio.to_thread(sha256_of, path), blocks)
        for number, path in spools.items():
            if number not in segments and (blocks := await asyncio.to_thread(read_spool, path)):
                await self._store(number, blocks)
            path.unlink(missing_ok=True)
        newest: list[SampleBlock] = []
        for path in list(numbered(folder, ".h5").values())[-2:]:
            with contextlib.suppress(InputError):
                newest += await asyncio.to_thread(read_segment, path)
        return newest

    async def run(self) -> None:
        while True:
            await asyncio.sleep(SPOOL_INTERVAL_S)
            # Shielded, so that `finish` can't remove a spool that a thread is still writing.
            await asyncio.shield(self._session.spawn(self.spool(), "Spooling samples"))
            age_s = time.monotonic() - self._opened_at
            fullness = max(age_s / SEGMENT_S, self._open_bytes / SEGMENT_BYTES)
            # A shot's file and its verdict must not wait behind a segment.
            if fullness >= (_OVERFULL if self._is_shot_due() else 1):
                await self._close_segment()

    async def spool(self) -> None:
        """Put every block so far on disk, if the disk allows."""
        async with self._spooling:
            if blocks := self._open[self._spooled :]:
                path = spool_path(self._session.folder, self._number)
                try:
                    await asyncio.to_thread(append_to_spool, path, blocks)
                except OSError as error:
                    message = (
                        f"Samples can't be written ({error.strerror}). Free space on the disk."
                    )
                    self._session.raise_alarm("disk:spool", message, Severity.FAIL)
                else:
                    self._spooled += len(blocks)
                    self._session.clear_alarm("disk:spool")

    async def finish(self) -> None:
        await self._close_segment()
        if self._storing:
            await self._storing

    async def _close_segment(self) -> None:
        await self.spool()
        async with self._spooling:
            if self._open:
                self._closed[self._number] = self._open, self._open_bytes
                self._number += 1
            self._open, self._spooled, self._open_bytes = [], 0, 0
            self._opened_at = time.monotonic()
        if sum(size for _, size in self._closed.values()) > MOST_WAITING_BYTES:
            del self._closed[sorted(self._closed)[1]]
            message = "Memory is full of samples that wait for the disk; the oldest are being lost."
            self._session.raise_alarm("disk:overflow", message, Severity.FAIL)
        if self._closed and (self._storing is None or self._storing.done()):
            self._storing = self._session.spawn(self._store_closed(), "Storing streams")

    async def _store_closed(self) -> None:
        while self._closed:
            number = min(self._closed)
            await self._store(number, self._closed[number][0])
            del self._closed[number]
            await asyncio.to_thread(
                spool_path(self._session.folder, number).unlink, missing_ok=True
            )

    async def _store(self, number: int, blocks: Sequence[Batch]) -> None:
        folder = self._session.folder
        name = segment_name(number)

        def write() -> str:
            digest = folder.write(name, encode_segment(blocks))
            drop_from_cache(folder.root / name)
            return digest

        await self._announce(number, await self._session.write(write), blocks)

    async def _announce(self, number: int, digest: str, blocks: Sequence[Batch]) -> None:
        def event() -> SegmentSaved:
            return SegmentSaved(
                path=segment_name(number),
                sha256=digest,
                start_ns=min(block.span_ns[0] for block in blocks),
                end_ns=max(block.span_ns[1] for block in blocks),
                sample_count=sum(len(block.samples) for block in blocks),
            )

        with contextlib.suppress(DiskError):
            await self._session.commit(await asyncio.to_thread(event))
