import struct
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.driver import Garbage
from devices.gcf.codec import Block, Decoder, Frame, ack, decode_block, nack
from devices.gcf.recovery import Recovery
from simulators.recorders import GcfSimulator
from tests.devices.recorders.bench import (
    START_NS,
    Scrambled,
    flips,
    in_pieces,
    listening,
    play,
    stopped_clock,
)

EXAMPLE = bytes.fromhex(
    "47 07 00 1c 01 47 10 21 03 d0 21 ee 61 60 2b 25 00 04 04 01 00 00 00 64 00 01 fe 05"
    "00 00 00 68 05 af"
)
STREAM = EXAMPLE[8:12]


def frames(events):
    return [event for event in events if isinstance(event, Frame)]


def test_the_worked_example():
    (frame,) = in_pieces(Decoder().feed, EXAMPLE, range(len(EXAMPLE)))
    block = decode_block(frame.block)
    assert (frame.sequence, block.stream_id, block.rate_hz) == (7, "1234Z2", 4)
    assert block.start_ns == obspy.UTCDateTime("2024-01-02T03:04:05").ns
    assert block.samples.tolist() == [100, 101, 99, 104]
    assert ack(frame.stream_bytes).hex(" ") == "01 ee 00 21 d0 03"
    assert nack(frame.stream_bytes, 5).hex(" ") == "02 ee 05 21 d0 03"


def same_as_obspy(path):
    data = Path(path).read_bytes()
    blocks = [decode_block(data[start : start + 1024]) for start in range(0, len(data), 1024)]
    (trace,) = obspy.read(path, format="GCF")
    assert (blocks[0].start_ns, blocks[0].rate_hz) == (
        trace.stats.starttime.ns,
        pytest.approx(trace.stats.sampling_rate),
    )
    assert blocks[-1].stream_id == trace.stats.gcf.stream_id.upper()
    before = len(trace.data) - len(blocks[-1].samples)
    assert blocks[-1].start_ns == (trace.stats.starttime + before / blocks[0].rate_hz).ns
    np.testing.assert_array_equal(np.concatenate([b.samples for b in blocks]), trace.data)


@pytest.mark.parametrize("rate_hz", [1, 100, 250, 400, 500, 1000, 2000, 5000])
@pytest.mark.parametrize("peak", [50, 10_000, 2**29])
def test_it_reads_what_obspy_writes(tmp_path, rate_hz, peak):
    counts = np.random.default_rng(1).integers(-peak, peak, 2000, dtype=np.int32)
    start = obspy.UTCDateTime(ns=START_NS) + (0.5 if rate_hz > 250 else 0)
    header = {"station": "AB12", "channel": "HHN", "sampling_rate": rate_hz, "starttime": start}
    obspy.Trace(counts, header).write(str(tmp_path / "a.gcf"), format="GCF")
    same_as_obspy(str(tmp_path / "a.gcf"))


def test_it_reads_real_blocks_that_come_with_obspy():
    paths = sorted((Path(obspy.__file__).parent / "io/gcf/tests/data").glob("*.gcf"))
    if not paths:
        pytest.skip("this ObsPy came without its sample files")
    for path in paths:
        same_as_obspy(str(path))


def test_differences_of_24_bits_wrap():
    samples = [8_388_607, -8_388_608, 5, -8_000_000]
    steps = b"".join((int(d) % 2**24).to_bytes(3) for d in np.diff(samples, prepend=samples[0]))
    head = EXAMPLE[4:18] + bytes([1, 4]) + struct.pack(">i", samples[0])
    assert decode_block(head + steps + struct.pack(">i", samples[-1])).samples.tolist() == samples
    assert isinstance(decode_block(head + steps + bytes(4)), Garbage)
    assert decode_block(EXAMPLE[4:17] + b"\0\4\2GPS good") is None


@given(st.binary(), st.binary(), st.lists(st.integers(0)))
def test_frames_survive_any_cuts_and_garbage(before, between, cuts):
    data = before + b"G\0\3\0" + EXAMPLE + between + b"Good fix\r\n" + EXAMPLE
    assert frames(in_pieces(Decoder().feed, data, cuts)) == [Frame(7, EXAMPLE[4:-2])] * 2


@given(st.binary(min_size=16, max_size=1024))
def test_any_block_is_decoded_or_refused(block):
    assert isinstance(decode_block(block), Block | Garbage | None)


def test_no_flipped_bit_gets_past_or_delays_the_next_frame():
    for damaged in flips(EXAMPLE):
        assert frames(Decoder().feed(damaged + EXAMPLE)) == [Frame(7, EXAMPLE[4:-2])]


def test_garbage_is_not_kept():
    decoder = Decoder()
    assert not frames(decoder.feed(b"G\0\4\0" * 2000))
    assert decoder.framer.held_bytes <= 1030


def replies_to(*sequences):
    """The sequence that each reply rewinds to, or None for an ACK."""
    recovery, replies = Recovery(), []
    for sequence in sequences:
        if sequence == "bad":
            recovery.damaged(EXAMPLE)
        else:
            recovery.accept(Frame(sequence % 256, bytes(4) + STREAM + sequence.to_bytes(2)))
        reply = recovery.replies()
        replies.append(reply[2] if reply[:1] == b"\2" else None)
    return replies


def test_recovery_asks_for_the_first_missing_block():
    assert replies_to(254, 257, 255, 256, 257, 258) == [None, 255, None, None, None, None]
    assert replies_to("bad", 7, "bad", 8) == [7, None, 8, None]


def test_recovery_gives_up_on_a_unit_that_restarted_or_cannot_rewind():
    assert replies_to(10, *range(256, 266))[6:] == [None] * 5
    assert replies_to(1, *range(3, 10)) == [None, *[2] * 5, None, None]
    assert replies_to(1, *["bad"] * 7) == [None, *[2] * 5, None, None]


async def test_an_old_unit_leaves_a_gap_and_goes_on():
    async with GcfSimulator(Scrambled(), stopped_clock()) as simulator:
        simulator.rewinds = False
        async with listening(simulator) as heard:
            await play(simulator, heard, 1)
            simulator.faults.once("drop")
            await play(simulator, heard, 2)
    assert heard.share(simulator, simulator.clock.now_ns()) == pytest.approx(8 / 9)
    assert len(heard.messages) == 8


@pytest.mark.parametrize("rate_hz", [100, 1000, 5000])
def test_obspy_reads_the_simulators_blocks(tmp_path, rate_hz):
    simulator = GcfSimulator(Scrambled(1, rate_hz, 12 if rate_hz == 100 else 30), stopped_clock())
    first = START_NS // 10**9 * rate_hz - simulator.span_samples
    counts = simulator.signals.read(first, simulator.span_samples)[0]
    (tmp_path / "a.gcf").write_bytes(simulator._block("1000Z0", first, counts).ljust(1024, b"\0"))
    (trace,) = obspy.read(str(tmp_path / "a.gcf"), format="GCF")
    assert trace.stats.starttime == obspy.UTCDateTime(ns=first * 10**9 // rate_hz)
    np.testing.assert_array_equal(trace.data, counts)
