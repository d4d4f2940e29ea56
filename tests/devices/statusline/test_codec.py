from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.blaster.messages import Fix
from devices.registry import make_device
from devices.statusline.codec import MAX_LINE_BYTES, Lines, StatusLineOptions, read_line
from processing.errors import InputError
from processing.times import from_datetime

NOW_NS = from_datetime(datetime(2026, 3, 1, 0, 0, 2))
PATTERN = (
    r"\*S;(?P<point>[^;]*);(?P<time>[^;]*);(?P<confirmed>[^;]*);(?P<uphole_ms>[^;]*)"
    r"(;(?P<latitude_deg>.*);(?P<longitude_deg>.*))?"
)


def read(line, **options):
    return read_line(line, StatusLineOptions(pattern=PATTERN, **options), NOW_NS)


def test_a_line_is_mapped():
    fired, status = read(b"\x02*S;001012.50;2026-03-01T00:00:01.25Z;ok; 12,5;47.25;-15.5")
    assert (fired.point, fired.time_ns) == ("1012.5", NOW_NS - 750_000_000)
    assert (fired.place, status.confirmed, status.uphole_s) == (Fix(47.25, -15.5), True, 0.0125)


@pytest.mark.parametrize(
    ("text", "time_format"),
    [
        ("23:59:59.5", ""),
        ("0:59:59.5+01:00", ""),
        ("235959.500", "%H%M%S.%f"),
        ("059:23:59:59.5", "%j:%H:%M:%S.%f"),
        ("28/02/26 23:59:59.5", "%d/%m/%y %H:%M:%S.%f"),
    ],
)
def test_times_are_read_across_midnight(text, time_format):
    fired, _ = read(b"*S;1;%s;1;0" % text.encode(), time_format=time_format)
    assert fired.time_ns == NOW_NS - 2_500_000_000


def test_unreadable_fields_keep_the_shot_and_never_confirm_it():
    fired, status = read(b"*S;;99:99;?;nan")
    assert (fired.point, fired.time_ns, status.uphole_s) == (None, None, None)
    assert status.confirmed is False


def test_a_box_without_confirmation_cannot_say():
    _, status = read_line(b"BANG", StatusLineOptions(pattern="BANG"), NOW_NS)
    assert status.confirmed is None
    assert read(b"BATTERY 12.1") is None and read_line(b"x", StatusLineOptions(), 1) is None


def test_a_repeated_line_is_the_same_shot():
    line, options = b"*S;1;00:00:01;1;5", StatusLineOptions(pattern=PATTERN)
    assert read_line(line, options, NOW_NS) == read_line(line, options, NOW_NS + 10**9)


@given(st.lists(st.binary(max_size=12).map(lambda b: b.replace(b";", b"")), min_size=6, max_size=6))
def test_any_fields_are_survived(fields):
    assert read(b"*S;" + b";".join(fields)) is not None


@given(st.lists(st.binary(max_size=700), max_size=5))
def test_lines_are_capped_and_recover(chunks):
    lines = Lines()
    assert all(len(line) <= MAX_LINE_BYTES for chunk in chunks for line in lines.feed(chunk))
    assert (lines.feed(b"\r\nSH") + lines.feed(b"OT\r\n"))[-1] == b"SHOT"


@pytest.mark.parametrize(
    ("pattern", "words"),
    [("(", "no regular expression"), ("(?P<uphole>.)", "uphole_ms"), (".*", "empty line")],
)
def test_a_bad_pattern_is_explained(pattern, words):
    with pytest.raises(InputError, match=words):
        make_device("box", "status-line", "loop://", {"pattern": pattern})
