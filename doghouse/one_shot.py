"""The shot that a command works on, where one is enough."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from processing.errors import InputError

if TYPE_CHECKING:
    from acquisition.dataset import Dataset, Shot
    from processing.reflection.gather import Gather

ShotId = Annotated[str | None, typer.Option(metavar="ID", help="The shot; by default the first.")]


@contextmanager
def chosen_gather(dataset: "Dataset", shot_id: str | None) -> "Iterator[tuple[Shot, Gather]]":
    """The shot and its raw vertical traces. An error in the block is given the shot's name."""
    from acquisition.reflection.shots import name_of, shot_gather, why_unusable
    from processing.reflection.settings import FASTEST_M_S

    shot = next(dataset.shots(), None) if shot_id is None else dataset.shot(shot_id)
    if shot is None:
        raise InputError("\n".join(dataset.problems) or "There is no shot to work on.")
    try:
        if cause := why_unusable(shot.record):
            raise InputError(cause)
        gather = shot_gather(dataset, shot, dataset.plan.reflection)
        if not len(gather):
            raise InputError("QC left it no live trace.")
        if (least_m := abs(gather.offsets_m).min()) > FASTEST_M_S * max(gather.end_s, 0):
            raise InputError(
                f"no wave covers its least offset, {least_m:,.0f} m, before the record ends. "
                "Give --offsets FIRST STEP, or --delay."
            )
        yield shot, gather
    except InputError as error:
        raise InputError(f"{name_of(shot)}: {error}") from error
