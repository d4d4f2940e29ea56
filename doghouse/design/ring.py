"""`doghouse design ring`."""

from typing import Annotated

import typer

from doghouse.bounds import bounded
from doghouse.options import Force, Json, Plot
from doghouse.output import print_json, print_page, save_plot


def ring(
    radius: Annotated[float, bounded("M", 0.01, 10_000, "Of the ring.")],
    offset: Annotated[float, bounded("M", 0, 100_000, "From its centre to the receiver.")],
    depth: Annotated[float, bounded("M", 0.1, 100_000, "Of the flat target.")],
    velocity: Annotated[float, bounded("M_S", 30, 10_000, "Down to the target.")],
    frequency: Annotated[float, bounded("HZ", 0.1, 10_000, "The highest that must pass.")] = 60.0,
    limit: Annotated[
        float | None, bounded("S", 1e-6, 1, "The most for Δt₀; by default 0.18 / frequency.")
    ] = None,
    turn: Annotated[float, bounded("DEG", -360, 360, "From a source on the line.")] = 0.0,
    air: Annotated[float, bounded("M_S", 250, 400, "The speed of sound.")] = 340.0,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """A seven-point ring of sources: its pass band, and the offsets and radii that work."""
    from dataclasses import asdict

    from acquisition.pages.patterns.ring import ring_page, ring_warnings
    from processing.patterns.ring import design_ring
    from processing.patterns.target import Target

    target = Target(depth, velocity, frequency, air)
    design = design_ring(radius, offset, target, turn, limit)
    page = ring_page(design, radius, offset, target, turn)
    if json:
        print_json(asdict(design) | {"warnings": ring_warnings(design, offset, target)})
    else:
        print_page(page)
    save_plot(page, plot, overwrite=force)


def register(app: typer.Typer) -> None:
    app.command()(ring)
