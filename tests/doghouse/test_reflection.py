"""`velocity` and `stack`, on files."""

import numpy as np
import pytest
import segyio

from tests.devices.formats.records.test_segy import trace
from tests.processing.reflection.gathers import PLAIN, SCENES, samples_of
from tests.processing.reflection.strangers import hyperbolae


def su(path, scene=PLAIN, midpoints=(700,), offsets=None, shuffled=False, noise=0.3, dead=()):
    traces = []
    for number in midpoints:
        samples = samples_of(scene, noise, seed=number)
        samples[list(dead)] = 0
        fields = {"cdp": number, "ns": samples.shape[1], "dt": round(scene.dt_s * 1e6)}
        written = scene.offsets_m if offsets is None else offsets
        traces += [
            trace("<", row.tobytes(), offset=round(x_m), fldr=n, **fields)
            for n, (row, x_m) in enumerate(zip(samples, written, strict=True))
        ]
    if shuffled:
        np.random.default_rng(0).shuffle(traces)
    path.write_bytes(b"".join(traces))
    return path


def assert_true(gather, scene):
    found = np.array([(pick["t0_s"], pick["velocity_m_s"]) for pick in gather["picks"]])
    assert found == pytest.approx(np.array(scene.events), rel=0.02)


def test_a_midpoint_gather_with_default_settings(doghouse, tmp_path):
    name = "fast rock"
    outcome = doghouse("velocity", su(tmp_path / "a", SCENES[name], dead=[3, 9]), "--json")
    (gather,) = outcome.json["gathers"]
    assert (outcome.status, gather["kind"], gather["midpoint_number"]) == (0, "midpoint", 700)
    assert_true(gather, SCENES[name])


@pytest.mark.parametrize("shuffled", [False, True])
def test_each_midpoint_of_a_file_sorted_or_not(doghouse, tmp_path, shuffled):
    file = su(tmp_path / "a", midpoints=(11, 12, 13), shuffled=shuffled)
    gathers = doghouse("velocity", file, "--json").json["gathers"]
    assert [gather["midpoint_number"] for gather in gathers] == [11, 12, 13]
    for gather in gathers:
        assert_true(gather, PLAIN)
        assert [p["depth_m"] for p in gather["picks"]] == pytest.approx([300, 740, 1340], rel=0.02)
    stack = doghouse("stack", file, "--json", "--samples").json
    assert [(one["number"], one["fold"]) for one in stack["bins"]] == [(11, 48), (12, 48), (13, 48)]
    assert np.argmin(stack["bins"][1]["samples"]) * stack["dt_s"] == pytest.approx(0.8, abs=0.003)


def test_noise_gets_no_picks_and_a_stack_that_says_so(doghouse, tmp_path):
    file = su(tmp_path / "a", PLAIN.but(events=()))
    (gather,) = doghouse("velocity", file, "--json").json["gathers"]
    assert (gather["picks"], gather["warnings"][0]["code"]) == ([], "no_reflections")
    assert "NMO assumed" in doghouse("stack", file).out


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"offsets": [0] * 48}, "offsets are unknown"),
        ({"offsets": [200] * 48}, "one offset, 200 m"),
        ({"dead": range(48)}, "are dead"),
    ],
)
def test_a_bad_file_is_named_and_does_not_stop_a_good_one(doghouse, tmp_path, changes, cause):
    bad, good = su(tmp_path / "bad.su", **changes), su(tmp_path / "good.su")
    outcome = doghouse("velocity", bad, good, "--json")
    assert (outcome.status, len(outcome.json["gathers"])) == (2, 1)
    assert "bad.su: " in outcome.err
    assert cause in outcome.err


def test_junk_midpoint_numbers_are_named(doghouse, tmp_path):
    traces = (
        trace("<", row.tobytes(), ns=900, offset=25 * n, cdp=n * 1_000_003)
        for n, row in enumerate(samples_of(PLAIN, 0.3))
    )
    (tmp_path / "a").write_bytes(b"".join(traces))
    assert "scattered far apart" in doghouse("stack", tmp_path / "a").err


def test_offsets_from_the_user(doghouse, tmp_path):
    file = su(tmp_path / "a", offsets=[0] * 48)
    assert "offsets are unknown" in doghouse("stack", file).err
    assert_true(doghouse("velocity", file, "--offsets", 25, 25, "--json").json["gathers"][0], PLAIN)


def test_offsets_that_run_the_wrong_way_are_named(doghouse, tmp_path):
    file = su(tmp_path / "a", PLAIN.but(lines=((0, 1400, 5, 30, 1),)), noise=0.02)
    assert "the wrong way" in doghouse("velocity", file, "--offsets", 1200, -25).out


