"""`doghouse refraction` and `doghouse uphole`."""

from enum import StrEnum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.options import Force, Geometry, Json, Plot, open_paths, report_problems, with_geometry
from doghouse.output import output_file, print_json, print_page, save_plot, say, tell

if TYPE_CHECKING:
    from acquisition.plan.model import Plan
    from devices.formats.boreholes import Levels
    from processing.refraction.picks import ShotPicks


class View(StrEnum):
    SECTION = auto()
    CURVES = auto()
    RECIPROCAL = auto()
    REVERSED = auto()
    OVERLAP = auto()
    BOUNDARY = auto()
    STATICS = auto()


@with_geometry
def refraction(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="A survey folder, record files, or .sgt picks."),
    ],
    geometry: Geometry,
    json: Json = False,
    layers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=4, help="By default, the picks decide.")
    ] = None,
    top_velocity: Annotated[
        float | None, typer.Option(metavar="M_S", help="The weathered layer's, if it is known.")
    ] = None,
    datum: Annotated[
        float | None, typer.Option(metavar="M", help="The elevation to which statics lead.")
    ] = None,
    as_recorded: Annotated[
        bool, typer.Option("--as-recorded", help="Don't mend timing and geometry first.")
    ] = False,
    view: Annotated[
        View, typer.Option(help="What to print, and what --plot draws.")
    ] = View.SECTION,
    sgt: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the mended picks for pyGIMLi.")
    ] = None,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Model the near surface from first breaks: velocities, depths and statics."""
    from acquisition.exports import Delivery
    from acquisition.exports.sgt import write_picks
    from acquisition.pages.refraction.document import document_of
    from acquisition.pages.refraction.views import page_of
    from acquisition.refraction.analysis import analyse
    from processing.errors import InputError

    if top_velocity is not None and not 50 <= top_velocity <= 8000:
        raise InputError("--top-velocity: give 50 to 8000 m/s.")
    if not abs(datum or 0) < 1e5:
        raise InputError("--datum: give an elevation in metres.")
    problems: list[str] = []
    shots, plan = _picks(paths, geometry, problems)
    if not shots:
        report_problems(problems)
    given = {"layers": layers, "top_velocity_m_s": top_velocity}
    settings = plan.refraction.model_copy(update={k: v for k, v in given.items() if v is not None})
    analysis = analyse(shots, settings, mend=not as_recorded)
    datum_m = plan.reflection.datum_m if datum is None else datum
    page = page_of(analysis, view, datum_m=datum_m)
    if json:
        print_json(document_of(analysis, datum_m))
    else:
        print_page(page)
    save_plot(page, plot, overwrite=force)
    if sgt:
        with output_file(sgt, overwrite=force) as temporary:
            write_picks(analysis.mended, delivery := Delivery(lambda _: temporary))
        for remark in (*(f"note: {one}" for one in delivery.remarks), f"wrote {sgt}"):
            tell(remark)
    report_problems(problems)


def _picks(
    paths: list[Path], geometry: Geometry, problems: list[str]
) -> "tuple[list[ShotPicks], Plan]":
    from dataclasses import replace

    from acquisition.plan.model import Plan
    from acquisition.refraction.analysis import shot_picks
    from devices.formats.sgt import is_sgt, read_sgt
    from processing.errors import InputError

    listed = [path for path in dict.fromkeys(paths) if is_sgt(path)]
    if not listed:
        dataset = open_paths(paths, geometry)
        shots = shot_picks(dataset)
        problems += dataset.problems
        return shots, dataset.plan
    if len(listed) < len(set(paths)) or geometry.corrections:
        raise InputError(
            f"{listed[0]}: picks come with their own positions. Give them without record files "
            "or position options."
        )
    shots, notes = [], list[str]()
    for path in listed:
        try:
            read = read_sgt(path, notes)
        except InputError as error:
            problems.append(str(error))
            continue
        shots += (
            [replace(shot, name=f"{path}#{shot.name}") for shot in read] if listed[1:] else read
        )
    for note in notes:
        tell(f"note: {note}")
    return shots, geometry.plan_file.plan if geometry.plan_file else Plan()


@with_geometry
def uphole(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Tables of depth and time, records, or a survey."),
    ],
    geometry: Geometry,
    json: Json = False,
    offset: Annotated[
        float, typer.Option(metavar="M", help="From the hole's top, where the input gives none.")
    ] = 0.0,
    depths: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="FIRST STEP", help="In m, of a record's sensors down the hole."),
    ] = None,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Average and interval velocities from an uphole survey, check shots or a zero-offset VSP."""
    import numpy as np

    from acquisition.pages.refraction.uphole import uphole_document, uphole_page
    from processing.errors import InputError
    from processing.refraction.uphole import borehole_of

    if not (np.abs([offset, *(depths or ())]) < 1e5).all():
        raise InputError("--offset and --depths need lengths in metres.")
    problems: list[str] = []
    holes = []
    for levels in _levels(paths, geometry, depths, problems):
        offsets_m = np.nan_to_num(levels.offsets_m, nan=offset)
        try:
            holes.append((levels.name, borehole_of(levels.depths_m, levels.times_s, offsets_m)))
        except InputError as error:
            problems.append(f"Hole {levels.name}: {error}")
    if json:
        print_json({"holes": [uphole_document(*hole) for hole in holes]})
    for index, hole in enumerate(holes):
        page = uphole_page(*hole)
        if not json:
            print_page(page)
            say("")
        save_plot(
            page,
            plot and (plot.with_stem(f"{plot.stem}-{index + 1}") if index else plot),
            overwrite=force,
        )
    report_problems(problems)


def _levels(
    paths: list[Path], geometry: Geometry, depths_m: tuple[float, float] | None, problems: list[str]
) -> "list[Levels]":
    from acquisition.refraction.analysis import shot_picks
    from acquisition.refraction.holes import levels_of
    from devices.formats.boreholes import read_levels
    from devices.formats.records import format_of
    from processing.errors import InputError

    holes, records = [], []
    for path in paths:
        try:
            if path.is_dir() or (path.is_file() and format_of(path)):
                records.append(path)
            else:
                holes += read_levels(path)
        except InputError as error:
            problems.append(str(error))
    if records:
        dataset = open_paths(records, geometry)
        shots = shot_picks(dataset)
        problems += dataset.problems
        holes += levels_of(shots, depths_m) if shots or not problems else []
    return holes


def register(app: typer.Typer) -> None:
    app.command()(refraction)
    app.command()(uphole)
