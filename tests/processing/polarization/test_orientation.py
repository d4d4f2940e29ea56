from dataclasses import replace

import numpy as np
import pytest

from acquisition.checks.polarization import CHECK
from acquisition.plan.model import Plan
from processing.findings import Severity
from processing.record import Position, Source
from processing.traces.inspection import Flag
from tests.processing.polarization import planted
from tests.processing.polarization.trials import orientations, rough_spread, spread_trials

ROWS = planted.rows_of(planted.ZNE)
LINE_M = [(10.0 * index, 0.0) for index in range(20)]
AROUND_M = [
    (-60, 0),
    (95, 150),
    (260, -40),
    (20, -120),
    (170, 110),
    (-30, 70),
    (230, 90),
    (90, -90),
]
ALONG_M = [(-35, 0), (45, 0), (125, 0), (225, 0)]
CONE = [(72.0 * n, 35.0) for n in range(5)]


def shots_with(faulty_rows, sources_m=AROUND_M[:5], during=range(99), axes=planted.ZNE):
    """Station 8 has the fault."""
    rng, sound = np.random.default_rng(0), planted.rows_of(axes)
    return [
        planted.shot(
            rng,
            source_m,
            LINE_M,
            [faulty_rows if n == 7 and number in during else sound for n in range(20)],
            axes,
        )
        for number, source_m in enumerate(sources_m)
    ]


def findings_of(shots):
    history = {str(n): CHECK.measure(*shot, Plan()) for n, shot in enumerate(shots)}
    return CHECK.review(history, Plan())


def test_planted_faults_are_named_within_five_shots_and_sound_stations_are_left_alone():
    kinds = ["rotated", "rotated", "reversed", "swapped"]
    counts = spread_trials(np.random.default_rng(0), kinds, 10)
    assert sum(counts[kind, "named"] for kind in set(kinds)) >= 0.95 * 40
    assert counts["accused"] < 0.01 * counts["sound"]


@pytest.mark.parametrize(
    ("rows", "code", "words", "channels"),
    [
        (planted.turned(ROWS, -30), "rotated", "° anticlockwise", (22, 23, 24)),
        (planted.turned(ROWS, 180), "rotated", "rotated by 1", (22, 23, 24)),
        (ROWS * [[-1], [1], [1]], "reversed", "vertical component reversed", (22,)),
        (ROWS * [[1], [-1], [1]], "reversed", "north component reversed", (23,)),
        (ROWS[[0, 2, 1]], "swapped", "horizontals swapped", (23, 24)),
        (ROWS * [[1], [1], [0.5]], "gain", "east component off by about -6 dB", (24,)),
        (
            planted.rows_of([(90, 70), (0, 0), (90, -20)]),
            "tilted",
            "toward azimuth 90°",
            (22, 23, 24),
        ),
    ],
)
def test_a_finding_names_its_fault_and_its_correction_mends_it(rows, code, words, channels):
    shots = shots_with(rows)
    (finding,) = findings_of(shots)["4"]
    assert (finding.code, finding.station, finding.channels) == (f"station_{code}", "8", channels)
    assert words in finding.message
    assert finding.shot_ids == ("0", "1", "2", "3", "4")
    (correction,) = finding.corrections
    mended = [
        axis.gain * planted.vector(axis.azimuth_deg, axis.tilt_deg) for axis in correction.axes
    ]
    assert np.array(mended) == pytest.approx(rows, abs=0.07)
    assert not findings_of([(correction.apply(record), picks) for record, picks in shots])


def test_a_fault_is_laid_only_on_the_shots_between_its_start_and_its_mending():
    shots = shots_with(planted.turned(ROWS, 20), AROUND_M, during=range(2, 7))
    assert sorted(findings_of(shots)) == ["2", "3", "4", "5", "6"]
    (error,) = [error for error in orientations(shots).errors if error.station == "8"]
    assert abs(error.rotation_deg) < error.uncertainty_deg


