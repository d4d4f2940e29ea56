"""The console: a bar of panes, the status strip, and the keys that work everywhere."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, ClassVar

from textual.app import App, ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.screen import Screen

from acquisition.desk import Desk
from acquisition.events import Command, Event
from acquisition.state.holds import CallHold, HoldLifted, Holds, LiftHold
from acquisition.state.log import Hint, Note
from acquisition.state.remote import StateRebuilt
from acquisition.state.shots import Shots, ShotSaved
from processing.errors import DoghouseError
from processing.findings import Finding
from processing.text import printable
from tui.alarms import AlarmList
from tui.dialogs import Confirm, Field, Form
from tui.holds import call_hold, lift_hold, may_call_hold
from tui.keys import Help, KeyBar, commands_of
from tui.lifetime import keep_open, why_not_quit
from tui.pane import Pane
from tui.saving import save_picture
from tui.status import StatusStrip
from tui.tabs import TITLES, TabBar, pane_types, title_of
from tui.theme import DARK, LIGHT, THEMES, Palette

_log = logging.getLogger(__name__)


class Console(App[None]):
    TITLE = "Doghouse"
    CSS_PATH = "console.tcss"
    AUTO_FOCUS = None
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("1", "open('shots')", "Go to a screen", show=False, key_display="1 to 9"),
        *(Binding(str(key), f"open('{name}')") for key, name in enumerate(TITLES, 1) if key > 1),
        Binding("H", "lift", "Lift", tooltip="Lift a hold, with a named person's all clear"),
        Binding("exclamation_mark", "alarms", "Alarms", tooltip="List and acknowledge them"),
        Binding(
            "left_square_bracket",
            "step_shot(-1)",
            "Shot",
            True,
            "[ ]",
            tooltip="The one before, or after",
        ),
        Binding("right_square_bracket", "step_shot(1)"),
        Binding("right_curly_bracket", "follow", "Follow the newest shot", show=False),
        Binding("n", "note", "Note", tooltip="Write in the observer's log"),
        Binding("P", "picture", "Picture", tooltip="Save this view in the survey's folder"),
        Binding("T", "change_theme", "Theme", tooltip="Night or daylight"),
        Binding("ctrl+p", "command_palette", "Commands", tooltip="Find any of them by name"),
        Binding("q,ctrl+c", "quit", "Quit"),
        Binding("h,f2", "hold", "Hold", priority=True, tooltip="At once; F2 even while typing"),
        Binding("question_mark,f1", "help", "Help"),
    ]

    def __init__(self, desk: Desk, trouble: str = "") -> None:
        super().__init__()
        self.desk = desk
        self.shot_id: str | None = next(reversed(desk.state[Shots].rows), None)
        self.following = True
        """Whether each new shot is selected as it comes."""
        self.panes: dict[str, Pane] = {}
        """Those that have been opened."""
        self.pane: Pane | None = None
        self.failure: BaseException | None = None
        self._trouble = trouble
        self._tabs = TabBar(list(pane_types()), desk.title)
        self._holder = Container(id="panes")
        self._key_bar = KeyBar(self)
        self._listening = ExitStack()
        self._task_factory = asyncio.get_running_loop().get_task_factory()
        self.animation_level = "none"
        for theme in THEMES:
            self.register_theme(theme)
        self.theme = THEMES[0].name

    @property
    def palette(self) -> Palette:
        return DARK if self.current_theme.dark else LIGHT

    def compose(self) -> ComposeResult:
        yield from (StatusStrip(self), self._tabs, self._holder, self._key_bar)

    def on_load(self) -> None:
        # Textual makes tasks start eagerly, which the recording on this loop doesn't expect.
        asyncio.get_running_loop().set_task_factory(self._task_factory)

    async def on_mount(self) -> None:
        self._listening.enter_context(self.desk.listening(self._hear))
        self.action_follow()
        with self.surviving():
            await self.action_open("log" if self._trouble else "shots")
        if self._trouble:
            self.tell(self._trouble, bad=True)

    def on_unmount(self) -> None:
        self._listening.close()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        desk = self.desk
        offered = {
            "hold": may_call_hold(desk),
            "lift": desk.accepts(LiftHold) and bool(desk.state[Holds].active),
            "note": desk.accepts(Note),
            "picture": desk.accepts(Note) and desk.views is not None,
        }
        return offered.get(action, True)

    def get_system_commands(self, screen: Screen[Any]) -> Iterator[SystemCommand]:
        return commands_of(self)

    async def action_open(self, name: str) -> None:
        if name not in pane_types():
            raise DoghouseError(f"The {name} screen could not be loaded.")
        if name not in self.panes or not self.panes[name].is_attached:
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

    def action_step_shot(self, step: int) -> None:
        if self.shot_id:
            order = list(self.desk.state[Shots].rows)
            self.select_shot(order[min(max(order.index(self.shot_id) + step, 0), len(order) - 1)])

    def action_follow(self) -> None:
        self.select_shot(next(reversed(self.desk.state[Shots].rows), None))

    def action_hold(self) -> None:
        call_hold(self)

    def action_lift(self) -> None:
        lift_hold(self)

    def action_note(self) -> None:
        form = Form("Note", [Field("Text")])
        self.open_dialog(form, lambda texts: self.send(Note(text=texts[0]), done="Noted."))

    def action_alarms(self) -> None:
        self.open_dialog(
            AlarmList(self),
            lambda cause: self.call_later(self.show_evidence, cause.shot_id, cause.finding),
        )

    def action_help(self) -> None:
        self.push_screen(Help(self, title_of(self._tabs.current)))

    def action_change_theme(self) -> None:
        self.theme = THEMES[self.current_theme.dark].name
        for pane in self.panes.values():
            pane.invalidate()

    def action_picture(self) -> None:
        async def save(subject: str) -> None:
            page = await self.pane.picture() if self.pane else None
            name, picture = f"{subject} {page.title if page else ''}", page or screen
            self.tell(f"Saved {await self.desk.compute(save_picture, name, picture)}")

        screen = self.export_screenshot()
        self.spawn(save(self._tabs.current))

    async def action_quit(self) -> None:
        if reason := why_not_quit(self.desk):
            self.open_dialog(
                Confirm("Quit now?", reason, "Quit"), lambda yes: self.exit() if yes else None
            )
        else:
            self.exit()

    def stay(self) -> None:
        """Keep the selected shot, even if it is the newest and another comes."""
        self.select_shot(self.shot_id, follow=False)

    def select_shot(self, shot_id: str | None, *, follow: bool = True) -> None:
        self.following = follow and shot_id == next(reversed(self.desk.state[Shots].rows), None)
        if shot_id != self.shot_id:
            self.shot_id = shot_id
            if self.pane:
                self.pane.invalidate()

    async def show_evidence(self, shot_id: str | None, finding: Finding) -> None:
        with self.surviving():
            if shot_id:
                self.select_shot(shot_id)
            await self.action_open(finding.evidence if finding.evidence in TITLES else "gather")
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
        self.desk.spawn(in_order(), "A command")

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        """Do something that takes a while, without holding up the keys."""

        async def guarded() -> None:
            with self.surviving():
                await work

        task = self.desk.spawn(guarded(), "The console")
        task.add_done_callback(lambda _: work.close())

    def open_dialog(self, dialog: Screen[Any], then: Callable[[Any], object]) -> None:
        """`then` gets the answer, unless the dialog was cancelled."""

        def answered(answer: object) -> None:
            if answer is not None:
                with self.surviving():
                    then(answer)

        self.push_screen(dialog, answered)

    def tell(self, message: str, *, bad: bool = False) -> None:
        self.clear_notifications()
        text, timeout_s = printable(message[:500]), (6 if bad else 2) + len(message[:500]) / 20
        self.notify(
            text, severity="error" if bad else "information", timeout=timeout_s, markup=False
        )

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

    def _fatal_error(self) -> None:
        # Textual would print a traceback; `keep_open` starts a new console instead.
        self.failure = self._exception
        self._close_messages_no_wait()

    def _hear(self, event: Event) -> None:
        if isinstance(event, StateRebuilt) or (isinstance(event, ShotSaved) and self.following):
            self.action_follow()
        if isinstance(event, Hint):
            self.tell(event.text)
        if isinstance(event, CallHold | HoldLifted):
            self._key_bar.refresh()
        for pane in self.panes.values():
            if isinstance(event, StateRebuilt):
                pane.invalidate()
            pane.hear(event)


async def run_console(desk: Desk) -> None:
    """Run until the observer quits, on the event loop that may also be recording."""
    await keep_open(desk, Console)
