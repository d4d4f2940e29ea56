import numpy as np
import pytest

from processing.errors import InputError
from processing.reflection.analysis import analyse
from processing.reflection.gather import merged
from processing.reflection.settings import ReflectionSettings
from processing.reflection.velocities import Pick, function_warnings, layers_of
from tests.processing.reflection.gathers import (
    LAYERED,
    PLAIN,
    SCENES,
    THREE_LAYERS,
    compare,
    gather_for,
    layered_gather,
)

DEFAULTS = ReflectionSettings()


def codes(analysis):
    return {finding.code for finding in analysis.warnings}


def assert_picked(scene, picks, missed=0):
    errors, stray = compare(scene, picks)
    assert len(errors) >= len(scene.events) - missed
    assert max(errors) < 0.02
    assert not stray


def test_dix_gives_back_the_three_layers():
    layers = layers_of([Pick(*pair) for pair in THREE_LAYERS])
    assert [one.interval_m_s for one in layers] == pytest.approx([1500, 2200, 3000], abs=0.01)
    assert [one.average_m_s for one in layers] == pytest.approx([1500, 1850, 2233.333], abs=0.01)
    assert [one.depth_m for one in layers] == pytest.approx([300, 740, 1340], abs=0.01)


def test_a_negative_radicand_is_reported_and_not_clipped():
    picks = [Pick(0.8, 2600), Pick(0.9, 1800), Pick(1.2, 2400)]
    assert np.isnan([layer.depth_m for layer in layers_of(picks)]).tolist() == [False, True, True]
    (finding,) = function_warnings(picks)
    assert "negative" in finding.message


@pytest.mark.parametrize(("name", "noise"), [("plain", 0.0), *((name, 0.4) for name in SCENES)])
def test_planted_velocities_are_found_within_two_percent(name, noise):
    # First arrivals and ground roll cross most of the hammer scene's first reflection.
    picks = analyse(gather_for(SCENES[name], noise), DEFAULTS).picks
    assert_picked(SCENES[name], picks, missed=name == "hammer")


def test_picks_follow_a_finely_layered_earth():
    gather, t0_s, rms_m_s = layered_gather(*LAYERED["land, 24 fold"])
    times_s, found_m_s = np.array(
        [(p.t0_s, p.velocity_m_s) for p in analyse(gather, DEFAULTS).picks]
    ).T
    errors = np.abs(found_m_s / np.interp(times_s, t0_s, rms_m_s) - 1)
    assert np.ptp(times_s) > 0.6 * np.ptp(t0_s)
    assert np.median(errors) < 0.025
    assert errors.max() < 0.06


@pytest.mark.parametrize(
    ("name", "with_lines"),
    [("plain", False), ("land", True), ("fast rock", True), ("hammer", True)],
)
def test_noise_first_arrivals_and_ground_roll_get_no_picks(name, with_lines):
    scene = SCENES[name].but(events=(), multiples=(), lines=SCENES[name].lines * with_lines)
    assert not analyse(gather_for(scene, 0.3, coloured=with_lines), DEFAULTS).picks


@pytest.mark.parametrize(("name", "seed"), [("plain", 5), ("fast rock", 11)])
def test_one_lucky_peak_in_noise_is_not_enough(name, seed):
    assert not analyse(
        gather_for(SCENES[name].but(events=(), lines=()), 1, seed, True), DEFAULTS
    ).picks


def test_curves_that_graze_ground_roll_make_no_trend():
    assert not analyse(
        gather_for(SCENES["fast rock"].but(events=()), 0.3, 115, True), DEFAULTS
    ).picks


def test_multiples_are_named_and_not_picked():
    analysis = analyse(gather_for(SCENES["marine"], 0.2), DEFAULTS)
    named_s = [f.values["t0_s"] for f in analysis.warnings if f.code == "multiple"]
    assert named_s == pytest.approx([1.4, 2.1, 2.8, 3.2], abs=0.01)
    assert not analyse(gather_for(PLAIN, 0.2), DEFAULTS).warnings


def test_an_impossible_interval_is_named_and_a_slow_layer_is_kept():
    impossible = PLAIN.but(events=((0.5, 2000), (0.8, 2600), (0.9, 1800)))
    assert "interval_velocity" in codes(analyse(gather_for(impossible, 0.2), DEFAULTS))
    slow = PLAIN.but(events=((0.5, 2500), (0.9, 2300), (1.3, 2600)))
    assert_picked(slow, analyse(gather_for(slow, 0.2), DEFAULTS).picks)


@pytest.mark.parametrize(("step_m", "picks"), [(2.0, 0), (9.0, 3)])
def test_a_short_spread_is_named(step_m, picks):
    analysis = analyse(gather_for(PLAIN.but(offsets_m=np.arange(48) * step_m), 0.2), DEFAULTS)
    assert (codes(analysis), len(analysis.picks)) == ({"short_spread"}, picks)


def test_the_picks_depend_on_neither_order_nor_scale():
    gather = gather_for(PLAIN, 0.4)
    shuffled = gather.take(np.random.default_rng(0).permutation(48))
    one, other = (
        [pick.velocity_m_s for pick in analyse(g, DEFAULTS).picks]
        for g in (gather, shuffled.holding(shuffled.samples * 1e-20))
    )
    assert one == pytest.approx(other, rel=1e-4)


def test_traces_at_mixed_intervals_make_one_gather():
    parts = [
        gather_for(PLAIN.but(offsets_m=PLAIN.offsets_m[first::3], dt_s=dt_s), 0.1)
        for first, dt_s in enumerate((0.001, 0.002, 0.003))
    ]
    assert_picked(PLAIN, analyse(merged(parts), DEFAULTS).picks)


@pytest.mark.parametrize(
    ("offsets_m", "cause"), [([100.0, -100.0] * 6, "one offset"), ([1.0, 2, 3, 4], "6 live traces")]
)
def test_too_few_offsets_are_named(offsets_m, cause):
    with pytest.raises(InputError, match=cause):
        analyse(gather_for(PLAIN.but(offsets_m=np.array(offsets_m))), DEFAULTS)
