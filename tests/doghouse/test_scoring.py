from types import SimpleNamespace as Stub

import pytest

from acquisition.state.shots import Shots
from doghouse.simulation.scoring import Truth, score_run
from processing.findings import Severity


@pytest.mark.parametrize(
    ("codes", "clock_fault_ns", "false_codes"),
    [
        (["timing", "bad_traces"], 11, ["timing", "bad_traces"]),
        (["timing", "bad_traces", "gap", "note", "spiky"], 9, ["spiky"]),
    ],
)
def test_what_a_scripted_link_or_clock_fault_explains_is_no_false_alarm(
    codes, clock_fault_ns, false_codes
):
    findings = [Stub(code=code, message=code, severity=Severity.FAIL) for code in codes]
    judged = Stub(shot_id="1", findings=findings, stations_of=lambda _: set())
    state = {Shots: Stub(rows={"1": Stub(saved=Stub(shot_time_ns=10))})}
    truth = Truth(
        shots=[{"point": "1", "time_ns": 10, "exploded": True, "fault": None}],
        sensor_faults=[],
        clock_faults=[{"start_ns": clock_fault_ns}],
    )
    score = score_run(Stub(state=state, judgements=lambda: [judged]), truth)
    assert score.false_alarms == [f"shot 1: {code}" for code in false_codes]
