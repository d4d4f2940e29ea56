"""The fault drill: nothing that was called saved may be lost.

python -m benchmarks.drill kills --count 200
python -m benchmarks.drill full-disk --small-disk /mnt/small    # an empty disk of about 300 MB
"""

import argparse
import json
import random
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from acquisition.dataset import SurveyDataset
from acquisition.resistivity.store import read_soundings
from acquisition.state.holds import CallHold, HoldLifted, Holds
from acquisition.store.folder import SurveyFolder, sha256_of
from acquisition.store.journal import Journal
from acquisition.streams.stored import all_runs
from acquisition.verify import stored_files, verify
from benchmarks import DOGHOUSE
from processing.times import SECOND_NS

KILLS_PER_SURVEY = 10
_PATIENCE_S = 120.0
_WITH_SLOW_SYNCS = """
import os, time
from doghouse.cli import main
sync, os.fsync = os.fsync, lambda file: (time.sleep(2), sync(file))
main()
"""


@dataclass
class Run:
    """A running command, and what it has printed."""

    process: subprocess.Popen[str]
    lines: list[str] = field(default_factory=list)
    changed: threading.Condition = field(default_factory=threading.Condition)

    def read(self) -> None:
        for line in self.process.stdout or ():
            with self.changed:
                self.lines.append(line)
                self.changed.notify_all()

    def wait_for(self, text: str) -> None:
        """Wait for a new line that holds `text`."""
        seen = len(self.lines)
        with self.changed:
            if not self.changed.wait_for(lambda: text in "".join(self.lines[seen:]), _PATIENCE_S):
                raise AssertionError(f"never printed '{text}':\n{''.join(self.lines[-20:])}")

    @property
    def saved(self) -> list[str]:
        return [line.split()[2] for line in self.lines if line.startswith("saved ")]


