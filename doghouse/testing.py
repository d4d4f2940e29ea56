"""Simulated instruments for your own tests, as a pytest fixture.

pytest_plugins = ["doghouse.testing"]  # in conftest.py

def test_my_script(simulated_crew, tmp_path):
    crew = simulated_crew("source = {shots = 2, interval_s = 3}")
    subprocess.run(["doghouse", "run", crew.survey_file, "--out", tmp_path, "--duration", "9"])
    assert len(crew.truth()["shots"]) == 2
"""

import asyncio
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pytest

from devices.formats.toml import parse_toml
from doghouse.running import run_async
from doghouse.simulation.serving import playing, read_scenario
from processing.arrays import Samples
from simulators.rig import Rig
from simulators.scenario import Scenario

R = TypeVar("R")


@dataclass(frozen=True)
class SimulatedCrew:
    survey_file: Path
    urls: dict[str, str]
    """By device name."""
    _rig: Rig
    _loop: asyncio.AbstractEventLoop

    def truth(self) -> dict[str, Any]:
        """As `doghouse simulate --truth` writes it."""
        return self._ask(self._rig.truth)

    def samples(self, stream: str, start_ns: int, count: int) -> Samples:
        """What the recorder sent, or would have, from this time on."""
        (recorder,) = (r for r in self._rig.recorders.values() if stream in r.signals.streams)
        return self._ask(lambda: recorder.truth(stream, start_ns, count))

    def _ask(self, question: Callable[[], R]) -> R:
        async def on_the_loop() -> R:
            return question()

        return asyncio.run_coroutine_threadsafe(on_the_loop(), self._loop).result()


@contextmanager
def _served(scenario: Scenario, survey_file: Path) -> Iterator[SimulatedCrew]:
    started: Future[SimulatedCrew] = Future()
    stop = threading.Event()

    async def serve() -> None:
        try:
            async with playing(scenario) as (rig, text):
                await asyncio.to_thread(survey_file.write_text, text, encoding="utf-8")
                urls = {device["name"]: device["url"] for device in rig.devices}
                started.set_result(
                    SimulatedCrew(survey_file, urls, rig, asyncio.get_running_loop())
                )
                await asyncio.to_thread(stop.wait)
        except Exception as error:
            started.set_exception(error)

    thread = threading.Thread(target=lambda: run_async(serve()), name="simulated crew")
    thread.start()
    try:
        yield started.result()
    finally:
        stop.set()
        thread.join()


@pytest.fixture
def simulated_crew(
    tmp_path_factory: pytest.TempPathFactory,
) -> Iterator[Callable[[str | Path], SimulatedCrew]]:
    """Call it with a scenario's text or path. Its instruments are served until the test ends."""
    with ExitStack() as stack:

        def start(scenario: str | Path = "") -> SimulatedCrew:
            if isinstance(scenario, str):
                parsed = parse_toml(scenario, Scenario, "the scenario")
            else:
                parsed = read_scenario(scenario)
            survey_file = tmp_path_factory.mktemp("crew") / "survey.toml"
            return stack.enter_context(_served(parsed, survey_file))

        yield start
