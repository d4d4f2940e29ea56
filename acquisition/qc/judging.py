"""Verdicts: each shot's own findings, with those of the checks over the shots around it."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

from acquisition.checks import all_checks
from acquisition.plan.model import Plan
from acquisition.qc import REVISED_SHOTS, WINDOW_SHOTS
from acquisition.qc.assessment import Assessment, failure_of
from processing.findings import Finding, Verdict, verdict_of
from processing.traces.repeats import one_for_each_cause


@dataclass(frozen=True, eq=False)
class Judgement:
    shot_id: str
    assessment: Assessment
    findings: tuple[Finding, ...]
    """The worst first."""

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.findings)

    def stations_of(self, finding: Finding) -> set[str]:
        named = {self.assessment.stations[channel - 1] for channel in finding.channels}
        return named | ({finding.station} if finding.station else set())


def judge_together(
    assessments: Mapping[str, Assessment], plan: Plan, void: frozenset[str] = frozenset()
) -> list[Judgement]:
    """Judge a window of shots. The `void` ones are no evidence for the others."""
    findings = {
        shot_id: [*assessment.inspection.findings, *assessment.remarks]
        for shot_id, assessment in assessments.items()
    }
    for check in all_checks():
        history = {
            shot_id: measures
            for shot_id, assessment in assessments.items()
            if shot_id not in void and (measures := assessment.measures.get(check.name))
        }
        try:
            found = check.review(history, plan) if history else {}
        except Exception as error:
            found = {list(history)[-1]: [failure_of(f"The {check.name} check", error)]}
        for shot_id, more in found.items():
            findings[shot_id] += more
    return [
        Judgement(
            shot_id,
            assessments[shot_id],
            tuple(sorted(one_for_each_cause(own), key=lambda f: -f.severity.rank)),
        )
        for shot_id, own in findings.items()
    ]


def judge_all(
    assessments: Iterable[tuple[str, Assessment]], plan: Plan, void: frozenset[str] = frozenset()
) -> Iterator[Judgement]:
    """Judge any number of shots, in order, each beside those before and after it."""
    remaining = iter(assessments)
    window = deque(islice(remaining, WINDOW_SHOTS), maxlen=WINDOW_SHOTS)
    first = 0
    while window:
        judged = judge_together(dict(window), plan, void)
        more = list(islice(remaining, REVISED_SHOTS))
        # The window's last quarter waits for the shots that follow it.
        last = WINDOW_SHOTS - REVISED_SHOTS // 2 if more else len(judged)
        yield from judged[first:last]
        if not more:
            return
        window.extend(more)
        first = last - len(more)
