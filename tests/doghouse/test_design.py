from collections import Counter

import numpy as np
import pytest

from acquisition.pages.patterns.array import ArrayDesign, array_page
from acquisition.pictures import draw_page
from processing.patterns import ground_roll, layout, pattern
from processing.reflection.gather import gather_of
from tests.synthetic import line, shoot

RING = "design ring --radius 15 --offset 500 --depth 1000 --velocity 2500"
ROLL = "--roll-velocity 300 300 --roll-band 15 15"


def survey(tmp_path, tables, first_m=300, turn=1):
    """24 stations 20 m apart and one shot, on a line that runs along `turn`."""
    places = [(first_m + 20 * n) * complex(turn) for n in range(24)]
    stations = (f"{{name = {n}, x_m = {p.real}, y_m = {p.imag}}}" for n, p in enumerate(places))
    path = tmp_path / "survey.toml"
    path.write_text(
        f"stations = [{', '.join(stations)}]\nshot_points = [{{name = 1, x_m = 0}}]\n{tables}"
    )
    return path


def test_ring(doghouse):
    ring = doghouse(*RING.split(), "--json").json
    assert [ring[key] for key in ("dt0_s", "passband_hz", "reversal_hz", "min_offset_m")] == (
        pytest.approx([0.0014552, 0.19502 / 0.0014552, 0.43360 / 0.0014552, 274.55], rel=1e-4)
    )
    assert ring["warnings"] == []
    assert "reverses" in doghouse(*RING.split(), "--radius", 90).out
    assert "air wave comes before" in doghouse(*RING.split(), "--offset", 200).out
    assert doghouse(*RING.split(), "--velocity", 340, "--json").json["min_offset_m"] is None
    assert doghouse(*RING.split(), "--offset", 0, "--json").json["passband_hz"] is None


@pytest.mark.parametrize("number", ["0", "-5", "nan", "inf", "1e300"])
def test_a_bad_number_is_refused_by_name(doghouse, number):
    for command, option in [
        (RING, "--radius"),
        (RING, "--velocity"),
        ("design array --count 4", "--spacing"),
        ("design fold --channels 24", "--move"),
        ("traveltimes --velocity 2000", "--depth"),
        ("curve picks.csv", "--pick-error"),
    ]:
        outcome = doghouse(*command.split(), option, number)
        assert (outcome.status, outcome.out) == (2, "")
        assert option in outcome.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("array", "Give a pattern"),
        ("array --spacing 3", "count"),
        ("array --spacing 3 --radius 4", "together"),
        ("array --spacing 3 --count 4 --weights 1,2", "2 weights are given for 4"),
        ("array --spacing 3 --weights 1,-1", "more than zero"),
        ("array --spacing 3 --weights 1,nan", "--weights"),
        ("array --mix 1,2,1", "--interval"),
        ("array --radius 5 --depth 100", "--velocity"),
        ("array --radius 5 --roll-band 5 20", "--roll-velocity"),
        ("fold", "--channels"),
        ("fold --channels 24 --dead 999", "no station '999'"),
        ("fold --channels 10000 --shots 100000", "limit"),
    ],
)
def test_what_is_missing_is_named(doghouse, arguments, cause):
    outcome = doghouse("design", *arguments.split())
    assert outcome.status == 2
    assert cause in outcome.err


def test_an_array_against_given_ground_roll(doghouse, tmp_path):
    def roll_db(arguments):
        return doghouse(*f"design array {arguments} {ROLL} --json".split()).json["ground_roll"][
            "gain_db"
        ]

    # The wavelength is 20 m.
    assert roll_db("--count 4 --spacing 5") == -60
    assert roll_db("--count 4 --spacing 20") == pytest.approx(0, abs=1e-9)
    assert roll_db("--count 4 --spacing 5 --turn 90") == pytest.approx(0, abs=1e-9)
    assert roll_db("--mix 1,2,1 --interval 5") == pytest.approx(-6.02, abs=0.01)
    assert roll_db("--radius 6 --source") == pytest.approx(20 * np.log10(0.3904), abs=0.01)
    table = tmp_path / "pattern.csv"
    table.write_text("No;X (cm);Weight;Delay (ms)\n1;0;0,5;2\n2;500;1;2\n3;1000;0,5;2\n")
    assert roll_db(f"--positions {table}") == pytest.approx(-6.02, abs=0.01)
    table.write_text("x,wieght\n0,1\n5,2\n")
    assert "'wieght' is unknown" in doghouse("design", "array", "--positions", table).err


