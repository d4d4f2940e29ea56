from dataclasses import replace

import numpy as np
import pytest

from processing.refraction.faults.review import review_shots
from processing.refraction.settings import RefractionSettings
from tests.processing.refraction.ground import (
    Ground,
    areal_shots,
    grid_m,
    plane,
    random_case,
    waves,
)

GROUND = Ground((450, 2000), (waves(8, 2.5, 90),))
SOURCES_M = np.arange(-2, 191, 24.0)


@pytest.fixture(scope="module")
def sound():
    return GROUND.shoot(SOURCES_M)


def found(shots):
    findings = review_shots(shots, RefractionSettings()).findings
    return [(name, finding) for name, own in findings.items() for finding in own]


def codes(shots):
    return [(name, finding.code) for name, finding in found(shots)]


def changed(shots, index, shot):
    return [*shots[:index], shot, *shots[index + 1 :]]


def logged_at(shot, x_m):
    return replace(shot, source_m=np.array([x_m, *shot.source_m[1:]]))


def crossed(shot, rows):
    times_s = shot.times_s.copy()
    times_s[rows] = times_s[rows[::-1]]
    return replace(shot, times_s=times_s)


def test_geology_is_no_fault():
    for seed in range(12):
        assert not found(random_case(seed)[1])
    outcrop = Ground((400, 2500), (lambda x: -12 + 11.5 * np.exp(-(((x - 94) / 25) ** 2)),))
    shots = outcrop.shoot([-90, -40, *SOURCES_M, 260])
    assert not found(shots)
    assert not any(found([shot]) for shot in shots)
    coarse = Ground((500, 2200), (waves(8, 5, 300),), stations_m=np.arange(40) * 25.0)
    shots = coarse.shoot(np.arange(12.5, 1000, 75))
    assert not found(shots)
    assert not any(found([shot]) for shot in shots)


@pytest.mark.parametrize("logged", [True, False])
def test_a_deep_hole_is_no_timing_error(sound, logged):
    (deep,) = GROUND.shoot([94], hole_m=7)
    assert not found(changed(sound, 4, deep if logged else replace(deep, depth_m=np.nan)))


@pytest.mark.parametrize("index", [0, 4])
@pytest.mark.parametrize("lag_s", [-0.01, 0.01, 0.1])
def test_timing(sound, index, lag_s):
    ((name, finding),) = found(changed(sound, index, sound[index].shifted(lag_s)))
    assert (name, finding.code) == (sound[index].name, "timing")
    assert finding.corrections[0].shift_s == pytest.approx(-lag_s, abs=0.002)
    assert f"{abs(finding.values['shift_s']) * 1e3:.1f} ms" in finding.message


def test_most_shots_mistimed_and_no_positions(sound):
    lags_s = [0, 0.07, 0.06, 0, -0.03, 0.07, 0.05, 0, 0]
    unplaced = [
        replace(
            shot, source_m=shot.source_m * np.nan, receivers_m=shot.receivers_m * np.nan
        ).shifted(lag_s)
        for shot, lag_s in zip(sound, lags_s, strict=True)
    ]
    shifts_s = {name: finding.values["shift_s"] for name, finding in found(unplaced)}
    true_s = {shot.name: -lag_s for shot, lag_s in zip(sound, lags_s, strict=True) if lag_s}
    assert shifts_s == pytest.approx(true_s, abs=0.003)


@pytest.mark.parametrize("lag_s", [-0.02, 0.04])
def test_one_shot_alone(sound, lag_s):
    ((_, finding),) = found([sound[4].shifted(lag_s)])
    assert finding.values["shift_s"] == pytest.approx(-lag_s, abs=0.002)
    assert codes([logged_at(sound[4], 110)]) == [("94", "geometry")]


