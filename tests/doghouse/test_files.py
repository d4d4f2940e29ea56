import json
import subprocess
import sys

import h5py
import numpy as np
import pytest

from tests.seg2_writer import write_shot
from tests.synthetic import line, shoot


@pytest.fixture
def files(tmp_path):
    field = line(16)
    (tmp_path / "in").mkdir()
    return [
        write_shot(tmp_path / f"in/{n}.dat", shoot(field, x_m), n)
        for n, x_m in ((2, -5.0), (10, 155.0))
    ]


def saved_lines(outcome):
    return [row for row in outcome.out.splitlines() if row.startswith("saved ")]


def test_qc_gives_the_simulated_first_breaks(doghouse, files):
    shots = doghouse("qc", files[0].parent, "--json").json["shots"]
    assert [(s["file"], s["verdict"], s["dt_s"], s["delay_s"]) for s in shots] == [
        (str(file), "pass", 0.001, -0.1) for file in files
    ]
    traces = shots[0]["traces"]
    assert [trace["channel"] for trace in traces] == list(range(1, 17))
    truth_s = line(1).ground.earth.first_break_s(np.array([t["offset_m"] for t in traces]), 2.0)
    assert [trace["first_break_s"] for trace in traces] == pytest.approx(truth_s, abs=0.002)


def test_qc_prints_verdicts_and_draws_a_gather(doghouse, files, tmp_path):
    outcome = doghouse("qc", *files, "--plot", tmp_path / "worst.png")
    assert [row for row in outcome.out.splitlines() if row[0] != " "] == [
        "2.dat: PASS",
        "10.dat: PASS",
    ]
    assert (tmp_path / "worst.png").read_bytes().startswith(b"\x89PNG")


def test_import_stores_the_good_files_once_and_names_the_bad(doghouse, files, tmp_path):
    out, cut, foreign = tmp_path / "survey", tmp_path / "cut.dat", tmp_path / "photo.dat"
    cut.write_bytes(files[0].read_bytes()[:5000])
    foreign.write_bytes(b"\x89PNG" + bytes(range(256)) * 20)
    outcome = doghouse(
        "import", cut, files[0], foreign, tmp_path / "absent", files[1], "--out", out
    )
    assert (outcome.status, len(saved_lines(outcome))) == (2, 2)
    errors = [row for row in outcome.err.splitlines() if row.startswith("doghouse:")]
    assert [
        name in row for name, row in zip(("cut.dat", "photo.dat", "absent"), errors, strict=True)
    ] == [True] * 3
    again = doghouse("import", *files, "--out", out)
    assert (again.status, saved_lines(again)) == (0, [])
    stored, loose = (doghouse("qc", *paths, "--json").json["shots"] for paths in ([out], files))
    assert [(s["file"], s["traces"]) for s in stored] == [(s["file"], s["traces"]) for s in loose]


def test_positions_and_delay_are_laid_over_the_stored_shot(doghouse, files, tmp_path):
    (tmp_path / "stations.txt").write_text("0 0 0 0\n10 25 40 0\n")
    out = tmp_path / "survey"
    options = ("--stations", tmp_path / "stations.txt", "--delay", "-0.05")
    assert doghouse("import", files[0], "--out", out, *options).status == 0
    (shot,) = doghouse("qc", out, "--json").json["shots"]
    assert (shot["delay_s"], shot["traces"][1]["offset_m"]) == (pytest.approx(-0.05), 50)
    with h5py.File(out / "shots/00001.h5") as file:
        assert file.attrs["delay_s"] == -0.1


def test_watch_as_its_own_process_prints_each_shot_and_stops_in_order(files, tmp_path):
    command = [sys.executable, "-m", "doghouse", "watch", files[0].parent, "--out", tmp_path / "s"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        lines = [run.stdout.readline(), run.stdout.readline()]
        run.terminate()
        rest, errors = run.communicate()
    assert [row.split()[:2] for row in lines] == [["saved", "00001"], ["saved", "00002"]]
    assert (run.returncode, rest, "Traceback" in errors) == (0, "", False)
    last = (tmp_path / "s/journal.jsonl").read_text().splitlines()[-1]
    assert json.loads(last)["type"] == "stopped"


def test_help_loads_nothing_heavy():
    script = "import sys; from doghouse.cli import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "watch" in loaded
    assert not {"numpy", "pydantic", "textual", "h5py"} & set(loaded.split())
