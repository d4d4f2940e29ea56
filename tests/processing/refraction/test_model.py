from dataclasses import replace

import numpy as np
import pytest

from processing.refraction.model import fit_model
from processing.refraction.pairs import Pairs
from processing.refraction.reciprocity import reciprocals_of
from processing.refraction.remarks import remarks_on
from processing.refraction.segments import segments_of
from processing.refraction.settings import RefractionSettings
from processing.refraction.stations import stations_of
from tests.processing.refraction.ground import (
    Ground,
    areal_shots,
    flat_times_s,
    grid_m,
    plane,
    random_case,
    waves,
)

LEVEL = Ground((600, 2000), (plane(10),))


def modelled(shots, **settings):
    model = fit_model(shots, RefractionSettings(**settings))
    stations = stations_of(shots, model)
    return model, stations, " ".join(remarks_on(model, stations))


def speeds(model):
    return [layer.velocity_m_s for layer in model.layers]


@pytest.mark.parametrize("seed", [1, 3, 7, 26, 27])
def test_dipping_and_undulating_refractors(seed):
    ground, shots = random_case(seed)
    model, stations, remarks = modelled(shots)
    assert speeds(model) == pytest.approx(ground.velocities_m_s, rel=0.03)
    true_m = ground.depths_m(ground.stations_m)
    misses_m = np.abs(stations.depths_m[:, -1] - true_m)
    assert np.median(misses_m / true_m) < 0.05
    assert np.mean(misses_m < 3 * stations.errors_m[:, -1]) > 0.85
    assert model.rms_s < 4e-4
    assert not model.contacts
    assert "inversion" not in remarks


def test_two_shots_with_few_picks_get_no_layer_that_only_fits_the_noise():
    x_m = np.arange(24) * 3.0
    z_m = 1.8 * np.sin(x_m / 8.9 + 5)
    delays_s = (z_m + 7.3 + 1.4 * np.sin(x_m / 5.8 + 3)) * np.sqrt(1 / 600**2 - 1 / 2460**2)
    places_m, rng = np.column_stack([x_m, 0 * x_m, z_m]), np.random.default_rng(4)
    shots = []
    for at, shot in zip((0, 23), replace(LEVEL, stations_m=x_m).shoot([0, 69]), strict=True):
        direct_s = np.linalg.norm(places_m - places_m[at], axis=1) / 600
        times_s = np.minimum(direct_s, abs(x_m - x_m[at]) / 2460 + delays_s + delays_s[at])
        times_s = np.where(direct_s, times_s + rng.normal(0, 3e-4, 24), np.nan)
        shots.append(replace(shot, source_m=places_m[at], receivers_m=places_m, times_s=times_s))
    assert len(modelled(shots)[0].layers) == 2


def test_the_textbook_dipping_refractor():
    ground = Ground((600, 2000), (plane(10 / np.cos(np.radians(5)), 5),))
    model, _, _ = modelled(ground.shoot([0, 188], noise_s=1e-5))
    down, up = (one for one in segments_of(model) if one.layer == 2)
    assert (down.apparent_m_s, up.apparent_m_s) == pytest.approx((1570.68, 2781.42), rel=2e-3)
    assert down.intercept_s == pytest.approx(0.031798, abs=1e-4)
    assert model.layers[1].dip_deg == pytest.approx(5, abs=0.1)
    (pair,) = Pairs(model).reversed
    assert pair.velocity_m_s == pytest.approx(2000, rel=2e-3)
    assert pair.depths_m == pytest.approx(ground.depths_m(pair.along_m), rel=0.01)
    assert pair.reciprocal.misfit_s == pytest.approx(0, abs=1e-4)


def test_overlapping_curves_extend_a_reversed_pair_on_rough_ground():
    ground = Ground((500, 2200), (plane(10),), waves(0, 2, 70))
    model, stations, _ = modelled(ground.shoot([-60, -2, 190, 250]))
    pairs = Pairs(model)
    (pair,) = pairs.reversed
    assert len(pair.along_m) == 48
    assert pair.extended > 8
    assert pair.depths_m == pytest.approx(ground.depths_m(ground.stations_m), rel=0.08)
    overlap = next(one for one in pairs.overlaps() if (one.near, one.far) == ("-2", "-60"))
    assert overlap.parallel_from_m == pytest.approx(26, abs=6)
    true_s = -ground.depths_m(ground.stations_m) * (1 / 500 - 1 / 2200)
    assert stations.weathering_statics_s == pytest.approx(true_s, abs=1e-3)


