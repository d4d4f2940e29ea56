"""Importing whatever files the user names, each known by its content."""

import asyncio
from collections.abc import Sequence
from pathlib import Path

from acquisition.dataset import record_files
from acquisition.importing import correct_all, import_records, origin_of
from acquisition.resistivity.store import import_soundings
from acquisition.session import Session, open_session
from acquisition.state.shots import Shots
from acquisition.state.soundings import Soundings
from devices.formats.records import format_of
from devices.formats.soundings import Choices, read_soundings
from doghouse.options import Geometry
from doghouse.output import tell
from processing.errors import InputError


async def import_files(
    session: Session,
    paths: Sequence[Path],
    geometry: Geometry,
    choices: Choices,
    stop: asyncio.Event | None = None,
) -> list[str]:
    """Import the files that can be, and return what is wrong with the others."""
    await correct_all(session, geometry.corrections)
    problems = []
    files = []
    for path in paths:
        try:
            files += record_files([path])
        except InputError as error:
            problems.append(str(error))
    for path in files:
        if stop and stop.is_set():
            break
        try:
            if not await _import_file(session, path, choices):
                tell(f"{path} is in the survey already.")
        except InputError as error:
            problems.append(str(error))
    return problems


async def _import_file(session: Session, path: Path, choices: Choices) -> list[str]:
    """The ids of the new shots or soundings."""
    if format_of(path):
        return await import_records(session, path)
    try:
        soundings = await asyncio.to_thread(read_soundings, path, choices)
    except InputError as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise InputError(f"{path}: not a seismic record, and as a sounding: {cause}") from error
    return await import_soundings(session, soundings, await origin_of(path))


async def scratch_survey(
    root: Path, paths: Sequence[Path], geometry: Geometry, choices: Choices
) -> list[str]:
    """Make a throwaway survey of loose files, so that they are shown as any other is."""
    async with open_session(root, geometry.plan_file) as session:
        problems = await import_files(session, paths, geometry, choices)
    if problems and not (session.state[Shots].rows or session.state[Soundings].rows):
        raise InputError("\n".join(problems))
    return problems
