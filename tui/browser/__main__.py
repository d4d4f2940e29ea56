"""One visitor's console. It has no way to send a command, whatever keys arrive."""

import asyncio
import logging
import os
from pathlib import Path

from acquisition.viewer import open_viewer
from tui.app import run_console
from tui.browser.server import SURVEY_VARIABLE


async def _visit(root: Path) -> None:
    async with open_viewer(root, read_only=True) as desk:
        await run_console(desk)


if __name__ == "__main__":
    logging.getLogger().addHandler(logging.NullHandler())
    asyncio.run(_visit(Path(os.environ[SURVEY_VARIABLE])))
