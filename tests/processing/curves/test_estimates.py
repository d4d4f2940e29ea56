import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.curves.estimates import read_curve
from processing.curves.following import follow
from processing.curves.picks import Curve
from processing.curves.refinements import Known, refined
from processing.errors import InputError
from tests.processing.curves import fermat

TRUTH = 2500, 600, 12
EVEN_M = np.linspace(-920, 920, 24)
UNEVEN_M = np.array([1300.0, -450, 100, 180, 180, 900, -600, 215, 640])


def picks(offsets_m, error_s=0.0, rng=None):
    errors_s = (rng or np.random.default_rng(0)).normal(0, error_s, len(offsets_m))
    return Curve(offsets_m, fermat.mirrored_s(offsets_m, *TRUTH) + errors_s)


def figures(one):
    return one.velocity_m_s, one.depth_m, one.dip_deg


def values(one):
    return [figure.value for figure in figures(one)]


@given(st.lists(st.integers(-20, 20), min_size=3, max_size=30).filter(lambda x: len(set(x)) > 2))
def test_every_method_is_exact_whatever_the_spacing_and_order(places):
    for estimate in read_curve(picks(50.0 * np.array(places))).estimates:
        assert values(estimate) == pytest.approx(TRUTH, rel=1e-6)


def test_the_methods_are_the_textbooks_on_even_picks():
    curve = picks(np.linspace(0, 1000, 11), 0.001)
    squares = curve.times_s**2
    _, difference, three, _ = read_curve(curve).estimates
    assert three.velocity_m_s.value**2 == pytest.approx(
        2 * 500**2 / (squares[0] - 2 * squares[5] + squares[10])
    )
    slope = np.polyfit(curve.offsets_m[:-4], squares[4:] - squares[:-4], 1)[0]
    assert difference.velocity_m_s.value == pytest.approx(np.sqrt(2 * 400 / slope), rel=1e-3)


@pytest.mark.parametrize(
    ("offsets_m", "given_s"), [(EVEN_M, None), (UNEVEN_M, None), (UNEVEN_M, 2e-3)]
)
def test_the_errors_hold_the_truth_95_times_in_100(offsets_m, given_s):
    rng = np.random.default_rng(5)
    held = [
        [
            [abs(f.value - true) <= f.error for f, true in zip(figures(e), TRUTH, strict=True)]
            for e in read_curve(picks(offsets_m, 0.002, rng), given_s).estimates
        ]
        for _ in range(300)
    ]
    assert np.mean(held, axis=0) == pytest.approx(np.full((4, 3), 0.95), abs=0.04)


def test_a_midpoint_gather_gives_the_velocity_over_the_cosine_of_the_dip():
    offsets_m = np.array([100.0, -300, 500, 900, 1200])
    times_s = [fermat.reflection_s(x / 2, 600, 20, 2500, shot_m=-x / 2) for x in offsets_m]
    for estimate in read_curve(Curve(offsets_m, np.array(times_s), midpoint=True)).estimates:
        assert estimate.velocity_m_s.value == pytest.approx(2500 / np.cos(np.radians(20)))
        assert np.isnan(estimate.dip_deg.value)


@pytest.mark.parametrize("place", [0, 9, 23])
@pytest.mark.parametrize("factor", [0.1, 1.06, 10])
def test_a_mistyped_pick_is_left_out_and_named(place, factor):
    curve = picks(EVEN_M, 0.001)
    curve.times_s[place] *= factor
    reading = read_curve(curve)
    assert reading.strays.offsets_m.tolist() == [EVEN_M[place]]
    assert values(reading.best) == pytest.approx(TRUTH, rel=0.02)


def test_curves_that_tell_nothing_get_a_cause_and_no_figures():
    rng = np.random.default_rng(0)
    x_m = np.linspace(100, 1000, 20)
    cases = [
        (Curve(x_m, 0.03 + x_m / 2000 + rng.normal(0, 0.001, 20)), "straight line"),
        (Curve(EVEN_M, 0.03 + abs(EVEN_M) / 2000), "straight line"),
        (picks(x_m / 20, 0.002), "too little"),
        (Curve(x_m[:3], np.full(3, 0.5)), "too little"),
        (Curve(EVEN_M, 1 - (EVEN_M / 3000) ** 2), "wrong way"),
        (Curve(EVEN_M * 100, picks(EVEN_M).times_s), "units"),
    ]
    for curve, cause in cases:
        reading = read_curve(curve)
        assert reading.best is None
        assert cause in reading.estimates[0].why_not
    assert not any(read_curve(Curve(x_m, rng.uniform(0.2, 1, 20))).best for _ in range(50))
    with pytest.raises(InputError, match="1 offset,"):
        read_curve(picks(np.full(5, 100.0)))


