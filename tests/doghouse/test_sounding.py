import numpy as np
import pytest

from acquisition.pages.sounding_section import median_depths_m
from processing.sounding.layout import Layout
from tests.processing.sounding.earths import sounding_over, spoilt

SHEETS = ["boundiali.csv", "gbalo.csv", "gbalo.xls", "gbalo.xlsx"]
SHEETS += ["myanmar-1.csv", "myanmar-2.csv", "myanmar-wenner.csv"]
METERS = ["lippmann.tx0", "ohmpi.csv", "supersting.stg", "terrameter-ls.txt", "unified.ohm"]
METERS += ["syscal.csv", "syscal-latin1.csv", "syscal-normal.txt", "syscal-spaces.txt"]


@pytest.fixture
def sheet(tmp_path):
    readings = spoilt(sounding_over((150, 20, 600), (2, 12)), 8, 0.6).readings
    rows = (f"{one.layout.ab2_m},{one.layout.mn2_m},{one.rhoa_ohm_m}" for one in readings)
    (tmp_path / "well.csv").write_text("\n".join(["AB/2,MN/2,rhoa", *rows]))
    return tmp_path / "well.csv"


@pytest.mark.parametrize("name", SHEETS)
def test_real_sheets(doghouse, field_data, expected, name):
    found = doghouse(
        "sounding", field_data / "soundings" / name, "--layers", 4, "--no-shifts", "--json"
    )
    known = expected[f"soundings/{name.split('.')[0]}.csv"]
    for ours, theirs in zip(found.json["soundings"], known, strict=True):
        rows = ours["readings"]
        assert [[r["ab2_m"], r["mn2_m"], r["rhoa_ohm_m"]] for r in rows] == theirs["ab2_mn2_rhoa"]
        assert ours["misfit_percent"] <= 1.01 * theirs["misfit_percent"]["4"]["pygimli"]
        slips = [r["recomputed_rhoa_ohm_m"] for r in rows if "arithmetic_slip" in r["flags"]]
        assert slips == pytest.approx(
            [s["recomputed"] for s in theirs["arithmetic_slips"]], abs=0.01
        )


@pytest.mark.parametrize("options", [(), ("--layers", 4), ("--layers", 2)])
def test_the_erratic_sheet_fails(doghouse, field_data, options):
    path = field_data / "soundings/myanmar-erratic.csv"
    assert doghouse("sounding", path, *options, "--json").json["soundings"][0]["verdict"] == "fail"


@pytest.mark.parametrize("name", METERS)
def test_real_exports(doghouse, field_data, expected, name):
    (ours,) = doghouse("sounding", field_data / "meters" / name, "--json").json["soundings"]
    known, rows = expected[f"meters/{name}"], ours["readings"]
    assert (len(rows), ours["model"]) == (known["count"], None)
    for row, theirs in ((rows[0], known["first"]), (rows[-1], known["last"])):
        numbered = "numbers" in known["abmn_are"]
        places = row["electrodes"] if numbered else [point[0] for point in row["positions_m"]]
        assert places == [theirs[electrode] for electrode in "ABMN"]
        assert row["resistance_ohm"] == pytest.approx(theirs["R"], rel=1e-5)
        assert theirs["rhoa"] in (None, row["rhoa_ohm_m"])
    if pairs := known.get("reciprocals_in_file"):
        errors = [e for row in rows if (e := row["reciprocal_error_percent"]) is not None]
        assert len(errors) == 2 * pairs["pairs"]
        assert np.median(errors) == pytest.approx(pairs["median_percent"], abs=0.005)


def test_a_flagged_reading_counts_in_the_misfit_until_it_is_rejected(doghouse, sheet):
    options = ("--no-shifts", "--layers", 3, "--json")
    (before,) = doghouse("sounding", sheet, *options).json["soundings"]
    assert "off_curve" in before["readings"][8]["flags"]
    errors = [np.log(r["fitted_rhoa_ohm_m"] / r["rhoa_ohm_m"]) for r in before["readings"]]
    assert before["misfit_percent"] == pytest.approx(100 * np.sqrt(np.mean(np.square(errors))))
    (after,) = doghouse("sounding", sheet, "--reject", 9, "--lock", "h1=2", *options).json[
        "soundings"
    ]
    assert after["model"]["thickness_m"] == pytest.approx([2, 12], rel=0.01)
    assert after["equivalence"][0]["thickness_m"] == [2, 2]


def test_text_and_pictures_and_a_bad_file_among_good_ones(doghouse, sheet, tmp_path):
    cable = tmp_path / "cable.csv"
    cable.write_text(
        "A,B,M,N,R\n" + "".join(f"{a},{a + 3},{a + 1},{a + 2},5\n" for a in range(1, 9))
    )
    plot = tmp_path / "both.svg"
    done = doghouse(
        "sounding", sheet, tmp_path / "absent", cable, "--target-depth", 900, "--plot", plot
    )
    assert done.status == 2
    assert "absent: can't be read" in done.err
    for words in ("well: WARN", "too short for the target", "cable: PASS", "--spacing"):
        assert words in done.out
    assert "<svg" in plot.read_text("utf-8")


def test_a_survey_folder_gives_what_its_sheet_did(doghouse, sheet, tmp_path):
    assert doghouse("import", sheet, "--out", tmp_path / "day").status == 0
    stored = doghouse("sounding", tmp_path / "day", "--json").json
    assert stored == doghouse("sounding", sheet, "--json").json


@pytest.mark.parametrize(
    "options",
    ["--layers 0", "--lock h=2", "--column 3=rh", "--name x", "--reject 99", "--voltage-unit mA"],
)
def test_bad_options_are_refused(doghouse, sheet, options):
    done = doghouse("sounding", sheet, *options.split())
    assert (done.status, done.out) == (2, "")


def test_pseudodepths_are_edwards():
    layouts = [Layout.wenner(1), Layout.dipole_dipole(1, 2), Layout.pole_pole(1)]
    assert median_depths_m(layouts) == pytest.approx([0.519, 0.697, 0.866], abs=1e-3)
