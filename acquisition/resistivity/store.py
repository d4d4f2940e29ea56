"""The soundings of a survey: a file for each reading as it is taken, or for an imported whole."""

import asyncio
import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from acquisition.resistivity.files import ReadingsFile, encode_readings, read_readings
from acquisition.session import DiskError, Session
from acquisition.state import State
from acquisition.state.shots import Origin
from acquisition.state.soundings import ReadingsSaved, Soundings
from acquisition.store.folder import SurveyFolder, sha256_of
from acquisition.store.journal import Journal
from processing.errors import InputError
from processing.sounding.readings import Sounding
from processing.text import natural_order


def read_soundings(
    folder: SurveyFolder | Path, state: State | None = None, problems: list[str] | None = None
) -> list[Sounding]:
    """Every sounding that has readings, in order, with the journal's rejections laid over them.

    A file that can't be read is an `InputError`, or else goes into `problems` and is left out.
    """
    folder = SurveyFolder(folder) if isinstance(folder, Path) else folder
    state = state or State(Journal(folder.journal_path).read_new())
    names = _names(folder, state)
    found = (_joined(folder, state, names[each], problems) for each in names)
    return [sounding for sounding in found if sounding]


def read_sounding(folder: SurveyFolder, state: State, sounding_id: str) -> Sounding:
    """As far as the journal tells of it. A damaged file is left out, with a note."""
    row = state[Soundings].rows[sounding_id]
    problems: list[str] = []
    sounding = _joined(folder, state, [saved.path for saved in row.files], problems)
    sounding = sounding or Sounding(row.name, multi_electrode=row.on_cable)
    return replace(sounding, notes=(*sounding.notes, *problems))


async def save_readings(session: Session, content: ReadingsFile) -> None:
    digest = await session.write(
        lambda: session.folder.write(content.name, encode_readings(content))
    )
    # The file is the reading: should this line be lost, the next start writes it again.
    with contextlib.suppress(DiskError):
        await session.commit(_saved(content, digest))


async def import_soundings(
    session: Session, soundings: Sequence[Sounding], origin: Origin
) -> list[str]:
    """Store those of a file's soundings that the survey doesn't have yet, and return their ids."""
    await adopt_readings(session)
    origins = (row.files[0].origin for row in session.state[Soundings].rows.values() if row.files)
    stored = {(known.sha256, known.index) for known in origins if known}
    sounding_ids = []
    for index, sounding in enumerate(soundings):
        if (origin.sha256, index) not in stored:
            sounding_ids.append(await new_sounding_id(session))
            source = replace(origin, index=index)
            await save_readings(session, ReadingsFile(sounding_ids[-1], 1, sounding, origin=source))
    return sounding_ids


async def new_sounding_id(session: Session) -> str:
    on_disk = await asyncio.to_thread(_on_disk, session.folder)
    taken = {*session.state[Soundings].rows, *map(_id_of, on_disk)}
    return f"{1 + max((int(each) for each in taken if each.isdecimal()), default=0):04d}"


async def adopt_readings(session: Session) -> None:
    """Journal the files that a crash left stored but unmentioned."""

    def describe(path: Path) -> ReadingsSaved:
        return _saved(read_readings(path), sha256_of(path))

    known = {saved.path for row in session.state[Soundings].rows.values() for saved in row.files}
    for name in await asyncio.to_thread(_on_disk, session.folder):
        if name not in known:
            try:
                session.publish(await asyncio.to_thread(describe, session.folder.root / name))
            except InputError as error:
                session.raise_alarm(f"sounding:{name}", str(error))


async def next_number(session: Session, sounding_id: str) -> int:
    """The next reading's, passing over any file that could not be adopted."""
    number = session.state[Soundings].rows[sounding_id].count + 1

    def is_taken() -> bool:
        name = ReadingsFile(sounding_id, number, Sounding("")).name
        return (session.folder.root / name).exists()

    while await asyncio.to_thread(is_taken):
        number += 1
    return number


def _saved(content: ReadingsFile, digest: str) -> ReadingsSaved:
    readings = content.sounding.readings
    return ReadingsSaved(
        sounding_id=content.sounding_id,
        name=content.sounding.name,
        path=content.name,
        sha256=digest,
        first=content.first,
        count=len(readings),
        step=content.step,
        reading=None if content.step is None else readings[0],
        origin=content.origin,
    )


def _on_disk(folder: SurveyFolder) -> list[str]:
    names = (f"soundings/{path.name}" for path in folder.root.glob("soundings/[!.]*.h5"))
    return sorted(names, key=natural_order)


def _id_of(name: str) -> str:
    return name.removeprefix("soundings/").partition("-")[0]


def _names(folder: SurveyFolder, state: State) -> dict[str, list[str]]:
    journalled = {saved.path for row in state[Soundings].rows.values() for saved in row.files}
    by_id: dict[str, list[str]] = {}
    for name in sorted(journalled.union(_on_disk(folder)), key=natural_order):
        by_id.setdefault(_id_of(name), []).append(name)
    return by_id


def _joined(
    folder: SurveyFolder, state: State, names: Sequence[str], problems: list[str] | None
) -> Sounding | None:
    parts = []
    for name in names:
        try:
            parts.append(_read(folder.root / name))
        except InputError as error:
            if problems is None:
                raise
            problems.append(str(error))
    if not parts:
        return None
    row = state[Soundings].rows.get(parts[0].sounding_id)
    rejected = row.rejected if row else {}
    readings = tuple(
        replace(reading, rejected=rejected[number]) if number in rejected else reading
        for part in parts
        for number, reading in enumerate(part.sounding.readings, part.first)
    )
    return replace(parts[0].sounding, readings=readings)


def _read(path: Path) -> ReadingsFile:
    try:
        status = path.stat()
    except OSError:
        return read_readings(path)
    return _read_once(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=20_000)
def _read_once(path: Path, *_stamp: int) -> ReadingsFile:
    return read_readings(path)
