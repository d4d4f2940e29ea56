"""What a stack is made with: bins, velocities and a time axis.

For a survey these come from its first shots alone, so that a new shot changes nothing behind it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from acquisition.dataset import Dataset
from acquisition.plan.model import Point
from acquisition.reflection.gathers import analyses
from acquisition.reflection.shots import shots_of, why_unusable
from acquisition.state.velocities import EditedVelocities
from processing.arrays import Floats
from processing.corrections import PlaceStations
from processing.record import Position, Record
from processing.reflection.binning import Bins, bins_for, ends_m, fold_of, midpoint_numbers
from processing.reflection.gather import usable_rows
from processing.reflection.settings import Pairs, ReflectionSettings
from processing.reflection.velocities import as_pairs

Origin = Literal["observer", "settings", "automatic", "assumed"]
_PLACES = 3


@dataclass(frozen=True)
class Recipe:
    bins: Bins
    row: int
    """The one that is stacked; the others only count toward the fold."""
    dt_s: float
    samples: int
    velocities: Pairs = ()
    origin: Origin = "assumed"

    @property
    def times_s(self) -> Floats:
        return self.dt_s * np.arange(self.samples)


def given_velocities(dataset: Dataset, settings: ReflectionSettings) -> tuple[Pairs, Origin]:
    """Those of the command line, else the observer's, else the survey file's; perhaps none."""
    edited = dataset.state[EditedVelocities].pairs
    if edited and settings.velocities == dataset.plan.reflection.velocities:
        return edited, "observer"
    return settings.velocities, "settings"


def automatic_velocities(
    dataset: Dataset, settings: ReflectionSettings, shot_ids: Sequence[str] | None
) -> Pairs:
    """The picks of the best of a few gathers. Gathers that can't be analysed are no fault here."""
    problems = list(dataset.problems)
    found = [analysis.picks for _, analysis in analyses(dataset, settings, shot_ids, _PLACES)]
    dataset.problems[:] = problems
    merits = [
        sum(p.semblance**0.5 * min(0.03 * p.velocity_m_s / p.uncertainty_m_s, 1) for p in picks)
        for picks in found
    ]
    return as_pairs(found[int(np.argmax(merits))]) if found else ()


def layout_recipe(
    dataset: Dataset, settings: ReflectionSettings, shot_ids: Sequence[str] | None
) -> Recipe | None:
    """A recipe without velocities; None if none of these shots can be stacked."""
    receivers: dict[tuple[float, ...], None] = {}
    sources, spacings_m, axes = [], [], []
    first: Record | None = None
    numbered = True
    before: tuple[float, Floats] | None = None
    for shot in shots_of(dataset, shot_ids):
        if why_unusable(record := shot.record):
            continue
        rows = usable_rows(record, None)
        receivers_m, sources_m = (end[rows] for end in ends_m(record))
        known = np.isfinite(receivers_m + sources_m).all(axis=1)
        if first is None:
            first = record
            receivers |= dict.fromkeys(_stations_m(dataset, shot.id, record))
        receivers |= dict.fromkeys(map(tuple, receivers_m[known].tolist()))
        sources.append(sources_m[known][:1])
        axes.append((record.dt_s, record.times_s[-1]))
        numbers = midpoint_numbers(record, rows)
        numbered &= numbers is not None
        if numbers is not None:
            midpoints_m = (receivers_m + sources_m) / 2
            # A shot gather shows the bins' size by itself; midpoint gathers, only side by side.
            ends = [
                (float(numbers[i]), midpoints_m[i]) for i in (numbers.argmin(), numbers.argmax())
            ]
            if ends[0][0] == ends[1][0] and np.isfinite(record.receivers_m[rows, 0]).all():
                now = ends[0][0], midpoints_m.mean(axis=0)
                ends, before = [before or now, now], now
            if ends[0][0] != ends[1][0]:
                distance_m = np.hypot(*(ends[1][1] - ends[0][1]))
                spacings_m.append(distance_m / abs(ends[1][0] - ends[0][0]))
    if first is None:
        return None
    dt_s, end_s = min(dt_s for dt_s, _ in axes), max(end_s for _, end_s in axes)
    samples = max(round(end_s / dt_s) + 1, 2)
    if numbered:
        size_m = float(f"{np.median([m for m in spacings_m if m > 0] or [0]):.4g}")
        return Recipe(Bins("numbered", settings.bin_m or size_m or None), 0, dt_s, samples)
    planned_m = positions_m(dataset.plan.shot_points)
    sources_m = np.concatenate([*sources, planned_m])
    bins = bins_for(np.array(list(receivers)), sources_m, settings.bin_m)
    middle_m = (np.array(list(receivers)) + np.median(sources_m, axis=0)) / 2
    rows = sorted(row for row, _ in fold_of(*bins.locate(middle_m)))
    if bins.kind == "areal":
        # The row nearest the middle that the first shots reach.
        reached = bins.locate(
            (np.array(list(receivers))[:, None] + np.concatenate(sources)[:16]).reshape(-1, 2) / 2
        )[0]
        rows = [int(reached[np.argmin(np.abs(reached - rows[len(rows) // 2]))])]
    return Recipe(bins, rows[0], dt_s, samples)


def with_velocities(
    recipe: Recipe, pairs: Pairs, origin: Origin, settings: ReflectionSettings
) -> Recipe:
    if not pairs:
        pairs, origin = ((0.0, settings.replacement_velocity_m_s),), "assumed"
    return replace(recipe, velocities=pairs, origin=origin)


def positions_m(points: Sequence[Point]) -> Floats:
    return np.array([(p.x_m, p.y_m) for p in points if p.x_m is not None], float).reshape(-1, 2)


def _stations_m(dataset: Dataset, shot_id: str, record: Record) -> list[tuple[float, ...]]:
    """The whole line, as far as the plan or a table of stations gives it, if the shot is on it."""
    stations: dict[str, Position] = {s.name: p for s in dataset.plan.stations if (p := s.position)}
    for correction in dataset.corrections_of(shot_id):
        if isinstance(correction, PlaceStations):
            stations |= correction.positions
    on_it = any(name in stations for name in record.stations)
    return [(position.x_m, position.y_m) for position in stations.values()] if on_it else []