def test_a_wrong_delay_is_said_once(sound):
    ((_, finding),) = found([shot.shifted(0.2) for shot in sound])
    assert (finding.code, len(finding.shot_ids)) == ("delay", len(sound))
    assert finding.values["shift_s"] == pytest.approx(-0.2, abs=0.002)


def test_a_record_that_begins_after_its_nearest_arrivals(sound):
    late = replace(sound[4], times_s=np.maximum(sound[4].times_s - 0.025, 0.001), start_s=0.0)
    ((_, finding),) = found(changed(sound, 4, late))
    assert finding.values["shift_s"] == pytest.approx(0.025, abs=0.005)
    assert not found(
        [replace(s, times_s=np.maximum(s.times_s, 0.025), start_s=0.024) for s in sound]
    )


@pytest.mark.parametrize(("index", "by_m"), [(4, 12), (2, -80), (0, 12), (0, -16), (8, 20)])
def test_a_wrong_position(sound, index, by_m):
    ((_, finding),) = found(changed(sound, index, logged_at(sound[index], SOURCES_M[index] + by_m)))
    assert finding.code == "geometry"
    position = finding.corrections[0].position
    assert position.x_m == pytest.approx(SOURCES_M[index], abs=2)
    assert not found(changed(sound, index, logged_at(sound[index], position.x_m)))


def test_headers_that_count_shots_are_told_once_and_the_odd_one_is_found(sound):
    counted = [logged_at(shot, 4.0 * index) for index, shot in enumerate(sound)]
    assert codes(counted) == [("-2", "positions")]
    (_, (name, finding)) = found(changed(counted, 5, logged_at(sound[5], 24.0)))
    assert (name, finding.values["x_m"]) == ("118", pytest.approx(118, abs=2))
    assert len(found(changed(counted, 5, logged_at(sound[5], finding.values["x_m"])))) == 1
    assert codes([logged_at(shot, 0.0) for shot in sound]) == [("-2", "positions")]


@pytest.mark.parametrize(
    ("rows", "key"), [([9, 17], "swapped_channels"), (range(12, 24), "reversed_channels")]
)
@pytest.mark.parametrize("faulty", [[4], range(9), range(5, 9)])
def test_crossed_wires(sound, rows, key, faulty):
    shots = [crossed(s, np.array(rows)) if i in faulty else s for i, s in enumerate(sound)]
    findings = found(shots)
    assert {name for name, _ in findings} == {sound[index].name for index in faulty}
    for _, finding in findings:
        assert finding.values == {key: len(rows)}
        assert finding.channels == tuple(row + 1 for row in rows)
        assert len(finding.shot_ids) == len(faulty)


def test_an_areal_spread():
    stations_m = grid_m(range(0, 400, 10), range(0, 200, 40))
    sources_m = grid_m(range(45, 400, 100), [20, 100, 130])
    shots = areal_shots(
        sources_m, stations_m, lambda x, y: 9 + 2 * np.sin(x / 50), lambda x, y: 0 * x + 1 / 2200
    )
    assert not found(shots)
    shots[2], shots[5] = shots[2].shifted(0.03), logged_at(shots[5], 185)
    (_, timing), (_, geometry) = found(shots)
    assert timing.values["shift_s"] == pytest.approx(
        -0.03, abs=2.5 * timing.values["shift_error_s"]
    )
    assert (geometry.values["x_m"], geometry.values["y_m"]) == pytest.approx((145, 100), abs=8)


def test_an_uphole_time_unlike_the_neighbours():
    shots = Ground((500, 2000), (plane(12),)).shoot(SOURCES_M, hole_m=8)
    shots = [replace(shot, uphole_s=0.016 + 0.0003 * index) for index, shot in enumerate(shots)]
    assert not found(shots)
    ((name, finding),) = found(changed(shots, 3, replace(shots[3], uphole_s=0.008)))
    assert (name, finding.code) == ("70", "uphole")
    assert finding.values["expected_uphole_s"] == pytest.approx(0.017, abs=0.001)
