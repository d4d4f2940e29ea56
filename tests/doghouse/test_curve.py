import numpy as np
import pytest

from tests.processing.curves import fermat
from tests.seg2_writer import write_shot
from tests.synthetic import line, shoot

OFFSETS_M = np.arange(-600.0, 1201, 200)
TIMES_S = fermat.mirrored_s(OFFSETS_M, 2500, 600, 12)


def rows(form):
    pairs = zip(OFFSETS_M, TIMES_S, strict=True)
    return "".join(form.format(x=x, s=s, ms=s * 1e3, ft=x / 0.3048) + "\n" for x, s in pairs)


@pytest.fixture
def curve(doghouse, tmp_path):
    def run(text, *arguments):
        (tmp_path / "picks.txt").write_text(text, encoding="utf-8")
        return doghouse("curve", tmp_path / "picks.txt", *arguments)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "offset_m,time_s\n" + rows("{x},{s:.6f}"),
        "Line 7\n\nTWT (ms);Offset (ft)\n" + rows("{ms:.4f};{ft:.2f}").replace(".", ","),
        "Trace\tX\tT\n\tm\tms\n" + rows("1\t{x}\t{ms:.4f}") + "2\t1400\t\n3\t1600\t-1\n",
        "# picked on paper\n" + rows("{x} {s:.6f}"),
        "x,t\n" + rows("{x},{ms:.4f} ms"),
        rows("{x},{ms:.4f}"),
    ],
)
def test_a_table_as_people_save_it(curve, text):
    (found,) = curve(text, "--json").json["curves"]
    assert len(found["methods"]) == 4
    for method in found["methods"].values():
        figures = method["velocity_m_s"], method["depth_m"], method["dip_deg"]
        assert figures == pytest.approx((2500, 600, 12), rel=1e-4)
        assert method["velocity_error_m_s"] < 1


def test_several_curves_in_one_table(curve):
    wide = curve("x,t1 (s),t2 (ms)\n" + rows("{x},{s:.6f},1{ms:.4f}"), "--json").json["curves"]
    long = curve("horizon,x,t\n" + rows("A,{x},{s:.6f}") + rows("B,{x},{s:.6f}"), "--json")
    assert [one["picks"]["times_s"][0] for one in wide] == pytest.approx(
        TIMES_S[0] + (0, 1), abs=1e-5
    )
    assert [one["name"][-9:] for one in long.json["curves"]] == ["horizon A", "horizon B"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time\n0.5\n0.6\n0.7\n", "offsets"),
        ("trace,time\n1,0.5\n2,0.6\n3,0.8\n", "no offset"),
        ("offset,time\n100,0.5\n100,0.51\n100,0.5\n", "1 offset,"),
        ("offset,time\n100,0.5\n200,O.6\n300,0.8\n", "line 3"),
        ("offset,time\n100,0.5\n,0.6\n300,0.8\n", "offset is missing"),
        ("offset,time (s)\n100,500\n200,600\n300,800\n", "its unit"),
        ("offset,time (samples)\n100,500\n200,600\n300,800\n", "unit"),
    ],
)
def test_a_bad_table_gets_its_cause(curve, text, cause):
    outcome = curve(text)
    assert (outcome.status, len(outcome.err.splitlines())) == (2, 1)
    assert "picks.txt" in outcome.err
    assert cause in outcome.err


def test_k_needs_more_than_moveout(curve, tmp_path):
    text = "".join(f"{x} {fermat.reflection_s(x, 800, 0, 3000, 1.2):.7f}\n" for x in OFFSETS_M)
    (alone,) = curve(text, "--json").json["curves"]
    assert alone["methods"]["hyperbola"]["depth_m"] == pytest.approx(960, abs=0.1)
    assert alone["corrected"] is None
    assert "can't give the anisotropy k" in alone["remarks"][-1]
    for known in (("--vertical-velocity", 2500), ("--known-depth", 800), ("--anisotropy", 1.2)):
        found = curve(text, *known, "--json").json["curves"][0]["corrected"]
        assert (found["k"], found["depth_m"]) == pytest.approx((1.2, 800), rel=1e-4)
    assert "k = 1.200" in curve(text, "--known-depth", 800, "--plot", tmp_path / "a.png").out
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_an_event_is_followed_through_the_simulated_ground_roll(doghouse, tmp_path):
    field = line(48)
    path = write_shot(tmp_path / "1.sg2", shoot(field, -5.0))
    t0_s = field.ground.earth.reflection_times_s()[1]
    rms_m_s = np.sqrt((600 * 8 + 1800 * 200 + 2300 * 200) / (t0_s / 2))
    fit = doghouse("curve", path, "--follow", 0.42, "--json").json["curves"][0]["methods"]
    assert fit["hyperbola"]["t0_s"] == pytest.approx(t0_s, abs=0.004)
    assert fit["hyperbola"]["velocity_m_s"] == pytest.approx(rms_m_s, rel=0.02)
    assert "wavelengths" in doghouse("design", "array", path).out


def test_an_event_on_a_real_record_agrees_with_the_velocity_spectrum(doghouse, field_data):
    path = field_data / "segy" / "yilmaz-16.su"
    arguments = path, "--offsets", 1275, -25, "--json"
    (found,) = doghouse("curve", *arguments, "--follow", 1.1).json["curves"]
    fit = found["methods"]["hyperbola"]
    far_s = np.interp(1275, *found["picks"].values())
    picks = doghouse("velocity", *arguments).json["gathers"][0]["picks"]
    speed = np.interp(fit["t0_s"], *np.array([(p["t0_s"], p["velocity_m_s"]) for p in picks]).T)
    assert 1275 / np.sqrt(far_s**2 - fit["t0_s"] ** 2) == pytest.approx(speed, rel=0.08)
    assert "--follow" in doghouse("curve", path).err
    assert "--offsets" in doghouse("curve", path, "--follow", 1.1).err


@pytest.mark.parametrize(
    ("arguments", "time_s"),
    [
        (
            "--velocity 3000 --depth 800 --anisotropy 1.2 --axis-dip 30 --dip -15 --offset -600",
            0.604185,
        ),
        ("--velocity 1800 --depth 1000 --gradient 4e-4 --offset 1200", 1.088152),
        ("--velocity 2500 --depth 1000 --radius -5000 --spread 800 900 50", 0.846205),
        ("--layers 1500:300,2200:440,3000:600 --offset 0", 1.2),
    ],
)
def test_travel_times(doghouse, arguments, time_s):
    found = doghouse("traveltimes", *arguments.split(), "--json").json
    assert found["reflections"][-1]["times_s"][0] == pytest.approx(time_s, abs=6e-7)
    assert f"{time_s:.6f}" in doghouse("traveltimes", *arguments.split()).out


def test_a_head_wave_is_null_before_it_emerges(doghouse):
    arguments = (
        "--velocity 2000 --depth 100 --anisotropy 1.2 --refractor 4000 --offset 50 --offset 1000"
    )
    head = doghouse("traveltimes", *arguments.split(), "--json").json["first_arrivals"][0]
    assert head["times_s"] == [None, pytest.approx(0.353923, abs=6e-7)]
