import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from processing.curves import forward, media
from processing.curves.anisotropy import Ellipse, k_from_depth, k_from_vertical_velocity
from processing.curves.media import Plane
from tests.processing.curves import fermat

OFFSETS_M = np.array([-900.0, -250, 0, 400, 1100])
LAYERS = [1500.0, 2200.0, 3000.0], [300.0, 440.0, 600.0]


def at(*offsets_m):
    return np.array(offsets_m, float)


@pytest.mark.parametrize(
    ("axis_deg", "dip_deg", "times_s"),
    [
        (0, 0, (0.640000, 0.670522, 0.670522)),
        (0, 10, (0.635796, 0.625772, 0.704899)),
        (-10, 10, (0.640000, 0.629910, 0.709560)),
        (20, 10, (0.607461, 0.602503, 0.677588)),
        (30, -15, (0.630772, 0.720767, 0.604185)),
    ],
)
def test_reference_times_under_tilted_axes(axis_deg, dip_deg, times_s):
    seen = Ellipse(1.2, axis_deg).seen(Plane(3000, 800, dip_deg))
    assert seen.reflection_s(at(0, 600, -600)) == pytest.approx(times_s, abs=6e-7)


def test_other_reference_values():
    head_s = Ellipse(1.2).head_wave_s(Plane(2000, 100), at(1000), 4000)
    assert head_s == pytest.approx(0.353923, abs=6e-7)
    assert media.gradient_s(at(1200), 1800, 4e-4, 1000) == pytest.approx(1.088152, abs=6e-7)
    waves = forward.layered_waves(at(0), *LAYERS, None)[:3]
    assert [w.times_s[0] for w in waves] == pytest.approx([0.4, 0.8, 1.2])
    assert [w.moveout_m_s for w in waves] == pytest.approx([1500, 1882.817, 2315.887], abs=6e-4)
    assert [w.true.velocity_m_s for w in waves] == pytest.approx([1500, 1850, 2233.333], abs=6e-4)


@pytest.mark.parametrize(
    ("radius_m", "time_s", "seen_m_s"),
    [(1000, 0.889062, 2041.2), (5000, 0.871275, 2314.6), (-5000, 0.846205, 2886.8)],
)
def test_a_cylinder_biases_a_shot_gather_alone(radius_m, time_s, seen_m_s):
    assert media.cylinder_s(at(800, -800), 2500, 1000, radius_m) == pytest.approx(time_s, abs=6e-7)
    near_m = np.linspace(-20, 20, 9)
    for midpoint, expected_m_s in ((False, seen_m_s), (True, 2500)):
        (wave,) = forward.cylinder_waves(near_m, Plane(2500, 1000), radius_m, midpoint)
        assert wave.moveout_m_s == pytest.approx(expected_m_s, abs=0.06)
        assert wave.fitted(near_m, midpoint).velocity_m_s == pytest.approx(expected_m_s, abs=0.1)
    true = media.without_curvature(Plane(seen_m_s, 0.4 * seen_m_s), radius_m)
    assert (true.velocity_m_s, true.depth_m) == pytest.approx((2500, 1000), abs=0.1)


@pytest.mark.parametrize("radius_m", [50, 1000, -2500, -9000])
def test_a_cylinder_obeys_fermat(radius_m):
    def path_s(u_m, x_m):
        z_m = 1000 + radius_m - np.sign(radius_m) * np.sqrt(radius_m**2 - u_m**2)
        return (np.hypot(u_m, z_m) + np.hypot(x_m - u_m, z_m)) / 2500

    reach_m = min(abs(radius_m), 1500)
    least_s = [fermat.least(lambda u, x=x: path_s(u, x), -reach_m, reach_m) for x in OFFSETS_M]
    assert media.cylinder_s(OFFSETS_M, 2500, 1000, radius_m) == pytest.approx(least_s, abs=1e-8)


