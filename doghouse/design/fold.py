"""`doghouse design fold`."""

from pathlib import Path
from typing import Annotated

import typer

from doghouse.bounds import bounded
from doghouse.options import Force, Json, Plot
from doghouse.output import print_json, print_page, save_plot
from processing.errors import InputError


def fold(
    path: Annotated[
        Path | None, typer.Argument(metavar="SURVEY.toml", help="A survey file, or its folder.")
    ] = None,
    channels: Annotated[
        int | None, bounded("N", 2, 10_000, "Of a rolling spread, in place of a survey file.")
    ] = None,
    interval: Annotated[
        float | None, bounded("M", 0.02, 10_000, "Between its stations; 10 by default.")
    ] = None,
    move: Annotated[
        float | None, bounded("STATIONS", 0.1, 1000, "From shot to shot; 1 by default.")
    ] = None,
    shots: Annotated[
        int | None, bounded("N", 1, 100_000, "By default, enough to reach full fold.")
    ] = None,
    split: Annotated[
        bool, typer.Option("--split", help="Shoot in the spread's middle, not off its end.")
    ] = False,
    skip: Annotated[
        list[str] | None, typer.Option(metavar="SHOT", help="A skipped shot point; repeatable.")
    ] = None,
    dead: Annotated[
        list[str] | None, typer.Option(metavar="STATION", help="A dead station; repeatable.")
    ] = None,
    bin: Annotated[
        float | None, bounded("M", 0.01, 10_000, "A bin's size; by default half the interval.")
    ] = None,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """The stacking chart and fold map of a plan, and what a lost shot or station costs."""
    from acquisition.pages.patterns.fold import coverage_json, coverage_page
    from acquisition.plan.coverage import coverage_of, rolling_plan
    from acquisition.plan.reading import read_plan

    if path and not (channels or interval or move or shots or split):
        plan = read_plan(path / "survey.toml" if path.is_dir() else path).plan
    elif channels and not path:
        plan = rolling_plan(channels, interval or 10.0, move or 1.0, shots, split)
    else:
        raise InputError("Give either a survey file, or --channels with --interval and --move.")
    try:
        coverage = coverage_of(plan, set(skip or ()), set(dead or ()), bin)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from error
    page = coverage_page(coverage)
    if json:
        print_json(coverage_json(coverage))
    else:
        print_page(page)
    save_plot(page, plot, overwrite=force)


def register(app: typer.Typer) -> None:
    app.command()(fold)
