"""QC beside a recording: a worker judges each shot from the store, as soon as it is there."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING

from acquisition.desk import Desk
from acquisition.events import Event
from acquisition.qc import jobs
from acquisition.state.shots import Correct, SetShotStatus, ShotJudged, Shots, ShotSaved
from acquisition.worker import Worker, WorkerError
from processing.errors import DoghouseError
from processing.findings import Finding, Severity, Verdict

if TYPE_CHECKING:
    from pathlib import Path

_BEHIND_SHOTS = 3
_RETRY_S = 1.0


class LiveQc:
    def __init__(self, desk: Desk, worker: Worker) -> None:
        self._desk = desk
        self._worker = worker
        self._shots = desk.state[Shots]
        self._waiting = dict.fromkeys(
            shot_id
            for shot_id, row in self._shots.rows.items()
            if not (
                self._shots.is_judged(shot_id)
                and row.judged
                and row.judged.qc_key == desk.plan.qc_key
            )
        )
        self._idle = asyncio.Event()
        self._ready = asyncio.Event()

    async def ready(self) -> None:
        """Wait until the kernels are compiled."""
        await self._ready.wait()

    async def finished(self) -> None:
        """Wait until every stored shot has its verdict."""
        await self._idle.wait()

    def hear(self, event: Event) -> None:
        if isinstance(event, ShotSaved | SetShotStatus):
            changed = [event.shot_id]
        elif isinstance(event, Correct):
            changed = list(self._shots.rows if event.shot_ids is None else event.shot_ids)
        else:
            return
        self._waiting |= dict.fromkeys(s for s in changed if s in self._shots.rows)
        if self._waiting:
            self._idle.clear()

    async def run(self, *, warm_up: bool) -> None:
        if warm_up and not self._waiting:
            with contextlib.suppress(DoghouseError):
                await self._worker.run(jobs.warm_up)
        self._ready.set()
        while True:
            while self._waiting:
                await self._judge_next()
            self._desk.clear_alarm("qc:behind")
            self._idle.set()
            if warm_up:
                with contextlib.suppress(DoghouseError):
                    await self._worker.run(jobs.catch_up)
            await self._desk.until(lambda: self._waiting)

    async def _judge_next(self) -> None:
        try:
            await self._desk.flush()
        except DoghouseError:
            await asyncio.sleep(_RETRY_S)
            return
        if len(self._waiting) > _BEHIND_SHOTS * jobs.BATCH_SHOTS:
            message = "QC is behind, and its slower analyses are put off. Recording goes on."
            self._desk.raise_alarm("qc:behind", message, Severity.INFO)
        # The newest first: that is the verdict that the crew is waiting for.
        shot_ids = list(self._waiting)[-jobs.BATCH_SHOTS :]
        for shot_id in shot_ids:
            del self._waiting[shot_id]
        try:
            self._announce(await self._worker.run(jobs.judge, shot_ids, self._unjudgeable()))
        except DoghouseError:
            for shot_id in shot_ids:
                await self._assess_alone(shot_id)
            await self._judge_again(shot_ids)

    async def _assess_alone(self, shot_id: str) -> None:
        """Find out whether this is the shot that QC can't survive."""
        try:
            await self._worker.run(jobs.assess, shot_id)
        except DoghouseError as error:
            self._give_up(shot_id, error)

    async def _judge_again(self, shot_ids: list[str]) -> None:
        skipped = self._unjudgeable()
        try:
            self._announce(await self._worker.run(jobs.judge, shot_ids, skipped))
        except DoghouseError as error:
            for shot_id in set(shot_ids) - skipped:
                self._give_up(shot_id, error)

    def _give_up(self, shot_id: str, error: DoghouseError) -> None:
        crashed = isinstance(error, WorkerError)
        message = f"QC failed on this shot ({error}). It is stored; look at it by eye."
        finding = Finding("unjudged", Severity.WARN, message if crashed else str(error))
        revision = self._shots.revision(shot_id)
        self._announce(
            [
                ShotJudged(
                    shot_id=shot_id,
                    verdict=Verdict.WARN,
                    findings=(finding,),
                    revision=revision,
                    qc_key=self._desk.plan.qc_key,
                )
            ]
        )

    def _unjudgeable(self) -> frozenset[str]:
        return frozenset(
            shot_id
            for shot_id, row in self._shots.rows.items()
            if row.judged
            and any(finding.code == "unjudged" for finding in row.judged.findings[:1])
            and self._shots.is_judged(shot_id)
        )

    def _announce(self, verdicts: list[ShotJudged]) -> None:
        for judged in verdicts:
            row = self._shots.rows.get(judged.shot_id)
            if row and (row.judged is None or _gist(row.judged) != _gist(judged)):
                self._desk.publish(judged)


def _gist(judged: ShotJudged) -> object:
    return (
        judged.revision,
        judged.qc_key,
        [(finding.severity, finding.message) for finding in judged.findings],
    )


@contextlib.asynccontextmanager
async def live_qc(desk: Desk, root: "Path", *, warm_up: bool = True) -> AsyncIterator[LiveQc]:
    """Judge the survey's shots for the length of a block. `warm_up` is for a crew that waits."""
    worker = Worker(root)
    qc = LiveQc(desk, worker)
    try:
        with desk.listening(qc.hear):
            async with desk.running(qc.run(warm_up=warm_up), "QC"):
                yield qc
    finally:
        await asyncio.to_thread(worker.close)
