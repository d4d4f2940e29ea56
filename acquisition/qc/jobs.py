"""What the QC worker runs. The numerics are imported there, not by the recording process."""

import contextlib
from typing import TYPE_CHECKING

from acquisition.qc import REVISED_SHOTS, WINDOW_SHOTS
from acquisition.state.shots import ShotJudged, Shots
from processing.errors import InputError

if TYPE_CHECKING:
    from acquisition.dataset import Dataset, SurveyDataset

BATCH_SHOTS = 4
_QUICK_TRACES, _FEWEST_QUICK_SHOTS = 12_000, 4


def assess(dataset: "SurveyDataset", shot_id: str) -> None:
    dataset.assessment_of(shot_id)


def first_look(dataset: "SurveyDataset", shot_id: str, skip: frozenset[str]) -> list[ShotJudged]:
    """A verdict beside the last few shots only, where a whole review would hold up the crew."""
    rows = dataset.state[Shots].rows
    shots = max(_QUICK_TRACES // rows[shot_id].saved.trace_count, _FEWEST_QUICK_SHOTS)
    earlier = [other for other in rows if other not in skip and other != shot_id]
    if shots >= min(len(earlier) + 1, WINDOW_SHOTS):
        return []
    return _judged(dataset, [*earlier[1 - shots :], shot_id], [shot_id])[-1:]


def judge(dataset: "SurveyDataset", shot_ids: list[str], skip: frozenset[str]) -> list[ShotJudged]:
    """Verdicts for these shots, and revised ones for the shots around them."""
    order = [shot_id for shot_id in dataset.state[Shots].rows if shot_id not in skip]
    verdicts: dict[str, ShotJudged] = {}
    for shot_id in reversed(shot_ids):
        if shot_id in verdicts or shot_id not in order:
            continue
        end = min(max(order.index(shot_id) + REVISED_SHOTS // 2, WINDOW_SHOTS), len(order))
        judged = _judged(dataset, order[max(end - WINDOW_SHOTS, 0) : end], shot_ids)
        for one in judged if end <= WINDOW_SHOTS else judged[-REVISED_SHOTS:]:
            verdicts.setdefault(one.shot_id, one)
    return [verdicts[shot_id] for shot_id in order if shot_id in verdicts]


def _judged(dataset: "SurveyDataset", window: list[str], wanted: list[str]) -> list[ShotJudged]:
    from acquisition.qc.judging import judge_together

    assessments = {}
    for shot_id in window:
        # An unreadable neighbour is reported when its own turn comes.
        with contextlib.suppress(*(() if shot_id in wanted else (InputError,))):
            assessments[shot_id] = dataset.assessment_of(shot_id)
    return [
        ShotJudged(
            shot_id=one.shot_id,
            verdict=one.verdict,
            findings=one.findings,
            revision=dataset.state[Shots].revision(one.shot_id),
            qc_key=dataset.plan.qc_key,
        )
        for one in judge_together(assessments, dataset.plan, dataset.void_ids())
    ]


def catch_up(dataset: "SurveyDataset") -> bool:
    from acquisition.checks import all_checks

    return any([check.catch_up(dataset) for check in all_checks() if check.catch_up])  # noqa: C419


def warm_up(dataset: "Dataset") -> None:
    """Compile every kernel on a small made-up shot, so that the first real one doesn't wait."""
    import numpy as np

    from acquisition.qc.assessment import assess
    from acquisition.qc.judging import judge_together
    from processing.polarization.sliding import sliding_attributes
    from processing.record import EAST, NORTH, UP, Position, Record, Source, Trace

    offsets_m = np.repeat(np.arange(1, 13) * 10.0, 3)
    lag_s = np.maximum(np.arange(-100, 500) * 1e-3 - offsets_m[:, None] / 1500, 0)
    samples = np.sin(250 * lag_s) * np.exp(-40 * lag_s)
    samples += np.random.default_rng(0).normal(0, 1e-3, samples.shape)
    samples[4] += np.sin(2 * np.pi * 50e-3 * np.arange(samples.shape[1]))
    traces = tuple(
        Trace(f"{x_m:g}", position=Position(x_m), axis=(UP, NORTH, EAST)[row % 3])
        for row, x_m in enumerate(offsets_m)
    )
    source = Source(position=Position(0.0))
    record = Record((samples * 1e5).astype(np.int32), 1e-3, traces, -0.1, source)
    judge_together(dict.fromkeys("123", assess(record, "", dataset.plan)), dataset.plan)
    sliding_attributes(samples[:3], 10)
