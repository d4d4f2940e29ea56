import numpy as np
import pytest

from processing.polarization.waves import Wave
from processing.polarization.window import polarization_of
from tests.processing.polarization import planted
from tests.processing.polarization.planted import WINDOW, apart_deg
from tests.processing.polarization.trials import KINDS, cone_trials

ZNE = planted.rows_of(planted.ZNE)


def noisy(clean, seed=0, level=0.01):
    return clean + level * np.random.default_rng(seed).normal(size=clean.shape)


def p_wave(back_azimuth_deg, incidence_deg=40):
    return np.outer(planted.vector(back_azimuth_deg + 180, 90 - incidence_deg), planted.pulse(35))


@pytest.mark.parametrize("kind", KINDS)
def test_wave_types_on_uneven_cones(kind):
    assert cone_trials(np.random.default_rng(0), kind, 42, band_hz=(10, 80))[0] >= 0.95


@pytest.mark.parametrize("band_hz", [None, (20, 50)])
def test_p_back_azimuths_are_close_and_their_uncertainty_is_honest(band_hz):
    _, errors_deg, stated_deg = cone_trials(np.random.default_rng(1), "P", 200, band_hz=band_hz)
    assert len(errors_deg) == 200
    assert np.median(errors_deg) < 2
    assert 0.91 <= np.mean(errors_deg <= stated_deg) < 1
    assert np.mean(errors_deg <= stated_deg / 2) < 0.85


@pytest.mark.parametrize("kind", ["P", "Rayleigh"])
@pytest.mark.parametrize("truth_deg", [0, 0.5, 100, 181, 270, 359.5])
def test_the_whole_circle_with_no_source_known(kind, truth_deg):
    clean = ZNE @ planted.wave(kind, truth_deg, np.random.default_rng(2))
    for sign in (1, -1):
        found = polarization_of(noisy(sign * clean), ZNE, WINDOW)
        assert found.wave.label == kind
        assert 0 <= found.back_azimuth_deg < 360
        assert apart_deg(found.back_azimuth_deg, truth_deg) < 2


@pytest.mark.parametrize(("kind", "axis_deg"), [("SV", 40), ("SH", 130)])
def test_shear_waves_give_an_axis_and_no_direction(kind, axis_deg):
    clean = ZNE @ planted.wave(kind, 220, np.random.default_rng(3))
    found = polarization_of(noisy(clean), ZNE, WINDOW, 220)
    assert (found.wave.label, found.back_azimuth_deg) == (kind, None)
    assert found.axis_azimuth_deg == pytest.approx(axis_deg, abs=2)


def test_a_prograde_ellipse_is_sv_past_the_critical_angle():
    clean = ZNE @ planted.wave("Rayleigh", 30, np.random.default_rng(4))
    assert polarization_of(noisy(clean), ZNE, WINDOW, 210).wave is Wave.SV
    assert polarization_of(noisy(clean), ZNE, WINDOW, 120).wave is Wave.INTERFERENCE


def test_a_steep_wave_admits_that_its_azimuth_is_poor():
    widths_deg = [
        polarization_of(noisy(ZNE @ p_wave(70, deg), level=0.05), ZNE, WINDOW).uncertainty_deg
        for deg in (40, 4, 0)
    ]
    assert widths_deg[0] < 6 < 12 < widths_deg[1] < 60 < widths_deg[2]


def test_offsets_and_slow_noise_do_not_turn_the_wave():
    swell = 20 * np.sin(2 * np.pi * 0.7 * planted.TIMES_S + np.array([[0], [1], [2.5]]))
    found = polarization_of(noisy(ZNE @ p_wave(300)) + swell + 1e6, ZNE, WINDOW)
    assert apart_deg(found.back_azimuth_deg, 300) < min(found.uncertainty_deg, 2)


def test_a_window_may_be_the_whole_record():
    clean = ZNE @ planted.wave("Rayleigh", 140, np.random.default_rng(5))
    found = polarization_of(noisy(clean, level=0.08), ZNE, slice(0, 1000))
    assert found.wave is Wave.RAYLEIGH
    assert apart_deg(found.back_azimuth_deg, 140) < 5


