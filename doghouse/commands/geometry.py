"""`doghouse sps` and `doghouse plan`."""

from pathlib import Path
from typing import Annotated

import typer

from doghouse.options import Force, Json, ShotPoints, Sps, Stations, sps_geometry
from doghouse.output import output_file, print_json, say
from processing.errors import InputError
from processing.text import counted

_LISTED_PROBLEMS = 200


def sps(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="S, R and X files, or their folder.")
    ],
    json: Json = False,
) -> None:
    """Check SPS files against each other. The exit status is 2 if they hold errors."""
    from devices.formats.sps import read_sps

    survey = read_sps(paths)
    counts = {
        "source": len(survey.geometry.sources),
        "receiver": len(survey.geometry.stations),
        "relation": survey.relations,
        "record": len(survey.geometry.spreads),
    }
    errors = sum(problem.is_error for problem in survey.problems)
    if json:
        problems = [
            {
                "code": problem.code,
                "severity": "error" if problem.is_error else "warning",
                "file": problem.place.file,
                "line": problem.place.line,
                "record": problem.record,
                "message": problem.message,
            }
            for problem in survey.problems
        ]
        totals = {f"{noun}s": count for noun, count in counts.items()}
        print_json({"files": survey.files, **totals, "problems": problems})
    else:
        for problem in survey.problems[:_LISTED_PROBLEMS]:
            say(f"{'error' if problem.is_error else 'warning'}: {problem.message}")
        if len(survey.problems) > _LISTED_PROBLEMS:
            say(f"And {len(survey.problems) - _LISTED_PROBLEMS:,} more; --json lists them all.")
        summary = ", ".join(counted(count, noun) for noun, count in counts.items())
        say(f"{summary}: {counted(errors, 'error') if errors else 'no errors'}.")
    if errors:
        raise typer.Exit(2)


def plan(
    out: Annotated[Path, typer.Option(metavar="SURVEY.toml")] = Path("survey.toml"),
    sps: Sps = None,
    stations: Stations = None,
    shot_points: ShotPoints = None,
    force: Force = False,
) -> None:
    """Write a survey file from SPS files, or from tables of stations and shot points."""
    from acquisition.plan.sps import layout_of, plan_of
    from devices.formats.positions import Zone, read_positions
    from processing.record import Source

    if not (sps or stations or shot_points):
        raise InputError("Give --sps, --stations or --shot-points. `doghouse init` needs none.")
    receivers, sources = layout_of(sps_geometry(sps)) if sps else ({}, [])
    zone = Zone()
    if stations:
        receivers = dict(read_positions(stations, zone))
    if shot_points:
        sources = [Source(*entry) for entry in read_positions(shot_points, zone).items()]
    out = out / "survey.toml" if out.is_dir() else out
    with output_file(out, overwrite=force) as temporary:
        temporary.write_text(plan_of(receivers, sources).text, encoding="utf-8")
    summary = f"{counted(len(receivers), 'station')} and {counted(len(sources), 'shot point')}"
    say(f"Wrote {out} with {summary}. Add the instruments, then run: doghouse check {out}")


def register(app: typer.Typer) -> None:
    app.command()(sps)
    app.command()(plan)
