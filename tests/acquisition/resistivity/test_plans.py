import math
from collections import Counter

import pytest

from acquisition.plan.reading import parse_plan
from processing.errors import InputError


def steps(table):
    text = f'[[resistivity.soundings]]\nname = "S"\n{table}'
    return parse_plan(text).plan.resistivity.soundings[0].steps()


@pytest.mark.parametrize("table", ["", "ab2_m = [2, 3, 5, 8, 12, 20, 30]\nmn2_m = [0.5, 2]"])
def test_each_change_of_mn_overlaps_at_two_spacings(table):
    pairs = [(step.layout.ab2_m, step.layout.mn2_m) for step in steps(table)]
    twice = [ab2 for ab2, count in Counter(ab2 for ab2, _ in pairs).items() if count == 2]
    assert len(twice) == 2 * (len({mn2 for _, mn2 in pairs}) - 1) > 0
    assert all(ab2 >= 3 * mn2 for ab2, mn2 in pairs)


@pytest.mark.parametrize(
    ("table", "factors_per_pi"),
    [
        ('array = "wenner"\na_m = [1, 5]', [2, 10]),
        ('array = "pole-pole"\na_m = 4', [8]),
        ('array = "dipole-dipole"\na_m = 2\nlevels = 3', [12, 48, 120]),
        ('array = "pole-dipole"\na_m = 2\nlevels = 2', [8, 24]),
        ('array = "custom"\npositions_m = [[0, "far", [3, 4], "far"]]', [10]),
        ('array = "wenner"\na_m = 3\nelectrodes = 7\nreciprocals = false', [6] * 4 + [12]),
        ('array = "schlumberger"\na_m = 1\nelectrodes = 6', [2, 2, 2, 6] * 2),
    ],
)
def test_arrays_have_the_textbooks_factors(table, factors_per_pi):
    found = [step.layout.factor_m / math.pi for step in steps(table)]
    assert found == pytest.approx(factors_per_pi)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('array = "custom"\npositions_m = [[0, 9, 0, 5]]', "reading 1, A and M stand at one place"),
        ('array = "custom"\npositions_m = [["far", 9, 0, 5]]', "only B and N can be far"),
        ('array = "custom"', "needs positions_m"),
        ('array = "wenner"\nab2_m = [3]', "this array takes a_m"),
        ("ab2_m = [2, 4]\nmn2_m = [2]", "must be less than"),
        ("ab2_m = [2, 4]\nmn2_m = [0.5, 3]", "mn2_m 3 is never used"),
        ("electrodes = 24", "one a_m"),
        ("electrodes = 1000\na_m = 1\nlevels = 50", "over 10,000 readings"),
    ],
)
def test_a_plan_that_cannot_be_run_names_the_cause(table, message):
    with pytest.raises(InputError, match=message):
        steps(table)
