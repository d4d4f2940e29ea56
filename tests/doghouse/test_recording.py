import json
import socket
from pathlib import Path

import numpy as np
import obspy
import pytest

from acquisition.dataset import SurveyDataset
from doghouse.simulation.serving import read_scenario

SPREAD = """
line = {stations = 15, record_length_s = 0.5}
source = {shots = 2, interval_s = 2}
recorders = [
  {driver = "seedlink", stations = 12},
  {driver = "gcf", rate_hz = 500},
  {driver = "anyshake", rate_hz = 250},
  {driver = "raspberry-shake", rate_hz = 100},
]
link_faults = [
  {device = "seedlink", kind = "repeat", probability = 0.2},
  {device = "seedlink", kind = "unplug", at_s = 2.2, for_s = 0.5},
  {device = "gcf", kind = "corrupt", probability = 0.2},
  {device = "anyshake", kind = "noise", probability = 0.3},
  {device = "raspberry-shake", kind = "repeat", probability = 0.3},
]
sensor_faults = [{kind = "dead", station = 106, from_shot = 2}]
"""


def test_a_mixed_spread_on_bad_links_stores_what_was_sent(
    doghouse, started, simulated_crew, tmp_path
):
    crew, out = simulated_crew(SPREAD), tmp_path / "day"
    with started("run", crew.survey_file, "--out", out, "--headless") as run:
        lines = (line for line in run.stdout if line.startswith("saved "))
        assert [next(lines).split()[1] for _ in range(2)] == ["00001", "00002"]
        run.terminate()
        errors = run.communicate()[1]
    assert (run.returncode, "Traceback" in errors) == (0, False), errors
    assert "fire_request" not in (out / "journal.jsonl").read_text()

    assert doghouse("export", out, "--format", "mseed", "--out", tmp_path / "s.mseed").status == 0
    stream = obspy.read(tmp_path / "s.mseed")
    assert len({trace.id for trace in stream}) == 45
    for trace in stream:
        sent = crew.samples(trace.id, trace.stats.starttime.ns, len(trace))
        np.testing.assert_array_equal(trace.data, sent, trace.id)
    assert len(stream.select(station="101")) == 3, "what SeedLink missed was not sent again"
    shots = list(SurveyDataset(out).shots())
    assert [other.dt_s for other in shots[1].record.other_rates] == [0.002, 0.004, 0.01]

    truth = crew.truth()
    (tmp_path / "truth.json").write_text(json.dumps(truth))
    score = doghouse("score", out, tmp_path / "truth.json", "--json").json
    assert (score["lost_points"], score["named"], score["missed"]) == (
        [],
        ["station 106: dead"],
        [],
    )

    rows = (f"{shot['point']};{obspy.UTCDateTime(ns=shot['time_ns'])}" for shot in truth["shots"])
    (tmp_path / "times.csv").write_text("\n".join(["Point;Time", *rows, "9;2001-01-01 00:00:00"]))
    for name, source in (("a", tmp_path / "s.mseed"), ("b", out)):
        options = ("--times", tmp_path / "times.csv", "--survey", crew.survey_file)
        outcome = doghouse("cut", source, *options, "--out", tmp_path / name)
        assert (outcome.status, "No samples at 2001-01-01" in outcome.err) == (2, True)
        for live, cut in zip(shots, SurveyDataset(tmp_path / name).shots(), strict=True):
            np.testing.assert_array_equal(cut.record.samples, live.record.samples)
            assert cut.record.source.position == live.record.source.position


def test_record_needs_no_survey_file(doghouse, simulated_crew, tmp_path):
    crew = simulated_crew("line = {stations = 2}")
    outcome = doghouse(
        "record", "seedlink", crew.urls["seedlink"], "--out", tmp_path, "--duration", 3
    )
    assert outcome.status == 0, outcome.err
    doghouse("export", tmp_path, "--format", "mseed", "--out", tmp_path / "s.mseed")
    assert len(obspy.read(tmp_path / "s.mseed")) == 6


def test_a_busy_port_gets_one_message(doghouse, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        url = f"udp://127.0.0.1:{taken.getsockname()[1]}"
        outcome = doghouse("record", "raspberry-shake", url, "--out", tmp_path, "--duration", 60)
    (error,) = outcome.err.splitlines()
    assert (outcome.status, "in use" in error) == (2, True), error


def test_an_absent_port_is_named_once_and_waited_for(doghouse, tmp_path):
    outcome = doghouse("record", "gcf", tmp_path / "tty", "--out", tmp_path, "--duration", 1)
    alarm, error = outcome.err.splitlines()
    assert (outcome.status, "does not exist" in alarm, "No samples" in error) == (1, True, True)


def test_simulate_prints_a_survey_file_that_checks(doghouse, tmp_path):
    examples = sorted((Path(__file__).parents[2] / "examples/scenarios").glob("*.toml"))
    assert len(examples) == 4
    for example in examples:
        outcome = doghouse("simulate", example, "--duration", 0)
        assert outcome.status == 0, outcome.err
        (tmp_path / "survey.toml").write_text(outcome.out)
        checked = doghouse("check", tmp_path / "survey.toml", "--json").json
        assert checked["shot_points"] == len(read_scenario(example).shot_points_m())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("line = {station = 3}", "Did you mean 'stations'?"),
        ("link_faults = [{device = 'gcf', kind = 'drop'}]", "It can name: seedlink"),
        ("sensor_faults = [{kind = 'dead', station = 5}]", "no station 5"),
        ("recorders = [{driver = 'gfc'}]", "gcf"),
    ],
)
def test_a_wrong_scenario(doghouse, tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    outcome = doghouse("simulate", tmp_path / "s.toml", "--duration", 0)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
