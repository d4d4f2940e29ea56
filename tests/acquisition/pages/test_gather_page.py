from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from acquisition.dataset import FileDataset, Shot
from acquisition.pages.gather import GatherOptions, gather_of, gather_page, read_trace
from processing.corrections import EditPick, KillTraces, SetOffsets
from processing.record import Position, Source, Trace, TraceKind
from processing.traces.inspection import Flag, Inspection
from tests.tui.records import VELOCITY_M_S, simple_record, three_component_record


def holding(record, flags=()):
    """A dataset of one shot, inspected as the record was made."""
    count = len(record.traces)
    marks = np.zeros(count, int)
    for channel, flag in flags:
        marks[channel - 1] = flag
    ones = np.ones(count)
    inspection = Inspection(marks, record.offsets_m / VELOCITY_M_S, ones, ones, ones, ())
    return SimpleNamespace(shot=lambda _: Shot("1", "", record), inspection=lambda _: inspection)


def chart_of(record, flags=(), **options):
    return gather_page(holding(record, flags), "1", GatherOptions(**options)).charts[0]


def test_it_opens_on_the_first_arrivals_with_signed_offsets():
    chart = chart_of(simple_record(source_x_m=12.0))
    assert (chart.x_label, chart.y_label) == ("Offset (m)", "Time (ms)")
    np.testing.assert_allclose(chart.image.x, np.arange(12) * 5 - 12, atol=1e-4)
    assert -10 < chart.y_limits[0] < 0
    assert 50 < chart.y_limits[1] < 90
    assert chart_of(simple_record(), whole_record=True).y_limits == pytest.approx((-100, 899))


def test_a_spread_laid_backwards_keeps_each_trace_at_its_own_offset():
    record = simple_record()
    backwards = replace(record, samples=record.samples[::-1], traces=record.traces[::-1])
    gather = gather_of(holding(backwards), "1", GatherOptions())
    assert gather.channels.tolist() == list(range(12, 0, -1))
    np.testing.assert_array_equal(gather.page.charts[0].image.values, chart_of(record).image.values)


def test_without_positions_or_with_several_lines_traces_stand_by_channel():
    record = simple_record()
    unplaced = replace(record, source=Source())
    assert chart_of(unplaced).x_label == "Channel"
    assert chart_of(unplaced).y_limits == pytest.approx((-100, 899))
    assert chart_of(SetOffsets(-20, 4).apply(unplaced)).image.x[0] == pytest.approx(-20)
    square = tuple(Trace(str(n), position=Position(n % 4 * 5.0, n // 4 * 5.0)) for n in range(12))
    grid = replace(record, traces=square, source=Source(position=Position(7.5, 5)))
    assert chart_of(grid).x_label == "Channel"
    assert (np.diff(chart_of(grid, by_offset=True).image.x) > 0).all()


def test_components_come_from_the_axes_and_a_finding_chooses_its_own():
    record = three_component_record()
    traces = (*record.traces[:-1], replace(record.traces[-1], kind=TraceKind.UPHOLE))
    gather = gather_of(holding(replace(record, traces=traces)), "1", GatherOptions(marked=(5,)))
    assert gather.page.choices == ("vertical", "north", "east", "all channels")
    assert gather.page.choice == "north"
    assert gather.channels.tolist() == list(range(2, 37, 3))
    assert [(mark.text, round(mark.x)) for mark in gather.page.charts[0].labels] == [("▼", 10)]


def test_flags_kills_and_edited_picks_are_marked():
    record = EditPick(2, 0.01).apply(KillTraces((6,)).apply(simple_record()))
    flags = [(3, Flag.CLIPPED | Flag.REVERSED), (4, Flag.CLIPPED)]
    page = gather_page(holding(record, flags), "1")
    chart = page.charts[0]
    assert {round(label.x): label.text for label in chart.labels} == {15: "R", 20: "C", 30: "K"}
    assert page.remarks == ("R reversed · C clipped · K killed",)
    assert np.isnan(chart.image.values[5]).all()
    assert [series.label for series in chart.series] == ["pick", "edited"]


def test_true_amplitudes_keep_a_weak_trace_weak_and_agc_lifts_the_late_times():
    record = simple_record()
    record.samples[4] //= 20

    def size(row, samples, **options):
        return np.abs(chart_of(record, **options).image.values[row, samples]).max()

    assert size(4, slice(None)) > 0.5 * size(5, slice(None))
    assert size(4, slice(None), scaling="true amplitude") < 0.1 * size(5, slice(None))
    assert size(5, slice(700, None), scaling="AGC") > 20 * size(5, slice(700, None))


def test_the_notch_takes_out_a_hum():
    record = simple_record()
    record.samples[3] += (3e4 * np.sin(2 * np.pi * 60 * record.times_s)).astype(np.int32)
    hum, left = (chart_of(record, notch_hz=hz).image.values[3, 700:].std() for hz in (None, 60))
    assert left < 0.1 * hum


def test_a_reduced_gather_is_small_and_keeps_a_spike_and_a_gap():
    record = simple_record(stations=600)
    samples = record.samples.astype(np.float32)
    samples[300, 20], samples[:100, 50:90] = -1e7, np.nan
    options = GatherOptions(whole_record=True)
    gather = gather_of(holding(replace(record, samples=samples)), "1", options, (60, 100))
    image = gather.page.charts[0].image
    assert image.values.shape == (60, 100)
    assert np.unravel_index(np.nanargmin(image.lows), (60, 100)) == (30, 2)
    assert np.isnan(image.values[:10, 6:8]).all()


def test_the_cursor_reads_the_value_as_recorded():
    record = simple_record()
    text = read_trace(holding(record, [(3, Flag.NOISY)]), "1", 3, 20.2)
    value = record.samples[2, 120]
    assert text == f"ch 3 · stn 103 · 15.0 m · 20.00 ms · value {value} · pick 15.0 ms · noisy"


def test_the_authors_picks_of_a_real_shot_lie_in_the_opening_window(field_data):
    picks = np.loadtxt(field_data / "refraction-dmt" / "picks.dat")
    picks_ms = picks[picks[:, 0] == 3, 2] * 1e3
    dataset = FileDataset([field_data / "refraction-dmt" / "Rec_00003.seg2"])
    early_ms, late_ms = gather_page(dataset, "Rec_00003.seg2").charts[0].y_limits
    assert early_ms < picks_ms.min() and picks_ms.max() < late_ms
    assert np.ptp(picks_ms) > 0.4 * (late_ms - early_ms)
