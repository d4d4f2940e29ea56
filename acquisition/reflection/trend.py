"""Each shot's reflection quality, along the line."""

from acquisition.checks.reflection import CHECK, measure, qualities
from acquisition.dataset import Dataset, SurveyDataset
from processing.reflection.gather import is_midpoint_gather
from processing.reflection.quality import Quality
from processing.reflection.settings import ReflectionSettings
from processing.traces.inspect import inspect_record


def shot_qualities(dataset: Dataset, settings: ReflectionSettings) -> dict[str, Quality]:
    """By shot id. Midpoint gathers, and shots with too few traces, have none."""
    if isinstance(dataset, SurveyDataset) and settings == dataset.plan.reflection:
        return qualities(dataset.history(CHECK.name))
    plan = dataset.plan.model_copy(update={"reflection": settings})
    measured = (
        (shot.id, measure(shot.record, inspect_record(shot.record, plan.qc), plan))
        for shot in dataset.shots()
        if not is_midpoint_gather(shot.record)
    )
    return qualities({shot_id: measures for shot_id, measures in measured if measures})