def test_a_known_velocity_gives_the_depth_from_a_short_spread():
    best = read_curve(picks(np.linspace(5, 100, 20), 0.001), velocity_m_s=2500).best
    assert best.method == "intersection"
    assert abs(best.depth_m.value - 600) < best.depth_m.error < 2


def test_errors_are_never_smaller_than_the_picks_can_bear():
    three = picks(np.array([0.0, 500, 1000]))
    assert np.isnan(read_curve(three).best.velocity_m_s.error)
    # Rudnev's formula, differentiated by hand.
    error = 1.96 * 2500**3 / (2 * 500**2) * 0.001 * np.linalg.norm(three.times_s * (1, 2, 1))
    assert read_curve(three, 0.001).best.velocity_m_s.error == pytest.approx(error, rel=1e-3)
    assert read_curve(picks(EVEN_M, 0.004), 0.0005).scatter.error_s > 0.003
    wavy = Curve(EVEN_M, picks(EVEN_M).times_s + 0.003 * np.sin(EVEN_M / 120))
    assert "widened" in read_curve(wavy).scatter.notes[0]


def test_anisotropy_is_corrected_within_its_errors():
    rng = np.random.default_rng(2)
    times_s = np.array([fermat.reflection_s(x, 800, 10, 3000, 1.2, 20) for x in EVEN_M])
    vertical_m_s = 1 / fermat.ray_s((0, 0), (0, 1), 3000, 1.2, 20)
    held = []
    for _ in range(150):
        curve = Curve(EVEN_M, times_s + rng.normal(0, 0.002, 24))
        best = read_curve(curve).best
        known = Known(vertical_m_s * rng.normal(1, 0.01), error_share=0.0196, axis_dip_deg=20)
        found = refined(curve, best, known)
        pairs = zip((found.k, *figures(found)), (1.2, 3000, 800, 10), strict=True)
        held.append([abs(figure.value - true) <= figure.error for figure, true in pairs])
    assert np.mean(held, axis=0) == pytest.approx([0.95] * 4, abs=0.045)
    assert refined(curve, best, Known()) is None
    assert np.isnan(refined(curve, best, Known(vertical_depth_m=50)).k.value)


@pytest.mark.parametrize("radius_m", [1000, -5000])
def test_curvature_is_corrected_over_a_long_spread(radius_m):
    def path_s(u_m, x_m):
        z_m = 1000 + radius_m - np.sign(radius_m) * np.sqrt(radius_m**2 - u_m**2)
        return (np.hypot(u_m, z_m) + np.hypot(x_m - u_m, z_m)) / 2500

    times_s = [fermat.least(lambda u, x=x: path_s(u, x), -900, 900) for x in EVEN_M]
    reading = read_curve(Curve(EVEN_M, np.array(times_s)), 0.001)
    found = refined(reading.curve, reading.best, Known(radius_m=radius_m))
    assert values(found)[:2] == pytest.approx((2500, 1000), rel=1e-5)
    assert found.velocity_m_s.error == pytest.approx(reading.best.velocity_m_s.error, rel=0.5)


def test_an_event_is_followed_past_dead_traces_and_a_crossing_wave():
    rng = np.random.default_rng(3)
    offsets_m = rng.permutation(np.linspace(-400, 1000, 48) + rng.uniform(-8, 8, 48))
    times_s = fermat.mirrored_s(offsets_m, *TRUTH)
    gather = fermat.gather_with(offsets_m, [times_s, abs(offsets_m) / 600, times_s + 0.1], 0.2, rng)
    gather.samples[:4] = 0
    curve = follow(gather, 0.485, 0.0)
    assert len(curve) > 38
    assert not np.isin(offsets_m[:4], curve.offsets_m).any()
    assert values(read_curve(curve).best) == pytest.approx(TRUTH, rel=0.02, abs=0.5)


def test_noise_and_the_aliases_of_ringing_are_not_followed():
    rng = np.random.default_rng(4)
    offsets_m = np.linspace(25, 1200, 48)
    for _ in range(5):
        with pytest.raises(InputError, match="stands out"):
            follow(fermat.gather_with(offsets_m, [], 1.0, rng), 0.5, 25.0)
    # Flat cycles, all well below the seed.
    ringing = [np.full(48, time_s) for time_s in np.arange(0.5, 1.4, 1 / 35)]
    with pytest.raises(InputError, match="stands out"):
        follow(fermat.gather_with(offsets_m, ringing, 0.1, rng), 0.1, 25.0)
