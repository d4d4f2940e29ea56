import asyncio
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest

from acquisition.dataset import open_dataset
from acquisition.session import open_session
from processing.polarization.installation import parse_axes
from processing.polarization.stations import stations_of, with_axes
from processing.record import Position, Record, Trace
from simulators.field import SensorFault
from tests.processing.polarization import planted
from tests.processing.polarization.planted import apart_deg
from tests.seg2_writer import seg2_bytes
from tests.synthetic import line, shoot

WINDOW = ("--start", 0.54, "--end", 0.66)
OBSPY = Path(obspy.__file__).parent


def written(path, names, rows, rate_hz=1000):
    traces = []
    for name, row in zip(names, rows, strict=True):
        header = dict(zip(("station", "location", "channel"), name.split("."), strict=True))
        traces.append(
            obspy.Trace(np.ascontiguousarray(row, float), header | {"sampling_rate": rate_hz})
        )
    obspy.Stream(traces).write(path, "MSEED")
    return path


def readings(kind, back_azimuth_deg, axes=planted.ZNE):
    rng = np.random.default_rng(0)
    clean = planted.rows_of(axes) @ planted.wave(kind, back_azimuth_deg, rng)
    return clean + 0.01 * rng.normal(size=clean.shape)


@pytest.fixture
def p_file(tmp_path):
    return written(tmp_path / "p", ["A..GPE", "A..GPZ", "A..GPN"], readings("P", 310)[[2, 0, 1]])


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    root, field = tmp_path_factory.mktemp("polarization") / "survey", line(12)
    field.ground.faults.append(SensorFault("rotated", "107", amount=25))

    async def store():
        async with open_session(root) as session:
            for x_m in (-45, 155, -85):
                await session.save_shot(shoot(field, x_m, length_s=0.8))

    asyncio.run(store())
    return root


def test_a_p_wave_by_json_and_as_text(doghouse, p_file):
    (station,) = doghouse("polarize", p_file, *WINDOW, "--band", 10, 90, "--json").json["stations"]
    assert (station["station"], station["wave"], station["gains"]) == ("A", "P", None)
    assert apart_deg(station["back_azimuth_deg"], 310) < station["uncertainty_deg"] < 3
    assert station["rectilinearity"] > 0.99 > 0.02 > station["ellipticity"]
    assert (
        f"{station['back_azimuth_deg']:.1f}°"
        in doghouse("polarize", p_file, *WINDOW, "--band", 10, 90).out
    )


def test_attributes_against_time(doghouse, p_file):
    series = doghouse("polarize", p_file, *WINDOW, "--series", "--json").json["stations"][0][
        "series"
    ]
    middle = np.abs(np.array(series["times_s"]) - 0.6).argmin()
    assert apart_deg(series["back_azimuth_deg"][middle], 310) < 2
    assert series["back_azimuth_deg"][0] is None


@pytest.mark.parametrize("pattern", ["A..GP{}", "A.0{}.GPZ", "S{}..GPZ", "A..G{}Z"])
def test_axes_make_a_cone_of_consecutive_channels_however_they_are_named(
    doghouse, tmp_path, pattern
):
    axes = [(10, 30), (75, 40), (150, 35), (220, 25), (300, 45)]
    path = written(tmp_path / "cone", map(pattern.format, "12345"), readings("SH", 80, axes))
    given = ",".join(f"{azimuth}/{tilt}" for azimuth, tilt in axes)
    outcome = doghouse("polarize", path, *WINDOW, "--axes", given, "--source-azimuth", 80, "--json")
    (station,) = outcome.json["stations"]
    assert (station["wave"], station["channels"]) == ("SH", [1, 2, 3, 4, 5])
    assert station["axis_azimuth_deg"] == pytest.approx(170, abs=2)