@given(st.floats(1, 1.4), st.floats(-80, 80), st.floats(-30, 30))
def test_reflections_obey_fermat(k, axis_deg, dip_deg):
    ellipse, true = Ellipse(k, axis_deg), Plane(3000, 800, dip_deg)
    seen, medium = ellipse.seen(true), (800, dip_deg, 3000, k, axis_deg)
    shot_s = [fermat.reflection_s(x, *medium) for x in OFFSETS_M]
    assert seen.reflection_s(OFFSETS_M) == pytest.approx(shot_s, abs=1e-8)
    midpoint_s = fermat.reflection_s(450, *medium, shot_m=-450)
    assert seen.reflection_s(at(900), midpoint=True) == pytest.approx(midpoint_s, abs=1e-8)
    assert vars(ellipse.true(seen)) == pytest.approx(vars(true), abs=1e-8)


@given(st.floats(1, 1.4), st.floats(-80, 80), st.floats(-4, 4), st.sampled_from([-900.0, 900.0]))
def test_head_waves_obey_fermat(k, axis_deg, dip_deg, x_m):
    time_s = Ellipse(k, axis_deg).head_wave_s(Plane(2000, 100, dip_deg), at(x_m), 4000)
    assert time_s == pytest.approx(fermat.head_wave_s(x_m, 100, dip_deg, 4000, 2000, k, axis_deg))


def test_a_dipping_refractor_shows_the_reference_velocities():
    times_s = Plane(600, 10, 5).head_wave_s(at(-60, -50, 50, 60), 2000)
    assert 10 / abs(np.diff(times_s)[::2]) == pytest.approx([1570.68, 2781.42], abs=0.006)
    assert times_s[2] - 50 / 2781.42 == pytest.approx(0.031798, abs=6e-7)


@pytest.mark.parametrize("speeds", [LAYERS[0], [2500.0, 900.0, 1800.0]])
def test_layers_obey_fermat(speeds):
    least_s = [fermat.layered_s(x, speeds, LAYERS[1]) for x in (50, 1000, 6000)]
    assert media.layered_s(at(50, -1000, 6000), speeds, LAYERS[1]) == pytest.approx(least_s)
    # A head wave is the reflection from under a fast layer too thin to matter.
    thin_s = fermat.layered_s(9000, [*speeds, 4000], [*LAYERS[1], 0.1])
    assert media.layered_head_wave_s(at(9000), speeds, LAYERS[1], 4000) == pytest.approx(thin_s)


@pytest.mark.parametrize("gradient", [4e-4, 2e-3, -3e-4, 0])
def test_a_gradient_agrees_with_thin_layers(gradient):
    speeds = 1800 * (1 + gradient * np.arange(5.0, 1000, 10))
    least_s = fermat.layered_s(1500, speeds, np.full(100, 10.0))
    assert media.gradient_s(at(1500), 1800, gradient, 1000) == pytest.approx(least_s, rel=2e-5)
    (wave,) = forward.gradient_waves(at(0), Plane(1800, 1000), gradient)
    moments = [quad(lambda z, n=n: (1800 * (1 + gradient * z)) ** n, 0, 1000)[0] for n in (1, -1)]
    assert wave.moveout_m_s == pytest.approx(np.sqrt(moments[0] / moments[1]))


def test_a_wave_that_cannot_arrive_has_no_time():
    assert np.isnan(Plane(2000, 100, 30).reflection_s(at(201)))
    assert np.isnan(Plane(2000, 100).head_wave_s(at(115), 4000))
    assert np.isnan(Plane(2000, 100).head_wave_s(at(900), 1900))
    assert np.isnan(media.layered_head_wave_s(at(9000), [3000, 1000], [10, 10], 2000))
    assert np.isnan(media.gradient_s(at(4890, 4910), 1800, 4e-4, 1000)).tolist() == [False, True]
    assert np.isnan(media.curvature_bias(1000, -1500))


@given(st.floats(1, 1.4), st.floats(-25, 25), st.floats(-15, 15))
def test_k_comes_back_from_a_vertical_velocity_or_a_depth(k, axis_deg, dip_deg):
    true = Plane(3000, 800, dip_deg)
    seen = Ellipse(k, axis_deg).seen(true)
    vertical_m_s = 1 / fermat.ray_s((0, 0), (0, 1), 3000, k, axis_deg)
    assert k_from_vertical_velocity(seen, vertical_m_s, axis_deg) == pytest.approx(k)
    assert k_from_depth(seen, true.vertical_depth_m, axis_deg) == pytest.approx(k)
