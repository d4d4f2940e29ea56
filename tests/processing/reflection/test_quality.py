import numpy as np
import pytest

from processing.reflection.quality import compared, quality_of
from processing.reflection.settings import ReflectionSettings
from tests.processing.reflection.gathers import PLAIN, THREE_LAYERS, gather_for, ricker

SETTINGS = ReflectionSettings(target_s=(1.1, 1.3))


def quality(scene=PLAIN, noise=0.1, seed=0, settings=SETTINGS):
    return quality_of(gather_for(scene, noise, seed, coloured=True), settings)


@pytest.fixture(scope="module")
def usual():
    return {f"{seed}": quality(seed=seed) for seed in range(8)}


@pytest.mark.parametrize("noise", [0.1, 0.4])
def test_signal_to_noise_and_band_are_the_planted_ones(noise):
    found = quality(noise=noise)
    signal_power = np.mean(ricker(np.linspace(-0.1, 0.1, 1001), 30) ** 2)
    assert found.snr_db == pytest.approx(10 * np.log10(signal_power / noise**2), abs=2)
    # A Ricker wavelet is 20 dB down at 0.2 and 2.2 times its peak frequency.
    assert found.low_hz == pytest.approx(6, abs=3)
    assert found.high_hz == pytest.approx(66, abs=8)
    assert found.level_db == pytest.approx(0, abs=1.5)


def test_residual_moveout_is_what_a_wrong_velocity_leaves(usual):
    late_s = np.hypot(1.2, 1200 / 2315.887) - np.hypot(1.2, 1200 / 2600)
    assert usual["0"].residual_moveout_s(THREE_LAYERS) == pytest.approx(0, abs=0.001)
    assert usual["0"].residual_moveout_s(((0, 2600),)) == pytest.approx(late_s, abs=0.001)


@pytest.mark.parametrize(
    ("scene", "noise", "code"),
    [
        (PLAIN, 0.4, "poor_reflections"),
        (PLAIN.but(events=()), 0.1, "poor_reflections"),
        (PLAIN.but(hz=15), 0.1, "narrow_band"),
        (PLAIN.but(events=((1.2, 2000),)), 0.1, "residual_moveout"),
    ],
)
def test_only_the_bad_shot_stands_out(usual, scene, noise, code):
    found = compared(usual | {"bad": quality(scene, noise)}, ())
    assert {(shot, f.code) for shot, some in found.items() for f in some} == {("bad", code)}


def test_a_line_without_reflections_is_passed_over_in_silence(usual):
    empty = quality(PLAIN.but(events=()), settings=ReflectionSettings())
    shots = dict.fromkeys("abcdefg", empty) | {"one": usual["0"]}
    assert not any(compared(shots, ()).values())
