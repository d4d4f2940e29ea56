"""A desk without a folder or a worker, as a remote console has."""

from acquisition.desk import Desk
from acquisition.events import Entry
from acquisition.plan.model import Plan
from acquisition.state import State
from acquisition.state.run import Started
from acquisition.state.shots import ShotJudged, ShotSaved
from processing.findings import verdict_of
from processing.record import Source


def saved(number, point=None):
    return ShotSaved(
        shot_id=f"{number:05d}",
        path="",
        sha256="",
        source=Source(point or f"P{number}"),
        shot_time_ns=None,
        time_quality="unknown",
        trace_count=12,
    )


def judged(number, *findings):
    verdict = verdict_of(findings)
    return ShotJudged(shot_id=f"{number:05d}", verdict=verdict, findings=findings, revision=1)


class MemoryDesk(Desk):
    def __init__(self, plan=None, title="Line 7"):
        super().__init__(title, plan or Plan(), State())
        self.sent = []
        self.publish(Started(format_version=1, software="", plan_sha256=""))

    def accepts(self, command):
        return issubclass(command, Entry)

    async def send(self, command):
        self.sent.append(command)
        self.publish(command)

    def shoot(self, number, *findings, point=None):
        self.publish(saved(number, point))
        self.publish(judged(number, *findings))
