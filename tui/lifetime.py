"""Opening and closing the console, so that neither a fault nor a slip of the hand ends a shot."""

import asyncio
import gc
import logging
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from acquisition.desk import Desk
from acquisition.session import Session
from acquisition.state.alarms import Alarms
from acquisition.state.electrodes import Electrodes
from acquisition.state.shooting import Shooting
from acquisition.state.streams import Cuts
from processing.errors import DoghouseError
from tui.tabs import pane_types

if TYPE_CHECKING:
    from tui.app import Console

_MOST_FAILURES, _WITHIN_S = 3, 30.0
_log = logging.getLogger(__name__)


def why_not_quit(desk: Desk) -> str:
    """Empty if quitting cuts nothing short, as it never does away from the recording laptop."""
    if not isinstance(desk, Session):
        return ""
    state = desk.state
    reasons = {
        "A shot is under way.": state[Shooting].under_way or state[Shooting].unsettled,
        "A shot is not stored yet.": state[Cuts].unsaved,
        f"{state[Electrodes].warning}. Quitting doesn't stop the meter.": state[Electrodes].warning,
        "Data are waiting in memory for the disk.": "disk:write" in state[Alarms].active,
    }
    return " ".join(reason for reason, holds in reasons.items() if holds)


async def prepare(desk: Desk) -> None:
    """The slow parts of opening a console, kept off the event loop."""
    if desk.views:
        # It then loads while the panes do, and the first page need not wait for it.
        await asyncio.to_thread(desk.views.start)
    await asyncio.to_thread(pane_types)


async def keep_open(desk: Desk, make: Callable[[Desk, str], "Console"]) -> None:
    """Run a console, and another whenever one fails. Give up if they keep failing."""
    await prepare(desk)
    gc.freeze()  # A full collection of the panes' libraries would stop keys and samples alike.
    failures: list[float] = []
    trouble = ""
    while len(failures) < _MOST_FAILURES:
        console = make(desk, trouble)
        await _run(console)
        if not console.return_code:
            return
        _log.error("The console failed", exc_info=console.failure)
        trouble = f"The console failed ({console.failure!r})."
        now_s = time.monotonic()
        failures = [*(then_s for then_s in failures if now_s - then_s < _WITHIN_S), now_s]
    raise DoghouseError(trouble)


async def _run(console: "Console") -> None:
    """If cancelled, let it give the terminal back first."""
    running = asyncio.create_task(console.run_async())
    try:
        await asyncio.shield(running)
    except asyncio.CancelledError:
        console.exit()
        await running
        raise
