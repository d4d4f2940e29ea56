"""Tables of blocks must be stored and cut just as their blocks would be, one by one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.plan.reading import parse_plan
from acquisition.resources import OVERLOAD, tell_load
from acquisition.session import open_session
from acquisition.state.alarms import Alarms
from acquisition.state.streams import TimeBreak
from acquisition.store.folder import SurveyFolder
from acquisition.store.spool import read_spool
from acquisition.streams.live import LiveChannels
from acquisition.streams.recording import recording
from acquisition.streams.stored import all_runs
from devices.mseed import RawBlock
from devices.seedlink.tables import in_tables
from processing.assembly import assemble, default_traces
from processing.block_tables import BlockTable, Kind, blocks_of, joined
from processing.blocks import SampleBlock
from processing.record import Source
from processing.times import TimeQuality

MS, CHANNELS, PACKETS = 1_000_000, 40, 8
STREAMS = [f"XX.{100 + row}..DPZ" for row in range(CHANNELS)]
TRUTH = np.random.default_rng(0).integers(-(2**31), 2**31, (CHANNELS, 400)).astype(np.int32)
LOCKED = Kind(1000.0, TimeQuality.GPS, np.dtype("i4"))


def packet(row, number):
    """Each channel has a length of its own, as with compressed samples."""
    size = 10 + row % 7
    data = TRUTH[row, number * size : (number + 1) * size].tobytes()
    kind = LOCKED._replace(quality=TimeQuality.UNLOCKED) if (row, number) == (3, 2) else LOCKED
    return RawBlock(STREAMS[row], number * size * MS, kind, data)


def laid_out(blocks):
    return assemble(blocks, 0, 400 * MS, 0, default_traces(STREAMS)).samples


rounds = st.tuples(st.integers(0, PACKETS - 1), st.sets(st.integers(0, CHANNELS - 1), max_size=4))


@given(st.lists(rounds, max_size=8), st.integers(0, PACKETS))
def test_through_losses_repeats_and_any_order_each_sample_is_kept_once(irregular, steady):
    order = [(number, set()) for number in range(steady)] + irregular
    sent = [packet(row, n) for n, lost in order for row in range(CHANNELS) if row not in lost]
    channels = LiveChannels(10)
    parts = [part for batch in in_tables(sent) for part in channels.add(batch, "recorder")]
    expected = np.full(TRUTH.shape, np.nan)
    for one in sent:
        row, first = STREAMS.index(one.stream), one.start_ns // MS
        expected[row, first : one.end_ns // MS] = TRUTH[row, first : one.end_ns // MS]
    assert sum(len(part.samples) for part in parts) == np.isfinite(expected).sum()
    np.testing.assert_array_equal(laid_out(joined(parts)), expected)
    np.testing.assert_array_equal(laid_out(channels.held(0, 400 * MS)()), expected)
    reported = np.zeros(TRUTH.shape, bool)
    for gap in channels.gap_news(0)[0]:
        reported[list(map(STREAMS.index, gap.streams)), gap.start_ns // MS : gap.end_ns // MS] = 1
    known = np.isfinite(expected)
    inside = np.maximum.accumulate(known, 1) & np.maximum.accumulate(known[:, ::-1], 1)[:, ::-1]
    np.testing.assert_array_equal(reported, inside & ~known)


def test_steady_packets_stay_in_tables_and_memory_is_bounded():
    channels = LiveChannels(0.03)
    for number in range(20):
        (table,) = in_tables(packet(row, number) for row in range(4, CHANNELS))
        parts = channels.add(table, "recorder")
    assert parts == [table]
    assert sum(len(block.samples) for block in channels.held(100 * MS, 400 * MS)()) < 36 * 50


def test_a_drifting_clock_keeps_its_stamps_to_a_microsecond():
    sent = [SampleBlock("A", n * (10 * MS + 300), 1000.0, TRUTH[0, :10]) for n in range(40)]
    runs = joined(sent)
    kept_ns = [run.time_of(at) for run in runs for at in range(0, len(run.samples), 10)]
    assert 10 < len(runs) < 15
    assert np.abs(np.subtract(kept_ns, [block.start_ns for block in sent])).max() < 1000


@pytest.mark.parametrize("packets", [12, 24])
async def test_tables_reach_the_spool_the_segments_the_shot_and_a_listener(tmp_path, packets):
    plan = parse_plan("record = {length_s = 0.1, pre_trigger_s = 0, wait_s = 0.05}")
    sent = [packet(row, number) for number in range(packets) for row in range(CHANNELS)]
    sent = [one for one in sent if (one.stream, one.start_ns) != (STREAMS[0], 50 * MS)]
    heard = []
    async with open_session(tmp_path, plan) as session, recording(session, []) as streams:
        with streams.listening(heard.append, STREAMS[7].__eq__):
            for batch in (batches := list(in_tables(sent))):
                streams.receive("recorder", batch)
        record = await streams.cut(TimeBreak(10 * MS, TimeQuality.GPS, Source()))
        await streams._writer.spool()
        spooled = read_spool(tmp_path / "streams/000001.spool")
    assert sum(isinstance(batch, BlockTable) for batch in batches) >= packets - 1
    expected = laid_out(block for batch in batches for block in blocks_of(batch))
    assert np.isnan(expected[:, 10:110]).sum() == 10
    np.testing.assert_array_equal(record.samples, expected[:, 10:110])
    np.testing.assert_array_equal(laid_out(spooled), expected)
    np.testing.assert_array_equal(laid_out(all_runs(SurveyFolder(tmp_path), [])), expected)
    np.testing.assert_array_equal(joined(heard)[0].samples, TRUTH[7, : 10 * packets])


async def test_the_observer_is_told_of_an_overload_until_it_has_eased(tmp_path):
    async with open_session(tmp_path) as session:
        standing = []
        for cores in (0.8, 0.95, 0.8, 0.4):
            tell_load(session, cores)
            standing.append(OVERLOAD in session.state[Alarms].active)
    assert standing == [False, True, True, False]
