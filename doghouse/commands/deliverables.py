"""`doghouse export`, `report` and `doghouse verify`."""

import importlib
from contextlib import ExitStack
from enum import StrEnum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.options import Force, Json, report_problems, shared_work, with_dataset
from doghouse.output import output_file, print_json, progress, say, tell

if TYPE_CHECKING:
    from acquisition.dataset import Dataset


class Format(StrEnum):
    """Each has a module in `acquisition.exports`, with a function `export_<format>`."""

    SEGY = auto()
    MSEED = auto()
    SPS = auto()
    SGT = auto()
    CSV = auto()
    UNIFIED = auto()
    GEOJSON = auto()


_ONE_FILE = (Format.SEGY, Format.MSEED, Format.SGT, Format.GEOJSON)


@with_dataset
def export(
    dataset: "Dataset",
    format_: Annotated[Format, typer.Option("--format", case_sensitive=False)],
    out: Annotated[
        Path,
        typer.Option(metavar="PATH", help="A file; for sps, csv and unified also a folder."),
    ],
    crs: Annotated[str | None, typer.Option(help="The coordinate system, as EPSG:32633.")] = None,
    force: Force = False,
) -> None:
    """Write a deliverable: every shot not voided, with the journal's corrections applied."""
    from acquisition.exports import Delivery, corrections_in

    if crs:
        survey = dataset.plan.survey.model_copy(update={"crs": crs})
        dataset.plan = dataset.plan.model_copy(update={"survey": survey})
    written: list[Path] = []
    with ExitStack() as stack:

        def file_for(name: str) -> Path:
            written.append(_path_for(name, out, format_, first=not written))
            return stack.enter_context(output_file(written[-1], overwrite=force))

        delivery = Delivery(file_for, stack.enter_context(progress("Exporting")))
        module = importlib.import_module(f"acquisition.exports.{format_}")
        getattr(module, f"export_{format_}")(dataset, delivery)
    for entry in corrections_in(dataset):
        tell(f"applied: {entry.describe()}")
    for remark in delivery.remarks:
        tell(f"note: {remark}")
    for path in written:
        say(f"wrote {path}")


def _path_for(name: str, out: Path, format_: Format, *, first: bool) -> Path:
    """`out` is a folder, or else it names the first file, and the others go beside it."""
    if format_ not in _ONE_FILE and (out.is_dir() or not out.suffix):
        return out / name
    if format_ is Format.SPS:
        return out.with_suffix(Path(name).suffix)
    return out if first else out.with_name(f"{out.stem}-{name}")


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    out: Annotated[Path, typer.Option(metavar="FILE.html")],
    force: Force = False,
) -> None:
    """Write the day's report: one HTML file that needs no network, and prints."""
    from acquisition.dataset import SurveyDataset
    from acquisition.report.document import report_html

    dataset = SurveyDataset(folder)
    with (
        shared_work(dataset),
        output_file(out, overwrite=force) as temporary,
        progress("Reporting") as step,
    ):
        temporary.write_text(report_html(dataset, step), encoding="utf-8")
    say(f"wrote {out}")
    report_problems(dataset.problems)


def verify(folder: Annotated[Path, typer.Argument(metavar="DIR")], json: Json = False) -> None:
    """Check every stored file against its checksum. The exit status is 1 on damage."""
    from acquisition.verify import verify as verify_survey
    from processing.text import counted

    with progress("Verifying") as step:
        result = verify_survey(folder, step)
    if json:
        damage = [{"file": name, "problem": problem} for name, problem in result.damage]
        print_json({"files": result.files, "damage": damage, "remarks": result.remarks})
    else:
        for name, problem in result.damage:
            say(f"DAMAGED {folder / name}: {problem}.")
        for remark in result.remarks:
            tell(f"note: {remark}")
        outcome = "Restore what is damaged from a copy." if result.damage else "All are sound."
        say(f"Checked the journal and {counted(result.files, 'file')}. {outcome}")
    if result.damage:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(export)
    app.command()(report)
    app.command()(verify)
