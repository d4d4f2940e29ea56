"""QC beside a recording: a worker judges each shot from the store, as soon as it is there."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path

from acquisition.desk import Desk
from acquisition.events import Event
from acquisition.qc import jobs
from acquisition.state.log import Hint
from acquisition.state.shots import Correct, SetShotStatus, ShotJudged, Shots, ShotSaved
from acquisition.worker import Worker, WorkerError
from processing.errors import DoghouseError
from processing.findings import Finding, Severity, Verdict

_BEHIND_SHOTS = 3 * jobs.BATCH_SHOTS
_RETRY_S = 1.0
LARGE_TRACES = 300
"""On more than these, one step of the stack could hold up a verdict by seconds."""
PAUSE_S = 20.0
_STACK_PUT_OFF = (
    f"On this large spread, the stack waits for a pause of {PAUSE_S:g} s between shots."
)


class LiveQc:
    def __init__(self, desk: Desk, root: Path, worker: Worker) -> None:
        self._desk = desk
        self._root = root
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
        self._told_of_stack = False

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
            if warm_up and self._is_large():
                async with self._desk.running(self._catch_up_in_a_pause(), "The stack"):
                    await self._desk.until(lambda: self._waiting)
            elif warm_up:
                await self._catch_up(self._worker)
            await self._desk.until(lambda: self._waiting)

    def _is_large(self) -> bool:
        last = next(reversed(self._shots.rows.values()), None)
        return last is not None and last.saved.trace_count > LARGE_TRACES

    async def _catch_up(self, worker: Worker) -> None:
        with contextlib.suppress(DoghouseError):
            while await worker.run(jobs.catch_up) and not self._waiting:
                pass

    async def _catch_up_in_a_pause(self) -> None:
        """In a process of its own, which the next shot ends at once."""
        if not self._told_of_stack:
            self._told_of_stack = True
            self._desk.publish(Hint(text=_STACK_PUT_OFF))
        await asyncio.sleep(PAUSE_S)
        worker = Worker(self._root)
        try:
            await self._catch_up(worker)
        finally:
            await asyncio.to_thread(worker.close)

    async def _judge_next(self) -> None:
        try:
            await self._desk.flush()
        except DoghouseError:
            await asyncio.sleep(_RETRY_S)
            return
        # On a large spread a review takes seconds, so even a few shots are a long wait.
        allowed = 1 if self._is_large() and self._desk.is_recording else _BEHIND_SHOTS
        if len(self._waiting) > allowed:
            message = "QC is behind, and its slower analyses are put off. Recording goes on."
            self._desk.raise_alarm("qc:behind", message, Severity.INFO)
        # The newest first: that is the verdict that the crew is waiting for.
        shot_ids = list(self._waiting)[-jobs.BATCH_SHOTS :]
        for shot_id in shot_ids:
            del self._waiting[shot_id]
        try:
            skipped, newest = self._unjudgeable(), next(reversed(self._shots.rows))
            is_new = newest in shot_ids and not self._shots.rows[newest].judged
            if is_new and self._desk.is_recording:
                self._announce(await self._worker.run(jobs.first_look, newest, skipped))
            self._announce(await self._worker.run(jobs.judge, shot_ids, skipped))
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
            if row is None or (row.judged and _gist(row.judged) == _gist(judged)):
                continue
            if row.judged is None and judged.revision == self._shots.revision(judged.shot_id):
                self._waiting.pop(judged.shot_id, None)  # It was judged beside another.
            self._desk.publish(judged)


def _gist(judged: ShotJudged) -> object:
    return (
        judged.revision,
        judged.qc_key,
        [(finding.severity, finding.message) for finding in judged.findings],
    )


@contextlib.asynccontextmanager
async def live_qc(desk: Desk, root: Path, *, warm_up: bool = True) -> AsyncIterator[LiveQc]:
    """Judge the survey's shots for the length of a block. `warm_up` is for a crew that waits."""
    worker = Worker(root)
    qc = LiveQc(desk, root, worker)
    try:
        with desk.listening(qc.hear):
            async with desk.running(qc.run(warm_up=warm_up), "QC"):
                yield qc
    finally:
        await asyncio.to_thread(worker.close)
