from dataclasses import replace

import numpy as np
import pytest

from processing.reflection.analysis import analyse
from processing.reflection.settings import ReflectionSettings
from processing.reflection.trim import trim_statics_s
from tests.processing.reflection.strangers import (
    errors_of,
    hard_rock,
    hyperbolae,
    marine,
    misfits_of,
)


def analysed(made):
    return analyse(made.gather(), ReflectionSettings())


@pytest.mark.parametrize(
    ("seed", "kind", "noise"),
    [
        pytest.param(11, "ricker", 0.05, id="three traces within the stretch mute"),
        pytest.param(6, "ricker", 1.0, id="a shallow event in heavy noise"),
        pytest.param(111, "ricker", 0.3, id="a lucky peak on the trend"),
        pytest.param(124, "damped", 0.05, id="ringing ahead of a sharp onset"),
        pytest.param(2, "minimum", 0.2, id="a wavelet that peaks late"),
    ],
)
def test_every_event_is_picked_at_its_onset_and_nothing_else(seed, kind, noise):
    made = hyperbolae(seed, kind, noise)
    picks = analysed(made).picks
    errors, strays = errors_of(made, picks)
    assert not strays
    assert np.abs(errors).max() < 0.015
    assert [pick.t0_s for pick in picks] == pytest.approx(made.t0_s, abs=0.3 / made.hz)


@pytest.mark.parametrize(("noise", "statics_s"), [(1.0, 0.005), (2.0, 0.004)])
def test_faint_reflections_in_hard_rock_make_a_trend(noise, statics_s):
    made = hard_rock(4, noise, statics_s)
    misfits = np.abs(misfits_of(made, analysed(made).picks))
    assert len(misfits) >= 5
    assert np.median(misfits) < 0.025
    assert misfits.max() < 0.07


def test_the_same_ground_without_reflections_gets_no_picks():
    assert not analysed(hard_rock(4, signal=0)).picks


def test_trim_statics_are_the_planted_ones_and_noise_has_none():
    def found_s(made, late_s):
        gather, pairs = made.gather(), tuple(zip(made.t0_s, made.velocities_m_s, strict=True))
        lags = (late_s / made.dt_s).round().astype(int)
        rolled = np.array([np.roll(row, n) for row, n in zip(gather.samples, lags, strict=True)])
        return trim_statics_s(gather.holding(rolled), pairs, 1 / made.hz, 0.5)

    made = hyperbolae(3, noise=0.3, traces=48)
    late_s = np.random.default_rng(0).integers(-2, 3, len(made.gather())) * 0.002
    assert np.corrcoef(found_s(made, late_s), -late_s)[0, 1] > 0.85
    assert found_s(made, 0 * late_s) is None
    assert found_s(hyperbolae(3, noise=1e3, traces=48), late_s) is None


@pytest.fixture(scope="module")
def sea():
    made = marine(6, bounce=0.6)
    return replace(made, samples=made.samples[::2, :1250], offsets_m=made.offsets_m[::2])


def test_primaries_are_followed_under_stronger_multiples(sea):
    picks = analysed(sea).picks
    assert sum(pick.t0_s > 2 * sea.t0_s[0] for pick in picks) >= 3
    assert np.abs(misfits_of(sea, picks)).max() < 0.04


def test_offsets_in_feet_are_suspected(sea):
    in_feet = replace(sea, samples=sea.samples[:, :500], offsets_m=sea.offsets_m / 0.3048)
    assert analysed(in_feet).warnings[0].code == "feet"


def test_a_gather_that_has_had_nmo_is_named_and_not_picked():
    sea = marine(5)
    times_s = np.arange(1000) * sea.dt_s
    velocities_m_s = np.interp(times_s, sea.t0_s, sea.velocities_m_s)
    sources_s = np.hypot(times_s, sea.offsets_m[:, None] / velocities_m_s)
    columns = np.where(sources_s < 1.5 * times_s, sources_s / sea.dt_s, 0).round().astype(int)
    analysis = analysed(replace(sea, samples=np.take_along_axis(sea.samples, columns, axis=1)))
    assert (analysis.picks, [w.code for w in analysis.warnings]) == ((), ["already_flat"])
