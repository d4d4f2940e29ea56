from datetime import datetime
from functools import reduce
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.nmea.codec import Decoder, Fix
from processing.times import from_datetime
from tests.devices.recorders.bench import flips, in_pieces

NOW_NS = from_datetime(datetime(2026, 6, 1, 12))
PLACE = "3351.0000,S,07030.0000,W"


def sentence(body):
    return b"$%s*%02X\r\n" % (body.encode(), reduce(xor, body.encode()))


def rmc(date="010626", time="120001.50", status="A"):
    return sentence(f"GNRMC,{time},{status},{PLACE},0.0,,{date},,")


def gga(time="120001.50", quality=1):
    return sentence(f"GPGGA,{time},{PLACE},{quality},08,0.9,545.4,M,46.9,M,,")


def fixes(data, cuts=()):
    decoder = Decoder()
    events = in_pieces(lambda piece: decoder.feed(piece, NOW_NS), data, cuts)
    assert decoder.held_bytes < 500
    return [event for event in events if isinstance(event, Fix)]


@given(st.binary(max_size=600), st.lists(st.integers(0)))
def test_fixes_survive_any_cuts_and_garbage(junk, cuts):
    data = junk + gga() + sentence("GPGSV,1,1,00") + junk + rmc()
    place = (-33.85, -70.5, 545.4, 8, 0.9)
    assert fixes(data, cuts) == [Fix(None, *place), Fix(NOW_NS + 1_500_000_000, *place)]


def test_a_receiver_that_sends_no_date_is_taken_to_mean_today():
    assert fixes(gga() * 3)[-1].time_ns == NOW_NS + 1_500_000_000


def test_no_flipped_bit_changes_a_fix():
    (sound,) = fixes(rmc())
    for damaged in flips(rmc()):
        assert set(fixes(damaged + rmc())) == {sound}


@pytest.mark.parametrize(
    "data", [rmc(status="V"), gga(quality=0), gga(quality=6), sentence("GPRMC,,V,,,,,,,,,,N")]
)
def test_no_fix_is_no_place_and_no_time(data):
    fix = fixes(gga() + data, range(200))[-1]
    assert (fix.time_ns, fix.latitude_deg, fix.longitude_deg, fix.altitude_m) == (None,) * 4


def test_a_week_rollover_is_mended_but_a_wrong_laptop_date_is_not_hidden():
    assert fixes(rmc("161006", "120000"))[0].time_ns == NOW_NS
    assert fixes(rmc("010624", "120000"))[0].time_ns == from_datetime(datetime(2024, 6, 1, 12))


def test_a_sentence_without_a_date_crosses_midnight():
    after = fixes(rmc("311226", "235959") + gga("000000"))[-1]
    assert after.time_ns == from_datetime(datetime(2027, 1, 1))