def test_traces_on_which_another_event_comes_first_are_not_turned_over(doghouse, tmp_path):
    made = hyperbolae(112, "minimum", noise=0)
    fields = {"fldr": 1, "ns": made.samples.shape[1], "dt": round(made.dt_s * 1e6)}
    traces = (
        trace("<", row.astype("<f4").tobytes(), offset=round(x_m), **fields)
        for row, x_m in zip(made.samples, made.offsets_m, strict=True)
    )
    (tmp_path / "a").write_bytes(b"".join(traces))
    picks = doghouse("velocity", tmp_path / "a", "--json").json["gathers"][0]["picks"]
    assert [pick["velocity_m_s"] for pick in picks] == pytest.approx(made.velocities_m_s, rel=0.01)


def test_traces_at_another_interval_are_named(doghouse, tmp_path):
    other = su(tmp_path / "b", PLAIN.but(offsets_m=np.array([60.0]), dt_s=0.004)).read_bytes()
    (tmp_path / "c").write_bytes(su(tmp_path / "a").read_bytes() + other)
    (gather,) = doghouse("velocity", tmp_path / "c", "--json").json["gathers"]
    assert_true(gather, PLAIN)
    assert gather["warnings"][0]["code"] == "mixed_intervals"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("velocity", "--band", 10, 900), "Nyquist"),
        (("velocity", "--range", 3000, 2000), "--range"),
        (("stack", "--band", 10, 900), "Nyquist"),
        (("stack", "--velocities", "400:1.5"), "--velocities"),
        (("stack", "--velocities", "fast"), "--velocities"),
        (("stack", "--bin", "nan"), "--bin"),
        (("stack", "--migrate"), "--bin"),
        (("stack", "--row", 9), "Row 9"),
    ],
)
def test_bad_options_are_named(doghouse, tmp_path, arguments, cause):
    outcome = doghouse(*arguments, su(tmp_path / "a"))
    assert outcome.status == 2
    assert cause in outcome.err


def test_given_velocities_are_checked_and_used(doghouse, tmp_path):
    file, given = su(tmp_path / "a"), ("--velocities", "0.9:1800,0.8:2600")
    assert "Impossible interval velocity" in doghouse("velocity", file, *given).out
    stack = doghouse("stack", file, *given, "--json").json
    assert [one["interval_velocity_m_s"] for one in stack["velocities"]] == [2600, None]


def test_the_stack_as_segy(doghouse, tmp_path):
    file = su(tmp_path / "a", midpoints=(11, 12))
    stack = doghouse("stack", file, "--out", tmp_path / "s.sgy", "--json", "--samples").json
    with segyio.open(tmp_path / "s.sgy", ignore_geometry=True) as written:
        assert written.attributes(segyio.TraceField.CDP)[:].tolist() == [11, 12]
        assert written.attributes(33)[:].tolist() == [48, 48]
        assert written.trace.raw[:].tolist() == [one["samples"] for one in stack["bins"]]


@pytest.mark.parametrize(
    "arguments",
    [
        ("velocity", "--view", "spectra"),
        ("stack", "--migrate"),
        ("stack", "--view", "attributes"),
    ],
)
@pytest.mark.parametrize(
    ("name", "offsets"), [("yilmaz-16.su", (-1425, 25)), ("shot-96.sgy", (-132, 2))]
)
def test_the_flow_runs_on_real_shots(doghouse, field_data, arguments, name, offsets):
    assert doghouse(*arguments, field_data / "segy" / name, "--offsets", *offsets).status == 0


def test_a_real_reflection_shot_is_picked_and_drawn(doghouse, field_data, tmp_path):
    arguments = (
        field_data / "segy/yilmaz-16.su",
        "--offsets",
        -1425,
        25,
        "--plot",
        tmp_path / "a.svg",
    )
    picks = doghouse("velocity", *arguments, "--json").json["gathers"][0]["picks"]
    assert sum(1 < pick["t0_s"] < 3 and pick["semblance"] > 0.4 for pick in picks) >= 4
    assert (tmp_path / "a.svg").stat().st_size


def test_real_refraction_lines_get_no_picks(doghouse, field_data):
    dmt = field_data / "refraction-dmt"
    tables = "--stations", dmt / "receivers.geo", "--shot-points", dmt / "shots.geo"
    for arguments in ((dmt, *tables), (field_data / "refraction-geometrics",)):
        gathers = doghouse("velocity", *arguments, "--json").json["gathers"]
        assert gathers
        assert not any(gather["picks"] for gather in gathers)
