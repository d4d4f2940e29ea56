"""Each maker's forms, made up here: A, B, M and N at 0, 6, 2 and 4 m, and R = 2 Ω."""

import contextlib
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.formats.positions import read_positions
from devices.formats.soundings import Choices, read_soundings, soundings_in
from devices.formats.soundings.writing import csv_text, unified_text
from devices.formats.tables import split_sheets
from processing.errors import InputError
from processing.sounding.layout import Layout
from processing.sounding.qc import judge
from processing.sounding.readings import Reading, Sounding

LIPPMANN = (
    "* Data file >x<\n"
    + "".join(
        f"* Electrode [  {n + 1}] x y z (m) =   {2 * n}.000  0.000  0.000\n" for n in range(4)
    )
    + "* # R (kOhm) =\n1 0.5\n2 0.7\n* Data ****\n"
    "* num  A  B  M  N   I    U  dU  U90  dU90  rho  phi  n  X  Time  U(Tx)\n"
    "*                  mA   mV   %   mV     % Ohmm mrad  -  m  hh:mm:ss  V\n"
    "  1  1  4  2  3  100.000  200.000  0.30  0.01  9.1  25.133  0.8  6  3.000  10:00:00  50.1\n"
)
STING = (
    "Advanced Geosciences, Inc. SuperSting R1\nFirmware version: 1 Records: 1\nUnit: meter\n"
    " 1,USER ,20200101,10:00:00, 2.0E+00, 3,100, 2.5133E+01,L1 ,0,0,0,6,0,0,2,0,0,4,0,0,Cmd=1\n"
)
TERRAMETER = (
    "Project name: p\nBaseReference: 0;0;0\n\t- AutoStack: 1\n\n"
    "Time\tA(x)\tA(adr)\tB(x)\tM(x)\tN(x)\tNote\tI(mA)\tUout(V)\tU(V)\tR(Ohm)\tVar(%)\tRho-a(Ohm-m)\n"
    "2020-01-01 10:00:00\t0\t9\t6\t2\t4\t\t100\t80.5\t0.2\t2\t0.3\t25.133\n\n------\n"
    "Measurement log:\n2020-01-01 10:00:01\t50.1\t5.1\t3\t3\t308\tdone\t1\n"
)
SYSCAL = ",El-array,Spa.1,Spa.2,Spa.3,Spa.4,Rho ,Dev., M  ,Vp  ,In  \n"
SYSCAL += ",Mixed / non conventional,0.00,6.00,2.00,4.00,25.13,0.3,0.0,200.000,100.000\n"
EXPORTS = {
    "syscal": SYSCAL,
    "syscal spaces": SYSCAL.replace(",", " "),
    "syscal french": SYSCAL.replace(",", ";").replace(".", ","),
    "prosys 3": "Global xA (m),xA (m),xB (m),xM (m),xN (m),Dev. M,Dev. Rho (%),M (mV/V),VMN (mV),"
    "IAB (mA),Rho (Ohm.m),Water resistivity (Ohm.m)\n50,0,6,2,4,9,0.3,1,200,100,25.13,7",
    "lippmann": LIPPMANN,
    "lippmann german": LIPPMANN.replace(".", ","),
    "supersting": STING,
    "supersting feet": STING.replace("meter\n", "feet\n")
    .replace("2.5133E+01", "82.457")
    .replace(",6,0,0,2,0,0,4,", ",19.68504,0,0,6.56168,0,0,13.12336,"),
    "terrameter": TERRAMETER,
    "terrameter commas": TERRAMETER.replace(".", ",").replace("Ohm-m", "Ωm").replace("Ohm", "Ω"),
    "ohmpi 2023": ",time,A,B,M,N,inj time [ms],Vmn [mV],I [mA],R [ohm],R_std [%],Tx [V]\n"
    "0,2020-01-01T10:00:00,1,4,2,3,500,200,100,2,0.3,12",
    "unified": "# made up\n4 # electrodes\n#x z\n0 0\n2 0\n4 0\n6 0\n1\n#a b m n u/mV i/mA rhoa\n"
    "1 4 2 3 200 100 0\n0",
}
EXPORTS["prosys 3 spaces"] = EXPORTS["prosys 3"].replace(",", " ")


