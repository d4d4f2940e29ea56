"""The panes, in the order of their keys, and the bar that names them."""

import importlib
import logging
import pkgutil
from functools import cache

from rich.text import Text
from textual import events
from textual.widget import Widget

import tui.panes
from tui.pane import Pane
from tui.text import one_line

TITLES = {
    "shots": ("Shots", "Shots"),
    "shooting": ("Shooting", "Fire"),
    "spread": ("Spread", "Spread"),
    "gather": ("Gather", "Gather"),
    "polarization": ("Polarization", "Polar"),
    "reflection": ("Reflection", "NMO"),
    "refraction": ("Refraction", "Refr"),
    "sounding": ("Sounding", "VES"),
    "log": ("Log", "Log"),
}
"""By module, in full and for a narrow terminal. The first is on key 1."""
_log = logging.getLogger(__name__)


@cache
def pane_types() -> dict[str, type[Pane]]:
    """By the name of the module. One that can't be imported is left out."""
    found = {module.name for module in pkgutil.iter_modules(tui.panes.__path__)}
    found = {name for name in found if not name.startswith("_")}
    types = {}
    for name in (*(name for name in TITLES if name in found), *sorted(found - set(TITLES))):
        try:
            types[name] = importlib.import_module(f"tui.panes.{name}").PANE
        except Exception:
            _log.exception("The %s pane can't be loaded", name)
    return types


def title_of(name: str, *, short: bool = False) -> str:
    return TITLES.get(name, (name.capitalize(),) * 2)[short]


class TabBar(Widget):
    ALLOW_SELECT = False

    def __init__(self, names: list[str], survey: str) -> None:
        super().__init__()
        self.current = ""
        self._names, self._survey = names, one_line(survey)
        self._ends: dict[str, int] = {}

    def render(self) -> Text:
        bar = Text(no_wrap=True, overflow="ellipsis")
        keys = {name: str(key) for key, name in enumerate(TITLES, 1)}
        for name in self._names:
            title = title_of(name, short=self.size.width < 110)
            style = "bold reverse" if name == self.current else ""
            bar.append(f" {keys.get(name, '')} {title} ", style)
            self._ends[name] = bar.cell_len
        if (room := self.size.width - bar.cell_len - 1) > 15:
            survey = Text(self._survey, "bold")
            survey.truncate(room - 2, overflow="ellipsis")
            survey.align("right", room)
            bar.append(survey)
        return bar

    async def on_click(self, event: events.Click) -> None:
        if name := next((name for name, end in self._ends.items() if event.x < end), None):
            await self.run_action(f"app.open('{name}')")
