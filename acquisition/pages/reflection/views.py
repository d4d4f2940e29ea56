"""The pages as the console and the report ask for them: from a dataset and a shot."""

from bisect import bisect_left
from dataclasses import replace
from functools import lru_cache

from acquisition.dataset import Dataset, Shot, SurveyDataset
from acquisition.pages.reflection.stack import attributes_page, fold_page, stack_page, trend_page
from acquisition.pages.reflection.velocity import spectra_page, velocity_page
from acquisition.reflection.fold import planned_fold
from acquisition.reflection.gathers import NEARBY_SHOTS, Place, analyses
from acquisition.reflection.shots import name_of, shot_gather, sound_ids, why_unusable
from acquisition.reflection.stack import brute_stack, stacking_recipe
from acquisition.reflection.trend import shot_qualities
from processing.charts import Page
from processing.errors import InputError
from processing.reflection.analysis import Analysis
from processing.reflection.flow import processed
from processing.reflection.gather import evenly, usable_rows
from processing.reflection.settings import Pairs, ReflectionSettings
from processing.text import natural_order

GATHERS = ("Midpoints", "This shot")
_SPECTRUM_TRACES = 400


def velocity_view(dataset: SurveyDataset, shot_id: str, choice: str | None = None) -> Page:
    """Of the midpoints in the middle of the shots around this one, or of the shot alone."""
    choice = choice if choice in GATHERS else GATHERS[0]
    every = sound_ids(dataset)
    near = [shot_id]
    if choice == GATHERS[0] and every:
        place_in_line = bisect_left(every, natural_order(shot_id), key=natural_order)
        start = min(place_in_line - NEARBY_SHOTS // 2, len(every) - NEARBY_SHOTS)
        near = every[max(start, 0) :][:NEARBY_SHOTS]
    place, analysis = _analysed(dataset, tuple(near), tuple(map(dataset.key_of, near)))
    page = velocity_page(place, analysis, dataset.plan.reflection, *velocities_in_use(dataset))
    return replace(page, choices=GATHERS, choice=choice)


def velocities_in_use(dataset: Dataset) -> tuple[Pairs, str]:
    """The stack's, unless they are only assumed; and where they come from."""
    recipe = stacking_recipe(dataset, dataset.plan.reflection)
    known = recipe and recipe.origin != "assumed"
    return (recipe.velocities, recipe.origin) if recipe and known else ((), "assumed")


def spectra_view(dataset: Dataset, shot_id: str) -> Page:
    return shot_spectra(dataset, dataset.shot(shot_id), dataset.plan.reflection)


def shot_spectra(dataset: Dataset, shot: Shot, settings: ReflectionSettings) -> Page:
    if cause := why_unusable(shot.record):
        raise InputError(f"{name_of(shot)}: {cause}")
    rows = usable_rows(shot.record, None)
    rows = rows[evenly(shot.record.offsets_m[rows], _SPECTRUM_TRACES)]
    raw = shot_gather(dataset, shot, settings, rows)
    if not len(raw):
        raise InputError(f"{name_of(shot)}: QC left it no live trace.")
    return spectra_page(f"shot {shot.id}", raw, processed(raw, settings))


def stack_view(dataset: Dataset) -> Page:
    return stack_page(brute_stack(dataset))


def migration_view(dataset: Dataset) -> Page:
    return stack_page(brute_stack(dataset).migrated(), "Migrated stack")


def attributes_view(dataset: Dataset) -> Page:
    return attributes_page(brute_stack(dataset))


def fold_view(dataset: Dataset) -> Page:
    stack = brute_stack(dataset)
    return fold_page(stack.section.bins, stack.fold, planned_fold(dataset.plan, stack.section.bins))


def trend_view(dataset: Dataset) -> Page:
    shots = shot_qualities(dataset, dataset.plan.reflection)
    return trend_page(shots, velocities_in_use(dataset)[0])


@lru_cache(maxsize=2)
def _analysed(
    dataset: SurveyDataset, shot_ids: tuple[str, ...], _keys: tuple[str, ...]
) -> tuple[Place, Analysis]:
    """Kept, so that editing a pick doesn't compute the spectrum again."""
    dataset.problems.clear()
    for found in analyses(dataset, dataset.plan.reflection, shot_ids, 1):
        return found
    raise InputError(dataset.problems[0] if dataset.problems else "There is no gather to analyse.")