def test_regrouped_channels_do_not_keep_positions_along_a_line():
    traces = tuple(Trace(str(n), position=Position(n)) for n in range(1, 9))
    record = Record(np.zeros((8, 10)), 0.001, traces)
    record = replace(record, source=replace(record.source, position=Position(-10.0)))
    first, second = stations_of(with_axes(record, parse_axes("cone:4")))
    assert (first.rows, second.rows) == ([0, 1, 2, 3], [4, 5, 6, 7])
    assert np.isnan(first.source_azimuth_deg)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--start", 2, "--end", 3), "outside the record"),
        (("--start", 0.6, "--end", 0.5), "is empty"),
        (("--start", "nan", "--end", 0.5), "is empty"),
        (("--start", 0.5, "--end", 0.502), "fewer than 6 samples"),
        (("--start", 0.5), "both --start and --end"),
        ((*WINDOW, "--band", 10, 600), "Nyquist"),
        ((*WINDOW, "--band", 50, 10), "is empty"),
        ((*WINDOW, "--axes", "0/0,90/0,45/0"), "three dimensions"),
        ((*WINDOW, "--axes", "0/90,0"), "can't read"),
        ((*WINDOW, "--axes", "0/120,0/0,90/0"), "sensor 1"),
        ((*WINDOW, "--axes", "cone:4"), "don't divide"),
        ((*WINDOW, "--source-azimuth", "inf"), "finite"),
        ((*WINDOW, "--station", "B"), "no multi-component station 'B'"),
        ((*WINDOW, "--cone", 2, 30), "3 to 64 sensors"),
    ],
)
def test_bad_input_is_named(doghouse, p_file, options, cause):
    outcome = doghouse("polarize", p_file, *options, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


def test_a_short_component_gives_a_null_and_a_bad_file_does_not_stop_a_good_one(doghouse, p_file):
    up, north, east = readings("P", 50)
    short = written(
        p_file.with_name("short"), ["B..GPZ", "B..GPN", "B..GPE"], [up, north[:600], east]
    )
    lone = written(p_file.with_name("lone"), ["C..GPZ"], [up])
    outcome = doghouse("polarize", lone, short, p_file, *WINDOW, "--json")
    cut, whole = outcome.json["stations"]
    assert (outcome.status, cut["back_azimuth_deg"], whole["wave"]) == (2, None, "P")
    assert "The components are of unequal length." in cut["remarks"]
    assert "lone: no station has several components" in outcome.err


def test_a_real_earthquake_from_a_known_direction(doghouse, tmp_path):
    """El Salvador, 13 January 2001, at Kongsberg, which ObsPy ships: the source is at 283.8°."""
    stream = obspy.read(OBSPY / "io/seisan/tests/data/2001-01-13-1742-24S.KONO__004")[1:]
    path = written(
        tmp_path / "k", [f"K..LH{t.id[-1]}" for t in stream], [t.data for t in stream], 1
    )

    def found(start_s, end_s, *more):
        options = "--start", start_s, "--end", end_s, *more, "--json"
        return doghouse("polarize", path, *options).json["stations"][0]

    p, rayleigh = found(210, 260), found(1850, 2150)
    assert (p["wave"], rayleigh["wave"], found(50, 100)["wave"]) == ("P", "Rayleigh", "noise")
    assert apart_deg(p["back_azimuth_deg"], 283.8) < p["uncertainty_deg"] < 8
    assert apart_deg(rayleigh["back_azimuth_deg"], 283.8) < 15
    assert found(1580, 1720, "--source-azimuth", 283.8)["wave"] == "SH"


@pytest.mark.parametrize(
    ("name", "count", "start_s", "end_s"),
    [
        ("dmt-vipa.seg2", 1, 0.5, 1),
        ("geores-32-stations.dat", 32, 0.04, 0.08),
        ("icequake.mseed", 12, 2, 2.3),
    ],
)
def test_the_field_files_admit_their_poor_polarization(
    doghouse, field_data, name, count, start_s, end_s
):
    path = field_data / "three-component" / name
    stations = doghouse("polarize", path, "--start", start_s, "--end", end_s, "--json").json[
        "stations"
    ]
    assert len(stations) == count
    sure = [s for s in stations if s["back_azimuth_deg"] is not None and s["uncertainty_deg"] < 8]
    assert len(sure) <= count / 4


def test_first_arrivals_of_a_survey_and_each_picture(doghouse, survey, tmp_path):
    stations = doghouse("polarize", survey, "--shot", "00002", "--json").json["stations"]
    errors_deg = [apart_deg(s["back_azimuth_deg"], s["source_azimuth_deg"]) for s in stations]
    assert errors_deg == pytest.approx([0] * 6 + [25] + [0] * 5, abs=3)
    for view, title in (("seismogram", "In-phase axis"), ("attributes", "Incidence")):
        plot = tmp_path / f"{view}.svg"
        doghouse(
            "polarize", survey, "--shot", "00001", "--station", 103, "--view", view, "--plot", plot
        )
        assert title in plot.read_text()


def test_orientation_and_qc_name_the_turned_station(doghouse, survey):
    document = doghouse("orientation", survey, "--json").json
    (faulty,) = [station for station in document["stations"] if station["fault"]]
    assert (faulty["station"], faulty["fault"]["code"]) == ("107", "station_rotated")
    assert faulty["rotation_deg"] == pytest.approx(25, abs=2)
    assert "in line with the stations" in doghouse("orientation", survey).out
    assert "Station 107: rotated by 2" in doghouse("qc", survey).out


def test_waves_finds_p_first_and_ground_roll_later(doghouse, survey):
    (shot,) = doghouse("waves", survey, "--shot", "00001", "--json").json["shots"]
    waves = shot["stations"][3]["waves"]
    assert waves[0] == "noise"
    assert waves.index("P") < waves.index("Rayleigh")


def test_rotate_stores_a_survey_once(doghouse, survey, tmp_path):
    for _ in range(2):
        assert doghouse("rotate", survey, "--filter", "--out", tmp_path / "out").status == 0
    shots = list(open_dataset([tmp_path / "out"]).shots())
    _, radial, transverse = shots[0].record.samples[:3]
    assert len(shots) == 3
    assert transverse.std() < 0.1 * radial.std()
    assert "must not be the recorded survey" in doghouse("rotate", survey, "--out", survey).err


def test_blows_and_huddle(doghouse, tmp_path):
    names, p, shear = ["A..GPZ", "A..GPN", "A..GPE"], readings("P", 270), readings("SH", 270)
    blows = [written(tmp_path / str(sign), names, p + sign * shear) for sign in (1, -1)]
    (pair,) = doghouse("blows", *blows, "--out", tmp_path / "out", "--json").json["pairs"]
    assert pair["correlation"] == pytest.approx([1, -1, 1], abs=0.1)
    difference, _ = open_dataset([tmp_path / "out"]).shots()
    assert difference.record.samples == pytest.approx(shear, abs=0.02)
    assert "no opposite one" in doghouse("blows", blows[0]).err

    motion = np.random.default_rng(1).normal(size=(3, 500))
    streams = [f"{station}..GP{letter}" for station in "ABC" for letter in "ZNE"]
    path = written(tmp_path / "huddle", streams, [*motion, *motion * [[1], [0.7], [1]], *motion])
    assert doghouse("huddle", path, "--json").json["stations"][1]["gains"] == pytest.approx(
        [1, 0.7, 1]
    )
    assert "0.700" in doghouse("huddle", path).out


def test_design_cone(doghouse):
    cones = doghouse("design", "cone", "--sensors", 6, "--json").json["cones"]
    assert min(cones, key=lambda c: c["direction_error_deg"])["tilt_deg"] == pytest.approx(
        35.264, abs=1e-3
    )
    for options in (("--tilt", 0), ("--sensors", 2), ("--signal-to-noise", 0)):
        assert doghouse("design", "cone", *options).status == 2


@pytest.mark.parametrize("place", [None, "0", "10"])
def test_a_cone_in_a_seg2_file(doghouse, tmp_path, place):
    axes = [(azimuth_deg, 30) for azimuth_deg in range(0, 360, 60)]
    fields = {"RECEIVER_LOCATION": place, "SOURCE_LOCATION": 0} if place else {}
    rows = (1e6 * readings("Rayleigh", 200, axes)).astype(np.int32)
    (tmp_path / "cone").write_bytes(seg2_bytes(rows, lambda _: fields))
    outcome = doghouse("polarize", tmp_path / "cone", *WINDOW, "--axes", "cone:6:30", "--json")
    (station,) = outcome.json["stations"]
    assert station["back_azimuth_deg"] == pytest.approx(200, abs=2)
    assert station["gains"] is None


def test_gains_of_a_cone_with_a_reversed_and_a_dead_sensor(doghouse, tmp_path):
    rng, gains = np.random.default_rng(0), [1.25, -1, 0, 0.75, 1, 0.9, 1.1]
    axes = planted.uneven_cone(rng, 7)
    rows = np.array(gains)[:, None] * planted.rows_of(axes) @ rng.normal(size=(3, 1000))
    names = [f"A.{n % 2}.{code}" for n, code in enumerate(["HHZ", "X9", "HHE", "C", "B", "A", "U"])]
    path = written(tmp_path / "cone", names, rows + 0.07 * rng.normal(size=rows.shape))
    options = "--start", 0, "--end", 1, "--axes", ",".join(f"{az}/{tilt}" for az, tilt in axes)
    (station,) = doghouse("polarize", path, *options, "--json").json["stations"]
    assert station["gains"] == pytest.approx(gains, abs=0.03)
    assert station["dropped_channels"] == [3]