def test_one_odd_shot_accuses_nobody():
    assert not findings_of(shots_with(planted.turned(ROWS, 70), during=[4]))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ROWS[[0, 2, 1]], "horizontals swapped"),
        (ROWS * [[1], [1], [-1]], "east component reversed"),
    ],
)
def test_shots_in_line_list_what_they_cannot_tell_apart(rows, words):
    (finding,) = findings_of(shots_with(rows, ALONG_M))["3"]
    assert (finding.code, finding.corrections) == ("station_orientation", ())
    assert words in finding.message
    assert "rotated by" in finding.message
    (told,) = findings_of(shots_with(rows, [*ALONG_M, (150, 100), (0, 80)]))["5"]
    assert words in told.message
    assert told.corrections


def test_a_cone_is_judged_by_its_live_sensors():
    rows = planted.rows_of(CONE) * [[0], [1], [1], [-1], [1]]
    shots = shots_with(rows, axes=CONE)
    for _, inspection in shots:
        inspection.flags[35] = Flag.DEAD
    (finding,) = findings_of(shots)["4"]
    assert "sensor 4 reversed" in finding.message


def test_a_lone_station_is_judged_too():
    rng = np.random.default_rng(1)
    rows = [planted.turned(ROWS, 40)]
    shots = [planted.shot(rng, source_m, [(0, 0)], rows) for source_m in AROUND_M[:5]]
    assert findings_of(shots)["4"][0].values["rotation_deg"] == pytest.approx(40, abs=4)


@pytest.mark.parametrize("turn_deg", [14, 90])
def test_a_whole_spread_that_is_off_is_no_station_s_fault(turn_deg):
    rng = np.random.default_rng(2)
    rows = [planted.turned(ROWS, turn_deg)] * 20
    shots = [planted.shot(rng, source_m, LINE_M, rows) for source_m in AROUND_M[:5]]
    (finding,) = findings_of(shots)["4"]
    assert (finding.code, finding.severity) == ("spread_azimuth", Severity.INFO)
    assert finding.values["azimuth_error_deg"] == pytest.approx(-turn_deg, abs=2)


def test_misplaced_shots_and_poor_arrivals_accuse_nobody():
    fired = shots_with(ROWS, [(105, 0)] * 4)
    far, near = (
        [(replace(record, source=Source(position=Position(x_m))), picks) for record, picks in fired]
        for x_m in (45.0, 85.0)
    )
    rng = np.random.default_rng(3)
    poor = [planted.shot(rng, place, LINE_M, [ROWS] * 20, scatter_deg=40) for place in AROUND_M]
    for shots in (far, near, poor):
        assert not orientations(shots).diagnoses


@pytest.mark.parametrize(("quiet_of_eight", "accused"), [(range(3), 0), (range(8), 48)])
def test_a_sensor_that_is_quiet_only_now_and_then_has_no_wrong_gain(quiet_of_eight, accused):
    """Shots in line don't move the north sensor, so only its noise can tell of its gain."""
    shots = shots_with(ROWS, [(-35.0 - n, 0) for n in range(48)])
    history = {str(n): CHECK.measure(*shot, Plan()) for n, shot in enumerate(shots)}
    for number in (n for n in range(48) if n % 8 in quiet_of_eight):
        history[str(number)]["level_db"][7, 1] = -4
    assert len(CHECK.review(history, Plan())) == accused


def test_rough_ground_accuses_hardly_anybody():
    assert len(orientations(rough_spread(np.random.default_rng(4), 12, 100)).diagnoses) <= 1


def test_there_is_nothing_to_measure_without_a_source():
    record, inspection = shots_with(ROWS, ALONG_M[:1])[0]
    assert CHECK.measure(replace(record, source=Source()), inspection, Plan()) == {}
    unpicked = replace(inspection, first_break_s=np.full(60, np.nan))
    assert not findings_of([(record, unpicked)] * 3)
