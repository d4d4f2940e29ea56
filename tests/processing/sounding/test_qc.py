from dataclasses import replace

import numpy as np
import pytest

from processing.sounding.analysis import analyse
from processing.sounding.layout import Layout
from processing.sounding.qc import judge, judge_alone
from processing.sounding.readings import Reading, Sounding
from tests.processing.sounding.earths import sounding_over, spoilt

GOOD = Reading(Layout.wenner(10), voltage_v=0.2, current_a=0.1)


def grades(findings):
    return [(finding.code, finding.severity) for finding in findings]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"deviation_percent": 1.0, "contact_ohm": 900, "written_rhoa_ohm_m": 126}, None),
        ({"deviation_percent": 3.0}, ("deviation", "warn")),
        ({"deviation_percent": -30.0}, ("deviation", "fail")),
        ({"contact_ohm": 9e3}, ("contact", "warn")),
        ({"contact_ohm": 9e4}, ("contact", "fail")),
        ({"voltage_v": 2e-4}, ("weak_signal", "warn")),
        ({"voltage_v": 0.0}, ("weak_signal", "fail")),
        ({"voltage_v": -0.2}, ("sign", "fail")),
        ({"voltage_v": -0.2, "layout": Layout.on_line(0, 1, 2, 3)}, None),
        ({"current_a": 0.0}, ("no_current", "fail")),
        ({"voltage_v": None}, ("missing", "fail")),
        ({"layout": None}, ("missing", "fail")),
        ({"layout": Layout.schlumberger(5, 5)}, ("geometry", "fail")),
        ({"layout": Layout((-1, 0, 0), (1, 0, 0), (0, 1, 0), (0, 2, 0))}, ("geometry", "fail")),
        ({"written_rhoa_ohm_m": 152.66}, ("arithmetic_slip", "warn")),
        ({"written_resistance_ohm": 2.25}, ("arithmetic_slip", "warn")),
        ({"written_rhoa_ohm_m": 0.12566}, ("unit_slip", "fail")),
    ],
)
def test_a_reading_alone(change, expected):
    assert grades(judge_alone(replace(GOOD, **change))) == ([expected] if expected else [])


def test_a_wrong_k_is_named():
    (finding,) = judge_alone(replace(GOOD, written_factor_m=70.7, written_rhoa_ohm_m=141.4))
    assert "K is written as 70.7" in finding.message


def test_reciprocals_are_paired_whatever_the_order_within_a_pair():
    rows = [((1, 2, 3, 4), 1.0), ((2, 3, 4, 5), 1.0), ((4, 3, 1, 2), -1.1), ((4, 5, 2, 3), 1.01)]
    readings = tuple(Reading(electrodes=four, written_resistance_ohm=ohm) for four, ohm in rows)
    found = judge(Sounding("cable", readings, multi_electrode=True))
    assert list(map(grades, found)) == [[("reciprocal", "warn")], []] * 2
    assert found[0][0].values["error_percent"] == pytest.approx(100 * 0.1 / 1.05)


@pytest.mark.parametrize("below", [1e6, 1e-2])
def test_perfect_data_with_a_wide_mn_raise_no_alarm(below):
    pairs = [(s, 0.3) for s in (1, 2, 4, 6, 8)] + [(s, 5) for s in (6, 8, 12, 20, 40)]
    layouts = [Layout.schlumberger(*pair) for pair in pairs]
    assert not any(judge(sounding_over((1, below), (1.5,), layouts)))


def test_an_overlap_and_a_slope_are_flagged_on_both_readings():
    even = sounding_over((100,), ())
    assert [i for i, row in enumerate(judge(spoilt(even, 6, 1.4))) if row] == [4, 6]
    steep = judge(spoilt(even, 3, 2))
    assert [(i, row[0].code) for i, row in enumerate(steep) if row] == [(2, "slope"), (3, "slope")]


def test_a_rejected_reading_affects_no_other():
    readings = list(spoilt(sounding_over((100,), ()), 3, 50).readings)
    readings[3] = replace(readings[3], rejected=True)
    analysis = analyse(Sounding("one", tuple(readings)))
    assert analysis.verdict == "pass"
    assert analysis.fit.misfit_percent < 0.01


def test_the_electrode_that_spoils_a_profile_is_named():
    fours = [(a, a + 3 * s, a + s, a + 2 * s) for s in (1, 2, 3) for a in range(1, 25 - 3 * s)]
    rng = np.random.default_rng(0)
    readings = tuple(
        Reading(
            electrodes=four,
            written_resistance_ohm=1.0,
            deviation_percent=8.0 if 11 in four or rng.random() < 0.05 else 0.1,
        )
        for four in fours
    )
    (finding,) = analyse(Sounding("cable", readings, multi_electrode=True)).overall
    assert finding.message.startswith("Electrode 11:")
