from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.signal import butter, sosfilt

from processing.findings import Severity, Verdict, verdict_of
from processing.record import EAST, NORTH, UP, Record, Source, Trace
from processing.traces.mending import mend
from tests.processing.traces.gathers import cropped, flags_of, gather, inspect, with_axes
from tests.processing.traces.planting import RECIPES, plant


def bare(samples, dt_s=0.001):
    return Record(samples, dt_s, tuple(Trace(str(row + 1)) for row in range(len(samples))))


@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in RECIPES for name in RECIPES[k]])
def test_a_fault_gets_its_own_name_and_no_other(kind, name):
    record = plant(gather()[0], {20: RECIPES[kind][name]}, np.random.default_rng(2))
    inspection = inspect(record)
    assert flags_of(inspection) == {20: [kind]}
    (finding,) = inspection.findings
    assert (finding.code, finding.station, finding.channels) == (kind, "121", (21,))
    assert finding.message.startswith("Station 121 (channel 21): ")
    assert finding.severity is Severity.WARN


@pytest.mark.parametrize("kind", ["weak", "clipped", "spiky", "mains", "reversed"])
def test_a_faulty_trace_keeps_its_pick(kind):
    record, onsets_s = gather()
    recipes = dict(zip((3, 18, 26), RECIPES[kind].values(), strict=False))
    inspection = inspect(plant(record, recipes, np.random.default_rng(2)))
    assert inspection.first_break_s == pytest.approx(onsets_s, abs=0.001)


@pytest.mark.parametrize(("factor", "code"), [(-1, "reversed"), (0.05, "weak"), (1e-4, "dead")])
@pytest.mark.parametrize("rows", [range(18, 23), range(29, 32)])
def test_neighbours_with_one_fault_dont_vouch_for_each_other(factor, code, rows):
    record, _ = gather()
    record.samples[list(rows)] *= factor
    assert flags_of(inspect(record)) == {row: [code] for row in rows}


def test_a_blow_from_the_side_reverses_nothing():
    record, onsets_s = gather()
    record.samples[:12] *= -1
    inspection = inspect(record)
    assert not flags_of(inspection)
    assert inspection.first_break_s == pytest.approx(onsets_s, abs=0.001)


def test_components_are_judged_against_their_like():
    record = with_axes(gather()[0], (UP, NORTH, EAST), (1.0, 0.02, 0.4))
    record.samples[62] *= 0.05
    record.samples[[76, 77]] = record.samples[[77, 76]]
    (finding,) = inspect(record).findings
    assert finding.message.startswith("Station 121, east component (channel 63): weak, at 5")


def test_hum_on_the_whole_spread():
    record, onsets_s = gather()
    record.samples[:] += 0.1 * np.sin(2 * np.pi * 59.8 * record.times_s + np.arange(32)[:, None])
    inspection = inspect(record, max_bad_percent=100)
    (finding,) = inspection.findings
    assert len(finding.channels) > 28
    assert "60 Hz" in finding.message
    assert "earth the recorder" in finding.message
    assert np.median(np.abs(inspection.first_break_s - onsets_s)) < 0.002


@pytest.mark.parametrize("full_scale", [300, 30_000])
def test_coarse_counts_are_no_gaps_or_flat_tops(full_scale):
    record, _ = gather()
    counts = np.rint(record.samples / np.abs(record.samples).max() * full_scale).astype(np.int16)
    assert not flags_of(inspect(replace(record, samples=counts)))


def smooth_counts(traces, rms_counts, top_hz):
    white = np.random.default_rng(0).normal(size=(traces, 2000))
    smooth = sosfilt(butter(4, top_hz, fs=1000, output="sos"), white)
    return np.rint(smooth * rms_counts / smooth.std()).astype(np.int32)


@pytest.mark.parametrize("rms_counts", [15, 25, 40])
def test_counts_that_repeat_by_chance_in_a_large_shot_are_no_gap(rms_counts):
    counts = smooth_counts(3000, rms_counts, 100)
    counts[7, 900:930] = counts[7, 900]
    assert list(mend(bare(counts)).gaps) == [7]


@pytest.mark.parametrize("rms_counts", [1, 2, 5])
def test_a_trace_of_a_few_counts_is_not_clipped(rms_counts):
    counts = smooth_counts(48, rms_counts, 40)
    counts[7] = smooth_counts(1, 10**6, 40).clip(-32768, 32767)
    assert np.flatnonzero(mend(bare(counts)).clipped).tolist() == [7]


def test_one_peak_that_is_level_by_chance_in_a_large_shot_is_not_clipped():
    counts = smooth_counts(1200, 300, 40)
    peak = np.rint(2100 * np.cos(np.linspace(-np.pi / 2, np.pi / 2, 30)))
    peak[13:17] = peak.max()
    counts[3, 500:530] = peak
    counts[7] = smooth_counts(1, 3000, 40).clip(-4096, 4095)
    assert np.flatnonzero(mend(bare(counts)).clipped).tolist() == [7]


def test_silence_before_the_arrivals_is_no_gap():
    record, onsets_s = gather(noise=0)
    inspection = inspect(record)
    assert not flags_of(inspection)
    assert inspection.first_break_s == pytest.approx(onsets_s, abs=0.001)


def test_a_dropout_of_the_whole_recorder_is_a_gap():
    record, _ = gather()
    record.samples[:, 900:1000] = 0
    assert flags_of(inspect(record)) == {row: ["gap"] for row in range(32)}


