"""The near surface's pages by name, for the command line, the console and the report."""

from functools import lru_cache

import numpy as np

from acquisition.dataset import Dataset, SurveyDataset
from acquisition.pages.refraction.curves import curves_page, pick_places
from acquisition.pages.refraction.pairs import overlap_page, reciprocal_page, reversed_page
from acquisition.pages.refraction.section import boundary_page, section_page, statics_page
from acquisition.qc import WINDOW_SHOTS
from acquisition.refraction.analysis import Analysis, analyse, shot_picks
from processing.charts import Page
from processing.errors import InputError


def page_of(
    analysis: Analysis,
    view: str,
    shot_id: str | None = None,
    choice: str | None = None,
    datum_m: float | None = None,
) -> Page:
    match view:
        case "curves":
            return curves_page(analysis, shot_id)
        case "reciprocal":
            return reciprocal_page(analysis)
        case "reversed":
            return reversed_page(analysis, choice)
        case "overlap":
            return overlap_page(analysis, shot_id)
        case "boundary":
            return boundary_page(analysis)
        case "statics":
            return statics_page(analysis, datum_m)
    return section_page(analysis)


def section_view(dataset: Dataset) -> Page:
    """Of all the shots."""
    return section_page(analyse(shot_picks(dataset), dataset.plan.refraction))


def refraction_view(dataset: SurveyDataset, shot_id: str, view: str, choice: str | None) -> Page:
    """Of the shots around this one, so that it costs no more at the end of a long day."""
    return page_of(
        _around(dataset, shot_id), view, shot_id, choice, dataset.plan.reflection.datum_m
    )


def pick_near(dataset: SurveyDataset, shot_id: str, place: float) -> tuple[int, str]:
    """The channel and the station of this shot that the chart of curves has nearest this place."""
    analysis = _around(dataset, shot_id)
    for shot in analysis.given:
        if shot.name == shot_id:
            row = np.nanargmin(np.abs(pick_places(analysis, shot)[0] - place))
            return int(shot.channels[row]), str(shot.stations[row])
    raise InputError(f"Shot {shot_id} has no first breaks to edit.")


def _around(dataset: SurveyDataset, shot_id: str) -> Analysis:
    order = dataset.shot_ids()
    place = order.index(shot_id) if shot_id in order else len(order)
    # The window moves in steps, so that stepping through the shots seldom needs a new model.
    step = WINDOW_SHOTS // 3
    end = min(max((place // step + 2) * step, WINDOW_SHOTS), len(order))
    window = order[max(end - WINDOW_SHOTS, 0) : end]
    return _analysis(dataset, tuple((one, dataset.key_of(one)) for one in window))


@lru_cache(maxsize=1)
def _analysis(dataset: SurveyDataset, keys: tuple[tuple[str, str], ...]) -> Analysis:
    return analyse(shot_picks(dataset, [shot_id for shot_id, _ in keys]), dataset.plan.refraction)
