"""Pulses, triggers, blows and taps, against planted truth."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from processing.blocks import SampleBlock
from processing.record import DOWN, NORTH, UP, Record, Trace, TraceKind
from processing.shooting.listening import find_tap, measure_noise
from processing.shooting.pulses import time_break_on_channel, uphole_on_channel
from processing.shooting.stacking import judge_blows, stack_blows
from processing.shooting.trigger import Trigger
from processing.times import TimeQuality

DT_S = 0.001
TIMES_S = -0.1 + DT_S * np.arange(2000)


def ringing(lag_s, hz=60.0):
    return np.where(lag_s > 0, np.sin(2 * np.pi * hz * lag_s) * np.exp(-40 * np.abs(lag_s)), 0.0)


def filtered_pulse(at_s):
    """A 20 ms pulse behind a recorder's zero-phase anti-alias filter."""
    fine_s = -0.1 + DT_S / 16 * np.arange(16 * len(TIMES_S))
    return resample_poly(1.0 * ((fine_s >= at_s) & (fine_s < at_s + 0.02)), 1, 16)


def auxiliary(seed, **channels):
    noise = np.random.default_rng(seed).normal(500, 10, (len(channels), len(TIMES_S)))
    samples = (noise + np.array(list(channels.values()))).round()
    return Record(samples, DT_S, tuple(Trace("", kind=TraceKind(k)) for k in channels), -0.1)


def test_time_breaks_and_uphole_times_are_read_to_a_sample():
    random = np.random.default_rng(1)
    errors_s = []
    for seed in range(100):
        at_s, uphole_s = random.uniform(0.002, 0.05), random.uniform(0.005, 0.04)
        height = random.choice([-1, 1]) * 10 ** random.uniform(3, 6)
        crosstalk = 0.5 * (np.abs(TIMES_S - at_s) < DT_S / 2)
        uphole = height * (ringing(TIMES_S - at_s - uphole_s, random.uniform(40, 120)) + crosstalk)
        record = auxiliary(seed, time_break=height * filtered_pulse(at_s), uphole=uphole)
        found = time_break_on_channel(record).time_s, uphole_on_channel(record).time_s
        errors_s.append(np.subtract(found, (at_s, uphole_s)))
    worst_s = np.abs(errors_s).max(axis=0)
    print("worst errors, s:", worst_s)
    assert (worst_s < DT_S).all()


def test_noise_hum_and_a_dead_channel_give_no_time():
    hum = 3000 * np.sin(2 * np.pi * 50 * TIMES_S)
    for seed in range(50):
        record = auxiliary(seed, time_break=hum * (seed % 2), uphole=hum * (seed % 2))
        assert time_break_on_channel(record) is None and uphole_on_channel(record) is None
    for value in (0.0, np.nan):
        assert time_break_on_channel(replace(record, samples=record.samples * value)) is None


def test_a_replayed_confirmation_is_no_time_break_unless_zero_is_a_guess():
    record = auxiliary(0, time_break=1e5 * filtered_pulse(1.5))
    assert time_break_on_channel(record) is None
    guessed = replace(record, time_quality=TimeQuality.ARRIVAL)
    assert time_break_on_channel(guessed).time_s == pytest.approx(1.5, abs=DT_S)


def test_a_pulse_that_starts_with_the_record_is_at_zero():
    record = auxiliary(0, time_break=1e5 * (TIMES_S < -0.08))
    assert time_break_on_channel(replace(record, delay_s=0.0)).time_s == 0


def triggers_in(samples, size, level=None):
    trigger = Trigger(level, 0.5)
    starts = range(0, len(samples), size)
    blocks = (SampleBlock("", at * 10**6, 1000.0, samples[at : at + size]) for at in starts)
    return [time_ns / 1e9 for block in blocks for _ in "12" for time_ns in trigger.feed(block)]


@given(st.integers(3, 3000), st.floats(0.3, 0.9), st.sampled_from([None, 2000.0]))
def test_each_blow_triggers_once_however_blocks_are_cut_or_repeated(size, first_s, level):
    times_s = DT_S * np.arange(3000)
    samples = np.random.default_rng(0).normal(-40_000, 10, 3000) + 20 * times_s
    for at_s, height in ((first_s, 1e5), (first_s + 0.2, 4e4), (first_s + 1.3, -2e4)):
        samples += height * ringing(times_s - at_s)
    assert triggers_in(samples, size, level) == pytest.approx([first_s, first_s + 1.3], abs=DT_S)


