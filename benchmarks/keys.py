"""How long the console takes to answer a key during `doghouse run`, the simulator running apart.

    python -m benchmarks.keys --stations 1000 --size 160 48

A key counts as answered when the first frame after its action has been encoded for the terminal,
and as finished with the last frame before the pane is at rest. The terminal's own drawing is left
out. The spread records throughout, and a shot comes every 10 s. `loop_cpu` is the event
loop's own processor time until the answer, recording included, which other load affects less.
"""

import argparse
import asyncio
import gc
import json
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
from textual import events

import tui.app
from acquisition.state.shots import Shots
from benchmarks.live import INTERVAL_S, simulating
from doghouse.cli import run
from tui.lifetime import prepare

KEYS = (
    "4 right right down left up g G plus plus shift+right shift+down minus 0 escape a a a c c c c "
    "r r 3 right right down plus 0 escape v v 1 down up 2 9 down up"
)
STRIP_ROWS = 2


class TimedConsole(tui.app.Console):
    CSS_PATH = Path(tui.app.__file__).with_name("console.tcss")

    def __init__(self, desk) -> None:
        super().__init__(desk)
        self.frames_s: list[tuple[float, float]] = []
        self.acted = asyncio.Event()

    async def run_action(self, *arguments, **options) -> bool:
        self.frames_s.clear()  # Those so far are no answer to this key.
        self.acted.set()
        return await super().run_action(*arguments, **options)

    def _display(self, screen, renderable) -> None:
        if hasattr(renderable, "render_segments") and not self._batch_count:
            renderable.render_segments(self.console)
            rows = [row for row, _, _ in getattr(renderable, "spans", ())]
            if not rows or max(rows) >= STRIP_ROWS:  # The strip's clock ticks by itself.
                self.frames_s.append((time.perf_counter(), time.thread_time()))
        super()._display(screen, renderable)

    async def time_key(self, key: str) -> tuple[float, float, float]:
        self.acted.clear()
        pressed_s = time.perf_counter(), time.thread_time()
        self.post_message(events.Key(key, key if len(key) == 1 else None))
        await self.acted.wait()
        await asyncio.sleep(0.2)
        # On a machine that falls behind, the next shot comes before the pane is ever at rest.
        give_up_s = pressed_s[0] + INTERVAL_S / 2
        while not self.pane.is_settled and time.perf_counter() < give_up_s:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        await asyncio.sleep(0.05)
        after_ms = (np.array(self.frames_s or [(np.nan, np.nan)]) - pressed_s) * 1e3
        finished_ms = after_ms[-1, 0]
        if time.perf_counter() > give_up_s:
            finished_ms = (time.perf_counter() - pressed_s[0]) * 1e3
        return after_ms[0, 0], after_ms[0, 1], finished_ms


async def press_keys(desk, size: tuple[int, int], rounds: int) -> dict[str, object]:
    shots = desk.state[Shots]
    await desk.until(lambda: sum(map(shots.is_judged, shots.rows)) >= 2)
    print("Two shots are judged; pressing keys.", file=sys.stderr)
    await prepare(desk)
    gc.freeze()  # As run_console does.
    console, keys = TimedConsole(desk), KEYS.split() * rounds
    async with console.run_test(size=size):
        for key in "43291":  # A pane's first opening loads its code.
            await console.time_key(key)
        times_ms = np.array([await console.time_key(key) for key in keys])
    answered_ms, busy_ms, finished_ms = times_ms.T
    return {
        "channels": shots.rows[console.shot_id].saved.trace_count,
        "shots_saved": len(shots.rows),
        "keys": len(keys),
        "keys_that_changed_nothing": int(np.isnan(answered_ms).sum()),
        "answered_ms_median_p95": np.nanpercentile(answered_ms, (50, 95)).round().tolist(),
        "loop_cpu_ms_median_p95": np.nanpercentile(busy_ms, (50, 95)).round().tolist(),
        "finished_ms_median_p95": np.nanpercentile(finished_ms, (50, 95)).round().tolist(),
        "slowest_answers": [
            f"{keys[i]} {answered_ms[i]:.0f}" for i in np.argsort(-answered_ms)[:6]
        ],
    }


def measure(stations: int, size: tuple[int, int], rounds: int, folder: Path) -> dict[str, object]:
    figures: dict[str, object] = {}

    async def console(desk) -> None:
        try:
            figures.update(await press_keys(desk, size, rounds))
        except Exception as error:  # Else the recording would go on without a console, for ever.
            figures["failed"] = repr(error)

    with (
        simulating(stations, 100, folder) as (_, survey),
        patch("doghouse.running.has_terminal"),
        patch("tui.app.run_console", console),
    ):
        run(["run", str(survey), "--out", str(folder / "day")])
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=1000)
    parser.add_argument("--size", type=int, nargs=2, default=(160, 48))
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(measure(given.stations, tuple(given.size), given.rounds, Path(folder))))


if __name__ == "__main__":
    main()
