"""`doghouse curve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.bounds import at_most_one, bounded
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
from doghouse.output import print_json, print_page, save_plot, say
from doghouse.reflection_options import Band, settings_with
from processing.errors import InputError

if TYPE_CHECKING:
    from acquisition.dataset import Dataset
    from processing.arrays import Floats, Mask
    from processing.curves.picks import Curve
    from processing.curves.refinements import Known
    from processing.reflection.gather import Gather

Span = tuple[float, float] | None


def _known(
    vertical_velocity: Annotated[
        float | None, bounded("M_S", 30, 10_000, "The average down to the reflector; it gives k.")
    ] = None,
    known_depth: Annotated[
        float | None, bounded("M", 0.1, 100_000, "Straight below the shot; it gives k.")
    ] = None,
    anisotropy: Annotated[float | None, bounded("K", 0.5, 2.5, "k, if it is known.")] = None,
    axis_dip: Annotated[
        float, bounded("DEG", -90, 90, "Of the bedding, sinking toward positive offsets.")
    ] = 0.0,
    radius: Annotated[
        float | None,
        bounded("M", -1e7, 1e7, "Of an anticline under the shot; a syncline's is negative."),
    ] = None,
    known_error: Annotated[
        float, bounded("PERCENT", 0, 50, "The error of the one of these that is given.")
    ] = 0.0,
) -> "Known":
    from processing.curves.refinements import Known

    at_most_one(
        vertical_velocity=vertical_velocity,
        known_depth=known_depth,
        anisotropy=anisotropy,
        radius=radius,
    )
    if radius is not None and abs(radius) < 0.1:
        raise InputError("--radius is too near zero. Leave it out for a plane reflector.")
    if axis_dip and not (vertical_velocity or known_depth or anisotropy):
        raise InputError("--axis-dip needs --vertical-velocity, --known-depth or --anisotropy.")
    return Known(vertical_velocity, known_depth, anisotropy, radius, known_error / 100, axis_dip)


def curve(
    known: "Known",
    geometry: Geometry,
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="PATH...", help="Tables of picks; with --follow, a record or survey."
        ),
    ],
    follow: Annotated[
        float | None, bounded("S", 1e-4, 120, "Follow the event at this time across the gather.")
    ] = None,
    at: Annotated[
        float | None, bounded("M", -1e5, 1e5, "The offset of that time; by default the nearest.")
    ] = None,
    shot: ShotId = None,
    band: Band = None,
    between: Annotated[Span, bounded("LOW HIGH", -1e5, 1e5, "Use only these offsets.")] = None,
    midpoint: Annotated[
        bool, typer.Option("--midpoint", help="The picks are of a midpoint gather, not a shot.")
    ] = False,
    pick_error: Annotated[
        float | None, bounded("S", 1e-6, 0.2, "Of one pick; by default, their scatter tells.")
    ] = None,
    velocity: Annotated[
        float | None, bounded("M_S", 30, 10_000, "If it is known, for the intersection method.")
    ] = None,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Velocity, dip and depth from a picked reflection, by four methods, each with its error."""
    from dataclasses import replace

    from acquisition.pages.curves.figures import reading_json
    from acquisition.pages.curves.picked import curve_page
    from processing.curves.estimates import read_curve
    from processing.curves.refinements import refined

    gather = None
    if follow:
        dataset = open_paths(paths, geometry)
        followed, gather = _followed(dataset, shot, follow, at, band, between, midpoint)
        curves, problems = [followed], dataset.problems
    elif at is not None or shot or band or geometry.corrections:
        raise InputError("--at, --shot, --band and the geometry options are for use with --follow.")
    else:
        curves, problems = _tables(paths)
    documents, pages = [], []
    for one in curves:
        one = replace(one, midpoint=one.midpoint or midpoint).take(_within(one.offsets_m, between))
        try:
            if one.midpoint and (known.radius_m or known.axis_dip_deg):
                raise InputError("--radius and --axis-dip are for a shot gather. Leave them out.")
            reading = read_curve(one, pick_error, velocity)
        except InputError as error:
            problems.append(f"{one.name}: {error}")
            continue
        corrected = refined(reading.curve, reading.best, known) if reading.best else None
        documents.append(reading_json(reading, known, corrected))
        pages.append(curve_page(reading, known, corrected, gather))
    if json:
        print_json({"curves": documents})
    for page in () if json else pages:
        print_page(page)
        say("")
    if pages:
        save_plot(pages[0], plot, overwrite=force)
    report_problems(problems)


def _tables(paths: list[Path]) -> "tuple[list[Curve], list[str]]":
    from dataclasses import replace

    from devices.formats.curves import read_curves
    from devices.formats.records import format_of

    curves, problems = [], []
    for path in paths:
        try:
            if path.is_dir() or format_of(path):
                raise InputError(f"{path}: this is no table of picks. For a record, add --follow.")
            for one in read_curves(path):
                curves.append(replace(one, name=", ".join(filter(None, (str(path), one.name)))))
        except InputError as error:
            problems.append(str(error))
    return curves, problems


def _followed(
    dataset: "Dataset",
    shot_id: str | None,
    seed_s: float,
    seed_m: float | None,
    band_hz: Span,
    between_m: Span,
    midpoint: bool,
) -> "tuple[Curve, Gather]":
    from dataclasses import replace

    from processing.curves.following import follow
    from processing.reflection.flow import processed
    from processing.reflection.gather import is_midpoint_gather

    settings = settings_with(dataset, None, band_hz=band_hz)
    with chosen_gather(dataset, shot_id) as (shot, gather):
        if seed_m is None:
            seed_m = min(gather.offsets_m.tolist(), key=abs)
        gather = processed(gather, settings)
        used = gather.take(_within(gather.offsets_m, between_m))
        found = follow(used, seed_s, seed_m, midpoint=midpoint or is_midpoint_gather(shot.record))
    note = (
        f"Followed on {len(found)} of {len(used)} traces, at its strongest peak or trough. If the "
        "wavelet begins earlier, velocity comes out low and depth high."
    )
    return replace(found, name=f"shot {shot.id}, from {seed_s:g} s", notes=(note,)), gather


def _within(offsets_m: "Floats", between_m: Span) -> "Mask":
    low_m, high_m = sorted(between_m or (-float("inf"), float("inf")))
    return (offsets_m >= low_m) & (offsets_m <= high_m)


def register(app: typer.Typer) -> None:
    app.command()(with_geometry(supplied("known", _known, curve)))