def test_noise_never_triggers_and_a_stuck_level_only_once():
    samples = np.random.default_rng(0).normal(0, 10, 120_000)
    assert triggers_in(samples, 500) == []
    samples[5000:] += 1e5
    samples[30_000:30_020] += 1e5
    assert triggers_in(samples[:40_000], 500) == pytest.approx([5, 30], abs=DT_S)


def blow(random, fault=None):
    offsets_m = 2.0 + 2 * np.arange(24)[:, None]
    times_s, hz = TIMES_S[:500] - random.normal(0, 0.0002), random.normal(60, 2)

    def waves(lag_s):
        both = ringing(lag_s - offsets_m / 900, hz) + 3 * ringing(lag_s - offsets_m / 200, hz / 2)
        return 2e4 * both / offsets_m**1.5

    signal = {
        None: waves(times_s),
        "weak": 0.12 * waves(times_s),
        "bounce": waves(times_s) + 0.9 * waves(times_s - random.uniform(0.06, 0.2)),
        "mistimed": waves(times_s - random.uniform(0.005, 0.03)),
        "false": 0 * waves(times_s),
        "noisy": waves(times_s) + random.normal(0, 150, (24, 500)),
    }[fault]
    samples = random.uniform(0.7, 1.3) * signal + random.normal(300, 20, signal.shape)
    return Record(samples.astype(np.int32), DT_S, tuple(Trace(str(n)) for n in range(24)), -0.1)


def test_bad_blows_are_rejected_wherever_they_come_and_good_ones_kept():
    random, missed, wronged = np.random.default_rng(2), 0, 0
    for fault in ["weak", "bounce", "mistimed", "false", "noisy"]:
        for bad in list(range(5)) * 4:
            reasons = judge_blows([blow(random, fault if n == bad else None) for n in range(5)])
            missed += not reasons.pop(bad)
            wronged += sum(map(bool, reasons))
    print("missed of 100:", missed, "wronged of 400:", wronged)
    assert missed <= 3 and wronged <= 4


def test_a_false_trigger_first_does_not_reject_the_true_blow():
    random = np.random.default_rng(0)
    first, second = judge_blows([blow(random, "false"), blow(random)])
    assert first and not second


def test_a_stack_is_the_exact_sum_and_invents_nothing():
    random = np.random.default_rng(3)
    blows = [blow(random) for _ in range(3)]
    stack = stack_blows(blows)
    assert stack.samples.dtype == np.int32 and stack.source.stack_count == 3
    assert (stack.samples == sum(each.samples for each in blows)).all()
    blows[0] = replace(blows[0], samples=blows[0].samples[1:], traces=blows[0].traces[1:])
    partial = stack_blows(blows).samples
    assert np.isnan(partial[0]).all() and (partial[1:] == stack.samples[1:]).all()


def spread(seed, axis=UP):
    samples = np.random.default_rng(seed).normal(1000, 10, (12, len(TIMES_S)))
    traces = tuple(Trace(str(n), f"s{n}", axis=axis) for n in range(12))
    return Record(samples, DT_S, traces, -0.1, time_ns=10**18)


@pytest.mark.parametrize(("axis", "flipped"), [(UP, False), (DOWN, True), (NORTH, None)])
def test_a_tap_is_judged_by_the_sensors_axis(axis, flipped):
    record = spread(0, axis)
    record.samples[4] -= 4000 * ringing(TIMES_S - 0.5)
    record.samples[5] -= 2500 * ringing(TIMES_S - 0.51)
    record.samples[9, 300] += 1e6
    record.samples[11] = np.nan
    tap = find_tap(record, 0)
    assert (tap.stream, tap.first_motion, tap.reversed, tap.also) == ("s4", -1, flipped, ("5",))
    assert find_tap(record, tap.time_ns + 5 * 10**8) is None


def test_noise_is_no_tap_and_a_missing_station_has_no_level():
    assert not any(find_tap(spread(seed), 0) for seed in range(30))
    record = spread(0)
    record.samples[0] = np.nan
    noise = measure_noise(record)
    assert "0" not in noise.rms and noise.loud == ()
    assert noise.median == pytest.approx(10, rel=0.03)
