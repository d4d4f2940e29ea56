"""`doghouse traveltimes`."""

from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.bounds import at_most_one, bounded, check_within
from doghouse.options import Force, Json, Plot
from doghouse.output import print_json, print_page, save_plot
from processing.errors import InputError

if TYPE_CHECKING:
    from processing.arrays import Floats

_MOST_OFFSETS, _MOST_LAYERS = 10_000, 30


def traveltimes(
    velocity: Annotated[
        float | None, bounded("M_S", 30, 10_000, "At the surface, or along the bedding.")
    ] = None,
    depth: Annotated[
        float | None, bounded("M", 0.1, 100_000, "From the shot, at right angles to the reflector.")
    ] = None,
    dip: Annotated[float | None, bounded("DEG", -85, 85, "Rising toward positive offsets.")] = None,
    anisotropy: Annotated[
        float | None, bounded("K", 0.5, 2.5, "The speed along the bedding over that across it.")
    ] = None,
    axis_dip: Annotated[
        float | None, bounded("DEG", -90, 90, "Of the bedding, sinking toward positive offsets.")
    ] = None,
    gradient: Annotated[
        float | None, bounded("PER_M", -1, 1, "β in v = v₀ (1 + βz), over a flat reflector.")
    ] = None,
    radius: Annotated[
        float | None,
        bounded("M", -1e7, 1e7, "Of an anticline under the shot; a syncline's is negative."),
    ] = None,
    layers: Annotated[
        str | None,
        typer.Option(metavar="V:H,...", help="Flat layers, as m/s and m: 1500:300,2200:440."),
    ] = None,
    refractor: Annotated[
        float | None, bounded("M_S", 30, 10_000, "The velocity below, for its head wave.")
    ] = None,
    offset: Annotated[
        list[float] | None, bounded("M", -1e5, 1e5, "A signed offset; repeatable.")
    ] = None,
    spread: Annotated[
        tuple[float, float, float] | None,
        bounded("FIRST LAST STEP", -1e5, 1e5, "Even offsets; by default, the depth to each side."),
    ] = None,
    midpoint: Annotated[
        bool, typer.Option("--midpoint", help="A midpoint gather, not a shot's.")
    ] = False,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Times of reflections and head waves in a given earth, and how a hyperbola misreads them."""
    from acquisition.pages.curves.forward import waves_json, waves_page
    from processing.curves import forward
    from processing.curves.anisotropy import Ellipse
    from processing.curves.media import Plane

    at_most_one(offset=offset or None, spread=spread)
    at_most_one(layers=layers, gradient=gradient, radius=radius, anisotropy=anisotropy)
    at_most_one(layers=layers, gradient=gradient, radius=radius, dip=dip)
    at_most_one(gradient=gradient, radius=radius, refractor=refractor)
    if axis_dip and not anisotropy:
        raise InputError("--axis-dip needs --anisotropy.")
    if layers is not None and not (velocity or depth):
        speeds, thicknesses_m = _layers(layers)
        offsets_m = _offsets_m(offset, spread, sum(thicknesses_m))
        waves = forward.layered_waves(offsets_m, speeds, thicknesses_m, refractor)
    elif velocity and depth and layers is None:
        plane, offsets_m = Plane(velocity, depth, dip or 0.0), _offsets_m(offset, spread, depth)
        if gradient is not None:
            check_within(
                "The velocity at the reflector", velocity * (1 + gradient * depth), 30, 20_000
            )
            waves = forward.gradient_waves(offsets_m, plane, gradient)
        elif radius is not None:
            if -1.001 * depth < radius < 0.1:
                raise InputError(
                    "--radius must be above zero, or a syncline's wider than its depth."
                )
            waves = forward.cylinder_waves(offsets_m, plane, radius, midpoint)
        else:
            ellipse = Ellipse(anisotropy or 1.0, axis_dip or 0.0)
            waves = forward.plane_waves(offsets_m, plane, ellipse, refractor, midpoint)
    else:
        raise InputError("Give either --velocity and --depth, or --layers.")
    page = waves_page(offsets_m, waves, midpoint)
    if json:
        print_json(waves_json(offsets_m, waves, midpoint))
    else:
        print_page(page)
    save_plot(page, plot, overwrite=force)


def _layers(text: str) -> tuple[list[float], list[float]]:
    try:
        pairs = [(float(v), float(h)) for v, h in (pair.split(":") for pair in text.split(","))]
    except ValueError as error:
        raise InputError("--layers: give pairs of m/s and m, such as 1500:300,2200:440.") from error
    check_within("The count of --layers", len(pairs), 1, _MOST_LAYERS)
    for velocity_m_s, thickness_m in pairs:
        check_within("A velocity in --layers", velocity_m_s, 30, 10_000)
        check_within("A thickness in --layers", thickness_m, 0.01, 100_000)
    return [v for v, _ in pairs], [h for _, h in pairs]


def _offsets_m(
    listed: list[float] | None, spread: tuple[float, float, float] | None, depth_m: float
) -> "Floats":
    import numpy as np

    if listed:
        return np.sort(listed)
    first, last, step = spread or (-depth_m, depth_m, depth_m / 10)
    if not abs(last - first) < _MOST_OFFSETS * abs(step):
        raise InputError(f"--spread: the step must give no more than {_MOST_OFFSETS:,} offsets.")
    count = int(abs((last - first) / step) + 1e-9) + 1
    offsets_m: Floats = first + np.copysign(step, last - first) * np.arange(count)
    return np.sort(offsets_m).round(9) + 0


def register(app: typer.Typer) -> None:
    app.command()(traveltimes)
