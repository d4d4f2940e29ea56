import numpy as np
import obspy
import pytest
from obspy.signal.polarization import eigval, flinn, vidale_adapt

from processing.polarization.ellipse import analytic_covariances, ellipse_of
from processing.polarization.history import history_of
from processing.polarization.sliding import sliding_attributes
from tests.processing.polarization import planted


def test_covariance_attributes_agree_with_obspy_on_an_earthquake():
    up, north, east = (trace.data for trace in obspy.read())
    found = sliding_attributes(np.array([east, north, up]), 40)
    assert len(found.axis) == len(up) - 39
    for start in [*range(1, len(up) - 39, 97), len(up) - 40]:
        z, n, e = (values[start : start + 40] for values in (up, north, east))
        azimuth_deg, incidence_deg, _, planarity = flinn([z, n, e])
        assert found.azimuth_deg[start] % 180 == pytest.approx(azimuth_deg, abs=1e-5)
        assert found.incidence_deg[start] == pytest.approx(incidence_deg, abs=1e-5)
        assert found.planarity[start] == pytest.approx(planarity, abs=1e-6)
        assert found.rectilinearity[start] == pytest.approx(
            eigval(e, n, z, [1] * 5)[3][0], abs=1e-6
        )


def test_ellipticity_agrees_with_obspy_on_an_earthquake():
    stream = obspy.read().filter("bandpass", freqmin=5, freqmax=20).taper(0.1)
    start = stream[0].stats.starttime
    theirs = vidale_adapt(stream, 0, 100, 5, 20, [0, 0, 0], start, start + 6.5, adaptive=False)
    motion = np.array([trace.data for trace in stream[::-1]])
    ours = ellipse_of(analytic_covariances(motion, 30)).ellipticity
    # Their window is one sample shorter.
    differences = [abs(row[5] - ours[60 + n]) for n, row in enumerate(theirs)][400:]
    assert np.median(differences) < 0.01


def test_a_full_scale_burst_in_whole_counts_leaves_the_quiet_after_it_exact():
    rng = np.random.default_rng(0)
    counts = (np.outer(planted.vector(300, 40), rng.normal(0, 9, 600)) + 2**30).astype(np.int32)
    quiet = sliding_attributes(counts, 50)
    counts[:, 110:125] = rng.choice([-(2**31), 2**31 - 1], (3, 15))
    after = sliding_attributes(counts, 50)
    assert after.azimuth_deg[125:] == pytest.approx(quiet.azimuth_deg[125:], abs=1e-9)
    assert quiet.azimuth_deg == pytest.approx(300, abs=2)


def test_zeros_and_gaps_give_nan_only_where_they_are():
    motion = np.random.default_rng(1).normal(size=(3, 200))
    motion[:, 50:100], motion[1, 150] = 0, np.nan
    unknown = np.flatnonzero(np.isnan(sliding_attributes(motion, 20).rectilinearity))
    assert unknown.tolist() == [*range(50, 81), *range(131, 151)]
    assert not len(sliding_attributes(motion, 201).axis)


def test_the_history_follows_a_p_wave_and_then_a_rayleigh_wave():
    away, rng = planted.vector(175), np.random.default_rng(2)
    motion = np.outer(planted.vector(175, 90 - 33.557), planted.pulse(40, 0.3))
    motion += np.outer(planted.UP, planted.pulse(20, 0.7))
    motion -= 0.68 * np.outer(away, planted.pulse(20, 0.7, -90))
    motion += 1e-3 * rng.normal(size=motion.shape)
    past = history_of(motion, planted.TIMES_S, slice(250, 350), 3**0.5)
    p, rayleigh = (np.abs(past.times_s - time_s).argmin() for time_s in (0.3, 0.7))
    assert [past.back_azimuth_deg[p], past.analytic_back_azimuth_deg[p]] == pytest.approx(
        [355] * 2, abs=0.3
    )
    assert past.ray_incidence_deg[p] == pytest.approx(30, abs=0.3)
    assert past.ellipticity[[p, rayleigh]] == pytest.approx([0, 0.68], abs=0.01)
    assert np.isnan(past.back_azimuth_deg[[0, rayleigh]]).all()
