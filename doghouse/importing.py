"""Importing whatever files the user names, each known by its content."""

import asyncio
from collections.abc import Sequence
from pathlib import Path

from acquisition.dataset import record_files
from acquisition.importing import correct_all, import_records
from acquisition.session import Session, open_session
from acquisition.state.shots import Shots
from doghouse.options import Geometry
from doghouse.output import tell
from processing.errors import InputError


async def import_files(
    session: Session, paths: Sequence[Path], geometry: Geometry, stop: asyncio.Event | None = None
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
            if not await _import_file(session, path):
                tell(f"{path} is in the survey already.")
        except InputError as error:
            problems.append(str(error))
    return problems


async def _import_file(session: Session, path: Path) -> bool:
    """Whether it held anything new."""
    return bool(await import_records(session, path))


async def scratch_survey(root: Path, paths: Sequence[Path], geometry: Geometry) -> list[str]:
    """Make a throwaway survey of loose files, so that they are shown as any other is."""
    async with open_session(root, geometry.plan_file) as session:
        problems = await import_files(session, paths, geometry)
    if len(problems) >= len(paths) and not session.state[Shots].rows:
        raise InputError("\n".join(problems))
    return problems
