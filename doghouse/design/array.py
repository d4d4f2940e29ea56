"""`doghouse design array`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.bounds import bounded, numbers_in
from doghouse.design._pattern_options import pattern_options
from doghouse.one_shot import ShotId, chosen_gather
from doghouse.options import (
    Force,
    Geometry,
    Json,
    Plot,
    open_paths,
    report_problems,
    supplied,
    with_geometry,
)
from doghouse.output import print_json, print_page, save_plot
from processing.errors import InputError

if TYPE_CHECKING:
    from processing.patterns.ground_roll import GroundRoll
    from processing.patterns.pattern import Pattern
    from processing.patterns.settings import PatternSettings

Span = tuple[float, float] | None
_USUAL_COUNT = 12


def array(
    pattern: "PatternSettings | int | None",
    geometry: Geometry,
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="PATH", help="A record or a survey, to measure ground roll on."),
    ] = None,
    shot: ShotId = None,
    roll_velocity: Annotated[
        Span, bounded("LOW HIGH", 10, 10_000, "The ground roll's, in m/s, in place of a record.")
    ] = None,
    roll_band: Annotated[Span, bounded("LOW HIGH", 0.1, 1000, "Its frequencies, in Hz.")] = None,
    source: Annotated[
        bool, typer.Option("--source", help="The pattern is of sources, not of geophones.")
    ] = False,
    mix: Annotated[
        str | None, typer.Option(metavar="W,...", help="A trace mixer's weights, such as 1,2,1.")
    ] = None,
    interval: Annotated[float | None, bounded("M", 0.01, 10_000, "Between mixed traces.")] = None,
    depth: Annotated[float | None, bounded("M", 0.1, 100_000, "Of the target.")] = None,
    velocity: Annotated[float | None, bounded("M_S", 30, 10_000, "Down to the target.")] = None,
    offset: Annotated[
        float | None,
        bounded("M", 0.1, 100_000, "The longest; by default the plan's, or the depth."),
    ] = None,
    frequency: Annotated[
        float | None, bounded("HZ", 0.1, 10_000, "The highest that must pass; 60 by default.")
    ] = None,
    dip: Annotated[float, bounded("DEG", -80, 80, "Of the target, rising along the line.")] = 0.0,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Any source or geophone pattern, and trace mixers, against ground roll and the target.

    Without a pattern, it suggests a line of geophones. A survey file's [patterns] supplies what
    the options leave out.
    """
    from dataclasses import replace

    import numpy as np

    from acquisition.pages.patterns.array import ArrayDesign, array_json, array_page
    from acquisition.plan.model import Plan
    from acquisition.plan.patterns import planned_layout, planned_offsets_m, planned_target
    from processing.patterns.ground_roll import measure_roll
    from processing.patterns.layout import best_spacing_m
    from processing.patterns.pattern import along_line, line, pattern_of

    plan = geometry.plan_file.plan if geometry.plan_file else Plan()
    roll, spectrum, problems = _given_roll(roll_velocity, roll_band), None, []
    notes = []
    if paths:
        dataset = open_paths(paths, geometry)
        plan, problems = dataset.plan, dataset.problems
        if roll is None:
            with chosen_gather(dataset, shot) as (chosen, gather):
                roll, spectrum = measure_roll(gather)
            notes.append(f"Ground roll is taken to be the strongest slow wave of shot {chosen.id}.")

    aims = {
        "target_depth_m": depth,
        "target_velocity_m_s": velocity,
        "target_frequency_hz": frequency,
    }
    aimed = plan.patterns.model_copy(update={key: value for key, value in aims.items() if value})
    target = planned_target(plan.model_copy(update={"patterns": aimed}))
    offsets_m = along_line(np.zeros(0))
    if target:
        target = replace(target, dip_deg=dip)
        offsets_m = offsets_m if offset else planned_offsets_m(plan)
        if not len(offsets_m):
            offsets_m = along_line(np.linspace(1, -1, 400) * (offset or target.depth_m))
    elif depth or velocity or offset or frequency or dip:
        raise InputError("A target needs both --depth and --velocity.")

    layout = replace(planned_layout(plan), mixer=_mixer(mix, interval))
    if pattern and not isinstance(pattern, int):
        layout = replace(layout, **{"source" if source else "geophones": pattern_of(pattern)})
    elif source or (pattern and not roll):
        raise InputError("Give the pattern a shape: --spacing, --radius or --positions.")
    count = pattern if isinstance(pattern, int) else len(layout.geophones or ()) or _USUAL_COUNT
    spacing_m = best_spacing_m(count, roll, layout, target, offsets_m) if roll else None
    if spacing_m and (isinstance(pattern, int) or not layout.parts):
        layout = replace(layout, geophones=line(count, spacing_m))
    if not layout.parts:
        raise InputError(
            "No line of geophones would pass this target. Check --frequency and --offset."
            if roll
            else "Give a pattern, such as --count 12 --spacing 3, or ground roll to suit one to."
        )
    suggested = (count, spacing_m) if spacing_m and count > 1 else None
    design = ArrayDesign(layout, roll, spectrum, target, offsets_m, suggested, tuple(notes))
    if json:
        print_json(array_json(design))
    else:
        print_page(array_page(design))
    if plot:
        save_plot(array_page(design), plot, overwrite=force)
    report_problems(problems)


def _given_roll(velocities_m_s: Span, band_hz: Span) -> "GroundRoll | None":
    from processing.patterns.ground_roll import given_roll

    if bool(velocities_m_s) != bool(band_hz):
        raise InputError("Give both --roll-velocity and --roll-band, or a record in their place.")
    return given_roll(velocities_m_s, band_hz) if velocities_m_s and band_hz else None


def _mixer(mix: str | None, interval_m: float | None) -> "Pattern | None":
    from processing.patterns.pattern import pattern_of
    from processing.patterns.settings import MOST_ELEMENTS, PatternSettings

    weights = numbers_in("--mix", mix, 0, 1e6)
    if bool(weights) != bool(interval_m):
        raise InputError("A mixer needs both --mix, such as 1,2,1, and --interval.")
    if weights and not (sum(weights) > 0 and 1 < len(weights) <= MOST_ELEMENTS):
        raise InputError(
            f"--mix: give 2 to {MOST_ELEMENTS:,} weights, not all zero, such as 1,2,1."
        )
    return pattern_of(PatternSettings(spacing_m=interval_m, weights=weights)) if weights else None


def register(app: typer.Typer) -> None:
    app.command()(with_geometry(supplied("pattern", pattern_options, array)))
