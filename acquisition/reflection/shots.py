"""From a dataset's shots to gathers, with their edits and statics."""

from collections.abc import Collection, Iterator

import numpy as np

from acquisition.dataset import Dataset, Shot, SurveyDataset
from acquisition.refraction.statics import near_surface_statics_s
from acquisition.state.shots import Shots, ShotStatus
from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.findings import Severity
from processing.record import Record
from processing.reflection.gather import (
    LONGEST_S,
    MOST_SAMPLES,
    Gather,
    gather_of,
    is_midpoint_gather,
    is_too_long,
    usable_rows,
)
from processing.reflection.settings import ReflectionSettings
from processing.reflection.statics import field_statics_s
from processing.traces.inspect import inspect_record

_MISPLACING = ("misfire", "timing", "geometry")


def failed_ids(dataset: SurveyDataset) -> list[str]:
    """The shots that would smear a stack, until they are corrected or accepted.

    Where most shots fail, there are none: a poor stack says more than no stack.
    """
    shots, every = dataset.state[Shots], dataset.shot_ids()
    failed = [
        shot_id
        for shot_id in every
        if (row := shots.rows.get(shot_id)) and row.judged and row.status is not ShotStatus.ACCEPTED
        if any(f.severity is Severity.FAIL and f.code in _MISPLACING for f in row.judged.findings)
    ]
    return failed if len(failed) <= len(every) / 2 else []


def sound_ids(dataset: SurveyDataset) -> list[str]:
    failed = set(failed_ids(dataset))
    return [shot_id for shot_id in dataset.shot_ids() if shot_id not in failed]


def shots_of(dataset: Dataset, shot_ids: Collection[str] | None = None) -> Iterator[Shot]:
    """These shots, or all, one at a time. One that can't be read is noted and skipped."""
    if shot_ids is None or not isinstance(dataset, SurveyDataset):
        yield from (shot for shot in dataset.shots() if shot_ids is None or shot.id in shot_ids)
        return
    for shot_id in shot_ids:
        try:
            yield dataset.shot(shot_id)
        except InputError as error:
            dataset.note(str(error))


def name_of(shot: Shot) -> str:
    return shot.file if shot.file.endswith(shot.id) else f"{shot.file}, shot {shot.id}"


def why_unusable(record: Record) -> str | None:
    if not record.vertical.any():
        return "it has no vertical traces, which reflection work needs."
    if is_too_long(record):
        return f"it runs past the limit of {LONGEST_S:g} s and {MOST_SAMPLES:,} samples a trace."
    if not np.isfinite(record.offsets_m[record.vertical]).any():
        return (
            "the offsets are unknown. Give them with --offsets FIRST STEP, or give positions "
            "with --stations and --shot-points."
        )
    if not np.ptp(record.amplitudes[record.vertical], axis=1).any():
        return "all its vertical traces are dead."
    return None


def shot_gather(
    dataset: Dataset,
    shot: Shot,
    settings: ReflectionSettings,
    rows: Integers | None = None,
    shifts_s: Floats | None = None,
) -> Gather:
    """The shot's usable traces, or those of them in `rows`. `shifts_s` are its `statics_s`."""
    inspection = None
    if settings.edit_traces:
        # Loose files have no cache, and the other checks are of no use here.
        cached = isinstance(dataset, SurveyDataset)
        inspection = (
            dataset.inspection(shot) if cached else inspect_record(shot.record, dataset.plan.qc)
        )
    usable = usable_rows(shot.record, inspection)
    chosen = usable if rows is None else np.intersect1d(usable, rows)
    shifts_s = statics_s(dataset, shot, settings) if shifts_s is None else shifts_s
    return gather_of(shot.record, chosen, inspection, shifts_s)


def statics_s(dataset: Dataset, shot: Shot, settings: ReflectionSettings) -> Floats:
    """Every static of the flow is summed here, as a shift for each trace.

    Whatever they depend on must be in the key of the shot's share, or the live stack goes stale.
    """
    record, datum_m, velocity_m_s = shot.record, settings.datum_m, settings.replacement_velocity_m_s
    if not is_midpoint_gather(record) and np.isfinite(record.sources_m[:, 0]).any():
        near_surface_s = near_surface_statics_s(dataset, shot, datum_m, velocity_m_s)
        if near_surface_s is not None:
            return field_statics_s(record, None, velocity_m_s) + near_surface_s
    return field_statics_s(record, datum_m, velocity_m_s)
