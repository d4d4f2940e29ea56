import numpy as np
import pytest
from scipy.optimize import minimize

from simulators.earth import Blast, Earth
from tests.synthetic import START_NS, line

EARTH = Earth(
    velocities_m_s=(1500, 2200, 3000, 4000), thicknesses_m=(300, 440, 600), diffractors_m=()
)


def test_reflection_times_are_fermats():
    assert EARTH.reflection_times_s() == pytest.approx([0.8, 1.2])

    def time_s(steps_m):
        across_m = np.append(steps_m, 450 - steps_m.sum())
        return 2 * (np.hypot(across_m, EARTH.thicknesses_m) / EARTH.velocities_m_s[:3]).sum()

    least = minimize(time_s, np.full(2, 100.0), method="Nelder-Mead", options={"fatol": 1e-10})
    assert EARTH.ray((0, 1340), np.array([900.0]), 2)[0] == pytest.approx(least.fun, rel=1e-6)


def test_first_breaks_cross_over_to_the_head_wave():
    earth = Earth(velocities_m_s=(600, 2000), thicknesses_m=(10,), diffractors_m=())
    assert earth.first_break_s(np.array([6.0, 100.0]), 0) == pytest.approx(
        [0.01, 0.05 + 0.031798], abs=1e-6
    )


def test_p_moves_up_and_away_and_ground_roll_is_retrograde():
    times_s = np.arange(1500) / 1000
    earth = Earth()
    east, north, up = earth.motion(Blast(0, 0.0), np.array([[-90.0, 120.0]]), times_s)[0]
    first = np.flatnonzero(up)[0] + 2
    assert up[first] > 0
    assert np.array([east[first], north[first]]) / np.hypot(east, north)[first] == pytest.approx(
        [-0.6, 0.8]
    )
    roll = slice(650, 800)
    away = (0.8 * north - 0.6 * east)[roll]
    assert np.corrcoef(up[roll], np.gradient(away))[0, 1] < -0.9


def test_the_past_reads_the_same_in_any_pieces():
    field = line(3)
    field.ground.fire(Blast(START_NS + 100_400_000, 5.0))
    first = START_NS // 1_000_000
    pieces = [field.read(first + start, 125) for start in range(0, 500, 125)]
    np.testing.assert_array_equal(np.hstack(pieces), field.read(first, 500))
