"""Draw the manual's pictures from the running demo: `python -m docs.images.make`."""

import asyncio
import tempfile
from pathlib import Path
from unittest.mock import patch

from acquisition.state.shots import Shots
from acquisition.state.soundings import Soundings
from doghouse.simulation.demo import demo_scenario, run_demo
from tests.tui.driving import console_at
from tests.tui.screenshot import draw_screen

SHOTS = 4


async def save(ui, name: str) -> None:
    ui.console.clear_notifications()
    await ui.pilot.pause(1)
    await ui.settle()
    picture = draw_screen(ui.strips, ui.console.palette)
    picture.quantize(128).save(Path(__file__).with_name(f"{name}.png"), optimize=True)


async def take_pictures(desk) -> None:
    shots, soundings = desk.state[Shots], desk.state[Soundings]
    await desk.until(lambda: sum(map(shots.is_judged, shots.rows)) == SHOTS)
    await desk.until(lambda: any(row.finished for row in soundings.rows.values()))
    async with console_at(desk, (150, 44)) as ui:
        await ui.sees(" READY")
        await save(ui, "console")
        await ui.pilot.resize_terminal(100, 28)
        await ui.press("3")
        await save(ui, "spread")
        await ui.press("2", "a")
        await save(ui, "shooting")
        await ui.press("escape", "8")
        await save(ui, "sounding")
        await ui.press("1", "enter", "T", "up", "up", "plus", "plus")
        await save(ui, "gather")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        patch("doghouse.running.has_terminal"),
        patch("tui.app.run_console", take_pictures),
    ):
        scenario = demo_scenario(SHOTS, 144, 0)
        asyncio.run(run_demo(Path(folder), None, scenario, SHOTS, headless=False, auto=True))
