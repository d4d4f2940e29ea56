"""Bringing record files into a survey."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.session import Session
from acquisition.state.shots import Correct, Origin, Shots
from acquisition.store.folder import sha256_of
from acquisition.store.shots import read_shot
from devices.formats.records import read_records
from processing.corrections import Correction
from processing.errors import InputError
from processing.record import Record


async def origin_of(path: Path) -> Origin:
    try:
        digest = await asyncio.to_thread(sha256_of, path)
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}.") from error
    return Origin(str(path).encode(errors="replace").decode(), digest)


async def import_records(session: Session, path: Path, *, rewritten: bool = False) -> list[str]:
    """Store the records of a file that the survey doesn't have yet, and return their ids.

    With `rewritten`, a record that repeats an earlier one's file name, number and source is a new
    version of that shot: seismographs save again after each blow of a stack.
    """
    first = await origin_of(path)
    shots = session.state[Shots]
    records = read_records(path)
    shot_ids = []
    index = 0
    while record := await asyncio.to_thread(next, records, None):
        origin = replace(first, index=index)
        if (origin.sha256, index) not in shots.by_origin:
            earlier = _earlier_version(shots, origin, record) if rewritten else None
            if earlier is None or not (
                await asyncio.to_thread(_is_stored, session, earlier, record)
            ):
                shot_ids.append(await session.save_shot(record, earlier, origin))
        index += 1
    return shot_ids


def _earlier_version(shots: Shots, origin: Origin, record: Record) -> str | None:
    for shot_id, row in reversed(shots.rows.items()):
        saved = row.saved
        if saved.origin and (saved.origin.file, saved.origin.index) == (origin.file, origin.index):
            before = saved.number, saved.source.point, saved.source.position
            now = record.number, record.source.point, record.source.position
            return shot_id if before == now else None
    return None


def _is_stored(session: Session, shot_id: str, record: Record) -> bool:
    """A file that grows by a shot at a time brings its earlier shots again, unchanged."""
    stored, _ = read_shot(session.folder.root / session.state[Shots].rows[shot_id].saved.path)
    same_setting = stored.delay_s == record.delay_s and stored.traces == record.traces
    return same_setting and np.array_equal(stored.samples, record.samples, equal_nan=True)


async def correct_all(session: Session, corrections: Sequence[Correction]) -> None:
    """Journal corrections for every shot, except those that an earlier run left in force."""
    for correction in corrections:
        standing = session.state[Shots].corrections_for_all
        if correction not in [c for c in standing if c.kind == correction.kind][-1:]:
            await session.send(Correct(correction=correction))
