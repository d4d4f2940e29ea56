"""How soon the command answers, and the console shows, on a new survey and on a very long one."""

import asyncio
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from acquisition.events import Event
from acquisition.session import open_session
from acquisition.state.shooting import FiringRecorded
from acquisition.store.folder import SurveyFolder
from acquisition.store.journal import Journal
from benchmarks import DOGHOUSE
from benchmarks.terminal import on_terminal

SHOTS = 10_000
_REPEATS = 3


def measure(folder: Path) -> Iterator[dict]:
    long, empty = long_survey(folder), folder / "empty"
    empty.mkdir()

    def helped() -> float:
        began = time.perf_counter()
        subprocess.run([*DOGHOUSE, "--help"], stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - began

    def shown(text: str, *arguments: object) -> Callable[[], float]:
        def once() -> float:
            began = time.perf_counter()
            with on_terminal(*arguments) as terminal:
                terminal.wait_for(text)
                return time.perf_counter() - began

        return once

    trials = {
        "--help": helped,
        "first frame of demo": shown("Shots", "demo", "--out", folder / "demo"),
        "first frame of watch": shown("Shots", "watch", empty, "--out", folder / "new"),
        f"viewing {SHOTS:,} shots": shown(f"{SHOTS:05d}", "view", long),
        f"resuming {SHOTS:,} shots": shown(f"{SHOTS:05d}", "watch", empty, "--out", long),
    }
    for work, once in trials.items():
        yield {
            "work": work,
            "median_s": round(statistics.median(once() for _ in range(_REPEATS)), 2),
        }


def long_survey(folder: Path) -> Path:
    """The demo's first shot, with every event from the shooter's test to the verdict, repeated."""
    one, root = folder / "one", folder / "long"
    demo = [*DOGHOUSE, "demo", "--out", one, "--shots", "1", "--channels", "24"]
    subprocess.run(demo, capture_output=True, check=True)
    events = [
        event
        for event in Journal(one / "journal.jsonl").read_new()
        if {"shot_id", "shooter"} & type(event).model_fields.keys()
    ]
    assert any(isinstance(event, FiringRecorded) for event in events)

    def renumbered(event: Event, shot_id: str) -> Event:
        own = {"shot_id": shot_id, "ticket": shot_id, "path": f"shots/{shot_id}.h5"}
        return event.model_copy(update={k: v for k, v in own.items() if hasattr(event, k)})

    async def start() -> None:
        async with open_session(root, SurveyFolder(one).read_plan()):
            pass

    asyncio.run(start())
    (root / "shots").mkdir()
    shot_ids = [f"{number:05d}" for number in range(1, SHOTS + 1)]
    for shot_id in shot_ids:
        os.link(one / "shots/00001.h5", root / f"shots/{shot_id}.h5")
    journal = Journal(root / "journal.jsonl")
    journal.read_new()
    journal.append([renumbered(event, one) for one in shot_ids for event in events])
    return root
