from dataclasses import replace

import numpy as np
import obspy
import pytest

import doghouse as api
from tests.seg2_writer import write_shot
from tests.synthetic import line, shoot

FIELD = line(32)
RECORDS = [shoot(FIELD, x_m, length_s=0.8) for x_m in (-5.0, 155.0, 315.0)]


def test_every_public_name_is_there():
    assert all(getattr(api, name) for name in api.__all__)


def test_files_give_what_the_command_gives(doghouse, tmp_path):
    path = write_shot(tmp_path / "1.dat", RECORDS[0])
    (tmp_path / "2.dat").write_bytes(path.read_bytes()[:999])
    survey = api.open_survey(path, str(tmp_path / "2.dat"), delay_s=-0.05)
    assert survey.qc() == doghouse("qc", path, "--delay", -0.05, "--json").json["shots"]
    assert (survey.shot_ids, "cut off" in survey.problems[0]) == (["1.dat"], True)
    assert survey.shot("1.dat").offsets_m[:2].tolist() == [5, 15]
    with pytest.raises(api.InputError, match="no such file"):
        api.open_survey(tmp_path / "absent")


def test_each_analysis_finds_the_simulated_earth():
    survey = api.survey_of(RECORDS)
    motions = survey.polarize(shot_id="1")
    assert np.nanmedian(np.array([m["back_azimuth_deg"] for m in motions], float)) == pytest.approx(
        270, abs=2
    )
    picks = [pick for gather in survey.velocity(shot_id="1") for pick in gather["picks"]]
    first = min(picks, key=lambda pick: abs(pick["t0_s"] - 0.249))
    assert first["velocity_m_s"] == pytest.approx(1720, rel=0.04)
    stack = survey.stack()
    level = np.where(abs(stack.times_s - 0.62) < 0.1, stack.amplitudes.sum(axis=0), 0)
    assert stack.times_s[level.argmax()] == pytest.approx(0.623, abs=0.005)
    assert survey.refraction()["layers"][-1]["velocity_m_s"] == pytest.approx(1800, rel=0.03)


def test_a_sounding(tmp_path):
    (tmp_path / "a.csv").write_text(
        "AB/2,MN/2,rhoa\n" + "".join(f"{a},0.5,40\n" for a in (2, 5, 9, 20))
    )
    (found,) = api.sounding(tmp_path / "a.csv", layers=1)
    assert found["model"]["resistivity_ohm_m"] == pytest.approx([40], rel=1e-3)
    with pytest.raises(api.InputError, match="absent"):
        api.sounding(tmp_path / "absent")


def test_to_obspy_and_back():
    samples = RECORDS[0].samples.astype(float)
    samples[4, 10:20] = np.nan
    record = replace(RECORDS[0], samples=samples)
    stream = api.to_obspy(record)
    assert (stream[4].id, stream[4].stats.distance, stream[4].data.count()) == (
        "XX.102..DPN",
        15,
        890,
    )
    back = api.from_obspy(stream)
    np.testing.assert_array_equal(back.samples, samples)
    assert (back.traces, back.source, back.delay_s) == (record.traces, record.source, -0.1)


def test_obspys_own_example():
    stream = obspy.read()
    record = api.from_obspy(stream)
    np.testing.assert_array_equal(record.samples, [trace.data for trace in stream])
    assert [trace.axis for trace in record.traces] == [
        api.Axis(0, 90),
        api.Axis(0, 0),
        api.Axis(90, 0),
    ]
    assert (list(record.stations), record.dt_s, record.delay_s) == (["RJOB"], 0.01, 0)
