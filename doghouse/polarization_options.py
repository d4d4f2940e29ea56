"""What the polarization commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.output import tell
from processing.errors import InputError

if TYPE_CHECKING:
    from acquisition.dataset import Dataset, Shot
    from acquisition.pages.polarization.selection import Selection

Start = Annotated[float | None, typer.Option(metavar="S", help="When the window opens.")]
End = Annotated[float | None, typer.Option(metavar="S", help="When the window closes.")]
Band = Annotated[
    tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="A band-pass filter, in Hz.")
]
Axes = Annotated[
    str | None,
    typer.Option(
        metavar="AZ/TILT,...",
        help="One station's sensors in channel order; or ZNE, triaxial, cone:N:TILT, inline:AZ.",
    ),
]
SourceAzimuth = Annotated[
    float | None, typer.Option(metavar="DEG", help="From the station to the source.")
]
ShotId = Annotated[str | None, typer.Option(metavar="ID", help="Only this shot.")]


def selection_of(
    start: float | None,
    end: float | None,
    band: tuple[float, float] | None,
    axes: str | None,
    source_azimuth: float | None,
) -> "Selection":
    from acquisition.pages.polarization.selection import Selection
    from processing.polarization.installation import parse_axes

    if (start is None) != (end is None):
        raise InputError("Give both --start and --end, or neither.")
    window_s = None if start is None or end is None else (start, end)
    return Selection(window_s, band, None if axes is None else parse_axes(axes), source_azimuth)


def chosen_shots(dataset: "Dataset", shot_id: str | None) -> Iterator["Shot"]:
    """The reader's notes are told once each: they may say what was assumed of the axes."""
    told: set[str] = set()
    shot = None
    for shot in [dataset.shot(shot_id)] if shot_id else dataset.shots():
        for note in shot.record.notes:
            if note not in told:
                tell(f"{shot.id}: {note}")
        told.update(shot.record.notes)
        yield shot
    if shot is None and not dataset.problems:
        raise InputError("There is no shot to analyse.")


@contextmanager
def carrying_on(dataset: "Dataset", shot: "Shot") -> Iterator[None]:
    """A shot that can't be analysed is reported at the end, and doesn't stop the others."""
    try:
        yield
    except InputError as error:
        dataset.problems.append(f"{shot.file}: {error}")
