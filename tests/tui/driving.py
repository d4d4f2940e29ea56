"""Driving a console by key presses, and looking at it."""

import asyncio
import logging
from contextlib import asynccontextmanager
from pathlib import Path

from acquisition.qc.live import live_qc
from acquisition.session import open_session
from acquisition.viewer import open_viewer
from tui.app import Console
from tui.lifetime import prepare


class Driver:
    def __init__(self, pilot):
        self.pilot = pilot
        self.console = pilot.app
        self.desk = pilot.app.desk

    @property
    def pane(self):
        return self.console.pane

    async def press(self, *keys):
        """Press keys, and after each wait until the pane shows the outcome."""
        for key in keys:
            await self.pilot.press(key)
            await self.settle()

    async def type(self, text):
        """Fill in a form's field, and press Enter."""
        await self.pilot.press(*text)
        await self.press("enter")

    async def settle(self):
        await self.pilot.pause(0.01)
        await self.until(lambda: self.pane is None or self.pane.is_settled)
        await self.pilot.pause(0.01)

    async def until(self, condition, timeout_s=90):
        try:
            async with asyncio.timeout(timeout_s):
                while not condition():
                    await self.pilot.pause(0.02)
        except TimeoutError:
            raise AssertionError(f"it never came to that:\n{self.text}") from None

    async def sees(self, text):
        await self.until(lambda: text in self.text)

    @property
    def strips(self):
        return self.console.screen._compositor.render_strips()

    @property
    def text(self):
        """The top screen, as the terminal shows it."""
        return "\n".join(strip.text for strip in self.strips)

    @property
    def toasts(self):
        return [notification.message for notification in self.console._notifications]

    def screenshot(self, path):
        from tests.tui.screenshot import draw_screen

        draw_screen(self.strips, self.console.palette).save(Path(path))


class _Failures(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.seen = []

    def emit(self, record):
        self.seen.append(self.format(record))


@asynccontextmanager
async def console_at(desk, size=(160, 48), *, may_fail=False):
    """A console at any desk. A fault that it survives still fails the test."""
    failures = _Failures()
    logging.getLogger("tui").addHandler(failures)
    await prepare(desk)
    try:
        async with Console(desk).run_test(size=size, notifications=True) as pilot:
            driver = Driver(pilot)
            await driver.settle()
            yield driver
    finally:
        logging.getLogger("tui").removeHandler(failures)
        own = [text for text in failures.seen if "pane can't be loaded" not in text]
        assert may_fail or not own, own[0]


@asynccontextmanager
async def console_on(folder, size=(160, 48), *, read_only=False):
    """A console on a stored survey, as `doghouse view` opens it."""
    async with open_viewer(folder, read_only=read_only) as desk, console_at(desk, size) as driver:
        yield driver


async def make_survey(folder, records=(), files=(), plan_file=None):
    """Store and judge records, or record files."""
    from acquisition.importing import import_records

    async with open_session(folder, plan_file) as session:
        for record in records:
            await session.save_shot(record)
        for file in files:
            await import_records(session, file)
        async with live_qc(session, folder, warm_up=False) as qc:
            await qc.finished()
    return folder
