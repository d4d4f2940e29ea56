"""Each shot's reflections beside its neighbours', and the live brute stack."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import TYPE_CHECKING

import numpy as np

from acquisition.checks import Check, History, Measures
from acquisition.plan.model import Plan
from processing.errors import InputError
from processing.findings import Finding
from processing.record import Record
from processing.reflection.gather import (
    evenly,
    gather_of,
    is_midpoint_gather,
    is_too_long,
    usable_rows,
)
from processing.reflection.quality import Quality, compared, quality_of
from processing.reflection.statics import field_statics_s
from processing.traces.inspection import Inspection

if TYPE_CHECKING:
    from acquisition.dataset import Dataset

_LEAST_TRACES, _MOST_TRACES = 12, 48


def measure(record: Record, inspection: Inspection, plan: Plan) -> Measures:
    """On a sample of the traces, so that a large spread costs no more than a small one."""
    settings = plan.reflection
    edits = inspection if settings.edit_traces else None
    rows = usable_rows(record, edits)
    if len(rows) < _LEAST_TRACES or is_midpoint_gather(record) or is_too_long(record):
        return {}
    if record.source.confirmed is False and np.isnan(inspection.first_break_s).all():
        # A misfire has its own finding, and is no measure for its neighbours.
        return {}
    shifts_s = field_statics_s(record, settings.datum_m, settings.replacement_velocity_m_s)
    gather = gather_of(record, rows[evenly(record.offsets_m[rows], _MOST_TRACES)], edits, shifts_s)
    try:
        picks, *figures = astuple(quality_of(gather, settings))
    except InputError:
        # `velocity` and the console name the cause; it is no fault of the shot.
        return {}
    return {"picks": picks, "figures": np.array(figures)}


def qualities(history: History) -> dict[str, Quality]:
    return {shot_id: Quality(m["picks"], *m["figures"].tolist()) for shot_id, m in history.items()}


def _review(history: History, plan: Plan) -> Mapping[str, Sequence[Finding]]:
    return compared(qualities(history), plan.reflection.velocities)


def _catch_up(dataset: "Dataset") -> bool:
    from acquisition.reflection.stack import catch_up

    return catch_up(dataset)


CHECK = Check("reflection", measure, _review, _catch_up)
