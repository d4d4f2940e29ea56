from dataclasses import replace

import numpy as np
import pytest

from acquisition.checks.source import CHECK
from acquisition.plan.model import Plan
from devices.formats.records import format_of, read_records
from processing.record import Position, Record, Source, Trace, TraceKind
from processing.times import TimeQuality


def findings_of(record):
    return CHECK.review({"1": CHECK.measure(record, None, Plan())}, Plan())["1"]


def record_with(time_break_s=0.0, **source):
    lag_s = -0.05 + 0.0005 * np.arange(1000) - time_break_s
    pulse = 5.0 * ((lag_s > -1e-9) & (lag_s < 0.01))
    uphole = 0.2 * np.sin(400 * (lag_s - 0.015)) * ((lag_s > 0.015) & (lag_s < 0.05))
    samples = np.array([pulse, uphole]) + np.random.default_rng(0).normal(0, 1e-3, (2, 1000))
    traces = Trace("", kind=TraceKind.TIME_BREAK), Trace("", kind=TraceKind.UPHOLE)
    return Record(samples, 0.0005, traces, -0.05, Source(**source))


def test_a_files_channels_give_its_uphole_time_and_mend_its_time_break():
    record = record_with(time_break_s=0.02)
    timing, uphole = findings_of(record)
    assert uphole.values["uphole_s"] == pytest.approx(0.015, abs=0.0005)
    assert timing.code == "timing" and "after" in timing.message
    assert [finding.code for finding in findings_of(timing.corrections[0].apply(record))] == [
        "uphole"
    ]


def test_the_boxs_uphole_time_is_held_against_the_channels():
    assert findings_of(record_with(uphole_s=0.016)) == []
    (finding,) = findings_of(record_with(uphole_s=0.003))
    assert finding.severity == "warn"


def test_a_shooter_away_from_every_peg_moves_the_source_to_the_fix():
    places = {"position": Position(0.0), "uphole_s": 0.015}
    assert findings_of(record_with(shooter_position=Position(6.0, 6.0), **places)) == []
    record = record_with(shooter_position=Position(30.0, 40.0), **places)
    (finding,) = findings_of(record)
    assert finding.values == {"distance_m": 50.0}
    assert findings_of(finding.corrections[0].apply(record)) == []


def test_a_poor_clock_matters_only_without_a_channel():
    record = replace(
        record_with(shooter="box/1", uphole_s=0.015), time_quality=TimeQuality.UNLOCKED
    )
    assert findings_of(record) == []
    (finding,) = findings_of(replace(record, traces=(Trace("1"), Trace("2"))))
    assert finding.code == "timing"


def test_real_records_raise_no_false_alarm(field_data):
    paths = [*field_data.glob("seg[2dy]/*"), *field_data.glob("refraction-geometrics/*.dat")]
    assert paths
    for path in filter(format_of, paths):
        record = next(iter(read_records(path)))
        assert [f for f in findings_of(record) if f.severity != "info"] == [], path
