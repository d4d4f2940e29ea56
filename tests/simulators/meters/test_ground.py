import numpy as np
import pytest

from simulators.meters.ground import Ground, LayeredEarth


@pytest.mark.parametrize("below", [1.0, 30.0, 100.0, 10_000.0])
def test_two_layers_agree_with_the_image_series(below):
    earth, k, n = LayeredEarth([100, below], [4]), (below - 100) / (below + 100), np.arange(1, 3000)
    for r in np.geomspace(0.3, 1000, 12):
        series = 100 / (2 * np.pi) * (1 / r + 2 * np.sum(k**n / np.hypot(r, 8 * n)))
        assert earth.volts_per_amp(r) == pytest.approx(series, rel=1e-5)


def test_three_layers_give_the_tabulated_curve():
    ground = Ground([1, 1 / 9, 1e6], [1, 1])
    for ab2, rhoa in {1: 0.88160, 3: 0.44210, 10: 1.00001}.items():
        ground.place(-ab2, ab2, -0.005, 0.005)
        assert ground.resistance_ohm() * np.pi * ab2**2 / 0.01 == pytest.approx(rhoa, rel=1e-3)


def test_reversing_the_current_cancels_the_self_potential():
    ground = Ground([100], [], self_potential_v=0.3, noise_v=0, noise_percent=0)
    stacked = ground.stack((1, 4, 2, 3), 0.01, 4)
    assert stacked.voltage_v == pytest.approx(1 / (2 * np.pi), rel=1e-3)
    assert stacked.self_potential_v > 0.1
