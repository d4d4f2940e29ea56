import numpy as np
import pytest

from processing.errors import InputError
from processing.refraction.uphole import borehole_of


def times_s(depths_m, speeds, bottoms_m):
    heights_m = np.diff(np.minimum(depths_m[:, None], [0, *bottoms_m, np.inf]), axis=1)
    return heights_m @ (1 / np.array(speeds))


def test_average_and_interval_velocities():
    depths_m = np.array([300.0, 740, 1340])
    hole = borehole_of(depths_m, np.array([0.2, 0.4, 0.6]), 0 * depths_m)
    assert hole.average_m_s == pytest.approx([1500, 1850, 2233.333])
    assert hole.interval_m_s == pytest.approx([1500, 2200, 3000])


def test_layers_from_noisy_slant_times():
    depths_m = np.arange(40, 0, -1.0)
    slant_s = times_s(depths_m, [450, 1100, 2400], [5.5, 18]) * np.hypot(depths_m, 3) / depths_m
    noise_s = np.random.default_rng(0).normal(0, 1e-4, 40)
    hole = borehole_of(depths_m, slant_s + noise_s, np.full(40, 3.0))
    assert [one.velocity_m_s for one in hole.layers] == pytest.approx([450, 1100, 2400], rel=0.03)
    assert [one.bottom_m for one in hole.layers] == pytest.approx([5.5, 18, 40], abs=0.5)


def test_an_inversion_and_a_time_that_falls():
    depths_m = np.arange(1, 25.0)
    vertical_s = times_s(depths_m, [1200, 600, 2000], [6, 14])
    assert "velocity inversion" in borehole_of(depths_m, vertical_s, 0 * depths_m).remarks[0]
    vertical_s[19] -= 0.001
    hole = borehole_of(depths_m, vertical_s, 0 * depths_m)
    assert np.isnan(hole.interval_m_s[19])
    assert "doesn't rise at 20 m" in hole.remarks[0]


def test_one_level_or_none():
    one = np.array([10.0])
    (layer,) = borehole_of(one, one / 500, 0 * one).layers
    assert layer.velocity_m_s == pytest.approx(500)
    assert np.isnan(layer.error_m_s)
    with pytest.raises(InputError, match="no level"):
        borehole_of(one, one * np.nan, 0 * one)
