"""One shot's way into the stack: bins, the flow, NMO, and the tiles that it touches."""

import numpy as np

from acquisition.dataset import Dataset, Shot
from acquisition.reflection.recipe import (
    Recipe,
)
from acquisition.reflection.shots import name_of, shot_gather, why_unusable
from acquisition.reflection.tiles import Share, Tiles
from processing.errors import InputError
from processing.reflection.binning import ends_m, midpoint_numbers
from processing.reflection.flow import processed
from processing.reflection.gather import usable_rows
from processing.reflection.moveout import nmo
from processing.reflection.settings import ReflectionSettings
from processing.reflection.stacking import TILE_BINS
from processing.reflection.velocities import velocities_at

_SCATTERED_TILES = 32


def add_shot(
    dataset: Dataset, shot: Shot, settings: ReflectionSettings, tiles: Tiles, key: str
) -> Share:
    """A shot that already has a share is added only to the tiles that it is owed to."""
    recipe, record = tiles.ledger.recipe, shot.record
    cause = why_unusable(record)
    if cause or recipe is None:
        return Share(key=key, remarks=[f"{name_of(shot)}: {cause or 'it has no bins yet.'}"])
    bins = recipe.bins
    receivers_m, sources_m = ends_m(record)
    midpoints_m = (receivers_m + sources_m) / 2
    usable = usable_rows(record, None)
    if bins.kind != "numbered":
        usable = usable[np.isfinite(midpoints_m[usable]).all(axis=1)]
    gather = shot_gather(dataset, shot, settings, usable)
    if bins.kind != "numbered":
        rows, columns = bins.locate(midpoints_m[gather.rows])
    elif (numbers := midpoint_numbers(record, gather.rows)) is not None:
        rows, columns = np.zeros_like(numbers), numbers
        midpoints_m = (record.receivers_m + record.sources_m)[:, :2] / 2
    else:
        return Share(
            key=key, remarks=[f"{name_of(shot)}: it has no midpoint numbers, as the others do."]
        )
    touched = np.unique(columns // TILE_BINS).tolist()
    if len(touched) > max(len(gather) / 4, _SCATTERED_TILES):
        cause = "its midpoints are scattered far apart. Check its positions or midpoint numbers."
        return Share(key=key, remarks=[f"{name_of(shot)}: {cause}"])
    stacked = rows == recipe.row
    corrected = np.zeros((0, recipe.samples), np.float32)
    if stacked.any():
        try:
            known = () if recipe.origin == "assumed" else recipe.velocities
            flowed = processed(gather.take(stacked), settings, known)
        except InputError as error:
            return Share(key=key, remarks=[f"{name_of(shot)}: {error}"])
        velocities_m_s = velocities_at(recipe.velocities, recipe.times_s)
        corrected = nmo(flowed, recipe.times_s, velocities_m_s, settings.stretch).samples
    earlier = tiles.ledger.shares.get(shot.id)
    for index in earlier.owed if earlier else touched:
        tile, inside = tiles.open(index), columns // TILE_BINS == index
        tile.count(rows[inside], columns[inside])
        both = inside & stacked
        tile.add(columns[both], corrected[inside[stacked]], midpoints_m[gather.rows[both]])
    return Share(key=key, tiles=touched, remarks=_doubts(shot, recipe))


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
