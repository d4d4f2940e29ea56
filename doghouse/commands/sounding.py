"""`doghouse sounding`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.options import Force, Json, Plot, report_problems
from doghouse.output import print_json, print_page, save_plot, say
from doghouse.sheet_options import option, with_choices

if TYPE_CHECKING:
    from acquisition.resistivity.settings import ResistivitySettings
    from devices.formats.soundings import Choices
    from processing.sounding.readings import Sounding
    from processing.sounding.settings import Lock


@with_choices
def sounding(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Sheets, meter exports, or a survey folder."),
    ],
    choices: "Choices",
    layers: Annotated[
        int | None, option("N", "Layers in the model. By default, as many as the data bear.")
    ] = None,
    no_shifts: Annotated[
        bool, typer.Option("--no-shifts", help="Fit the readings as they are, with no MN shifts.")
    ] = False,
    lock: Annotated[
        list[str] | None, option("h1=M|rho2=OHM_M", "Hold a thickness or resistivity; repeatable.")
    ] = None,
    target_depth: Annotated[
        float | None, option("M", "Say whether the spread sees this deep.")
    ] = None,
    name: Annotated[str | None, option("NAME", "Only the sounding of this name.")] = None,
    reject: Annotated[
        str | None, option("N,N", "Leave these readings, counted from 1, out of the model.")
    ] = None,
    survey: Annotated[Path | None, option("FILE", "A survey file, for its limits.")] = None,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Judge resistivity readings, fit layers, and say what the curve can't tell."""
    from acquisition.pages.sounding import analysis_page, joined_page
    from acquisition.pages.sounding_json import analysis_json
    from processing.sounding.analysis import analyse
    from processing.sounding.settings import ModelOptions

    locks = tuple(map(_lock, lock or ()))
    found, problems = _read(paths, choices, survey)
    if not found:
        report_problems(problems)
    analyses = []
    for one, settings in _selected(found, name, reject):
        options = ModelOptions(
            settings.layers if layers is None else layers,
            not no_shifts,
            locks,
            settings.target_depth_m if target_depth is None else target_depth,
        )
        analyses.append(analyse(one, settings.limits, options))
    pages = [analysis_page(analysis) for analysis in analyses] if plot or not json else []
    if plot:
        save_plot(joined_page(pages), plot, overwrite=force)
    if json:
        print_json({"soundings": [analysis_json(analysis) for analysis in analyses]})
    else:
        for page in pages:
            print_page(page)
            say("")
    report_problems(problems)


def _read(
    paths: list[Path], choices: "Choices", survey: Path | None
) -> "tuple[list[tuple[Sounding, ResistivitySettings]], list[str]]":
    from acquisition.plan.reading import read_plan
    from acquisition.resistivity.settings import ResistivitySettings
    from devices.formats.soundings import read_soundings
    from processing.errors import InputError

    given = read_plan(survey).plan.resistivity if survey else None
    found, problems = [], list[str]()
    for path in paths:
        try:
            if path.is_dir():
                soundings, settings = _stored(path, problems)
            else:
                soundings, settings = read_soundings(path, choices), ResistivitySettings()
            found += [(one, given or settings) for one in soundings]
        except InputError as error:
            problems.append(str(error))
    return found, problems


def _stored(path: Path, problems: list[str]) -> "tuple[list[Sounding], ResistivitySettings]":
    from acquisition.resistivity.store import read_soundings
    from acquisition.store.folder import SurveyFolder
    from processing.errors import InputError

    folder = SurveyFolder(path)
    if not folder.exists:
        raise InputError(f"{path}: this folder is no survey. Name the files in it.")
    if not (soundings := read_soundings(folder, problems=problems)):
        raise InputError(f"{path}: the survey has no soundings. Take or import some first.")
    return soundings, folder.read_plan().plan.resistivity


def _selected(
    found: "list[tuple[Sounding, ResistivitySettings]]", name: str | None, reject: str | None
) -> "list[tuple[Sounding, ResistivitySettings]]":
    from dataclasses import replace

    from processing.errors import InputError

    names = ", ".join(one.name for one, _ in found[:20])
    found = [pair for pair in found if name is None or pair[0].name.casefold() == name.casefold()]
    if not found:
        raise InputError(f"--name: there is no sounding '{name}'. Choose from: {names}.")
    if reject is None:
        return found
    if len(found) > 1:
        raise InputError(f"--reject needs one sounding. Choose with --name from: {names}.")
    one, settings = found[0]
    numbered = {str(number): reading for number, reading in enumerate(one.readings, 1)}
    for number in reject.replace(",", " ").split():
        if number not in numbered:
            raise InputError(f"--reject: '{number}' is none of the readings 1 to {len(numbered)}.")
        numbered[number] = replace(numbered[number], rejected=True)
    return [(replace(one, readings=tuple(numbered.values())), settings)]


def _lock(text: str) -> "Lock":
    import re

    from processing.errors import InputError
    from processing.sounding.settings import Lock

    match = re.fullmatch(r"(h|rho)(\d{1,3})=(\d*\.?\d+(?:e[-+]?\d+)?)", text.lower(), re.ASCII)
    if not match:
        raise InputError(f"--lock: '{text}' is not like h1=2.5 (metres) or rho2=30 (Ω·m).")
    layer, value = int(match[2]), float(match[3])
    return Lock(layer, thickness_m=value) if match[1] == "h" else Lock(layer, value)


def register(app: typer.Typer) -> None:
    app.command()(sounding)
