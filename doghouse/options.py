"""Options that several commands share, and the decorators that add whole groups of them."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from doghouse.bounds import at_most_one
from doghouse.output import complain, tell
from processing.errors import InputError

if TYPE_CHECKING:
    from acquisition.dataset import Dataset
    from acquisition.plan.reading import PlanFile
    from processing.corrections import Correction
    from processing.spreads import PlaceSpreads

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the result as PNG, SVG or PDF.")
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite an output file that exists.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The survey folder; resumed if it exists.")]
Mirror = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Keep a verified copy here, on another disk.")
]
Headless = Annotated[bool, typer.Option("--headless", help="Run without the console.")]
Duration = Annotated[
    float | None, typer.Option(metavar="S", min=0, help="Stop after this many seconds.")
]
SurveyFile = Annotated[Path, typer.Argument(metavar="SURVEY.toml")]
Paths = Annotated[
    list[Path], typer.Argument(metavar="PATH...", help="A survey folder, or record files.")
]
Sps = Annotated[
    list[Path] | None,
    typer.Option(metavar="PATH", help="SPS files: their folder, or each in an --sps of its own."),
]
Stations = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of stations: name, x, y, z.")
]
ShotPoints = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of shot points: name, x, y, z.")
]
_TOLD_SPS_ERRORS = 5


@dataclass(frozen=True)
class Geometry:
    """What the user adds to record files."""

    plan_file: "PlanFile | None"
    corrections: "tuple[Correction, ...]"


def geometry_of(
    survey: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A survey file: positions, axes, limits.")
    ] = None,
    sps: Sps = None,
    stations: Stations = None,
    shot_points: ShotPoints = None,
    offsets: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="FIRST STEP", help="Even, signed offsets in m, for files with none."),
    ] = None,
    delay: Annotated[
        float | None,
        typer.Option(metavar="S", help="The first sample's time, where the header is wrong."),
    ] = None,
) -> Geometry:
    import math

    from acquisition.plan.reading import read_plan
    from devices.formats.positions import Zone, read_positions
    from processing.corrections import PlaceSources, PlaceStations, SetDelay, SetOffsets

    if not all(map(math.isfinite, [delay or 0, *(offsets or ())])):
        raise InputError("--delay and --offsets need finite numbers.")
    corrections: list[Correction] = []
    zone = Zone()
    if sps:
        corrections.append(sps_geometry(sps))
    if stations:
        corrections.append(PlaceStations(read_positions(stations, zone)))
    if shot_points:
        corrections.append(PlaceSources(read_positions(shot_points, zone)))
    if offsets:
        corrections.append(SetOffsets(*offsets))
    if delay is not None:
        corrections.append(SetDelay(delay))
    return Geometry(read_plan(survey) if survey else None, tuple(corrections))


def sps_geometry(paths: list[Path]) -> "PlaceSpreads":
    """What is sound in the files. Their errors are told, and don't stop the other records."""
    from devices.formats.sps import read_sps

    survey = read_sps(paths)
    errors = [problem.message for problem in survey.problems if problem.is_error]
    if not (survey.geometry.stations or survey.geometry.sources):
        raise InputError(errors[0])
    for error in errors[:_TOLD_SPS_ERRORS]:
        tell(f"warning: {error}")
    if errors:
        tell("warning: what is in error was not used. `doghouse sps` lists all of it.")
    return survey.geometry


def supplied(
    name: str, supplier: Callable[..., Any], command: Callable[..., Any]
) -> Callable[..., Any]:
    """Replace the command's parameter `name` with the supplier's own parameters."""
    theirs = inspect.signature(supplier).parameters
    ours = [p for p in inspect.signature(command).parameters.values() if p.name != name]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        value = supplier(**{key: arguments.pop(key) for key in theirs})
        return command(**arguments, **{name: value})

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*ours, *theirs.values())]
    setattr(wrapper, "__signature__", inspect.Signature(parameters))  # noqa: B010
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def with_geometry(command: Callable[..., Any]) -> Callable[..., Any]:
    """Fill the command's `geometry` parameter from --survey, --stations, --delay and the like."""
    return supplied("geometry", geometry_of, command)


def open_paths(paths: list[Path], geometry: Geometry) -> "Dataset":
    from acquisition.dataset import open_dataset

    plan = geometry.plan_file.plan if geometry.plan_file else None
    return open_dataset(paths, plan, geometry.corrections)


def report_problems(problems: list[str]) -> None:
    """Name the inputs that could not be read, and exit with 2 if there were any."""
    if problems:
        raise InputError("\n".join(problems))


@contextmanager
def shared_work(
    dataset: "Dataset", cores: int | None = None, scheduler: str | None = None
) -> Iterator[None]:
    """Within the block, what is done for every shot uses all the cores, or a cluster."""
    from acquisition.batch.cluster import on_cluster
    from acquisition.batch.cores import on_cores

    at_most_one(cores=cores, scheduler=scheduler)
    with on_cores(dataset, cores) if scheduler is None else on_cluster(dataset, scheduler):
        yield


def with_batch(command: Callable[..., None]) -> Callable[..., Any]:
    """As `with_dataset`, and with --cores and --scheduler."""

    def sharing(
        cores: Annotated[
            int | None, typer.Option(metavar="N", min=1, max=256, help="By default, all.")
        ] = None,
        scheduler: Annotated[
            str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")
        ] = None,
    ) -> tuple[int | None, str | None]:
        return cores, scheduler

    return supplied("sharing", sharing, with_dataset(command))


def with_dataset(command: Callable[..., None]) -> Callable[..., Any]:
    """Fill the command's `dataset` parameter from PATH and the geometry options.

    Unreadable files are reported after the command has done what it can with the others.
    """

    @functools.wraps(command)
    def reporting(dataset: "Dataset", sharing: tuple[Any, ...] = (), **arguments: Any) -> None:
        try:
            with shared_work(dataset, *sharing):
                command(dataset=dataset, **arguments)
        except Exception:
            for problem in dataset.problems:
                complain(problem)
            raise
        report_problems(dataset.problems)

    def opened(paths: Paths, geometry: Geometry) -> "Dataset":
        return open_paths(paths, geometry)

    return supplied("dataset", with_geometry(opened), reporting)
