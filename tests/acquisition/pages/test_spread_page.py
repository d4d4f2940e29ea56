import numpy as np

from acquisition.pages.spread import (
    Listening,
    Stations,
    history_page,
    planned_stations,
    spread_page,
)
from acquisition.plan.model import Plan
from processing.findings import Finding, Severity
from processing.traces.inspection import Flag


def grid_of(count, faults):
    flags = np.zeros((count, 3), int)
    for (row, shot), flag in faults.items():
        flags[row, shot] = flag
    positions_m = np.array([(n % 50 * 10.0, n // 50 * 20.0) for n in range(count)])
    return Stations(tuple(map(str, range(count))), positions_m, flags, np.ones(count), "7")


def test_faults_are_lettered_the_worst_on_top_and_listed_with_their_history():
    faults = {(5, 2): Flag.DEAD, (5, 1): Flag.DEAD, (77, 2): Flag.MAINS, (9, 2): Flag.CLIPPED}
    page = spread_page(grid_of(1000, faults | {(3, 0): Flag.DEAD, (5, 0): -1}))
    assert [(m.text, m.x, m.y) for m in page.charts[0].labels] == [("M", 270, 20), ("D", 50, 0)]
    assert [row[:3] for row in page.tables[0].rows] == [
        ("5", "dead", "2 of 2"),
        ("77", "mains", "1 of 3"),
    ]


def test_what_is_heard_now_replaces_the_shots_noise():
    rms_counts = {str(n): 50.0 if n == 4 else 10.0 for n in range(20)}
    page = spread_page(grid_of(20, {}), Listening(rms_counts, late=("2",)))
    loud = page.charts[1].series[-1]
    assert page.charts[1].title == "Noise now"
    assert (loud.x.tolist(), loud.y.tolist()) == ([40], [5])
    assert page.remarks == ("L late: 1",)


def test_a_lasting_fault_is_a_stripe_in_the_history():
    page = history_page(grid_of(10, {(4, shot): Flag.REVERSED for shot in range(3)}))
    bad = page.charts[0].series[-1]
    assert (bad.label, bad.x.tolist(), bad.y.tolist()) == ("bad", [5, 5, 5], [-2, -1, 0])


def test_without_samples_the_plan_and_the_findings_make_the_map():
    plan = Plan.model_validate({"stations": [{"name": n, "x_m": 5 * n} for n in (1, 2, 3)]})
    findings = [Finding("dead", Severity.WARN, "Check it.", station="2")]
    page = spread_page(planned_stations(plan, ["unplanned"], findings))
    assert [(m.text, m.x) for m in page.charts[0].labels if m.y is not None] == [("D", 10)]
    assert page.title == "4 stations"
    assert spread_page(planned_stations(Plan())).charts == ()
