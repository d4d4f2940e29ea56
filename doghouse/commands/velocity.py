"""`doghouse velocity`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.options import Force, Json, Plot, with_dataset
from doghouse.output import print_json, print_page, progress, save_plot, say
from doghouse.reflection_options import Band, Velocities, settings_with
from processing.errors import InputError

if TYPE_CHECKING:
    from acquisition.dataset import Dataset


class View(StrEnum):
    VELOCITY = "velocity"
    SPECTRA = "spectra"


@with_dataset
def velocity(
    dataset: "Dataset",
    json: Json = False,
    gathers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many gathers to analyse, along the line."),
    ] = None,
    by_shot: Annotated[
        bool, typer.Option("--by-shot", help="Analyse shot gathers, not midpoint gathers.")
    ] = False,
    shot: Annotated[str | None, typer.Option(metavar="ID", help="Analyse only this shot.")] = None,
    velocity_range: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="LOW HIGH", help="The velocities to search, in m/s."),
    ] = None,
    band: Band = None,
    velocities: Velocities = None,
    view: Annotated[
        View, typer.Option(help="What --plot draws; spectra are the amplitude and f-k ones.")
    ] = View.VELOCITY,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Pick stacking velocities, with interval velocities, depths and warnings."""
    from acquisition.pages.reflection.documents import function_json, gather_json
    from acquisition.pages.reflection.velocity import velocity_page
    from acquisition.pages.reflection.views import shot_spectra
    from acquisition.reflection.gathers import analyses
    from acquisition.reflection.recipe import given_velocities
    from processing.reflection.velocities import Pick

    settings = settings_with(dataset, velocities, band_hz=band, velocity_range_m_s=velocity_range)
    given, origin = given_velocities(dataset, settings)
    shot_ids = None if shot is None else [dataset.shot(shot).id]
    documents = []
    best = None
    with progress("Gathers") as step:
        for place, analysis in analyses(dataset, settings, shot_ids, gathers, by_shot):
            documents.append(gather_json(place, analysis, given))
            merit = sum(pick.semblance for pick in analysis.picks)
            if best is None or merit > best[0]:
                best = merit, place, analysis
            if not json:
                print_page(velocity_page(place, analysis, settings, given, origin))
                say("")
            step()
    if best is None and not dataset.problems:
        raise InputError("There is no shot to analyse.")
    if json:
        print_json({"gathers": documents, "given": function_json([Pick(*p) for p in given])})
    if best and plot:
        _, place, analysis = best
        if view is View.SPECTRA:
            page = shot_spectra(dataset, dataset.shot(place.shot_ids[0]), settings)
        else:
            page = velocity_page(place, analysis, settings, given, origin)
        save_plot(page, plot, overwrite=force)


def register(app: typer.Typer) -> None:
    app.command()(velocity)
