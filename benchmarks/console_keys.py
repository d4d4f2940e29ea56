"""How long the console takes to answer a key while 3,000 channels record.

    python benchmarks/console_keys.py [COLUMNS ROWS]

A key counts as answered when the first frame that it changes has been encoded for the terminal,
and as finished when the pane has nothing more to load. The terminal's own drawing is not counted.
"""

import asyncio
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from textual import events

from acquisition.qc.live import live_qc
from acquisition.session import open_session
from acquisition.streams.recording import recording
from processing.blocks import SampleBlock
from processing.record import Position, Record, Source, Trace
from simulators.earth import Blast
from simulators.field import Field, Ground, Site
from tui.app import Console
from tui.lifetime import calm_collector, prepare

STATIONS, RATE_HZ, BLOCK_S = 1000, 1000, 0.5
KEYS = (
    "4 right right down left up g G plus plus shift+right shift+down minus 0 escape a a a c c c c "
    "r r 3 right right down plus 0 escape v v 1 down up 9 down up"
)


def shot_of(field: Field, x_m: float) -> Record:
    start_s = 1_700_000_000 + 10 * len(field.ground.blasts)
    field.ground.fire(Blast(start_s * 10**9, x_m, 220.0, 2.0, 1.0))
    traces = tuple(
        Trace(site.code, position=Position(site.x_m, site.y_m), axis=axis)
        for site in field.sites
        for _, axis in site.sensors
    )
    samples = field.read(start_s * field.rate_hz - 200, 2200)
    return Record(samples, 1 / field.rate_hz, traces, -0.2, Source(position=Position(x_m, 220.0)))


async def feed(streams) -> None:
    """Every channel in real time, spread evenly as a recorder's packets are."""
    samples = np.random.default_rng(0).integers(-99, 99, int(RATE_HZ * BLOCK_S), np.int32)
    names = [f"XX.{station}..DP{axis}" for station in range(STATIONS) for axis in "ZNE"]
    start_ns, started_s, sent = time.time_ns() // 10**9 * 10**9, time.monotonic(), 0
    while True:
        while sent < (time.monotonic() - started_s) / BLOCK_S * len(names):
            turn, channel = divmod(sent, len(names))
            block_ns = start_ns + int(turn * BLOCK_S * 1e9)
            streams.receive("recorder", SampleBlock(names[channel], block_ns, RATE_HZ, samples))
            sent += 1
            if sent % 100 == 0:
                await asyncio.sleep(0)
        await asyncio.sleep(0.01)


class TimedConsole(Console):
    CSS_PATH = Path(sys.modules[Console.__module__].__file__).with_name("console.tcss")
    frames_s: list[float]

    def _display(self, screen, renderable) -> None:
        if renderable is not None and not self._batch_count:
            if hasattr(renderable, "render_segments"):
                renderable.render_segments(self.console)
            regions = [getattr(renderable, "region", None)]
            # The strip's clock ticks by itself.
            rows = [y for y, _, _ in getattr(renderable, "spans", ())]
            if any(regions) or max(rows, default=0) > 1:
                self.frames_s.append(time.perf_counter())
        super()._display(screen, renderable)


async def time_key(console: TimedConsole, key: str) -> tuple[float, float]:
    console.frames_s = []
    pressed_s = time.perf_counter()
    console.post_message(events.Key(key, key if len(key) == 1 else None))
    await asyncio.sleep(0.25)
    while not console.pane.is_settled:  # noqa: ASYNC110
        await asyncio.sleep(0.02)
    await asyncio.sleep(0.1)
    frames_s = console.frames_s or [np.nan]
    return (frames_s[0] - pressed_s) * 1e3, (frames_s[-1] - pressed_s) * 1e3


async def main(folder: Path, size: tuple[int, int]) -> None:
    sites = [Site(str(n), n % 100 * 10.0, n // 100 * 50.0) for n in range(STATIONS)]
    field = Field(Ground(), sites)
    async with open_session(folder) as session, live_qc(session, folder, warm_up=False) as qc:
        for x_m in (305.0, 505.0):
            await session.save_shot(shot_of(field, x_m))
        await qc.finished()
        await prepare(session)
        calm_collector()
        console = TimedConsole(session)
        console.frames_s = []
        async with (
            recording(session, []) as streams,
            session.running(feed(streams), "Feeding"),
            console.run_test(size=size),
        ):
            keys = KEYS.split()
            for key in "4391":  # Each pane's first opening loads its code.
                await time_key(console, key)
            times_ms = np.array([await time_key(console, key) for key in keys * 2])
    for name, column in zip(("answered", "finished"), times_ms.T, strict=True):
        median, high = np.nanpercentile(column, (50, 95))
        worst = [f"{keys[i % len(keys)]} {column[i]:.0f}" for i in np.argsort(-column)[:8]]
        print(f"{name}: median {median:.0f} ms, 95 % {high:.0f} ms; slowest {', '.join(worst)}")


if __name__ == "__main__":
    columns, rows = map(int, sys.argv[1:3] or (160, 48))
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(scratch) / "survey", (columns, rows)))
