"""The console: a bar of panes, the status strip, and the keys that work everywhere."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.screen import Screen
from textual.widgets import Footer

from acquisition.desk import Desk
from acquisition.events import Command, Event
from acquisition.state.shots import Shots, ShotSaved
from processing.errors import DoghouseError
from processing.findings import Finding
from processing.text import printable
from tui.pane import Pane
from tui.tabs import TITLES, TabBar, pane_types
from tui.theme import DARK, LIGHT, THEMES, Palette

_log = logging.getLogger(__name__)


class Console(App[None]):
    TITLE = "Doghouse"
    CSS_PATH = "console.tcss"
    AUTO_FOCUS = None
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(str(key), f"open('{name}')", show=False) for key, name in enumerate(TITLES, 1)),
        Binding("left_square_bracket", "step_shot(-1)", "Shot", key_display="[ ]"),
        Binding("right_square_bracket", "step_shot(1)", show=False),
        Binding("q", "quit", "Quit"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.desk = desk
        self.shot_id: str | None = next(reversed(desk.state[Shots].rows), None)
        self.following = True
        """Whether each new shot is selected as it comes."""
        self.panes: dict[str, Pane] = {}
        """Those that have been opened."""
        self.pane: Pane | None = None
        self.sending: set[asyncio.Task[None]] = set()
        self._tabs = TabBar(list(pane_types()), desk.title)
        self._holder = Container(id="panes")
        self._listening = ExitStack()
        self.animation_level = "none"
        for theme in THEMES:
            self.register_theme(theme)
        self.theme = THEMES[0].name

    @property
    def palette(self) -> Palette:
        return DARK if self.current_theme.dark else LIGHT

    def compose(self) -> ComposeResult:
        yield self._tabs
        yield self._holder
        yield Footer(compact=True, show_command_palette=False)

    async def on_mount(self) -> None:
        self._listening.enter_context(self.desk.listening(self._hear))
        await self.action_open("shots")

    def on_unmount(self) -> None:
        self._listening.close()

    async def action_open(self, name: str) -> None:
        if name not in pane_types():
            return
        if name not in self.panes:
            self.panes[name] = pane_types()[name](self.desk, f"{name}-pane")
            await self._holder.mount(self.panes[name])
        self.pane = self.panes[name]
        for pane in self.panes.values():
            pane.display = pane is self.pane
        self._tabs.current = name
        self._tabs.refresh()
        inside = [widget for widget in self.pane.query("*") if widget.focusable]
        self._holder.screen.set_focus(inside[0] if inside else self.pane)
        self.pane.invalidate()

    async def action_pane_action(self, action: str) -> None:
        await self.run_action(action, self.pane)

    def select_shot(self, shot_id: str) -> None:
        self.following = shot_id == next(reversed(self.desk.state[Shots].rows), None)
        if shot_id != self.shot_id:
            self.shot_id = shot_id
            if self.pane:
                self.pane.invalidate()

    def action_step_shot(self, step: int) -> None:
        if self.shot_id:
            order = list(self.desk.state[Shots].rows)
            self.select_shot(order[min(max(order.index(self.shot_id) + step, 0), len(order) - 1)])

    async def show_evidence(self, shot_id: str | None, finding: Finding) -> None:
        if shot_id:
            self.select_shot(shot_id)
        await self.action_open(finding.evidence if finding.evidence in pane_types() else "gather")
        if self.pane:
            self.pane.show_evidence(finding)
            self.pane.invalidate()

    def send(self, *commands: Command, done: str = "") -> None:
        async def in_order() -> None:
            with self.surviving():
                for command in commands:
                    by = command.by or self.desk.plan.crew.observer
                    await self.desk.send(command.model_copy(update={"by": by}))
                if done:
                    self.tell(done)

        # On the desk, so that a command outlives the pane or the console that sent it.
        task = self.desk.spawn(in_order(), "A command")
        self.sending.add(task)
        task.add_done_callback(self.sending.discard)

    def open_dialog(self, dialog: Screen[Any], then: Callable[[Any], object]) -> None:
        """`then` gets the answer, unless the dialog was cancelled."""

        def answered(answer: object) -> None:
            if answer is not None:
                with self.surviving():
                    then(answer)

        self.push_screen(dialog, answered)

    def tell(self, message: str, *, bad: bool = False) -> None:
        severity = "error" if bad else "information"
        self.notify(printable(message), severity=severity, timeout=8 if bad else 4, markup=False)

    @contextmanager
    def surviving(self) -> Iterator[None]:
        """Show what goes wrong in a block, and carry on."""
        try:
            yield
        except DoghouseError as error:
            self.tell(str(error), bad=True)
        except Exception as error:
            _log.exception("The console failed")
            self.tell(f"A fault in the console ({error!r}). Recording goes on.", bad=True)

    async def run_action(self, *arguments: Any, **options: Any) -> bool:
        with self.surviving():
            return await super().run_action(*arguments, **options)
        return True

    def _hear(self, event: Event) -> None:
        if isinstance(event, ShotSaved) and self.following:
            self.select_shot(next(reversed(self.desk.state[Shots].rows)))
        for pane in self.panes.values():
            pane.hear(event)


async def run_console(desk: Desk) -> None:
    """Run until the observer quits, on the event loop that may also be recording."""
    await asyncio.to_thread(pane_types)
    await Console(desk).run_async()