def test_a_hum_on_one_sensor_is_no_wave():
    readings = noisy(np.outer([1, 0, 0], np.sin(2 * np.pi * 50 * planted.TIMES_S)))
    found = polarization_of(readings, ZNE, WINDOW)
    assert (found.wave, found.back_azimuth_deg) == (Wave.NOISE, None)


@pytest.mark.parametrize("count", [4, 6])
@pytest.mark.parametrize("left", [0, np.nan, "noise"])
def test_a_cone_carries_on_without_a_dead_sensor(count, left):
    rows = planted.rows_of([(360 * n / count, 35) for n in range(count)])
    readings = noisy(rows @ p_wave(200))
    readings[0] = noisy(np.zeros(1000), 1) if left == "noise" else left
    found = polarization_of(readings, rows, WINDOW)
    assert found.dropped == (0,)
    assert apart_deg(found.back_azimuth_deg, 200) < 2


def test_of_four_sensors_a_sound_one_is_never_dropped_for_the_dead_one():
    """Where a sound sensor lies at right angles to the wave, it is as quiet as the dead one."""
    rows = planted.rows_of([(90 * n, 35) for n in range(4)])
    dropped = []
    for truth_deg in range(90, 271, 3):
        readings = noisy(rows @ p_wave(truth_deg), truth_deg)
        readings[0] = noisy(np.zeros(1000), 1000)
        found = polarization_of(readings, rows, WINDOW)
        dropped.append(found.dropped)
        if found.dropped:
            assert apart_deg(found.back_azimuth_deg, truth_deg) < 2
        else:
            assert "contradict each other" in " ".join(found.remarks)
    assert set(dropped) == {(0,), ()}
    assert dropped.count((0,)) > len(dropped) / 2


def test_gains_from_the_rest_of_the_record_straighten_a_p_wave():
    rng = np.random.default_rng(6)
    rows = planted.rows_of(planted.uneven_cone(rng, 4))
    motion = p_wave(75)
    motion[:, 700:] = rng.normal(size=(3, 300))
    readings = noisy(np.array([[1.3], [0.7], [-1], [1]]) * (rows @ motion))
    found = polarization_of(readings, rows, WINDOW)
    assert found.gains is None
    assert found.residual > 0.03
    assert apart_deg(found.back_azimuth_deg, 75) < 1.5
    assert "Sensor 3 is reversed." in found.remarks
    later = polarization_of(readings, rows, slice(700, 1000))
    assert later.gains == pytest.approx([1.3, 0.7, -1, 1], abs=0.01)


@pytest.mark.parametrize(
    ("spoilt", "value", "cause"),
    [(np.s_[:, WINDOW], 0, "no motion"), (np.s_[1], 7, "dead"), (np.s_[2, 600:], np.nan, "lacks")],
)
def test_what_cannot_be_measured_gets_a_cause_and_no_number(spoilt, value, cause):
    readings = noisy(ZNE @ p_wave(50))
    readings[spoilt] = value
    found = polarization_of(readings, ZNE, WINDOW)
    assert (found.back_azimuth_deg, found.incidence_deg, found.rectilinearity) == (None,) * 3
    assert cause in found.remarks[0]


def test_clipping_is_named():
    found = polarization_of(noisy(ZNE @ p_wave(50, 25)).clip(-0.4, 0.4), ZNE, WINDOW)
    assert [remark for remark in found.remarks if "clipped" in remark] == [
        "Sensor 1 is clipped, which bends the direction."
    ]


def test_spare_sensors_temper_uneven_gains_and_widen_the_interval():
    rng, errors_deg, plain_deg, stated_deg = np.random.default_rng(7), [], [], []
    for trial in range(100):
        readings, rows, truth_deg = planted.cone_trial(rng, "P", 5 + trial % 4, None, 0.1)
        found = polarization_of(readings, rows, WINDOW)
        errors_deg.append(apart_deg(found.back_azimuth_deg, truth_deg))
        stated_deg.append(found.uncertainty_deg)
        axis = np.linalg.eigh(np.cov(np.linalg.pinv(rows) @ readings[:, WINDOW]))[1][:, 2]
        plain_deg.append(apart_deg(np.degrees(np.arctan2(*(-axis[:2] / axis[2]))), truth_deg))
    assert np.mean(errors_deg) < 0.85 * np.mean(plain_deg)
    assert np.mean(np.less(errors_deg, stated_deg)) > 0.8


