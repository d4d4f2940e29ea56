"""What the QC worker runs. The numerics are imported there, not by the recording process."""

import contextlib
from typing import TYPE_CHECKING

from acquisition.state.shots import ShotJudged, Shots
from processing.errors import InputError

if TYPE_CHECKING:
    from acquisition.dataset import SurveyDataset

BATCH_SHOTS = 4


def assess(dataset: "SurveyDataset", shot_id: str) -> None:
    dataset.assessment_of(shot_id)


def judge(dataset: "SurveyDataset", shot_ids: list[str], skip: frozenset[str]) -> list[ShotJudged]:
    """Verdicts for these shots, and revised ones for the shots around them."""
    from acquisition.qc.judging import REVISED_SHOTS, WINDOW_SHOTS, judge_together

    shots = dataset.state[Shots]
    order = [shot_id for shot_id in shots.rows if shot_id not in skip]
    verdicts: dict[str, ShotJudged] = {}
    for shot_id in reversed(shot_ids):
        if shot_id in verdicts or shot_id not in order:
            continue
        end = min(max(order.index(shot_id) + REVISED_SHOTS // 2, WINDOW_SHOTS), len(order))
        window = order[max(end - WINDOW_SHOTS, 0) : end]
        assessments = {}
        for other in window:
            # An unreadable neighbour is reported when its own turn comes.
            with contextlib.suppress(*(() if other in shot_ids else (InputError,))):
                assessments[other] = dataset.assessment_of(other)
        judged = judge_together(assessments, dataset.plan, dataset.void_ids())
        for one in judged if end <= WINDOW_SHOTS else judged[-REVISED_SHOTS:]:
            verdicts.setdefault(
                one.shot_id,
                ShotJudged(
                    shot_id=one.shot_id,
                    verdict=one.verdict,
                    findings=one.findings,
                    revision=shots.revision(one.shot_id),
                    qc_key=dataset.plan.qc_key,
                ),
            )
    return [verdicts[shot_id] for shot_id in order if shot_id in verdicts]


def catch_up(dataset: "SurveyDataset") -> None:
    from acquisition.checks import all_checks

    for check in all_checks():
        if check.catch_up:
            check.catch_up(dataset)


def warm_up(dataset: "SurveyDataset") -> None:
    """Compile the kernels on a small made-up shot, so that the first real one doesn't wait."""
    import numpy as np

    from acquisition.qc.assessment import assess
    from acquisition.qc.judging import judge_together
    from processing.record import EAST, NORTH, UP, Position, Record, Source, Trace

    offsets_m = np.repeat(np.arange(1, 13) * 10.0, 3)
    lag_s = np.maximum(np.arange(-100, 500) * 1e-3 - offsets_m[:, None] / 1500, 0)
    samples = np.sin(250 * lag_s) * np.exp(-40 * lag_s)
    samples += np.random.default_rng(0).normal(0, 1e-3, samples.shape)
    traces = tuple(
        Trace(f"{x_m:g}", position=Position(x_m), axis=(UP, NORTH, EAST)[row % 3])
        for row, x_m in enumerate(offsets_m)
    )
    source = Source(position=Position(0.0))
    record = Record((samples * 1e5).astype(np.int32), 1e-3, traces, -0.1, source)
    judge_together(dict.fromkeys("123", assess(record, "", dataset.plan)), dataset.plan)