def test_ground_roll_is_measured_on_a_simulated_record():
    record = shoot(line(48), 475.0)
    roll, spectrum = ground_roll.measure_roll(gather_of(record, np.flatnonzero(record.vertical)))
    assert roll.velocities_m_s == pytest.approx((240, 290), rel=0.06)
    assert roll.band_hz == pytest.approx((12, 23), abs=3)
    geophones = layout.Layout(geophones=pattern.line(12, 3))
    page = array_page(ArrayDesign(geophones, roll, spectrum, None, np.zeros((0, 2)), None))
    assert draw_page(page, dpi=40).startswith(b"\x89PNG")


def test_two_real_shots_of_one_line_agree_on_its_ground_roll(doghouse, field_data):
    folder = field_data / "refraction-geometrics"
    one, two = (doghouse("design", "array", folder / f"{n}.dat", "--json").json for n in (5, 7))
    rolls = one["ground_roll"], two["ground_roll"]
    assert rolls[0]["velocity_m_s"] == pytest.approx(rolls[1]["velocity_m_s"], rel=0.15)
    assert one["suggested"]["spacing_m"] < rolls[0]["wavelength_m"][0]
    outcome = doghouse("design", "array", field_data / "segy" / "yilmaz-16.su")
    assert (outcome.status, "--offsets" in outcome.err) == (2, True)


@pytest.mark.parametrize(("channels", "move"), [(24, 1), (48, 2), (96, 4), (12, 0.5)])
@pytest.mark.parametrize("split", [(), ("--split",)])
def test_fold_is_the_channels_over_twice_the_move(doghouse, channels, move, split):
    arguments = "--channels", channels, "--move", move, "--interval", 25, *split
    fold = doghouse("design", "fold", *arguments, "--json").json
    assert (fold["max_fold"], fold["bin_m"]) == (channels / (2 * move), 12.5)


def test_what_a_skipped_shot_and_a_dead_station_cost(doghouse):
    arguments = "design fold --channels 12 --move 2 --shots 9 --skip 4 --dead 10 --json"
    fold = doghouse(*arguments.split()).json
    left = Counter(
        (20 * shot - 5 + 10 * station) / 2
        for shot in range(9)
        for station in range(2 * shot, 2 * shot + 12)
        if shot != 3 and station != 9
    )
    assert +Counter(dict(zip(fold["bins"]["x_m"], fold["bins"]["fold_left"], strict=True))) == left
    assert fold["lost_traces"] == 108 - left.total() == 16


def test_the_fold_of_a_survey_file_rolls(doghouse, tmp_path):
    path = survey(tmp_path, "shooting.live_stations = 10")
    assert doghouse("design", "fold", path, "--json").json["traces"] == 10
    path.write_text("stations = [{name = 1}]")
    assert "positions" in doghouse("design", "fold", path).err


TARGET = "[patterns]\ntarget_depth_m = 1000\ntarget_velocity_m_s = 2500\n"


@pytest.mark.parametrize("turn", [1, -1, 0.6 + 0.8j])
@pytest.mark.parametrize(
    ("tables", "first_m", "warnings"),
    [
        ("", 20, []),
        (TARGET + "source.radius_m = 15\ngeophones = {count = 6, spacing_m = 3}", 300, []),
        (TARGET + "source.radius_m = 30", 300, ["source pattern would weaken"]),
        (TARGET + "source.radius_m = 70", 300, ["reverse its phase from 540 m"]),
        (TARGET + "geophones = {count = 12, spacing_m = 8}", 300, ["geophone pattern"]),
        (TARGET + "geophones = {count = 12, spacing_m = 8, turn_deg = 90}", 300, []),
        (TARGET + "source.radius_m = 20\ngeophones.radius_m = 20", 300, ["with the geophone"]),
        (TARGET, 100, ["under 275 m (38% of the traces)"]),
        ("[reflection]\ntarget_s = [0.7, 0.9]\nvelocities = [[0.8, 2500]]", 100, ["under 275 m"]),
        ("patterns.source.radius_m = 15", 300, ["target_depth_m"]),
    ],
)
def test_check_warns_of_a_layout_that_loses_the_target(
    doghouse, tmp_path, tables, first_m, turn, warnings
):
    found = doghouse("check", survey(tmp_path, tables, first_m, turn), "--json").json["warnings"]
    assert len(found) == len(warnings)
    assert all(part in whole for part, whole in zip(warnings, found, strict=True))


@pytest.mark.parametrize(
    "arguments",
    [
        RING,
        f"design array --radius 9 --source --mix 1,1 --interval 5 {ROLL} --depth 90 --velocity 900",
        "design fold --channels 12 --skip 2",
    ],
)
def test_plots(doghouse, tmp_path, arguments):
    outcome = doghouse(*arguments.split(), "--plot", tmp_path / "a.svg")
    assert outcome.status == 0
    assert outcome.out.splitlines()[0] in (tmp_path / "a.svg").read_text(encoding="utf-8")
