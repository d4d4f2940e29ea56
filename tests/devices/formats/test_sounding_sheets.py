import pytest

from devices.formats.soundings import Choices, read_soundings
from processing.errors import InputError
from processing.sounding.qc import judge
from tests.devices.formats.workbook_writer import write_workbook

ROWS = [(1.5, 0.5, 1200.5), (3, 0.5, 850), (6, 2, 410.25)]


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", **choices):
        (tmp_path / "sheet").write_bytes(text.encode(encoding))
        return read_soundings(tmp_path / "sheet", Choices(**choices))

    return call


def curve(sounding):
    return [(r.layout.ab2_m, r.layout.mn2_m, r.rhoa_ohm_m) for r in sounding.readings]


def body(separator=",", mark=".", rows=ROWS):
    return "".join(f"\n{separator.join(str(v).replace('.', mark) for v in row)}" for row in rows)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("ab2|mn2|rhoa", "utf-8"),
        ("AB_2|MN_2|Rho_a_ohm_m", "utf-8"),
        ("AB/2 (m)|MN/2 (m)|App. Res. (Ohm m)", "utf-16"),
        ("AB/2 [m]|MN/2 [m]|ρₐ [Ω·m]", "utf-16-le"),
        ("AB/2|MN/2|?a (?m)", "cp1252"),
        ("AB/2|MN/2|pa (Ω*m)", "utf-8-sig"),
        ("AB/2|MN/2|Ra", "utf-8"),
        ("C1C2/2|P1P2/2|Resis. Apar.", "utf-8"),
        ("ab_over_2|mn_over_2|rho_data", "utf-8"),
        ("AB/2 (mtrs)|MN/2 (mtrs)|Resistivitas Semu", "utf-8"),
        ("AB/2|MN/2|RO_A", "utf-8"),
        ("AB/2|MN/2|ResApp", "utf-8"),
        ("AB/2|MN/2|APPARENT RESISTIVITY", "utf-8"),
        ("AB/2 m|MN/2 m|Res ohm-m", "utf-8"),
        ("Electrode spacing AB/2 (m)|MN/2 (m)|Resistivity (ohm/m)", "utf-8"),
        ("AB/2|MN/2|Résistivité apparente (ohm.m)", "cp1252"),
        ("AB/2 (metros)|MN/2 (metros)|Resistividade aparente", "cp1252"),
        ("AB/2|MN/2|scheinbarer spezifischer Widerstand", "cp1252"),
        ("АВ/2 (м)|MN/2 (м)|Кажущееся сопротивление (Ом·м)", "cp1251"),
        ("AB/2|MN/2|ρк", "utf-8"),
        ("AB/2（米）|MN/2（米）|视电阻率ρs（Ω·m）", "gbk"),
        ("# AB/2|MN/2|rhoa", "utf-8"),
        ("VES 3 at the school\nDate|2020-02-01\n\nAB/2|MN/2|rho\n(m)|(m)|(ohm m)", "utf-8"),
    ],
)
@pytest.mark.parametrize(("separator", "mark"), [",.", ";,", "\t,", " .", " ,"])
def test_headers_and_separators(read, header, encoding, separator, mark):
    (sounding,) = read(header.replace("|", separator) + body(separator, mark), encoding)
    assert curve(sounding) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "AB,MN,rhoa\n3,1,1200.5\n6,1,850\n12,4,410.25",
        "No.,AB/2,a,rhoa\n1,1.5,1,1200.5\n2,3,1,850\n,,,\n3,6,4,410.25\n4,9,4,\n5,12,4,0",
        "AB/2;MN/2;rhoa\n1,5;0,5;1.200,5\n3;0,5;850\nAB/2;MN/2;rhoa\n6;2;410,25\nMean;;820",
        'AB/2,MN/2,"Apparent\nresistivity"' + body(),
        "AB/2,MN/2,Apparent\nm,m,resistivity" + body(),
        "AB/2 (cm),MN/2,rhoa\n150,0.5 m,1200.5\n300,50 cm,850\n600,2m,410.25",
        "AB/2 MN/2 rhoa" + body("\t"),
        "Field book AB/2 MN/2 rho phase\n1 1.5 .5 1200.5 7\n2 3 .5 850 7\n3 6 2 410.25 7",
        "AB/2,MN/2,rho calc,rho\n1.5,.5,1,1200.5\n3,.5,1,850\n6,2,1,410.25",
    ],
)
def test_other_forms_of_the_same_sheet(read, text):
    (sounding,) = read(text)
    assert curve(sounding) == ROWS


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("a (m),R (ohm)\n10,2", {}),
        ("AB/2,MN/2,Current (I) mA,Voltage (V) mV\n15,5,100,200", {}),
        ("AB/2,MN/2,Tegangan (mV),mA\n15,5,200,100", {}),
        ("AB/2,MN/2,ΔV (mV),I (mA)\n15,5,200,100", {}),
        ("AB/2,MN/2,U,I\nm,m,V,mA\n15,5,0.2,100", {}),
        ("AB/2,MN,Delta V,Voltage unit,Current,Current unit\n15,10,0.2,V,100,mA", {}),
        ("AB/2,MN/2,V,I,rhoa\n15,5,0.2,100,125.66", {}),
        ("AB/2,MN/2,V,I\n15,5,200,0.1", {"voltage_unit": "mV", "current_unit": "A"}),
        ("AB/2,MN/2,Res\n15,5,2", {"columns": (("res", "r"),)}),
        ("Spread,MN/2,R\n15,5,2", {"columns": (("Spread", "ab2"),)}),
        ("15 5 2", {"columns": (("1", "ab2"), ("2", "mn2"), ("3", "r"))}),
        ("A (m),B (m),M (m),N (m),V/I\n0,30,10,20,2", {}),
        ("A,B,M,N,R\n1,4,2,3,2", {"spacing_m": 10}),
        ("a,n,R\n5,1,2", {"array": "pole-dipole"}),
    ],
)
def test_rhoa_from_resistance_or_from_voltage_and_current(read, text, choices):
    (reading,) = read(text, **choices)[0].readings
    assert reading.resistance_ohm == pytest.approx(2)
    assert reading.recomputed_rhoa_ohm_m == pytest.approx(125.6637)


