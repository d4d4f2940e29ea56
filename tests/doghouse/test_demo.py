import json
import time

import h5py
import numpy as np
import pytest

from acquisition.dataset import SurveyDataset
from acquisition.state.holds import Holds
from acquisition.store.folder import sha256_of


def test_the_demo_resumes_after_a_kill_and_names_its_planted_faults(doghouse, started, tmp_path):
    out, mirror = tmp_path / "demo", tmp_path / "mirror"
    with started("demo", "--out", out, "--shots", 50, "--channels", 72) as first:
        before = [first.stdout.readline().split()[2] for _ in range(6)]
    digests = {name: sha256_of(out / name) for name in before}
    assert doghouse("verify", out).status == 0
    count = max(len(list(out.glob("shots/*.h5"))) + 1, 8)

    outcome = doghouse("demo", "--out", out, "--shots", count, "--channels", 72, "--mirror", mirror)
    assert outcome.status == 0, outcome.err
    assert {name: sha256_of(out / name) for name in before} == digests
    assert not SurveyDataset(out).state[Holds].active
    assert [doghouse("verify", folder).status for folder in (out, mirror)] == [0, 0]
    assert (mirror / "journal.jsonl").read_bytes() == (out / "journal.jsonl").read_bytes()

    shots = doghouse("qc", out, "--json").json["shots"]
    assert len(shots) == len(list(out.glob("shots/*.h5"))) == count
    flagged = [
        {(t["station"], flag) for t in shot["traces"] for flag in t["flags"]} for shot in shots
    ]
    assert (shots[0]["verdict"], flagged[0]) == ("pass", set())
    assert flagged[1] == {("107", "dead")}
    assert flagged[3] == {("111", "reversed"), ("117", "mains")}
    assert (shots[5]["verdict"], shots[5]["findings"][0]["code"]) == ("fail", "misfire")
    with h5py.File(out / before[0]) as file:
        assert file["samples"].shape == (72, 1100)

    (sounding,) = doghouse("sounding", out, "--layers", 3, "--json").json["soundings"]
    # One planted reading is a third too high, and the fit takes it in.
    assert sounding["model"]["resistivity_ohm_m"][:2] == pytest.approx([120, 25], rel=0.2)

    assert_that_verify_names_any_damage(doghouse, out)


def test_a_shot_that_a_kill_interrupts_is_played_again(doghouse, started, tmp_path):
    journal, options = tmp_path / "journal.jsonl", ("--shots", 1, "--channels", 6)
    with started("demo", "--out", tmp_path, *options) as first:
        while first.poll() is None and not (journal.exists() and "_taken" in journal.read_text()):
            time.sleep(0.005)
    outcome = doghouse("demo", "--out", tmp_path, *options)
    assert (outcome.status, "stepped back" in outcome.err) == (0, False), outcome.err
    (shot,) = SurveyDataset(tmp_path).shots()
    samples = np.abs(shot.record.samples)
    assert samples.max() > 10 * samples[:, :100].max()


def assert_that_verify_names_any_damage(doghouse, out):
    for pattern in ("shots/*.h5", "streams/*.h5", "soundings/*.h5", "journal.jsonl"):
        path = min(out.glob(pattern))
        whole = path.read_bytes()
        for place in (0, len(whole) // 2, len(whole) - 1, None):
            path.unlink()
            if place is not None:
                path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
            outcome = doghouse("verify", out, "--json")
            named = {entry["file"] for entry in outcome.json["damage"]}
            assert (outcome.status, named) == (1, {path.relative_to(out).as_posix()})
        path.write_bytes(whole)


def test_the_demo_keeps_out_of_a_real_survey(doghouse, tmp_path):
    (tmp_path / "journal.jsonl").write_text(json.dumps({}))
    outcome = doghouse("demo", "--out", tmp_path)
    assert (outcome.status, "real survey" in outcome.err) == (2, True)
