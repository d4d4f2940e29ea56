"""`doghouse import`, `watch` and `view`."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.options import (
    Duration,
    Geometry,
    Headless,
    Mirror,
    Out,
    report_problems,
    with_geometry,
)
from doghouse.output import tell
from doghouse.sheet_options import with_choices
from processing.errors import InputError

if TYPE_CHECKING:
    from devices.formats.soundings import Choices


@with_choices
@with_geometry
def import_(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    out: Out,
    geometry: Geometry,
    choices: "Choices",
    mirror: Mirror = None,
) -> None:
    """Bring records, sounding sheets or meter exports into a survey."""
    from acquisition.mirror import mirrored_session
    from acquisition.qc.live import live_qc
    from doghouse.importing import import_files
    from doghouse.running import Attendant, run_async

    async def main() -> list[str]:
        attendant = Attendant(headless=True)
        async with mirrored_session(out, geometry.plan_file, mirror) as session:
            with attendant.at(session):
                problems = await import_files(
                    session, files, geometry, choices, attendant.interrupted
                )
                async with live_qc(session, out, warm_up=False) as qc:
                    await attendant.last_verdicts(qc, None)
        if attendant.interrupted.is_set():
            tell("Interrupted. The same command carries on from here.")
            raise typer.Exit(1)
        return problems

    report_problems(run_async(main()))


@with_geometry
def watch(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER")],
    out: Out,
    geometry: Geometry,
    mirror: Mirror = None,
    headless: Headless = False,
    duration: Duration = None,
) -> None:
    """Live QC beside any seismograph that saves files into FOLDER."""
    from acquisition.day import field_session
    from acquisition.importing import correct_all
    from acquisition.qc.live import live_qc
    from acquisition.resistivity.service import resistivity
    from acquisition.watching import FolderWatch
    from doghouse.running import Attendant, run_async

    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Give the one that the seismograph saves into.")
    if folder.resolve() == out.resolve():
        raise InputError(f"{out}: --out must not be the watched folder. Give a folder of its own.")

    async def main() -> list[str]:
        attendant = Attendant(headless=headless)
        async with field_session(out, geometry.plan_file, mirror) as session:
            watching = FolderWatch(session, folder)
            with attendant.at(session):
                await correct_all(session, geometry.corrections)
                async with live_qc(session, out) as qc, resistivity(session, []):
                    async with session.running(watching.run(), f"Watching {folder}"):
                        await attendant.stay(session, duration)
                    await attendant.last_verdicts(qc)
        return watching.problems

    report_problems(run_async(main()))


@with_choices
@with_geometry
def view(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="PATH...", help="A survey folder, files, or an mqtt:// address."),
    ],
    geometry: Geometry,
    choices: "Choices",
) -> None:
    """The console on stored data, or following another laptop over MQTT."""
    from acquisition.store.folder import SurveyFolder
    from acquisition.viewer import open_viewer
    from doghouse.importing import scratch_survey
    from doghouse.running import Attendant, has_terminal, run_async

    async def main(scratch: Path) -> list[str]:
        from acquisition.desk import Desk

        async def show(desk: Desk) -> None:
            attendant = Attendant(headless=False)
            with attendant.at(desk):
                await attendant.stay(desk)

        if paths[0].startswith(("mqtt://", "mqtts://")):
            from acquisition.telemetry.remote import open_remote

            async with open_remote(paths[0]) as remote:
                await show(remote)
            return []
        files = list(map(Path, paths))
        root, problems = files[0], []
        if len(files) > 1 or not SurveyFolder(root).exists:
            root, problems = scratch, await scratch_survey(scratch, files, geometry, choices)
        elif geometry.plan_file or geometry.corrections:
            raise InputError(
                f"{root}: a survey keeps its own geometry. Change it by giving these options to "
                f"`doghouse import` or `doghouse watch` with --out {root}."
            )
        if not has_terminal():
            raise InputError("view needs a terminal. For scripts, use `doghouse qc PATH --json`.")
        async with open_viewer(root) as viewer:
            if root is scratch:
                viewer.title = files[0].name + (" and others" if len(files) > 1 else "")
                viewer.title += " (edits aren't kept)"
            for index, problem in enumerate(problems):
                viewer.raise_alarm(f"file:{index}", problem)
            await show(viewer)
        return problems

    with tempfile.TemporaryDirectory(prefix="doghouse-", ignore_cleanup_errors=True) as scratch:
        report_problems(run_async(main(Path(scratch))))


def register(app: typer.Typer) -> None:
    app.command("import")(import_)
    app.command()(watch)
    app.command()(view)
