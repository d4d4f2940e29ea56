"""`doghouse demo`, `simulate` and `score`."""

import contextlib
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from doghouse.options import Duration, Force, Headless, Json, Mirror, report_problems
from doghouse.output import output_file, print_json, say, tell
from processing.errors import InputError


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the survey here; resumed if it exists.")
    ] = None,
    shots: Annotated[int, typer.Option(min=0, max=100_000, help="Stop at this many shots.")] = 16,
    channels: Annotated[int, typer.Option(min=1, max=30_000, help="Three to a station.")] = 144,
    seed: Annotated[int, typer.Option(min=0, help="Of the noise.")] = 0,
    mirror: Mirror = None,
    headless: Headless = False,
    auto: Annotated[
        bool, typer.Option("--auto", help="In the console, let the crew take every shot.")
    ] = False,
) -> None:
    """A simulated crew, faults included. In the console, you are its observer."""
    from doghouse.running import run_async
    from doghouse.simulation.demo import demo_scenario, run_demo

    scenario = demo_scenario(shots, channels, seed)
    with tempfile.TemporaryDirectory(prefix="doghouse-", ignore_cleanup_errors=True) as scratch:
        run_async(
            run_demo(out or Path(scratch), mirror, scenario, shots, headless=headless, auto=auto)
        )
    tell(f"Look at it again with: doghouse view {out}" if out else "With --out DIR it is kept.")


def simulate(
    path: Annotated[Path, typer.Argument(metavar="SCENARIO.toml")],
    survey: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the survey file here as well.")
    ] = None,
    truth: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep what really happened here, as JSON.")
    ] = None,
    duration: Duration = None,
    force: Force = False,
) -> None:
    """Serve simulated instruments for another process, and print their survey file."""
    import asyncio
    import json

    from doghouse.running import run_async, stop_signals
    from doghouse.simulation.serving import playing, read_scenario

    def write(file: Path | None, text: str, *, overwrite: bool = True) -> None:
        if file:
            with output_file(file, overwrite=overwrite) as temporary:
                temporary.write_text(text, encoding="utf-8")

    async def main() -> None:
        stop = asyncio.Event()
        with stop_signals(stop):
            async with playing(scenario) as (rig, text):
                write(truth, json.dumps(rig.truth()), overwrite=force)
                rig.on_change = lambda: write(truth, json.dumps(rig.truth()))
                write(survey, text, overwrite=force)
                say(text)
                tell(
                    f"Serving. Use: doghouse run {survey or 'SURVEY.toml'} --out DIR. Ctrl-C stops."
                )
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), duration)
                rig.on_change()

    scenario = read_scenario(path)
    run_async(main())


def score(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    truth: Annotated[Path, typer.Argument(metavar="TRUTH.json")],
    json: Json = False,
) -> None:
    """Compare a run on simulated instruments with the truth that `simulate` kept."""
    from dataclasses import asdict

    from pydantic import ValidationError

    from acquisition.dataset import SurveyDataset
    from devices.formats.text import read_text
    from doghouse.simulation.scoring import Truth, score_run

    try:
        known = Truth.model_validate_json(read_text(truth))
    except ValidationError as error:
        raise InputError(f"{truth}: not a file that `simulate --truth` wrote.") from error
    dataset = SurveyDataset(folder)
    result = asdict(score_run(dataset, known))
    if json:
        print_json(result)
    else:
        say(f"shots fired: {result.pop('shots_fired')}")
        for key, lines in result.items():
            say("\n  ".join([f"{key.replace('_', ' ')}: {len(lines)}", *lines]))
    report_problems(dataset.problems)


def register(app: typer.Typer) -> None:
    app.command()(demo)
    app.command()(simulate)
    app.command()(score)
