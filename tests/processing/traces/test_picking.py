from dataclasses import replace

import numpy as np
import pytest

from processing.corrections import EditPick, KillTraces
from processing.record import DOWN, EAST, NORTH, UP, Axis, Trace, TraceKind
from tests.processing.traces.gathers import cropped, flags_of, gather, inspect, with_axes


def assert_picked(record, onsets_s, within_s=0.001):
    inspection = inspect(record)
    assert inspection.first_break_s == pytest.approx(onsets_s, abs=within_s)
    return inspection


@pytest.mark.parametrize(
    ("delay_s", "late_s"), [(0, 0), (-0.8, 0), (-0.2, -0.06), (0, 0.1), (0.002, 0)]
)
def test_onsets_are_picked_wherever_time_zero_is(delay_s, late_s):
    inspection = assert_picked(*gather(delay_s=delay_s, late_s=late_s))
    assert inspection.confidence.min() > 0.7
    assert not inspection.findings


@pytest.mark.parametrize(("stretch", "scale"), [(0.1, 1e-20), (16, -1e20)])
def test_the_data_set_the_scales(stretch, scale):
    record, onsets_s = gather()
    record = replace(record, samples=record.samples * scale, dt_s=record.dt_s * stretch)
    assert_picked(record, onsets_s * stretch, 0.001 * stretch)


def test_stations_more_than_a_period_apart():
    places_m = [(75.0 * index, 0.0) for index in range(20)]
    assert_picked(*gather(places_m, (700.0, 0.0), noise=2e-5))


def test_shuffled_nodes_over_an_area():
    places_m = [(10.0 * x, 25.0 * y) for y in range(5) for x in range(12)]
    places_m = np.random.default_rng(0).permutation(places_m).tolist()
    assert not flags_of(assert_picked(*gather(places_m, (42.0, 37.0))))


def test_positions_are_not_needed():
    record, onsets_s = gather()
    assert_picked(replace(record, traces=tuple(Trace(t.station) for t in record.traces)), onsets_s)


@pytest.mark.parametrize(
    "places", [{3: 27, 27: 3}, {10: 20, 20: 10}, {n: 11 - n for n in range(12)}]
)
def test_clear_onsets_out_of_line_stay_where_they_are(places):
    record, onsets_s = gather()
    order = [places.get(row, row) for row in range(32)]
    inspection = assert_picked(replace(record, samples=record.samples[order]), onsets_s[order])
    assert not flags_of(inspection)


def test_noise_lowers_the_confidence():
    inspection = assert_picked(*gather(noise=0.006), within_s=0.003)
    assert inspection.confidence[-1] < inspection.confidence[11] - 0.15


def test_levels_before_and_after_the_pick():
    inspection = inspect(gather(delay_s=-0.2)[0])
    assert inspection.noise_rms == pytest.approx(2e-4, rel=0.3)
    assert (inspection.signal_rms > 30 * inspection.noise_rms).all()


def test_no_pick_where_there_is_none_to_make():
    record, onsets_s = gather()
    samples, traces = record.samples.copy(), list(record.traces)
    samples[2] = 0
    samples[20] = np.random.default_rng(1).normal(size=samples.shape[1])
    samples[25, 80:160] = np.nan
    traces[5] = replace(traces[5], kind=TraceKind.UPHOLE)
    record = KillTraces((8,)).apply(replace(record, samples=samples, traces=tuple(traces)))
    onsets_s[[2, 5, 7, 20, 25]] = np.nan
    inspection = inspect(record)
    assert inspection.first_break_s == pytest.approx(onsets_s, abs=0.001, nan_ok=True)
    assert not inspection.confidence[np.isnan(onsets_s)].any()
    assert flags_of(inspection) == {2: ["dead"], 20: ["noisy"], 25: ["gap"]}


def test_the_observers_picks_stand():
    record = EditPick(4, None).apply(EditPick(3, 0.123).apply(gather()[0]))
    inspection = inspect(record)
    assert (inspection.first_break_s[2], inspection.confidence[2]) == (0.123, 1)
    assert np.isnan(inspection.first_break_s[3])


def test_a_station_has_one_pick_and_horizontals_may_point_either_way():
    record, onsets_s = gather()
    motion = [(0.0, 0.4 * np.sign(trace.position.x_m - 57), 1.0) for trace in record.traces]
    inspection = assert_picked(with_axes(record, (NORTH, EAST, UP), motion), onsets_s.repeat(3))
    assert not flags_of(inspection)


def test_a_cone_is_picked_from_all_its_sensors():
    record, onsets_s = gather()
    axes = [Axis(azimuth_deg, 35.0) for azimuth_deg in (0, 120, 240)]
    motion = [np.roll((0.9, 0.8, -0.1), index // 5) for index in range(32)]
    assert_picked(with_axes(record, axes, motion), onsets_s.repeat(3))


def test_a_sensor_known_to_point_down_is_not_reversed():
    record, _ = gather()
    record.samples[20] *= -1
    traces = tuple(replace(t, axis=DOWN if t.station == "121" else UP) for t in record.traces)
    assert not flags_of(inspect(replace(record, traces=traces)))


@pytest.mark.parametrize("hz", [50.1, 59.9])
def test_hum_is_taken_out_of_a_record_that_the_shot_fills(hz):
    record, onsets_s = gather(delay_s=-0.02)
    record = cropped(record, -0.02, 0.2)
    record.samples[:] += 0.1 * np.sin(2 * np.pi * hz * record.times_s + np.arange(32)[:, None])
    assert_picked(record, onsets_s, 0.002)


def test_a_large_gather_is_picked_to_its_far_end():
    places_m = [(2.0 * index, 0.0) for index in range(450)]
    assert_picked(*gather(places_m, (301.0, 0.0), noise=2e-5))