@pytest.mark.parametrize(
    "text",
    [
        "AB/2,MN/2,SE1,SE2\n2,1,10,20\n4,1,11,21\n8,1,12,",
        ",,,SE1,,,SE2\n,AB/2,MN/2,rhoa,AB/2,MN/2,rhoa\n,2,1,10,2,1,20\n,4,1,11,4,1,21\n,8,1,12",
        "AB/2,MN/2,Resistivity,\n,,SE1,SE2\n2,1,10,20\n4,1,11,21\n8,1,12,",
        "Sondage,AB/2,MN/2,rho\nSE1,2,1,10\n,4,1,11\n,8,1,12\nSE2,2,1,20\n,4,1,21",
        "SE1\nAB/2,MN/2,rho\n2,1,10\n4,,11\n8,,12\n\nSE2\nAB/2,MN/2,rho\n2,1,20\n4,1,21",
    ],
)
def test_several_soundings_in_a_sheet(read, text):
    assert {one.name: curve(one) for one in read(text)} == {
        "SE1": [(2, 1, 10), (4, 1, 11), (8, 1, 12)],
        "SE2": [(2, 1, 20), (4, 1, 21)],
    }


def test_soundings_on_separate_sheets(tmp_path):
    table = [["Client", "x"], ["Elevation", 120], [], ["AB/2", "MN/2", "ρa"], *ROWS]
    path = write_workbook(tmp_path / "b", {"notes": [["dry"]], "north": table, "south": table})
    assert {one.name: curve(one) for one in read_soundings(path)} == {"north": ROWS, "south": ROWS}


