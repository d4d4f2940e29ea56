import os
import sys
from dataclasses import replace

import numpy as np
import pytest

from acquisition.dataset import SurveyDataset
from acquisition.plan.model import Plan
from acquisition.plan.reading import parse_plan
from acquisition.qc import jobs, judging, live
from acquisition.qc.assessment import assess
from acquisition.qc.live import live_qc
from acquisition.session import open_session
from acquisition.state.log import Hint
from acquisition.state.shots import Correct, Shots
from acquisition.worker import Worker, WorkerError
from processing.compiled import Deferred
from processing.corrections import KillTraces
from processing.findings import Verdict
from simulators.field import Field, Ground, SensorFault, Site
from tests.synthetic import line, shoot


def die(_dataset):
    os._exit(9)


async def test_the_worker_judges_revises_and_survives(tmp_path):
    field = line(16)
    field.ground.faults.append(SensorFault("dead", "106"))
    async with open_session(tmp_path) as session:
        rows = session.state[Shots].rows
        broken = await session.save_shot(shoot(field, -5.0))
        (tmp_path / f"shots/{broken}.h5").write_bytes(b"not HDF5")
        async with live_qc(session, tmp_path, warm_up=False) as qc:
            shot = await session.save_shot(shoot(field, -5.0))
            await qc.finished()
            assert "damaged" in rows[broken].judged.findings[0].message
            assert rows[shot].judged.verdict is not Verdict.PASS
            assert [f.channels for f in rows[shot].judged.findings if f.code == "dead"] == [(16,)]
            with pytest.raises(WorkerError):
                await qc._worker.run(die)
            await session.send(Correct(correction=KillTraces((16,)), shot_ids=(shot,)))
            await qc.finished()
            assert "dead" not in [finding.code for finding in rows[shot].judged.findings]
    async with (
        open_session(tmp_path, parse_plan("qc.max_bad_percent = 50")) as session,
        live_qc(session, tmp_path, warm_up=False) as qc,
    ):
        await qc.finished()
        assert session.state[Shots].rows[shot].judged.qc_key == session.plan.qc_key != Plan().qc_key


@pytest.mark.parametrize("count", [0, 1, 47, 48, 49, 72, 73, 200])
def test_every_shot_is_judged_once_among_its_neighbours(count, monkeypatch):
    monkeypatch.setattr(
        judging, "judge_together", lambda window, *_: [(n, list(window)) for n in window]
    )
    judged = list(judging.judge_all(((n, None) for n in range(count)), Plan()))
    assert [n for n, _ in judged] == list(range(count))
    for n, window in judged:
        assert window[0] <= max(n - 12, 0)
        assert window[-1] >= min(n + 12, count - 1)


def test_a_few_stations_at_another_rate_are_judged_but_cannot_fail_the_shot():
    slow = Field(Ground(faults=[SensorFault("dead", "1")]), [Site("1", 20.0)], rate_hz=250)
    record = replace(shoot(line(16), -5.0), other_rates=(shoot(slow, -5.0),))
    (remark,) = assess(record, "", Plan()).remarks
    assert (remark.code, remark.severity, "every 4 ms" in remark.message) == ("dead", "warn", True)


def compiled_so_far(_dataset):
    modules = [module for name, module in sys.modules.items() if name.startswith("processing.")]
    kernels = [one.made for m in modules for one in vars(m).values() if isinstance(one, Deferred)]
    return {k.__name__: len(k.signatures) for k in kernels if getattr(k, "signatures", None)}


async def test_no_kernel_is_left_to_compile_during_a_shot(tmp_path):
    field = line(24)
    kinds = ("dead", "weak", "noisy", "clipped", "spiky", "mains", "reversed")
    field.ground.faults += [SensorFault(kind, str(103 + 3 * n)) for n, kind in enumerate(kinds)]
    record = shoot(field, 55.0)
    gapped = np.where(np.arange(1100) // 50 == 9, np.nan, record.samples)
    async with open_session(tmp_path) as session:
        worker = Worker(tmp_path)
        try:
            await worker.run(jobs.warm_up)
            warm = await worker.run(compiled_so_far)
            for samples in (record.samples, gapped, np.asfortranarray(record.samples, "f4")):
                shot_id = await session.save_shot(replace(record, samples=samples))
                await worker.run(jobs.judge, [shot_id], frozenset())
            await worker.run(jobs.catch_up)
            assert await worker.run(compiled_so_far) == warm != {}
        finally:
            worker.close()


async def test_a_large_spread_gets_a_first_look_and_its_stack_in_a_pause(tmp_path, monkeypatch):
    monkeypatch.setattr(live, "LARGE_TRACES", 10)
    monkeypatch.setattr(live, "PAUSE_S", 0)
    field, ran, run = line(16), [], Worker.run

    async def noting(worker, job, *arguments):
        result = await run(worker, job, *arguments)
        ran.append((job.__name__, worker))
        session.publish(Hint(text="a job has ended"))
        return result

    monkeypatch.setattr(Worker, "run", noting)
    async with open_session(tmp_path) as session:
        session.is_recording = True
        for x_m in range(5, 100, 20):
            await session.save_shot(shoot(field, x_m))
        async with live_qc(session, tmp_path) as qc:
            await session.until(lambda: "catch_up" in dict(ran))
    assert [name for name, _ in ran[:2]] == ["first_look", "judge"]
    assert dict(ran)["judge"] is qc._worker is not dict(ran)["catch_up"]
    assert (tmp_path / "qc/stack/ledger.json").exists()

    dataset = SurveyDataset(tmp_path)
    assert jobs.first_look(dataset, "00005", frozenset()) == []
    monkeypatch.setattr(jobs, "_QUICK_TRACES", 48)
    (quick,) = jobs.first_look(dataset, "00005", frozenset())
    assert (quick.shot_id, quick.verdict) == ("00005", Verdict.PASS)
