import pytest

from devices.formats.shot_times import read_shot_times
from processing.errors import InputError

AT_NS = 1_715_938_867_000_000_000  # 2024-05-17 09:41:07 UTC


@pytest.mark.parametrize(
    ("text", "fraction_ns", "point"),
    [
        ("2024-05-17T09:41:07.25Z", 250_000_000, None),
        ("Shots of Friday\n\npoint,time\n12,2024-05-17 09:41:07.000000001", 1, "12"),
        ("time,point\n2024-05-17 09:41:07,12", 0, "12"),
        ("Punkt;Datum;Zeit\nA7;2024.05.17;09:41:07,5", 500_000_000, "A7"),
        ("# local\n2024/5/17 11:41:07.1+02:00\t12", 100_000_000, "12"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_lists_as_people_save_them(tmp_path, text, fraction_ns, point, encoding):
    (tmp_path / "t").write_text(text, encoding, newline="\r\n")
    assert read_shot_times(tmp_path / "t") == [(AT_NS + fraction_ns, point)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("05/06/2024 09:41:07", "line 1: no time like"),
        ("2024-05-17 09:41:07.0\n2024-13-17 09:41:07.0", "line 2"),
        ("2024-05-17 09:41:07,250", "a point or a fraction"),
        ("point,time", "no shot times"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, text, message):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match=message):
        read_shot_times(tmp_path / "t")
