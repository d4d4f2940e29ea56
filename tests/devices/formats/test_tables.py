import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.formats.positions import Zone, read_positions
from devices.formats.tables import read_sheets, split_sheets
from devices.formats.tables.numbers import to_number
from devices.formats.tables.writing import csv_rows
from devices.formats.text import decode_text
from processing.errors import InputError
from processing.record import Position
from tests.devices.formats.workbook_writer import write_workbook

STATIONS = {"5": Position(10.5, 20.25, 3.0), "6": Position(12.5, 21.0, 4.0)}


@pytest.mark.parametrize(
    ("text", "encodings"),
    [
        ("ρa;Höhe;点\n1;2;3", "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32"),
        ("ESTAÇÃO;Elevação", "cp1252"),
        ("Résistivité (µV), N° 3, Größe", "cp1252"),
        ("Пикет;Высота, м", "cp1251 utf-16-le"),
        ("АВ/2;MN/2;КС", "cp1251"),
        ("AB/2 (м);MN/2 (м)", "cp1251"),
        ("点号,X,Y,高程", "gbk"),
        ("AB/2,ρs(Ω·m)", "gbk"),
        ("AB/2(米),视电阻率", "gbk utf-16-le"),
    ],
)
def test_encodings(text, encodings):
    whole = f"{text}\n1;2;3\n4;5;6\n"
    for encoding in encodings.split():
        assert decode_text(whole.replace("\n", "\r\n").encode(encoding)) == whole, encoding


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, 1234.5) for text in ("1234,5", "1.234,5", "1,234.5", "1\u00a0234,5", "1'234.5")],
        ("−1,5e-2", -0.015),
        ("1.234.567", 1234567),
        ("０.５", 0.5),
        *[(text, None) for text in ("1,2,3", "nan", "1e999", "1_0", "", "1.2.3")],
    ],
)
def test_numbers(text, value):
    assert to_number(text) == value


@pytest.mark.parametrize(
    "text",
    [
        "5.00\t10.5\t20.25\t3\n6\t12.5\t21\t4.\n",
        "Line 7 stations\n\n  5  10,5  20,25  3\n# moved\n6 12,5 21 4 road\n",
        "sep=;\nLinie 7;;;\n;;;\nPunkt;Rechtswert;Hochwert;Höhe [m]\n5;10,5;20,25;3\n6;12,5;21;4",
        "P,N,E,Z,D\n5,20.25,10.5,3,peg\n6,21,12.5,4,peg\nTotal,41.25,23,7",
        "STATION X Y ELEVATION\n- m m m\n5 10.5 20.25 3\n6 12.5 21 4",
        'Estación,Este,Norte,Cota\n5,"10,5","20,25",3\n6,"12,5",21,4',
        "点号,X坐标,Y坐标,高程（米）\n5,10.5,20.25,3\n6,12.5,21,4",
        "Пикет;X, м;Y, м;Высота, см\n5;10,5;20,25;300\n6;12,5;21;400",
        "line,station,x_m,y_m,z_m\n1,5,10.5,20.25,3\n1,6,12.5,21,4",
        "id\t\tx\ty\tz\n5\t10.5\t\t20.25\t3\n6\t12.5\t\t21\t4",
    ],
)
def test_station_tables_as_people_save_them(tmp_path, text):
    (tmp_path / "t").write_text(text, "utf-8")
    assert read_positions(tmp_path / "t") == STATIONS


def test_a_workbook_in_feet(tmp_path):
    rows = [["Line 7"], [], ["Station", "X (ft)", "Y (ft)"], [5, 100, "50"]]
    path = write_workbook(tmp_path / "t.dat", {"notes": [["by GPS"]], "pegs": rows})
    assert read_positions(path) == {"5": Position(30.48, 15.24)}


def test_degrees_become_metres_in_one_zone(tmp_path):
    text = "name;lat;lon\nA;0;3\nB;0°00'36\"S;3,0\nC;0;5.999\nD;0;6.001"
    (tmp_path / "t").write_text(text, "utf-8")
    a, b, c, d = read_positions(tmp_path / "t").values()
    assert (a.x_m, a.y_m) == pytest.approx((500_000, 0), abs=1e-3)
    assert b.y_m == pytest.approx(-0.01 * 110_574.3 * 0.9996, abs=0.01)
    assert d.x_m - c.x_m == pytest.approx(222.8, abs=0.2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("station,x,y", "no positions"),
        ("1 0 0\n2 five 0", "line 2, column 2: 'five'"),
        ("1 0 0\n1 5 0", "line 2: '1' has two positions"),
        ("1 48.10001 11.5\n2 48.10005 11.5", "look like degrees"),
        ("id,lat,lon\n1,148,11", "within 90"),
        ("foo,bar,baz\n1,2,3", "headings are unknown"),
        ("station,x,y\n1,10,5,20,5", "5 values under 3 headings"),
        ('station,x,y\n1,"1,250",5', "decimals or thousands"),
        ("1 2\n" * 200_001, "past the limit"),
        ("1," * 1_001, "past the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_station_tables_name_the_cause(tmp_path, text, message):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match=message):
        read_positions(tmp_path / "t")


def test_the_real_station_tables(field_data):
    assert read_positions(field_data / "refraction-dmt/receivers.geo")["60"].x_m == 59.16
    line = read_positions(field_data / "refraction-geometrics/field_example_02_coordinates.txt")
    assert len(line) == 45


def test_a_far_cell_or_a_cut_workbook_is_refused(tmp_path):
    far = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    with pytest.raises(InputError, match="past the limit"):
        read_sheets(write_workbook(tmp_path / "t", {"s": [[1]]}, far))
    with pytest.raises(InputError, match="damaged"):
        split_sheets((tmp_path / "t").read_bytes()[:300])


@given(st.text(max_size=12), st.sampled_from(["", "=", "+", "-", "@", "\t=", " ="]))
def test_written_text_is_never_a_formula(text, start):
    ((cell, number),) = csv.reader(csv_rows([[start + text, -1.5]]).splitlines())
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert number == "-1.5"


def test_tables_that_belong_together_share_a_zone(tmp_path):
    (tmp_path / "stations").write_text("name,lat,lon\nA,0.001,5.999")
    (tmp_path / "shots").write_text("name,lat,lon\nS,-0.001,6.001")
    zone = Zone()
    a, s = (read_positions(tmp_path / name, zone).popitem()[1] for name in ("stations", "shots"))
    assert (s.x_m - a.x_m, s.y_m - a.y_m) == pytest.approx((222.8, -221.4), abs=0.2)
