"""`doghouse stack`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.options import Force, Json, Plot, with_batch
from doghouse.output import output_file, print_json, print_page, progress, save_plot, tell
from doghouse.reflection_options import Band, Velocities, settings_with

if TYPE_CHECKING:
    from acquisition.dataset import Dataset
    from acquisition.reflection.stack import Stack


class View(StrEnum):
    STACK = "stack"
    ATTRIBUTES = "attributes"
    FOLD = "fold"
    TREND = "trend"


@with_batch
def stack(
    dataset: "Dataset",
    json: Json = False,
    migrate: Annotated[bool, typer.Option("--migrate", help="Migrate the stack in time.")] = False,
    velocities: Velocities = None,
    band: Band = None,
    bin_m: Annotated[
        float | None, typer.Option("--bin", metavar="M", help="The size of a midpoint bin.")
    ] = None,
    row: Annotated[
        int | None, typer.Option(metavar="N", help="The row of an areal layout to stack.")
    ] = None,
    view: Annotated[View, typer.Option(help="What to print, and what --plot draws.")] = View.STACK,
    samples: Annotated[
        bool, typer.Option("--samples", help="Put the stacked traces into the JSON.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as SEG-Y.")] = None,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Make the brute stack, with its fold and the trend of the shots' reflections."""
    from acquisition.pages.reflection import stack as pages
    from acquisition.pages.reflection.documents import stack_json
    from acquisition.reflection.fold import planned_fold
    from acquisition.reflection.stack import brute_stack
    from acquisition.reflection.trend import shot_qualities

    settings = settings_with(dataset, velocities, band_hz=band, bin_m=bin_m)
    with progress("Stacked") as step:
        made = brute_stack(dataset, settings, row, step=step)
    made = made.migrated() if migrate else made
    bins, recipe = made.section.bins, made.recipe
    planned = planned_fold(dataset.plan, bins)
    shots = shot_qualities(dataset, settings) if json or view is View.TREND else {}
    if view is View.STACK:
        page = pages.stack_page(made, "Migrated stack" if migrate else "Brute stack")
    elif view is View.ATTRIBUTES:
        page = pages.attributes_page(made)
    elif view is View.FOLD:
        page = pages.fold_page(bins, made.fold, planned)
    else:
        page = pages.trend_page(shots, () if recipe.origin == "assumed" else recipe.velocities)
    if json:
        print_json(stack_json(made, planned, shots, samples))
    else:
        print_page(page)
    if out:
        _write(dataset, made, out, migrate, force)
    save_plot(page, plot, overwrite=force)


def _write(dataset: "Dataset", made: "Stack", out: Path, migrated: bool, force: bool) -> None:
    from acquisition.exports import Delivery
    from acquisition.exports.segy import write_segy

    pairs = ", ".join(f"{t0_s:.3f} {v_m_s:.0f}" for t0_s, v_m_s in made.recipe.velocities)
    history = [f"Velocities ({made.recipe.origin}; s, m/s): {pairs}"]
    history += ["Kirchhoff time migration after the stack"] * migrated
    record = made.section.as_record()
    with output_file(out, overwrite=force) as temporary:
        delivery = Delivery(lambda _name: temporary)
        write_segy(
            temporary, lambda: [("1", record)], dataset.plan, history, delivery, stacked=True
        )
    tell(f"wrote {out}")


def register(app: typer.Typer) -> None:
    app.command()(stack)
