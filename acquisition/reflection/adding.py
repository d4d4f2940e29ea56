"""One shot's way into the stack: bins, the flow, NMO, and the tiles that it touches."""

from dataclasses import dataclass

import numpy as np

from acquisition.dataset import Dataset, Shot
from acquisition.reflection.recipe import Recipe
from acquisition.reflection.shots import name_of, shot_gather, why_unusable
from acquisition.reflection.tiles import Share, Tiles
from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.reflection.binning import ends_m, midpoint_numbers
from processing.reflection.flow import processed
from processing.reflection.gather import usable_rows
from processing.reflection.moveout import nmo
from processing.reflection.settings import ReflectionSettings
from processing.reflection.stacking import TILE_BINS
from processing.reflection.velocities import velocities_at

_SCATTERED_TILES = 32


@dataclass(frozen=True, eq=False)
class Binned:
    """A shot's traces with their bins, and those in the stacked row after NMO."""

    rows: Integers
    columns: Integers
    midpoints_m: Floats
    corrected: Floats


@dataclass(frozen=True, eq=False)
class Contribution:
    shot_id: str
    binned: Binned | None
    remarks: list[str]


def contribution_of(
    dataset: Dataset,
    shot: Shot | str,
    settings: ReflectionSettings,
    recipe: Recipe | None,
    shifts_s: Floats | None = None,
) -> Contribution:
    """Of a shot, or a shot's id. It needs no other shot's, so any process can compute it."""
    shot = dataset.shot(shot) if isinstance(shot, str) else shot
    try:
        if (cause := why_unusable(shot.record)) or recipe is None:
            raise InputError(cause or "it has no bins yet.")
        binned = _binned(dataset, shot, settings, recipe, shifts_s)
    except InputError as error:
        return Contribution(shot.id, None, [f"{name_of(shot)}: {error}"])
    return Contribution(shot.id, binned, _doubts(shot, recipe))


def add_to(tiles: Tiles, contribution: Contribution, key: str) -> None:
    """A shot that already has a share is added only to the tiles that it is owed to."""
    ledger, binned = tiles.ledger, contribution.binned
    earlier, touched = ledger.shares.get(contribution.shot_id), []
    if binned and ledger.recipe:
        stacked, indexes = binned.rows == ledger.recipe.row, binned.columns // TILE_BINS
        touched = np.unique(indexes).tolist()
        for index in earlier.owed if earlier else touched:
            tile, inside = tiles.open(index), indexes == index
            tile.count(binned.rows[inside], binned.columns[inside])
            both = inside & stacked
            tile.add(
                binned.columns[both], binned.corrected[inside[stacked]], binned.midpoints_m[both]
            )
    ledger.shares[contribution.shot_id] = Share(
        key=key, tiles=touched, remarks=contribution.remarks
    )


def _binned(
    dataset: Dataset,
    shot: Shot,
    settings: ReflectionSettings,
    recipe: Recipe,
    shifts_s: Floats | None,
) -> Binned:
    record = shot.record
    bins = recipe.bins
    receivers_m, sources_m = ends_m(record)
    midpoints_m = (receivers_m + sources_m) / 2
    usable = usable_rows(record, None)
    if bins.kind != "numbered":
        usable = usable[np.isfinite(midpoints_m[usable]).all(axis=1)]
    gather = shot_gather(dataset, shot, settings, usable, shifts_s)
    if bins.kind != "numbered":
        rows, columns = bins.locate(midpoints_m[gather.rows])
    elif (numbers := midpoint_numbers(record, gather.rows)) is not None:
        rows, columns = np.zeros_like(numbers), numbers
        midpoints_m = (record.receivers_m + record.sources_m)[:, :2] / 2
    else:
        raise InputError("it has no midpoint numbers, as the others do.")
    if len(np.unique(columns // TILE_BINS)) > max(len(gather) / 4, _SCATTERED_TILES):
        raise InputError(
            "its midpoints are scattered far apart. Check its positions or midpoint numbers."
        )
    stacked = rows == recipe.row
    corrected = np.zeros((0, recipe.samples), np.float32)
    if stacked.any():
        known = () if recipe.origin == "assumed" else recipe.velocities
        flowed = processed(gather.take(stacked), settings, known)
        velocities_m_s = velocities_at(recipe.velocities, recipe.times_s)
        corrected = nmo(flowed, recipe.times_s, velocities_m_s, settings.stretch).samples
    return Binned(rows, columns, midpoints_m[gather.rows], corrected)


def _doubts(shot: Shot, recipe: Recipe) -> list[str]:
    record, bins = shot.record, recipe.bins
    doubts = []
    if any(other.vertical.any() for other in record.other_rates):
        doubts.append(
            "Traces with another sample interval or delay than their shot's were left out"
        )
    if bins.kind != "numbered" and np.isnan(record.sources_m[record.vertical, 0]).all():
        doubts.append("Shots without a position were stacked as if fired at x = 0")
    if bins.kind in ("straight", "crooked"):
        along_m, left_m = bins.project(
            np.nan_to_num(ends_m(record)[0][usable_rows(record, None)])
        ).T
        if np.abs(left_m).max() > 0.15 * np.ptp(along_m) + 2 * (bins.size_m or 0):
            doubts.append("Stations lie far off the line of bins; list them all in the survey file")
    return doubts