def test_a_vertical_contact_is_not_a_layer():
    ground = replace(LEVEL, contact=(110, 3500))
    model, stations, remarks = modelled(ground.shoot([-2, 46, 94, 142, 190]))
    (contact,) = model.contacts
    assert len(model.layers) == 2
    assert contact.along_m == pytest.approx(110, abs=5)
    assert (contact.before_m_s, contact.after_m_s) == pytest.approx((2000, 3500), rel=0.03)
    assert np.median(stations.depths_m) == pytest.approx(10, rel=0.03)
    assert model.boundary.velocities_m_s[[2, -3], 0] == pytest.approx([2000, 3500], rel=0.1)
    assert "vertical contact" in remarks


def test_bad_picks_and_holes():
    shots, rng = LEVEL.shoot([-2, 46, 94, 142, 190], hole_m=4), np.random.default_rng(1)
    for shot in shots:
        shot.times_s[rng.choice(48, 5, replace=False)] += rng.uniform(0.005, 0.04, 5)
    model, stations, remarks = modelled(shots)
    assert speeds(model) == pytest.approx([600, 2000], rel=0.02)
    assert stations.depths_m == pytest.approx(10, rel=0.05)
    assert "25 picks of 240" in remarks
    assert model.rms_s < 4e-4 < model.rms_all_s


def test_an_areal_layout_maps_depth_and_velocity():
    def depth_m(x_m, y_m):
        return 10 + 2 * np.sin(x_m / 40) + y_m / 50

    stations_m = grid_m(range(0, 200, 15), range(0, 160, 25))
    sources_m = grid_m(range(5, 200, 45), range(10, 160, 45))
    shots = areal_shots(sources_m, stations_m, depth_m, lambda x, y: 1 / (2300 + 2.0 * y))
    model, stations, _ = modelled(shots)
    assert speeds(model) == pytest.approx([600, 2450], rel=0.03)
    assert (
        np.median(np.abs(stations.depths_m[:, 0] / depth_m(*stations.places_m[:, :2].T) - 1)) < 0.03
    )
    across = np.nanmean(model.boundary.velocities_m_s, axis=0)
    assert np.abs(across[-2] - across[1]) == pytest.approx(190, abs=70)


def test_broadside_shots_give_delays_and_need_a_top_velocity_for_depths():
    def depth_m(x_m, y_m):
        return 10 + 2 * np.sin(x_m / 30)

    stations_m = grid_m(range(0, 200, 5), [0])
    shots = areal_shots(
        grid_m(range(0, 201, 40), [80]), stations_m, depth_m, lambda x, y: 0 * x + 1 / 2400
    )
    model, stations, remarks = modelled(shots)
    assert model.layers[-1].velocity_m_s == pytest.approx(2400, rel=0.03)
    assert np.isnan(model.layers[0].velocity_m_s)
    assert np.isnan(stations.depths_m).all()
    assert np.std(stations.delays_s - depth_m(*stations_m.T) / 620) < 3e-4
    assert "No pick is a direct arrival" in remarks
    _, stations, _ = modelled(shots, top_velocity_m_s=600)
    assert stations.depths_m[:, 0] == pytest.approx(depth_m(*stations_m.T), rel=0.12)


@pytest.mark.parametrize("sources_m", [[-2], [-30, -2]])
def test_shots_from_one_side_give_no_dip(sources_m):
    model, stations, remarks = modelled(LEVEL.shoot(sources_m))
    assert speeds(model) == pytest.approx([600, 2000], rel=0.03)
    assert np.isnan(model.layers[1].dip_deg)
    assert stations.depths_m[2, 0] == pytest.approx(10, rel=0.05)
    assert "dip can't be determined" in remarks
    assert not reciprocals_of(model.shots)
    if len(sources_m) == 1:
        assert np.isnan(stations.depths_m[-1, 0])


def test_reciprocal_times_that_disagree_are_told():
    first, second = LEVEL.shoot([0, 188])
    first.times_s[-1] += 0.01
    assert "reciprocal times of shots 0 and 188 differ by" in modelled([first, second])[2]


def test_no_refractor_and_too_few_picks():
    shots = Ground((800, 400), (plane(10),)).shoot([-2, 190])
    model, stations, remarks = modelled(shots)
    assert speeds(model) == pytest.approx([800], rel=0.01)
    assert stations.depths_m.size == 0
    assert "No refractor" in remarks
    assert fit_model([shots[0].take(np.arange(3))], RefractionSettings()) is None


def test_a_skip_in_every_curve_is_called_an_inversion():
    def skipping(shot):
        lid_s = np.where(shot.offsets_m < 40, shot.offsets_m / 1200, np.inf)
        return replace(
            shot, times_s=np.minimum(lid_s, 0.035 + flat_times_s(shot.offsets_m, [2500], []))
        )

    _, _, remarks = modelled([skipping(shot) for shot in LEVEL.shoot([-2, 94, 190])])
    assert "velocity inversion" in remarks