@contextmanager
def running(*arguments: object, program: list[str] = DOGHOUSE) -> Iterator[Run]:
    """The command is killed outright at the end of the block."""
    command = [*program, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as child:
        run = Run(child)
        reader = threading.Thread(target=run.read)
        reader.start()
        try:
            yield run
        finally:
            # Not what comes after: a worker that is orphaned as it starts complains of that.
            printed = "".join(run.lines)
            child.kill()
            reader.join()
    assert "Traceback" not in printed, printed


def check_survey(root: Path, saved: list[str], known: dict[str, str]) -> None:
    """Everything called saved, now or earlier, is there and unchanged. Adds to `known`."""
    events = Journal(root / "journal.jsonl").read_new()
    assert verify(root).damage == [], verify(root).damage
    known |= {name: sha256_of(root / name) for name in saved if name not in known}
    known |= stored_files(events) | known
    assert {name: sha256_of(root / name) for name in known} == known
    dataset = SurveyDataset(root)
    assert len(list(dataset.shots())) == len(dataset.folder.shot_ids())
    read_soundings(root, problems=dataset.problems)
    assert dataset.problems == []
    holds = sum(isinstance(e, CallHold) - isinstance(e, HoldLifted) for e in events)
    assert len(dataset.state[Holds].active) == holds


def kills(count: int, seed: int, folder: Path) -> dict[str, object]:
    """Kill the demo, with its shots, holds and readings, at random moments; some as it starts."""
    chance, known, files = random.Random(seed), dict[str, str](), 0
    for kill in range(count):
        root = folder / f"survey-{kill // KILLS_PER_SURVEY}"
        with running("demo", "--out", root, "--shots", 1000, "--channels", 24) as run:
            if kill % KILLS_PER_SURVEY == 0 or chance.random() < 0.7:
                run.wait_for("saved ")
                time.sleep(chance.uniform(0, 0.5))
            else:
                time.sleep(chance.uniform(0.5, 2.0))
            assert run.process.poll() is None, "".join(run.lines)
        check_survey(root, run.saved, known)
        if (kill + 1) % KILLS_PER_SURVEY == 0 or kill + 1 == count:
            files, known = files + len(known), {}
            shutil.rmtree(root)
    return {"kills": count, "files_called_saved": files, "lost": 0}


@contextmanager
def simulated(scenario: str, folder: Path, more_plan: str = "") -> Iterator[Path]:
    (folder / "scenario.toml").write_text(scenario)
    survey = folder / "survey.toml"
    with running("simulate", folder / "scenario.toml", "--survey", survey, "--force") as run:
        run.wait_for("Serving")
        survey.write_text(survey.read_text() + more_plan)
        yield survey
        run.process.terminate()
        run.process.wait()


def stream_kills(count: int, seed: int, folder: Path) -> dict[str, object]:
    """In real time: how much of the streams is not on disk after a kill, and after resuming."""
    chance, root, lost_s = random.Random(seed), folder / "survey", []
    with simulated("line = {stations = 8}", folder) as survey:
        for _ in range(count):
            with running("run", survey, "--out", root) as run:
                run.wait_for("seedlink is up")
                time.sleep(chance.uniform(1.0, 2.0))
                killed_ns = time.time_ns()
            runs = list(all_runs(SurveyFolder(root), []))
            assert len(runs) == 24, "a gap: what was missed while down was not fetched again"
            lost_s.append((killed_ns - min(block.end_ns for block in runs)) / SECOND_NS)
    return {"kills": count, "most_seconds_not_on_disk": round(max(lost_s), 2), "gaps": 0}


def _survives(
    scenario: str,
    root: Path,
    folder: Path,
    trial: Callable[[Run], None],
    more_plan: str = "",
    program: list[str] = DOGHOUSE,
) -> dict[str, object]:
    """Through the trial, every shot is stored whole and the streams have no gap."""
    shots = 6
    source = f"line = {{stations = 8}}\nsource = {{shots = {shots}, interval_s = 3}}\n"
    with (
        simulated(source + scenario, folder, more_plan) as survey,
        running("run", survey, "--out", root, program=program) as run,
    ):
        trial(run)
        while len(run.saved) < shots:
            run.wait_for("saved ")
        run.process.send_signal(signal.SIGTERM)
        assert run.process.wait() == 0, "".join(run.lines)
    check_survey(root, run.saved, {})
    assert all(shot.record.samples.dtype.kind == "i" for shot in SurveyDataset(root).shots())
    assert len(list(all_runs(SurveyFolder(root), []))) == 24
    return {"shots_fired": shots, "shots_whole": len(run.saved), "gaps": 0}


def unplugged_link(folder: Path) -> dict[str, object]:
    scenario = 'link_faults = [{device = "seedlink", kind = "unplug", at_s = 4, for_s = 9}]'
    return _survives(scenario, folder / "survey", folder, lambda run: run.wait_for("updated "))


def dead_broker(folder: Path) -> dict[str, object]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (folder / "broker.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    command = [shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", folder / "broker.conf"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as broker:

        def trial(run: Run) -> None:
            run.wait_for("saved ")
            broker.kill()
            run.wait_for("broker")

        try:
            plan = f'[mqtt]\nurl = "mqtt://127.0.0.1:{port}"\n'
            return _survives("", folder / "survey", folder, trial, plan)
        finally:
            broker.kill()


def full_disk(folder: Path, disk: Path) -> dict[str, object]:
    if shutil.disk_usage(disk).total > 1e9:
        raise SystemExit(f"{disk} would be filled to the brim: give a disk of under 1 GB")

    def trial(run: Run) -> None:
        run.wait_for("saved ")
        with tempfile.TemporaryFile(dir=disk, buffering=0) as filler:
            try:
                while filler.write(bytes(4096)):
                    pass
            except OSError:
                run.wait_for("waiting in memory")
                run.wait_for("Time break of shot")
                time.sleep(2)

    with tempfile.TemporaryDirectory(dir=disk) as root:
        return _survives("", Path(root), folder, trial)


def vanished_disk(folder: Path) -> dict[str, object]:
    """The survey's folder is moved away through a shot, and brought back."""
    root = folder / "disk" / "survey"

    def trial(run: Run) -> None:
        run.wait_for("saved ")
        root.parent.rename(folder / "pocket")
        run.wait_for("waiting in memory")
        run.wait_for("Time break of shot")
        assert not root.parent.exists(), "the survey was started afresh on another disk"
        (folder / "pocket").rename(root.parent)

    return _survives("", root, folder, trial)


def slow_disk(folder: Path) -> dict[str, object]:
    program = [DOGHOUSE[0], "-c", _WITH_SLOW_SYNCS]
    return _survives("", folder / "survey", folder, lambda _: None, program=program)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = "kills stream-kills unplugged-link dead-broker full-disk vanished-disk slow-disk"
    parser.add_argument("trial", choices=names.split())
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--small-disk", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trials = {
            "kills": lambda: kills(given.count, given.seed, folder),
            "stream-kills": lambda: stream_kills(given.count, given.seed, folder),
            "unplugged-link": lambda: unplugged_link(folder),
            "dead-broker": lambda: dead_broker(folder),
            "full-disk": lambda: full_disk(folder, given.small_disk),
            "vanished-disk": lambda: vanished_disk(folder),
            "slow-disk": lambda: slow_disk(folder),
        }
        print(json.dumps(trials[given.trial]()))


if __name__ == "__main__":
    main()
