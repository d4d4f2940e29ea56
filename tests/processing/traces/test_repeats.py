from processing.findings import Finding, Severity
from processing.traces.repeats import one_for_each_cause


def finding(code, channels, message=""):
    return Finding(code, Severity.WARN, message, channels)


def test_a_history_joins_the_shots_own_finding():
    own = finding("dead", (4,), "Station 7 (channel 4): dead. Check it.")
    history = finding("dead", (4,), "Station 7 (channel 4): dead on the last 3 shots.")
    (joined,) = one_for_each_cause([own, history])
    assert joined.message == "Station 7 (channel 4): dead. Check it. Dead on the last 3 shots."


def test_a_history_of_some_of_the_traces_names_them():
    history = finding("dead", (4,), "Station 7 (channel 4): dead on the last 3 shots.")
    (joined,) = one_for_each_cause([finding("dead", (4, 9), "Both are dead."), history])
    assert (joined.channels, joined.message) == ((4, 9), f"Both are dead. {history.message}")


def test_a_reversal_is_left_to_the_check_that_can_correct_it():
    fuller, flagged = finding("station_reversed", (4,)), finding("reversed", (4,))
    assert one_for_each_cause([flagged, flagged, fuller]) == [fuller]


def test_other_causes_stay_apart():
    findings = [
        finding("reversed", (4, 9)),
        finding("station_reversed", (4,)),
        finding("dead", (5,)),
        finding("dead", ()),
        finding("geometry", (1, 2)),
        finding("geometry", (1,)),
    ]
    assert one_for_each_cause(findings) == findings