@pytest.mark.parametrize("count", [4, 5, 8])
def test_one_p_wave_shows_a_reversed_sensor(count):
    rows = planted.rows_of([(360 * n / count, 35) for n in range(count)])
    readings = noisy(rows @ p_wave(200))
    readings[0] *= -1
    found = polarization_of(readings, rows, WINDOW)
    assert "Sensor 1 seems reversed." in found.remarks
    assert apart_deg(found.back_azimuth_deg, 200) < 1


def test_sensors_that_contradict_each_other_give_no_sure_direction():
    rows = planted.rows_of([(azimuth_deg, 35) for azimuth_deg in range(0, 360, 60)])
    found = polarization_of(noisy(rows @ p_wave(180))[[0, 2, 4, 1, 3, 5]], rows, WINDOW)
    assert found.uncertainty_deg > 30
    assert any("contradict" in remark for remark in found.remarks)


def test_a_dead_sensor_has_no_gain_and_the_others_keep_theirs():
    rng, gains = np.random.default_rng(8), np.array([1.2, 0, 0.8, 1, 1.1, 0.9])
    rows = planted.rows_of(planted.uneven_cone(rng, 6))
    readings = noisy(gains[:, None] * rows @ rng.normal(size=(3, 1000)), level=0.05)
    assert polarization_of(readings, rows, slice(0, 1000)).gains == pytest.approx(gains, abs=0.02)


@pytest.mark.parametrize("window", [WINDOW, slice(0, 1000)])
@pytest.mark.parametrize("frequency_hz", [31.9, 37.1, 44.4])
def test_a_wave_may_fill_the_record(window, frequency_hz):
    first, second = (np.sin(2 * np.pi * k * frequency_hz * planted.TIMES_S) for k in (1, 1.7))
    motion = np.outer(planted.vector(250, 50), first)
    found = polarization_of(noisy(ZNE @ motion, level=0.04), ZNE, window)
    assert apart_deg(found.back_azimuth_deg, 70) < 2
    motion += np.outer(planted.vector(340), second)
    assert polarization_of(noisy(ZNE @ motion, level=0.04), ZNE, window).wave is Wave.INTERFERENCE


def test_a_loose_window_keeps_a_weak_second_pulse():
    def ricker(frequency_hz):
        square = (np.pi * frequency_hz * (planted.TIMES_S - 0.5)) ** 2
        return (1 - 2 * square) * np.exp(-square)

    motion = np.outer(planted.vector(250, 50), ricker(25))
    motion += 0.8 * np.outer(planted.vector(340), ricker(40))
    for seed in range(5):
        found = polarization_of(noisy(ZNE @ motion, seed, 0.1), ZNE, slice(250, 750), 70)
        assert found.wave is Wave.INTERFERENCE


@pytest.mark.parametrize("source_deg", [None, 70])
def test_a_grazing_p_wave_is_still_p(source_deg):
    found = polarization_of(noisy(ZNE @ p_wave(70, 82)), ZNE, WINDOW, source_deg)
    assert found.wave is Wave.P
    assert apart_deg(found.back_azimuth_deg, 70) < 1


def test_a_noisy_p_wave_in_a_loose_window_gets_a_direction_and_no_gains():
    rng, found = np.random.default_rng(9), []
    for trial in range(30):
        rows = planted.rows_of(planted.uneven_cone(rng, 3 + trial % 6))
        readings = rows @ p_wave(70) + 0.1 * planted.noise(rng, (len(rows), 1000), (10, 70))
        found += [polarization_of(readings, rows, w) for w in (slice(350, 850), slice(575, 625))]
    assert sum(one.back_azimuth_deg is not None for one in found) >= 57
    assert all(one.gains is None for one in found)


def test_gains_from_three_noiseless_pulses():
    rng, gains = np.random.default_rng(10), np.array([1.2, -1, 0.8, 1, 1.1, 0.9, 1])
    motion = np.array([planted.pulse(20, centre_s) for centre_s in (0.3, 0.5, 0.7)])
    for _ in range(6):
        rows = planted.rows_of(planted.uneven_cone(rng, 7))
        found = polarization_of(gains[:, None] * rows @ motion, rows, slice(200, 800))
        assert found.gains == pytest.approx(gains)
