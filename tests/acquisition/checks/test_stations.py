from dataclasses import replace

import numpy as np

from acquisition.checks.stations import CHECK
from acquisition.plan.model import Plan
from processing.record import EAST, NORTH, UP
from tests.processing.traces.gathers import dmt_line, gather, inspect, with_axes


def reviewed(records):
    plan = Plan()
    history = {str(n): CHECK.measure(r, inspect(r), plan) for n, r in enumerate(records, 1)}
    found = CHECK.review(history, plan)
    return {int(shot): [(f.code, f.message) for f in found[shot]] for shot in found}


def shots(count, factors=None):
    """With station 121 multiplied, on some of them, by a factor."""
    for number in range(1, count + 1):
        record, _ = gather(source_m=(2.0 + 5 * number, 0.0), delay_s=-0.1, seed=number)
        record.samples[20] *= (factors or {}).get(number, 1)
        yield record


def test_a_lasting_fault_is_told_and_so_is_its_end():
    records = shots(8, dict.fromkeys(range(2, 7), -1))
    found = reviewed(with_axes(record, (NORTH, UP, EAST), (0.1, 1, 0.3)) for record in records)
    assert sorted(found) == [4, 7]
    message = "Station 121, vertical (channel 62): reversed on the last 3 shots."
    assert found[4] == [("reversed", message)]
    assert [code for code, _ in found[7]] == ["station_mended"]


def test_a_station_is_followed_as_the_spread_rolls():
    records = enumerate(shots(3, {1: 0, 2: 0, 3: 0}))
    found = reviewed(replace(r, samples=r.samples[n:], traces=r.traces[n:]) for n, r in records)
    assert found[3][0][1].startswith("Station 121 (channel 19): dead on the last 3 shots")


def test_an_intermittent_fault():
    found = reviewed(shots(7, {1: 0, 3: 0, 6: 0}))
    assert list(found) == [6]
    assert "loose contact" in found[6][0][1]


def test_coupling_that_changes_too_little_for_a_flag():
    found = reviewed(shots(10, dict.fromkeys(range(6, 11), 0.35)))
    assert {shot: [code for code, _ in own] for shot, own in found.items()} == {
        8: ["station_coupling"]
    }


def test_a_station_that_was_always_faint_is_left_alone():
    assert not reviewed(shots(9, dict.fromkeys(range(10), 0.35)))


def test_noise_that_rises_too_little_for_a_flag():
    records = list(shots(9))
    for seed, record in enumerate(records[5:]):
        record.samples[20] += 8e-4 * np.random.default_rng(seed).normal(size=len(record.times_s))
    ((shot, [(code, message)]),) = reviewed(records).items()
    assert (shot, code) == (8, "station_noise")
    assert message.startswith("Station 121 ")


def test_a_sound_real_line_raises_nothing(field_data):
    assert not reviewed(record for record, _ in dmt_line(field_data))


def test_a_shot_without_arrivals_is_no_evidence():
    record, _ = gather(late_s=10)
    assert not CHECK.measure(record, inspect(record), Plan())
