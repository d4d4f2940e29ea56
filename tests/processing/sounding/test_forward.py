import numpy as np
import pytest

from processing.sounding.forward import Forward, Model
from processing.sounding.layout import Layout
from tests.processing.sounding.earths import SPREAD, rhoa, sounding_over

ARRAYS = [
    lambda s: Layout.schlumberger(s, s / 20),
    Layout.wenner,
    lambda s: Layout.dipole_dipole(s, 6),
    lambda s: Layout.pole_dipole(s, 3),
    Layout.pole_pole,
    lambda s: Layout((0, 0, 0), (3 * s, s, 0), (s, -s, 0), (s, 2 * s, 0)),
]
EQUIVALENCE_TABLE = {
    1 / 39: [0.87238, 0.56617, 0.42670, 0.51008, 1.00001, 4.99998],
    1 / 19: [0.87429, 0.57012, 0.42935, 0.51051, 1.00001, 4.99998],
    1 / 9: [0.88160, 0.58720, 0.44210, 0.51284, 1.00001, 4.99998],
    1 / 4: [0.90500, 0.65535, 0.50974, 0.53585, 1.00027, 4.99998],
    3 / 7: [0.93400, 0.75361, 0.63413, 0.61885, 1.00772, 4.99998],
    2 / 3: [0.96595, 0.87039, 0.80228, 0.78411, 1.06072, 4.99998],
}


@pytest.mark.parametrize("below", [1e-4, 0.02, 30, 1e4])
def test_two_layers_agree_with_the_image_series(below):
    n = np.arange(1, 160_000)
    strengths = ((below - 1) / (below + 1)) ** n
    layouts = [array(s) for array in ARRAYS for s in np.geomspace(0.1, 3000, 7)]

    def images(r):
        return 1 / r + 2 * np.sum(strengths / np.sqrt(r * r + 4 * n * n))

    exact = [rhoa(layout, images) for layout in layouts]
    assert Forward(layouts).rhoa_ohm_m(Model((1, below), (1,))) == pytest.approx(exact, rel=3e-6)


@pytest.mark.parametrize(("middle", "row"), EQUIVALENCE_TABLE.items())
def test_the_equivalence_table_is_reproduced(middle, row):
    forward = Forward([Layout.schlumberger(ab2, ab2 / 1e4) for ab2 in (1, 2, 3, 5, 10, 50)])
    model = Model((1, middle, 1e6), (1, 9 * middle))
    assert forward.rhoa_ohm_m(model) == pytest.approx(row, abs=1e-5)


def test_five_layers_agree_with_another_recursion_and_filter():
    rho, h = (200, 20, 900, 5, 300), (1, 3, 8, 30)
    theirs = [reading.rhoa_ohm_m for reading in sounding_over(rho, h).readings]
    assert Forward(SPREAD).rhoa_ohm_m(Model(rho, h)) == pytest.approx(theirs, rel=1e-5)


def test_the_jacobian_agrees_with_differences():
    forward, logs = Forward(SPREAD), Model((200, 20, 900, 5), (1, 3, 8)).logs
    steps = 1e-5 * np.eye(len(logs))
    differences = np.log(forward.responses(logs + steps) / forward.responses(logs - steps)) / 2e-5
    assert forward.linearised(logs[None])[1][0] == pytest.approx(differences, abs=1e-6)


def test_geometric_factors_are_the_textbook_ones():
    assert Layout.wenner(3).factor_m == pytest.approx(6 * np.pi)
    assert Layout.schlumberger(10, 1).factor_m == pytest.approx(np.pi * 99 / 2)
    assert Layout.dipole_dipole(2, 3).factor_m == pytest.approx(np.pi * 2 * 3 * 4 * 5)
    assert Layout.pole_dipole(2, 3).factor_m == pytest.approx(2 * np.pi * 2 * 3 * 4)
    assert Layout.on_line(0, 1, 2, 3).factor_m == pytest.approx(-6 * np.pi)


@pytest.mark.parametrize(
    ("rho", "name"), [((9, 1, 5), "H"), ((1, 9, 5), "K"), ((1, 5, 9, 2), "AK"), ((9, 5, 1), "Q")]
)
def test_curve_types(rho, name):
    assert Model(rho, (1,) * (len(rho) - 1)).curve_type == name
