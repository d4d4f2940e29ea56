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


def test_one_shot_on_time_is_not_blamed_for_all_the_others(sound):
    shots = [sound[1], *(shot.shifted(0.07) for shot in sound[2:6])]
    assert codes(shots) == [(shot.name, "timing") for shot in sound[2:6]]


def test_a_slightly_late_majority_is_not_the_measure(sound):
    shots = [*sound[1:3], *(shot.shifted(0.012) for shot in sound[3:7])]
    assert codes(shots) == [(shot.name, "timing") for shot in sound[3:7]]
    shots = [sound[2].shifted(0.004), *(shot.shifted(0.014) for shot in sound[3:5])]
    assert (sound[2].name, "timing") not in codes(shots)


def test_a_shot_on_hard_ground_is_no_late_trigger(sound):
    times_s = np.where(sound[4].offsets_m < 7, sound[4].offsets_m / 2000, sound[4].times_s)
    shots = [replace(s, start_s=0.0) for s in changed(sound, 4, replace(sound[4], times_s=times_s))]
    assert not found(shots)


@pytest.mark.parametrize("lag_s", [0.02, 0.07])
def test_on_fast_ground_the_shots_that_begin_at_once_are_the_sound_ones(lag_s):
    ground = Ground((600, 2500), (plane(5),), stations_m=np.arange(48) * 1.5)
    shots = [replace(shot, start_s=0.0) for shot in ground.shoot(np.arange(6, 70, 12))]
    shots[1:3] = [shot.shifted(lag_s) for shot in shots[1:3]]
    assert codes(shots) == [(shot.name, "timing") for shot in shots[1:3]]


def test_a_shot_at_the_last_station_that_is_logged_beyond_it():
    shots = Ground((150, 2500), (plane(1.2),), stations_m=np.arange(30.0)).shoot([4, 12, 20, 29])
    ((name, finding),) = found(changed(shots, 3, logged_at(shots[3], 35.0)))
    assert (name, finding.values["x_m"]) == ("29", pytest.approx(29, abs=0.5))


def test_early_picks_at_one_end_do_not_move_a_mistimed_shot(sound):
    traits = np.full((48, 4), np.nan)
    traits[:, 1] = -0.5 * np.log(sound[4].offsets_m)
    late = replace(sound[4].shifted(0.07), traits=traits)
    late.times_s[:3] = [0.05, 0.06, 0.07]
    assert codes(changed(sound, 4, late)) == [("94", "timing")]


def test_two_shots_show_that_headers_count_shots():
    ground = Ground((200, 1500), (plane(2),), stations_m=np.arange(48.0))
    shots = [logged_at(shot, shot.source_m[0] / 2) for shot in ground.shoot([8, 20, 34])]
    (_, note), (name, finding) = found(changed(shots, 1, logged_at(shots[1], 13.0)))
    assert note.code == "positions"
    assert (name, finding.values["x_m"]) == ("20", pytest.approx(20, abs=0.5))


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
