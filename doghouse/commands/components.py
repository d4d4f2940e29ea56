"""`doghouse waves`, `rotate` and `blows`: whole gathers by their polarization."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from doghouse.options import Force, Json, Plot, with_dataset
from doghouse.output import print_json, print_page, save_plot, tell
from doghouse.polarization_options import (
    Axes,
    Band,
    ShotId,
    SourceAzimuth,
    carrying_on,
    chosen_shots,
    selection_of,
)
from processing.errors import InputError

if TYPE_CHECKING:
    from acquisition.dataset import Dataset, Shot
    from processing.charts import Page
    from processing.record import Record

Made = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Store the new gathers as a survey of their own.")
]


@with_dataset
def waves(
    dataset: "Dataset",
    band: Band = None,
    axes: Axes = None,
    source_azimuth: SourceAzimuth = None,
    shot: ShotId = None,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Colour gathers by wave type, with apparent velocities. --plot draws the first shot."""
    from acquisition.pages.polarization.gathers import shot_motions, wave_map_page
    from processing.polarization.positional import wave_map
    from processing.polarization.waves import Wave

    selection = selection_of(None, None, band, axes, source_azimuth)
    entries, first = [], None
    for one in chosen_shots(dataset, shot):
        with carrying_on(dataset, one):
            motions = shot_motions(one, selection)
            found = wave_map(motions, one.record.dt_s)
            page = wave_map_page(one, motions, found)
            first = first or page
            if not json:
                print_page(page)
                continue
            rows = zip(motions.stations, found.waves.tolist(), found.velocity_m_s, strict=True)
            stations = [
                {
                    "station": station.name,
                    "waves": [Wave(code).label for code in codes],
                    "velocity_m_s": velocity_m_s.round(),
                }
                for station, codes, velocity_m_s in rows
            ]
            times_s = one.record.times_s[found.columns].round(7)
            entries.append({"id": one.id, "times_s": times_s, "stations": stations})
    if json and first:
        print_json({"shots": entries})
    if first:
        save_plot(first, plot, overwrite=force)


@with_dataset
def rotate(
    dataset: "Dataset",
    out: Made = None,
    filtering: Annotated[
        bool, typer.Option("--filter", help="Take out ground roll, by its elliptical motion.")
    ] = False,
    band: Band = None,
    axes: Axes = None,
    source_azimuth: SourceAzimuth = None,
    shot: ShotId = None,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Rotate each station to vertical, radial and transverse. --plot draws the first shot."""
    from acquisition.pages.polarization.gathers import components_page, shot_motions
    from processing.polarization.rotation import rotated_record, without_ground_roll

    if not (out or plot):
        raise InputError("Give --out DIR to keep the rotated gathers, or --plot FILE to see one.")
    selection = selection_of(None, None, band, axes, source_azimuth)
    pages: list[Page] = []

    def made() -> Iterator[tuple["Shot", str, "Record"]]:
        for one in chosen_shots(dataset, shot):
            with carrying_on(dataset, one):
                motions = shot_motions(one, selection)
                motions = without_ground_roll(motions) if filtering else motions
                record = rotated_record(selection.record_of(one), motions)
                pages.extend([] if pages else [components_page(one, motions)])
                yield one, "rotated and filtered" if filtering else "rotated", record

    if out:
        _store(made(), out, dataset)
    else:
        next(made(), None)
    if pages:
        save_plot(pages[0], plot, overwrite=force)


@with_dataset
def blows(
    dataset: "Dataset",
    out: Made = None,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """The difference and the sum of opposite blows. Shots pair up in their order."""
    import numpy as np

    from acquisition.pages.polarization.gathers import pair_page
    from processing.polarization.rotation import opposite_blows

    pages: list[Page] = []
    entries: list[dict[str, object]] = []

    def made() -> Iterator[tuple["Shot", str, "Record"]]:
        shots = chosen_shots(dataset, None)
        for first in shots:
            known = len(dataset.problems)
            with carrying_on(dataset, first):
                if (second := next(shots, None)) is None:
                    raise InputError("this blow has no opposite one. Give the shots in pairs.")
                if len(dataset.problems) > known or (known and not entries):
                    raise InputError("a shot beside it can't be read, so the pairs are in doubt.")
                pair = opposite_blows(first.record, second.record)
                page = pair_page(first, second, pair)
                pages.extend([] if pages else [page])
                entries.append(
                    {
                        "shots": [first.id, second.id],
                        "strength_ratio": pair.strength_ratio,
                        "correlation": np.round(pair.likeness, 3),
                    }
                )
                if not json:
                    print_page(page)
                yield first, f"less the opposite blow {second.id}", pair.difference
                yield first, f"plus the opposite blow {second.id}", pair.sum

    if out:
        _store(made(), out, dataset)
    else:
        for _ in made():
            pass
    if json and entries:
        print_json({"pairs": entries})
    if pages:
        save_plot(pages[0], plot, overwrite=force)


def _store(made: Iterator[tuple["Shot", str, "Record"]], out: Path, source: "Dataset") -> None:
    """As a survey, so that every other command can take them. A second run adds nothing twice."""
    from dataclasses import replace

    from acquisition.session import open_session
    from acquisition.state.shots import Origin, Shots
    from acquisition.store.folder import sha256
    from doghouse.running import run_async

    if source.folder and source.folder.root.resolve() == out.resolve():
        raise InputError(f"{out}: --out must not be the recorded survey. Give a folder of its own.")

    async def main() -> None:
        async with open_session(out) as session:
            for shot, how, record in made:
                origin = Origin(shot.file, sha256(record.samples.tobytes() + how.encode()))
                if (origin.sha256, 0) not in session.state[Shots].by_origin:
                    noted = replace(record, notes=(*record.notes, f"Shot {shot.id}, {how}."))
                    shot_id = await session.save_shot(noted, origin=origin)
                    tell(f"{out}: shot {shot_id} is {shot.id}, {how}")

    run_async(main())


def register(app: typer.Typer) -> None:
    for command in (waves, rotate, blows):
        app.command()(command)
