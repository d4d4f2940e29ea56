"""What a stack is made with: bins, velocities and a time axis.

For a survey these come from its first shots alone, so that a new shot changes nothing behind it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from acquisition.dataset import Dataset
from acquisition.plan.model import Point
from acquisition.reflection.gathers import analyses
from acquisition.reflection.shots import shots_of, why_unusable
from acquisition.state.velocities import EditedVelocities
from processing.arrays import Floats, Integers
from processing.corrections import PlaceStations
from processing.record import Position, Record
from processing.reflection.binning import Bins, bins_for, ends_m, midpoint_numbers
from processing.reflection.gather import usable_rows
from processing.reflection.settings import Pairs, ReflectionSettings
from processing.reflection.velocities import as_pairs

Origin = Literal["observer", "settings", "automatic", "assumed"]
BASIS_SHOTS = 16
"""Bins and automatic velocities come from the first 1, 2, 4, 8, and at last this many shots."""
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
    stations: dict[tuple[float, ...], None] = {}
    axes: list[tuple[float, float]] = []
    sources, numbered = [], []
    for shot in shots_of(dataset, shot_ids):
        if why_unusable(record := shot.record):
            continue
        rows = usable_rows(record, None)
        receivers_m, sources_m = (end[rows] for end in ends_m(record))
        known = np.isfinite(receivers_m + sources_m).all(axis=1)
        if not axes:
            stations |= dict.fromkeys(_stations_m(dataset, shot.id, record))
        stations |= dict.fromkeys(map(tuple, receivers_m[known].tolist()))
        sources.append(sources_m[known][:1])
        axes.append((record.dt_s, float(record.times_s[-1])))
        if (numbers := midpoint_numbers(record, rows)) is not None:
            is_placed = bool(np.isfinite(record.receivers_m[rows, 0]).all())
            ends = [numbers.argmin(), numbers.argmax()]
            numbered.append(_Span(numbers[ends], (receivers_m + sources_m)[ends] / 2, is_placed))
    if not axes:
        return None
    dt_s = min(dt_s for dt_s, _ in axes)
    samples = max(round(max(end_s for _, end_s in axes) / dt_s) + 1, 2)
    if len(numbered) == len(axes):
        return Recipe(Bins("numbered", settings.bin_m or _spacing_m(numbered)), 0, dt_s, samples)
    stations_m, fired_m = np.array(list(stations)), np.concatenate(sources)
    sources_m = np.concatenate([fired_m, positions_m(dataset.plan.shot_points)])
    bins = bins_for(stations_m, sources_m, settings.bin_m)
    # Of the rows that the first shots reach, the one nearest the survey's middle.
    middle = bins.locate((stations_m.mean(axis=0) + sources_m.mean(axis=0))[None] / 2)[0]
    reached = bins.locate((stations_m[:, None] + fired_m[:BASIS_SHOTS]).reshape(-1, 2) / 2)[0]
    return Recipe(bins, int(reached[np.argmin(np.abs(reached - middle))]), dt_s, samples)


class _Span(NamedTuple):
    """A record's lowest and highest midpoint numbers, and where they lie."""

    numbers: Integers
    midpoints_m: Floats
    is_placed: bool


def _spacing_m(spans: Sequence[_Span]) -> float | None:
    """A shot gather shows the distance between numbers by itself; midpoint gathers, in pairs."""
    placed = [span for span in spans if span.is_placed]
    steps = [(np.ptp(span.numbers), np.diff(span.midpoints_m, axis=0)[0]) for span in spans] + [
        (abs(b.numbers[0] - a.numbers[0]), b.midpoints_m[0] - a.midpoints_m[0])
        for a, b in pairwise(placed)
    ]
    sizes_m = [np.hypot(*step_m) / count for count, step_m in steps if count]
    return float(f"{np.median([size_m for size_m in sizes_m if size_m > 0] or [0]):.4g}") or None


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
