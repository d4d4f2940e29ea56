import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.patterns.ground_roll import given_roll, measure_roll
from processing.patterns.layout import Layout, best_spacing_m, mixer_ends, passage
from processing.patterns.pattern import PASSES, along_line, line, pattern_of
from processing.patterns.ring import design_ring, ring_response, u_at
from processing.patterns.settings import PatternSettings
from processing.patterns.target import Target
from tests.processing.curves import fermat


def pattern(**keys):
    return pattern_of(PatternSettings(**keys))


@pytest.mark.parametrize(
    ("turn_deg", "responses"),
    [
        (0, (0.9175, 0.3904, -0.1429, -0.2311, -0.1429)),
        (15, (0.9175, 0.3919, -0.1179, -0.0020, 0.3302)),
        (30, (0.9175, 0.3934, -0.0930, 0.2277, 0.8092)),
    ],
)
def test_the_rings_reference_responses(turn_deg, responses):
    u = np.array([0.1, 0.3, 0.5, 0.8, 1.0])
    assert ring_response(u, turn_deg) == pytest.approx(responses, abs=6e-5)


def test_the_rings_reference_limits():
    limits = [u_at(level) for level in (PASSES, 0.7, 0.4, 0)]
    assert limits == pytest.approx([0.19502, 0.19762, 0.29698, 0.43360], abs=6e-6)
    bands_hz = limits[0] / np.array([0.002, 0.005, 0.01, 0.02, 0.04])
    assert bands_hz == pytest.approx([97.5, 39.0, 19.5, 9.8, 4.9], abs=0.05)
    design = design_ring(15, 500, Target(1000, 2500))
    assert (design.reflection_s, design.air_wave_s) == pytest.approx((0.8246, 1.4706), abs=6e-5)
    assert (design.min_offset_m, design.max_radius_m) == pytest.approx((274.55, 30.92), abs=6e-3)
    assert design.dt0_s == pytest.approx(1.455e-3, abs=6e-7)
    assert design_ring(15, design.max_offset_m, Target(1000, 2500)).dt0_s == pytest.approx(0.003)


@given(st.integers(2, 30), st.floats(0.5, 10), st.floats(0.001, 0.09))
def test_a_line_has_the_textbook_response(count, spacing_m, wavenumber):
    angle = np.pi * wavenumber * spacing_m
    response = line(count, spacing_m).response(20.0, along_line(wavenumber / 20))
    assert response == pytest.approx(np.sin(count * angle) / (count * np.sin(angle)), abs=1e-9)


@pytest.mark.parametrize("part", ["source", "geophones"])
@pytest.mark.parametrize("dip_deg", [0, 20])
def test_the_response_is_the_sum_of_each_elements_own_ray(part, dip_deg):
    elements = pattern(spacing_m=6, weights=(1, 3, 2), delays_s=(0, 0.001, 0.003)).centred()

    def time_s(moved_m):
        shot_m, x_m = (moved_m, 700) if part == "source" else (0, 700 + moved_m)
        return fermat.reflection_s(x_m, 600, dip_deg, 2000, shot_m=shot_m)

    lags_s = [time_s(x) - time_s(0) for x in elements.positions_m[:, 0]] + elements.delays_s
    summed = np.average(np.exp(-2j * np.pi * 60 * lags_s), weights=elements.weights)
    slownesses = Target(600, 2000, dip_deg=dip_deg).slownesses_s_m(along_line(700.0))
    assert Layout(**{part: elements}).response(60.0, *slownesses) == pytest.approx(summed, abs=5e-3)


def test_a_side_lobe_or_two_reversals_do_not_pass_for_a_pass_band():
    target, offsets_m = Target(100, 1000, 100), along_line(np.array([1e5]))
    lobe = passage(Layout(line(3, 10)), target, offsets_m)
    assert (lobe.gains[0] > 0.99, lobe.weakened[0], lobe.reversed[0]) == (True, True, True)
    twice = passage(Layout(line(2, 7), line(2, 7)), target, offsets_m)
    assert (twice.gains[0] > 0, twice.reversed[0]) == (True, True)
    late = passage(Layout(pattern(spacing_m=0.1, delays_s=(0.005, 0.005))), target, offsets_m)
    assert not late.weakened[0]


def test_a_mixer_dims_and_shifts_the_last_trace():
    step_s = np.diff(fermat.mirrored_s(np.array([495.0, 505]), 2000, 400, 0))[0]
    gain, delay_s = mixer_ends(pattern(spacing_m=10, weights=(1, 2, 1)), Target(400, 2000), 500)
    assert gain == pytest.approx(abs(2 + np.exp(2j * np.pi * 60 * step_s)) / 4, rel=1e-3)
    assert delay_s == pytest.approx(-step_s / 3, rel=1e-3)


def test_the_suggested_line_rejects_the_roll_and_keeps_the_target():
    roll, offsets_m = given_roll((300, 300), (10, 10)), along_line(np.array([600.0]))
    free_m = best_spacing_m(6, roll, Layout(), None, offsets_m)
    assert Layout(geophones=line(6, free_m)).roll_db(roll) < -30
    bound = Layout(
        geophones=line(6, best_spacing_m(6, roll, Layout(), Target(300, 1800), offsets_m))
    )
    assert PASSES < passage(bound, Target(300, 1800), offsets_m).gains[0] < 0.78


@pytest.mark.parametrize(("step_m", "speed"), [(2, 180), (10, 250), (-10, 400), (25, 700)])
def test_ground_roll_is_measured_even_where_it_is_aliased(step_m, speed):
    rng = np.random.default_rng(0)
    offsets_m = step_m * np.delete(np.arange(1.0, 33), [7, 20])
    reflections = [np.hypot(t0_s, offsets_m / 2500) for t0_s in (0.3, 0.8)]
    arrivals = [abs(offsets_m) / speed + 0.05] * 4 + [abs(offsets_m) / 2000, *reflections]
    gather = fermat.gather_with(offsets_m, arrivals, 0.1, rng, frequency_hz=18, length=800)
    roll, _ = measure_roll(gather)
    assert roll.velocities_m_s == pytest.approx((speed, speed), rel=0.04)
    assert 7 < roll.band_hz[0] < 18 < roll.band_hz[1] < 33


@pytest.mark.parametrize("reflected", [False, True])
def test_noise_and_reflections_are_no_ground_roll(reflected):
    rng = np.random.default_rng(1)
    for count in (12, 24, 48) * 3:
        offsets_m = 10.0 * np.arange(1, count + 1)
        arrivals = [np.hypot(t0_s, offsets_m / 2500) for t0_s in (0.3, 0.6, 0.9)] * reflected
        with pytest.raises(InputError, match="no wave slower"):
            measure_roll(fermat.gather_with(offsets_m, arrivals, 0.1, rng))
