import re
import zlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.blaster import messages
from devices.blaster.codec import (
    MAX_FRAME_BYTES,
    Address,
    Beat,
    Decoder,
    Fire,
    Frame,
    Garbage,
    Holding,
    Report,
    encode,
)
from devices.blaster.messages import Declined, Fired, Fix, Ready, Safe, Status
from processing.record import Position
from processing.times import TimeQuality


def tenths(low, high):
    return st.integers(low * 10, high * 10).map(lambda value: value / 10)


units, counts = st.integers(1, 32), st.integers(0, 10**6)
tickets = st.text("0123456789abcXYZ", min_size=1, max_size=32)
points = st.none() | st.text(min_size=1, max_size=16)
ohms = st.none() | tenths(0, 10_000)
places = (
    st.none()
    | st.builds(Position, tenths(-(10**7), 10**7), tenths(-(10**7), 10**7), st.none())
    | st.builds(Fix, tenths(-90, 90), tenths(-180, 180))
)
clocks = st.sampled_from([TimeQuality.GPS, TimeQuality.UNLOCKED, TimeQuality.UNKNOWN])
breaks = st.builds(Fired, units, tickets, st.none() | st.integers(0, 2**62), clocks, points)
reports = st.builds(
    lambda fired, confirmed, us: Report(
        fired, Status(fired.unit, fired.ticket, confirmed, us / 1e6)
    ),
    breaks,
    st.booleans(),
    st.integers(0, 200_000),
)
frames = st.builds(
    Frame,
    st.builds(Address, st.integers(0, 250), st.integers(0, 3)),
    st.one_of(
        st.just(Beat()),
        st.builds(messages.Tested, units, points, ohms, ohms),
        st.builds(Holding, st.builds(Ready, units, tickets, points, ohms, ohms, places), counts),
        st.builds(Safe, units),
        st.builds(Fire, units, tickets, counts),
        st.builds(Declined, units, tickets, st.text(max_size=16)),
        breaks,
        reports,
    ),
)


def good(found):
    return [item for item in found if isinstance(item, Frame)]


def sealed(text):
    return b"$%s*%08X\r\n" % (text, zlib.crc32(text))


@given(st.lists(frames, max_size=4), st.integers(1, 200))
def test_frames_come_back_however_they_are_cut(sent, size):
    data, decoder = b"".join(map(encode, sent)), Decoder()
    chunks = (data[at : at + size] for at in range(0, len(data), size))
    assert [frame for chunk in chunks for frame in decoder.feed(chunk)] == sent


@given(st.binary(max_size=1500), frames, st.binary(max_size=50))
def test_garbage_around_a_frame_costs_nothing(before, frame, after):
    decoder = Decoder()
    assert good(decoder.feed(before) + decoder.feed(encode(frame) + after)) == [frame]


def test_no_flipped_bit_makes_another_frame():
    request, beat = Frame(Address(7, 2), Fire(3, "9f2c", 4)), Frame(Address(), Beat())
    data = encode(request)
    for bit in range(8 * (len(data) - 2)):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        assert good(Decoder().feed(bytes(damaged) + encode(beat))) == [beat]


@given(
    st.sampled_from(["TEST", "READY", "FIRE", "BREAK", "STATUS", "DECLINE", "X"]),
    st.lists(st.sampled_from(["", "1", "-1", "nan", "GPS", "GRID", "%", "9" * 30]), max_size=9),
)
def test_any_fields_give_one_frame_or_one_complaint(kind, fields):
    assert len(Decoder().feed(sealed(",".join(["DHB1,0,0,1", kind, *fields]).encode()))) == 1


@pytest.mark.parametrize(
    "text",
    [
        b"DHB1,251,0,1,SAFE",
        b"DHB1,0,4,1,SAFE",
        b"DHB1,0,0,33,SAFE",
        b"DHB1,0,0,1,READY,a,0,1,nan,,,,",
        b"DHB1,0,0,1,READY,,0,1,3,,,,",
        b"DHB1,0,0,1,STATUS,a,1,GPS,1,,100",
        b"DHB2,0,0,1,SAFE",
    ],
)
def test_what_is_out_of_range_is_refused(text):
    assert isinstance(Decoder().feed(sealed(text))[0], Garbage)


def test_the_buffer_has_a_cap():
    decoder = Decoder()
    for _ in range(50):
        decoder.feed(b"x" * 300)
        assert len(decoder._pending) <= MAX_FRAME_BYTES


def test_the_documented_exchange():
    page = (Path(__file__).parents[3] / "docs/blaster-protocol.md").read_bytes()
    lines = re.findall(rb"\$DHB1,7\S+", page)
    found = Decoder().feed(b"\r\n".join(lines) + b"\r\n")
    fired = Fired(3, "9f2c41d07a55", 1700000000020000000, TimeQuality.GPS, "1012")
    assert [frame.body for frame in found][2:] == [
        Holding(Ready(3, "9f2c41d07a55", "1012", 3.2, 375.0, Fix(47.25, 15.5)), 0),
        Fire(3, "9f2c41d07a55", 0),
        fired,
        Report(fired, Status(3, "9f2c41d07a55", True, 0.0124)),
    ]
    assert [encode(frame).strip() for frame in found] == lines