@pytest.mark.parametrize("name", EXPORTS)
def test_each_form_gives_the_same_reading(name):
    (sounding,) = soundings_in(split_sheets(EXPORTS[name].encode()), name, Choices(spacing_m=2))
    (reading,) = sounding.readings
    assert reading.layout.x_m == pytest.approx((0, 6, 2, 4))
    assert (reading.voltage_v, reading.current_a) == pytest.approx((0.2, 0.1))
    assert reading.rhoa_ohm_m == pytest.approx(25.133, rel=1e-3)
    assert name == "unified" or reading.deviation_percent == pytest.approx(0.3)
    assert judge(sounding) == [()]


def test_a_failed_reading_and_an_open_electrode_are_kept():
    text = LIPPMANN.replace("2 0.7", "2 0.7\n3   -> no contact") + "2 4 1 3 2 - - - - - - - 0\n" * 2
    (sounding,) = soundings_in(split_sheets(text.encode()), "")
    assert [[one.code for one in row] for row in judge(sounding)] == [[], ["missing"], ["missing"]]
    assert (sounding.readings[0].contact_ohm, len(sounding.notes)) == (700, 1)


def test_a_far_electrode_and_a_cut_file():
    text = "Spa.1,Spa.2,Spa.3,Spa.4,Vp,In\n9999999.00,0,2,4,-200,100"
    (reading,) = soundings_in(split_sheets(text.encode()), "")[0].readings
    assert reading.layout.b is None
    assert reading.rhoa_ohm_m == pytest.approx(50.265, rel=1e-4)
    with pytest.raises(InputError, match="counts 999,999,999 readings"):
        soundings_in(
            split_sheets(EXPORTS["unified"].replace("\n1\n", "\n999999999\n").encode()), ""
        )


LAYOUTS = [Layout.wenner(2), Layout.pole_dipole(2, 3), Layout.schlumberger(9, None)]
WRITTEN = Sounding("=cmd|x", tuple(Reading(one, written_rhoa_ohm_m=50.5) for one in LAYOUTS))


def test_csv_is_read_back(tmp_path):
    extra = Reading(LAYOUTS[0], (1, 4, 2, 3), 0.2, 0.1, contact_ohm=900, rejected=True)
    soundings = [WRITTEN, replace(WRITTEN, name="2", readings=(extra,))]
    (tmp_path / "t").write_text(csv_text(soundings), "utf-8")
    assert "\n'=cmd|x," in (tmp_path / "t").read_text("utf-8")
    for ours, back in zip(soundings, read_soundings(tmp_path / "t"), strict=True):
        assert back.name == ours.name
        for one, other in zip(ours.readings, back.readings, strict=True):
            assert other.rhoa_ohm_m == pytest.approx(one.rhoa_ohm_m)
            for name in ("layout", "electrodes", "voltage_v", "contact_ohm", "rejected"):
                assert getattr(other, name) == getattr(one, name)


def test_pygimli_and_we_read_our_unified_file(tmp_path):
    pygimli = pytest.importorskip("pygimli")
    (tmp_path / "t.ohm").write_text(unified_text(WRITTEN))
    data = pygimli.DataContainerERT(str(tmp_path / "t.ohm"))
    assert list(data["rhoa"]) == [50.5] * 3
    factors = [layout.factor_m for layout in LAYOUTS]
    assert list(pygimli.core.geometricFactors(data)) == pytest.approx(factors)
    data.save(str(tmp_path / "theirs.ohm"))
    for name in ("t.ohm", "theirs.ohm"):
        readings = read_soundings(tmp_path / name)[0].readings
        assert [one.layout.x_m for one in readings] == [pytest.approx(one.x_m) for one in LAYOUTS]
        assert all(one.usable for one in readings)


SEEDS = [
    *EXPORTS.values(),
    "AB/2;MN;V;I;K;rhoa;SE2\nm;m;mV;mA\n1,5;1;200;100;6,28;12,6;3\n3;1;50;100;27,5;13,7;4",
    "AB/2,MN/2,V,I,R\n2,1,5,5,1\n3,1,5,5,1",
    "station lat lon z\n1 48.1 11.5 3\n2 48.2 11.5 4",
]
PIECES = [*'\n\t;, "#(-0', "", "1e308", "1e-320", "9" * 30, "nan", "٣", "²", "AB/2", "x", "mV"]


@st.composite
def damaged(draw):
    text = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 5))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + draw(st.integers(0, 6)) :]
    return text.encode()


@settings(max_examples=300)
@given(damaged() | st.binary(max_size=60))
def test_the_readers_raise_only_their_own_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        assert read_positions(path)
    with contextlib.suppress(InputError):
        assert all(judge(sounding) for sounding in read_soundings(path))
