"""`doghouse init` and `doghouse check`."""

from pathlib import Path
from typing import Annotated

import typer

from doghouse.options import Force, Json, SurveyFile
from doghouse.output import output_file, print_json, say


def init(
    path: Annotated[Path, typer.Argument(metavar="SURVEY.toml")] = Path("survey.toml"),
    force: Force = False,
) -> None:
    """Write a commented survey file to start from."""
    from acquisition.plan.writing import template

    path = path / "survey.toml" if path.is_dir() else path
    with output_file(path, overwrite=force) as temporary:
        temporary.write_text(template(), encoding="utf-8")
    say(f"Wrote {path}. Edit it, then run: doghouse check {path}")


def check(path: SurveyFile, json: Json = False) -> None:
    """Validate a survey file, and warn of a layout that won't work well."""
    from acquisition.day import make_devices
    from acquisition.plan.reading import read_plan
    from acquisition.plan.review import review_plan
    from devices.formats.sps import is_sps_file
    from processing.errors import InputError
    from processing.text import counted

    if path.is_file() and is_sps_file(path):
        raise InputError(f"{path}: this is an SPS file. Check it with: doghouse sps {path}")
    plan = read_plan(path).plan
    try:
        make_devices(plan)
        warnings = list(review_plan(plan))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    counts = {
        "station": len(plan.stations),
        "channel": sum(len(plan.sensors_of(station.name)) or 1 for station in plan.stations),
        "shot point": len(plan.shot_points),
        "device": len(plan.devices),
    }
    if json:
        keys = {f"{noun.replace(' ', '_')}s": count for noun, count in counts.items()}
        print_json({**keys, "warnings": warnings})
        return
    say(f"{path} is valid: {', '.join(counted(count, noun) for noun, count in counts.items())}.")
    for warning in warnings:
        say(f"warning: {warning}")


def register(app: typer.Typer) -> None:
    app.command()(init)
    app.command()(check)
