"""`doghouse design cone`."""

from typing import Annotated

import typer

from doghouse.options import Force, Json, Plot
from doghouse.output import print_json, print_page, save_plot


def cone(
    sensors: Annotated[
        list[int] | None, typer.Option(metavar="N", help="A count to try; may be repeated.")
    ] = None,
    tilt: Annotated[
        list[float] | None,
        typer.Option(metavar="DEG", help="A tilt above the horizontal; may be repeated."),
    ] = None,
    signal_to_noise: Annotated[
        float, typer.Option(metavar="RATIO", help="The motion's amplitude over a sensor's noise.")
    ] = 10.0,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """The error of a measured direction, against a cone's tilt and its number of sensors."""
    from dataclasses import asdict

    from acquisition.pages.polarization.cone import cone_page
    from processing.polarization.design import design_cone
    from processing.polarization.installation import BEST_TILT_DEG

    designs = [
        design_cone(count, tilt_deg, signal_to_noise)
        for count in sensors or (3, 4, 6, 8)
        for tilt_deg in tilt or (15, 30, BEST_TILT_DEG, 45, 60)
    ]
    page = cone_page(designs, signal_to_noise)
    if json:
        print_json({"best_tilt_deg": BEST_TILT_DEG, "cones": list(map(asdict, designs))})
    else:
        print_page(page)
    save_plot(page, plot, overwrite=force)


def register(app: typer.Typer) -> None:
    app.command()(cone)