@pytest.mark.parametrize(
    ("dead", "limits", "verdict"),
    [
        ([], {}, Verdict.PASS),
        ([4, 5, 20], {}, Verdict.WARN),
        ([4, 5, 6], {}, Verdict.FAIL),
        ([4, 5, 6], {"max_adjacent_dead": 3}, Verdict.WARN),
        ([29, 30, 31], {}, Verdict.WARN),
        (range(0, 32, 3), {}, Verdict.FAIL),
        (range(32), {}, Verdict.FAIL),
    ],
)
@pytest.mark.parametrize("value", [0, np.nan])
def test_verdicts(dead, limits, verdict, value):
    record, _ = gather()
    record.samples[list(dead)] = value
    assert verdict_of(inspect(record, **limits).findings) is verdict


@pytest.mark.parametrize(("level", "verdict"), [(0.6, Verdict.PASS), (0.05, Verdict.WARN)])
def test_clipping_is_normal_only_near_the_source(level, verdict):
    record, _ = gather()
    findings = inspect(replace(record, samples=record.samples.clip(-level, level))).findings
    assert [finding.code for finding in findings] == ["clipped"]
    assert verdict_of(findings) is verdict


@pytest.mark.parametrize("smoothing", [1, 4, 12, 40])
def test_noise_alone_fails_a_shot_but_not_a_continuous_record(smoothing):
    noise = np.random.default_rng(smoothing).normal(size=(24, 3000))
    record = bare(np.array([np.convolve(row, np.hanning(smoothing + 2), "valid") for row in noise]))
    shot = inspect(replace(record, source=Source("1")))
    assert np.isnan(shot.first_break_s).all()
    assert [(f.code, f.severity) for f in shot.findings] == [("no_arrivals", Severity.FAIL)]
    continuous = inspect(replace(record, dt_s=0.01))
    assert [(f.code, f.severity) for f in continuous.findings] == [("continuous", Severity.INFO)]


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros((0, 10)),
        np.zeros((3, 0)),
        np.ones((1, 1)),
        np.full((5, 100), np.nan),
        np.full((5, 100), np.inf),
        np.full((5, 100), 1e300),
        np.full((5, 100), -(2**31), np.int32),
    ],
)
def test_records_with_nothing_in_them_fail(samples):
    inspection = inspect(bare(samples))
    assert np.isnan(inspection.first_break_s).all()
    assert verdict_of(inspection.findings) is Verdict.FAIL


@given(
    arrays(st.sampled_from(["i4", "f4", "f8"]), array_shapes(min_dims=2, max_dims=2, max_side=70)),
    st.sampled_from([1e-5, 0.004, 1.0]),
)
def test_any_samples_get_an_answer(samples, dt_s):
    inspection = inspect(bare(samples, dt_s))
    assert ((inspection.confidence >= 0) & (inspection.confidence <= 1)).all()
    assert not inspection.confidence[np.isnan(inspection.first_break_s)].any()
    assert not any("nan" in finding.message for finding in inspection.findings)


@pytest.mark.parametrize(("hz", "code"), [(50, "mains"), (60, "mains"), (130, "noisy")])
def test_a_record_that_the_shot_fills_is_judged_ahead_of_its_first_breaks(hz, code):
    record = cropped(gather()[0], 0, 0.07)
    record.samples[26] += 0.01 * np.sin(2 * np.pi * hz * record.times_s)
    assert flags_of(inspect(record)) == {26: [code]}


def test_a_burst_of_hiss_is_noise():
    record, _ = gather()
    record.samples[20, 1000:1500] += 0.05 * np.random.default_rng(0).normal(size=500)
    assert flags_of(inspect(record)) == {20: ["noisy"]}


def test_an_unconfirmed_shot_leaves_the_advice_to_the_misfire_check():
    record = replace(gather(late_s=10)[0], source=Source("1", confirmed=False))
    (finding,) = inspect(record).findings
    assert (finding.code, finding.severity) == ("no_arrivals", Severity.WARN)
    assert "still be in the hole" in finding.message


def test_the_station_at_the_source_makes_nothing_beside_it_weak_or_dead():
    record, _ = gather([(30.0 * index, 0.0) for index in range(12)], (30.0, 0.0), noise=2e-5)
    record.samples[1] *= 10
    motion = [(1.0, 0.4 * np.sign(trace.position.x_m - 30)) for trace in record.traces]
    assert not flags_of(inspect(with_axes(record, (UP, EAST), motion)))


@pytest.mark.parametrize("rows", [[0, 1], [14, 15], [20, 21, 22], [17, 19], range(20, 28)])
def test_reversed_traces_side_by_side(rows):
    record, _ = gather()
    record.samples[list(rows)] *= -1
    assert flags_of(inspect(record)) == {row: ["reversed"] for row in rows}


def test_weak_traces_side_by_side_on_the_slope_by_the_source():
    record, _ = gather()
    record.samples[:] *= np.exp(-0.25 * np.abs(np.arange(32) - 11.4))[:, None]
    record.samples[[13, 14, 15]] *= 0.07
    assert flags_of(inspect(record)) == {row: ["weak"] for row in (13, 14, 15)}


def test_counts_that_repeat_by_chance_on_a_noisy_crest_are_no_flat_top():
    record, _ = gather()
    counts = np.rint(300 * record.samples / np.abs(record.samples).max(axis=1, keepdims=True))
    counts += np.random.default_rng(0).integers(-25, 25, counts.shape)
    crest = counts[20].argmax()
    counts[20, crest : crest + 3] = counts[20, crest]
    assert not flags_of(inspect(replace(record, samples=counts)))


def test_a_gap_is_found_among_padded_traces():
    record, _ = gather()
    record.samples[:, -200:] = 0
    record.samples[20, 600:605] = 0
    assert flags_of(inspect(record)) == {20: ["gap"]}


def test_the_times_in_a_nodes_own_file_are_not_compared():
    record, _ = gather()
    record.samples[20] *= -0.05
    assert not flags_of(inspect(replace(record, headers={"gather": "receiver"})))
