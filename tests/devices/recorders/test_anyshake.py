import asyncio
import struct
from functools import reduce
from operator import xor
from unittest.mock import Mock

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from devices.anyshake.codec import Decoder, Packet
from devices.anyshake.timing import Dating
from devices.links import baud
from tests.devices.recorders.bench import flips, in_pieces

EXAMPLE = bytes.fromhex(
    "01 fe 00 68 e5 cf 8b 01 00 00 1f 00 f0 07 78 56 34 12 01 00 00 00 fe ff ff ff 03 00 00 00"
    "2b ef 10"
)
NOW_MS = 1_780_000_000_000


def values(events):
    packets = [event for event in events if isinstance(event, Packet)]
    return [{number: row.tolist() for number, row in one.channels.items()} for one in packets]


def test_the_worked_example():
    (packet,) = in_pieces(Decoder().feed, EXAMPLE, range(len(EXAMPLE)))
    assert (packet.time_ms, packet.gnss, packet.rate_hz) == (1_700_000_000_000, True, 10)
    assert values([packet]) == [{0: [1], 1: [-2], 2: [3]}]


def test_channels_may_be_off_or_of_any_width():
    configuration = 1 << 30 | 2 << 22 | 1 << 18
    body = struct.pack("<qII", 5, configuration, 0) + bytes.fromhex("000080 ffff7f 0080 feff")
    packet = b"\x01\xfe" + body + bytes([reduce(xor, body)]) + b"\xef\x10"
    assert values(Decoder().feed(packet)) == [{1: [-(2**23), 2**23 - 1], 3: [-32768, -2]}]


@given(st.binary(), st.binary(), st.lists(st.integers(0)))
def test_packets_survive_any_cuts_and_garbage(before, between, cuts):
    data = before + EXAMPLE[:10] + b"\xff" * 8 + EXAMPLE + between + EXAMPLE
    assert values(in_pieces(Decoder().feed, data, cuts)) == [{0: [1], 1: [-2], 2: [3]}] * 2


def test_no_flipped_bit_gets_past_or_delays_the_next_packet():
    for damaged in flips(EXAMPLE):
        assert values(Decoder().feed(damaged + EXAMPLE)) == [{0: [1], 1: [-2], 2: [3]}]


def dated(stamps_and_arrivals_ms, gnss):
    dating = Dating()
    packets = [(Packet(t, gnss, 100, 10, {0: np.ones(1)}), at) for t, at in stamps_and_arrivals_ms]
    dates = [dating.date(packet, (NOW_MS + at) * 10**6) for packet, at in packets]
    return [date and (date[0] // 10**6 - NOW_MS, date[1]) for date in dates]


def test_jitter_is_no_gap_but_a_lost_packet_is():
    stamps = [(NOW_MS + ms, 0) for ms in (0, 101, 199, 199, 400)]
    assert dated(stamps, True) == [(0, "gps"), (100, "gps"), (200, "gps"), None, (400, "gps")]


def test_time_since_switching_on_is_dated_by_the_laptop_once_for_each_start():
    packets = [(7000, 100), (7100, 260), (17_000, 10_130), (500, 20_100)]
    assert dated(packets, False) == [(ms, "arrival") for ms in (0, 100, 10_000, 20_000)]


async def test_speeds_are_tried_until_one_makes_sense(monkeypatch):
    monkeypatch.setattr(baud, "_TRIAL_S", 0)
    link, search, fixed = Mock(), baud.BaudSearch(None, (1, 2, 3)), baud.BaudSearch(9, (1, 2))
    for understood in (False, False, False, False, True, False, False):
        search.heard(link, understood=understood)
        fixed.heard(link, understood=False)
        await asyncio.sleep(0)
    assert [call.args[0] for call in link.set_baud.call_args_list] == [2, 3]
    assert (search.baud, fixed.baud) == (3, 9)


def test_jitter_after_a_lost_packet_is_taken_out_too():
    dating, first_ms = Dating(), 1_700_000_000_000
    packets = (Packet(first_ms + ms, True, 100, 250, {}) for ms in (0, 99, 301, 400))
    times_ms = [dating.date(packet, 0)[0] // 10**6 - first_ms for packet in packets]
    assert times_ms == [0, 100, 300, 400]
