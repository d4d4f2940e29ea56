"""A sound line of a thousand stations, out to where one head wave overtakes another."""

from acquisition.plan.model import Plan
from acquisition.qc.assessment import assess
from acquisition.qc.judging import judge_together
from tests.synthetic import line, shoot


def test_a_sound_dense_spread_gets_no_warning():
    field = line(1000, 2.0)
    shots = {str(x_m): assess(shoot(field, x_m), "", Plan()) for x_m in range(139, 163, 4)}
    findings = [finding for one in judge_together(shots, Plan()) for finding in one.findings]
    assert [finding.message for finding in findings if finding.severity != "info"] == []
