"""Whatever the samples, nothing fails or warns, and what is given lies in its range."""

import contextlib

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from acquisition.checks.polarization import CHECK
from acquisition.pages.polarization.station import measurement_page
from acquisition.pages.polarization.station_charts import VIEWS
from acquisition.plan.model import Plan
from processing.errors import InputError
from processing.polarization.installation import cone
from processing.polarization.measuring import measure
from processing.polarization.positional import wave_map
from processing.polarization.rotation import motions_of, without_ground_roll
from processing.polarization.stations import stations_of
from processing.record import Position, Record, Source, Trace
from processing.traces.inspection import Inspection


@st.composite
def records(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    counts = draw(st.lists(st.integers(2, 6), min_size=1, max_size=8))
    traces = tuple(
        Trace(str(number), position=Position(5.0 * number), axis=axis)
        for number, count in enumerate(counts)
        for axis in cone(count)
    )
    length = draw(st.sampled_from([1, 7, 12, 40, 300]))
    samples = rng.normal(size=(len(traces), length)) * draw(st.sampled_from([1e-20, 1, 1e15]))
    if draw(st.booleans()):
        samples[:, length // 2 :] += 30 * samples[0, length // 2 :]
    for value in draw(st.lists(st.sampled_from([0, np.nan, np.inf, 5]), max_size=3)):
        rows = slice(None) if draw(st.booleans()) else rng.integers(len(traces))
        samples[rows, slice(*sorted(rng.integers(0, length + 1, 2)))] = value
    return Record(samples, 0.001, traces, source=Source(position=Position(0.0)))


@given(records(), st.floats(0, 0.9), st.floats(0, 1), st.sampled_from([None, (20.0, 200.0)]))
def test_a_window(record, start, share, band):
    count = record.samples.shape[1]
    first = int(start * count)
    window = slice(first, first + 1 + int(share * (count - first - 1)))
    for station in stations_of(record)[:3]:
        found = measure(record, station, window, band)
        p = found.polarization
        assert p.back_azimuth_deg is None or (p.back_azimuth_deg < 360 and p.uncertainty_deg < 180)
        assert p.remarks if p.rectilinearity is None else 0 <= p.rectilinearity <= 1
        for view in VIEWS:
            assert measurement_page(found, view, 1.7).remarks


@given(records())
def test_a_whole_shot(record):
    ones = np.ones(len(record.traces))
    picks = Inspection(np.zeros(len(ones), int), record.times_s.mean() * ones, ones, ones, ones, ())
    if measures := CHECK.measure(record, picks, Plan()):
        assert CHECK.review(dict.fromkeys("abc", measures), Plan()).keys() <= set("abc")
    with contextlib.suppress(InputError):
        motions = motions_of(record)
        assert len(wave_map(motions, record.dt_s).waves) == len(motions.stations)
        assert without_ground_roll(motions).motions.shape == motions.motions.shape
