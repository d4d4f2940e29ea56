"""The same results here, on other cores, and on a real Dask cluster that loses a worker."""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from acquisition.batch import cluster, cores, for_each
from acquisition.dataset import SurveyDataset
from acquisition.reflection import stack as stacking
from acquisition.reflection import tiles
from acquisition.reflection.stack import brute_stack
from acquisition.worker import Worker
from processing.errors import DoghouseError
from tests.acquisition.reflection.surveys import SHOTS_M, plan_text, shot_at, write
from tests.seg2_writer import write_shot

VELOCITIES = "reflection.velocities = [[0.25, 1750], [0.6, 2300]]\n"


@pytest.fixture(scope="module")
def unjudged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("line")
    write(folder, map(shot_at, SHOTS_M[::2]), plan=plan_text(VELOCITIES))
    return folder


@pytest.fixture
def folder(unjudged, tmp_path):
    return shutil.copytree(unjudged, tmp_path / "survey")


def outcome_of(dataset, step=lambda: None):
    judged = []
    for shot_id, assessment in dataset.assessments():
        judged.append((shot_id, assessment.inspection.first_break_s.tobytes()))
        step()
    findings = [one.findings for one in dataset.judgements()]
    return judged, findings, brute_stack(dataset).section.samples.tobytes(), dataset.problems


@pytest.fixture(scope="module")
def expected(unjudged, tmp_path_factory):
    return outcome_of(SurveyDataset(shutil.copytree(unjudged, tmp_path_factory.mktemp("a") / "b")))


def process_id(_dataset):
    return os.getpid()


def test_other_cores_give_the_same_and_a_lost_worker_costs_nothing(folder, expected, monkeypatch):
    monkeypatch.setattr(cores, "_ALONE_S", 0)
    dataset = SurveyDataset(folder)
    with cores.on_cores(dataset, 2):
        assert dataset.workers.offer(process_id, ()) is None
        ((worker, loading),) = dataset.workers._queues.items()
        loading[0].result()
        other = next(for_each(dataset, process_id, [()]))
        assert other != os.getpid()
        assert outcome_of(dataset) == expected
        shutil.rmtree(folder / "qc")
        monkeypatch.setattr(worker, "submit", lambda *_: Worker.submit(worker, die))
        assert list(for_each(dataset, process_id, [()])) == [os.getpid()]


def die(_dataset):
    os._exit(9)


def test_an_interrupted_job_resumes_from_what_it_had_finished(folder, expected, monkeypatch):
    monkeypatch.setattr(tiles, "SAVE_INTERVAL_S", 0)
    added, add_to = [], stacking.add_to

    def add_until_interrupted(kept, contribution, key):
        added.append(contribution.shot_id)
        if len(added) == 6:
            raise KeyboardInterrupt
        add_to(kept, contribution, key)

    monkeypatch.setattr(stacking, "add_to", add_until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        brute_stack(SurveyDataset(folder))
    monkeypatch.setattr("acquisition.dataset.assess", pytest.fail)
    assert outcome_of(SurveyDataset(folder)) == expected
    assert list(map(int, added)) == [*range(1, 7), *range(6, 13)]


@contextmanager
def dask_process(kind, folder, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *arguments]
    command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def said(process, words):
    return next(line for line in process.stderr if words in line).split()[-1]


def test_a_cluster_gives_the_same_also_when_a_worker_is_killed(
    doghouse, folder, expected, tmp_path, monkeypatch
):
    files = [write_shot(tmp_path / f"{n}.sg2", shot_at(SHOTS_M[n]), n) for n in (4, 12, 20)]
    (broken := tmp_path / "broken.sg2").write_bytes(files[0].read_bytes()[:500])
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask_process("scheduler", tmp_path, "--port", "0"))
        address = said(scheduler, "Scheduler at:")
        options = address, "--nthreads", "1", "--no-nanny"
        workers = [stack.enter_context(dask_process("worker", tmp_path, *options)) for _ in "12"]
        for worker in workers:
            said(worker, "Registered to:")
        dataset = SurveyDataset(folder)
        with monkeypatch.context() as patch, cluster.on_cluster(dataset, address):
            patch.setattr("acquisition.dataset.assess", pytest.fail)
            patch.setattr("acquisition.reflection.adding.nmo", pytest.fail)
            assert outcome_of(dataset, workers[0].kill) == expected

        for command in (["qc", broken], ["stack", "--samples", "--velocities", "0.3:1800"]):
            here = doghouse(*command, *files, "--json", "--cores", 1)
            there = doghouse(*command, *files, "--json", "--scheduler", address)
            assert json.loads(there.out) == json.loads(here.out)
            assert (there.status, there.err) == (here.status, here.err)

        workers[1].kill()
        monkeypatch.setattr(cluster, "NO_WORKER_S", 0.1)
        with pytest.raises(DoghouseError, match="no worker"), cluster.on_cluster(dataset, address):
            list(dataset.assessments())
        with pytest.raises(DoghouseError, match="link"), cluster.on_cluster(dataset, address):
            scheduler.kill()
            list(dataset.assessments())


def test_no_scheduler_and_no_dask_are_told_plainly(doghouse, folder, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        outcome = doghouse("qc", folder, "--scheduler", address)
    assert (outcome.status, f"No Dask scheduler answers at {address}" in outcome.err) == (1, True)
    monkeypatch.setattr("distributed.Client", pytest.fail)
    for wrong in ("ftp://127.0.0.1:1", "127.0.0.1", "tcp://127.0.0.1:99999", "what is"):
        outcome = doghouse("stack", folder, "--scheduler", wrong)
        assert (outcome.status, "tcp://HOST:PORT" in outcome.err) == (2, True)
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = doghouse("qc", folder, "--scheduler", address)
    assert (outcome.status, "[dask]" in outcome.err) == (1, True)