def test_bad_rows_are_kept_and_flagged(read):
    rows = "2,1,50,0\n3,3,50,10\n4,1,-50,10\n5,1,,10\n-6,1,50,10\n7,1,5O,10\n8,1,50,10"
    found = judge(read(f"AB/2,MN/2,V (mV),I (mA)\n{rows}")[0])
    codes = [" ".join(finding.code for finding in row) for row in found]
    assert codes == ["no_current", "geometry", "sign", "missing", "missing", "missing", ""]
    assert "line 7: '5O' under 'V (mV)'" in found[5][0].message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("AB/2,MN/2,V,I\n15,5,200,100", "--voltage-unit mV.*--current-unit"),
        ("AB/2,MN/2,Voltage (V),Current (I)\n15,5,200,100", "--voltage-unit"),
        ("AB/2,MN/2,Res\n15,5,2", "--column 3=r or"),
        ("AB/2,MN/2,Value\n15,5,2", "'Value'.*--column 3=rhoa"),
        ("a,n,R\n5,1,2\n5,2,1", "--array"),
        ("AB/2,R\n5,1", "without MN"),
        ("AB/2 (yd),MN/2,rhoa\n5,1,2", "its unit"),
        ("AB/2;MN/2;rhoa\n5;1;943\n6;1;1.179", "line 3.*--decimal"),
        ("AB/2,MN/2,rhoa\n1,5,0,5,100", "5 values under 3"),
        ("AB/2,MN/2,rhoa\n", "no readings"),
        ("AB/2,MN/2,rhoa\n1,0.5,\n2,0.5,", "no readings"),
        ("1 0.5 100\n2 0.5 90", "--column 1=ab2"),
        ("\0\1\2\3\4\5\6" * 9, "neither text nor"),
    ],
)
def test_what_is_ambiguous_is_asked(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_ps_beside_a_voltage_is_the_self_potential(read):
    (ohmpi,) = read("A,B,M,N,Vmn [mV],I [mA],R [ohm],Ps [mV]\n1,4,2,3,100,5,20,3", spacing_m=1)
    assert ohmpi.readings[0].self_potential_v == 0.003
    assert ohmpi.readings[0].rhoa_ohm_m == pytest.approx(125.66, abs=0.01)
    (sheet,) = read("AB/2,MN/2,PS,Rho\n1.5,0.5,12,100")
    assert curve(sheet) == [(1.5, 0.5, 100)]


@pytest.mark.parametrize("note", ["", "wet ground"])
def test_a_terrameter_table_saved_with_spaces(read, note):
    (sounding,) = read(
        "Time MeasID A(x) B(x) M(x) N(x) Note I(mA) U(V) R(Ohm) Rho-a(Ohm-m) Cycles "
        "IP Delay Window(mV/V) Pint(V) T int(deg C)\n"
        f"2024-05-01 09:00:00 7 10 16 12 14 {note} 200 1 5 62.83 2  13.1 20\n"
    )
    (reading,) = sounding.readings
    assert [point[0] for point in reading.layout.points] == [10, 16, 12, 14]
    assert (reading.current_a, reading.rhoa_ohm_m) == (0.2, 62.83)


def test_figures_that_no_meter_reads_in_volts_and_amperes_are_thousandths(read):
    (sounding,) = read("AB/2,MN/2,I,V\n1.5,0.5,100,1000\n3,0.5,120,300")
    assert (sounding.readings[0].voltage_v, sounding.readings[0].current_a) == (1, 0.1)
    assert "'V' is taken as mV" in sounding.notes[0]


def test_units_in_a_title_or_in_the_cells(read):
    assert curve(read("Units: feet\nAB/2,MN/2,Rho\n10,1,50")[0]) == [(3.048, 0.3048, 50)]
    assert curve(read("AB/2,MN/2,Rho\n1.5 m,0.5 m,17.1 ohm-m")[0]) == [(1.5, 0.5, 17.1)]
