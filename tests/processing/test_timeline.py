import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from processing.assembly import assemble, default_traces
from processing.block_tables import joined
from processing.blocks import SampleBlock
from processing.timeline import Timeline

MS = 1_000_000
TRUTH = np.random.default_rng(0).integers(-(2**31), 2**31, 120).astype(np.int32)
spans = st.lists(st.tuples(st.integers(0, 99), st.integers(1, 20)), min_size=1, max_size=25)


def block(first, count, stream="XX.1..DPZ"):
    return SampleBlock(stream, first * MS, 1000.0, TRUTH[first : first + count])


@given(spans)
def test_any_order_of_repeats_and_overlaps_keeps_each_sample_once(spans):
    timeline = Timeline(math.inf)
    kept = [part for span in spans for part in timeline.add(block(*span))]
    sent = np.zeros(120, bool)
    for first, count in spans:
        sent[first : first + count] = True
    assert sum(len(part.samples) for part in kept) == sent.sum()
    row = assemble(joined(kept), 0, 120 * MS).samples[0]
    np.testing.assert_array_equal(row, np.where(sent, TRUTH, np.nan))
    inner = sent[sent.argmax() : 120 - sent[::-1].argmax()]
    assert sum(end - start for start, end in timeline.gaps()) == (~inner).sum() * MS
    assert not timeline.clashes


def test_other_samples_for_the_same_times_are_kept():
    timeline = Timeline(10)
    timeline.add(block(0, 50))
    stepped = SampleBlock("XX.1..DPZ", 20 * MS, 1000.0, TRUTH[50:100])
    assert [len(part.samples) for part in timeline.add(stepped)] == [50]
    assert timeline.add(stepped) == []
    assert timeline.clashes == 1


def test_memory_is_bounded():
    timeline = Timeline(0.02)
    for first in range(0, 100, 10):
        timeline.add(block(first, 10))
    assert len(timeline.blocks) == 3
    assert timeline.covers(0, 100 * MS)


def test_a_time_break_between_samples_gives_the_exact_delay():
    record = assemble([block(0, 100)], 10_300_000, 60_300_000, zero_ns=20_300_000)
    assert record.samples.dtype == np.int32
    np.testing.assert_array_equal(record.samples[0], TRUTH[11:61])
    assert record.delay_s == -0.0093


def test_other_rates_are_kept_as_sent():
    slow = SampleBlock("XX.2..EHZ", 3 * MS, 100.0, TRUTH[:10])
    record = assemble([slow, block(0, 100), block(0, 100, "XX.1..DPN")], 0, 100 * MS, 0)
    (other,) = record.other_rates
    assert (record.dt_s, other.dt_s, other.delay_s) == (0.001, 0.01, 0.003)
    np.testing.assert_array_equal(other.samples[0], TRUTH[:10])


def test_a_second_instrument_is_a_station_of_its_own():
    traces = default_traces(["AM.R1.00.EHZ", "AM.R1.00.ENZ", "AM.R1.00.ENE"])
    assert [trace.station for trace in traces.values()] == ["R1", "AM.R1.00.EN", "AM.R1.00.EN"]
