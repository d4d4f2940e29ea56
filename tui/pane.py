"""The base of the console's screens."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, cast

from textual.message import Message
from textual.widget import Widget

from acquisition.desk import Desk
from acquisition.events import Command, Event
from processing.charts import Page
from processing.findings import Finding
from tui.dialogs import Choice, Confirm, Field, Form
from tui.theme import Palette

if TYPE_CHECKING:
    from tui.app import Console

_REDRAW_S = 0.05


class Pane(Widget, can_focus=True):
    """A pane draws the desk's state in `redraw`, and sends commands. Its docstring is its help."""

    EVENTS: ClassVar[tuple[type[Event], ...]] = (Event,)
    """Those that can change what it shows."""
    NEEDS: ClassVar[Mapping[str, type[Command]]] = {}
    """By action: the command without which its key is not offered."""
    TICK_S: ClassVar[float | None] = None
    """How often to redraw without any event, as for a countdown."""

    def __init__(self, desk: Desk, id: str) -> None:
        super().__init__(id=id)
        self.desk = desk
        # Kept, since events come from tasks in which Textual knows of no app.
        self.console = cast("Console", self.app)
        self._stale = True
        self._resting = False
        self._busy = self._wanted = False

    def redraw(self) -> None:
        """Called only while visible: after events, a change of shot or theme, and a resize."""

    def show_evidence(self, finding: Finding) -> None:
        """Turn to the finding's station or channels. Its shot is already selected."""

    async def picture(self) -> Page | None:
        """What the picture key saves; None for the screen as it stands."""
        return None

    @property
    def palette(self) -> Palette:
        return self.console.palette

    @property
    def shot_id(self) -> str | None:
        """The shot that is selected, on every pane alike."""
        return self.console.shot_id

    def send(self, *commands: Command, done: str = "") -> None:
        """Send in order, in the observer's name. A refusal is shown, and stops the rest."""
        self.console.send(*commands, done=done)

    def confirm(
        self, question: str, then: Callable[[], object], detail: str = "", yes: str = "Yes"
    ) -> None:
        self.console.open_dialog(Confirm(question, detail, yes), lambda agreed: agreed and then())

    def ask(
        self, title: str, fields: Sequence[Field], then: Callable[..., object], detail: str = ""
    ) -> None:
        """`then` gets one text for each field. A `DoghouseError` from it is shown."""
        self.console.open_dialog(Form(title, fields, detail), lambda answers: then(*answers))

    def choose(
        self, title: str, options: Sequence[str], then: Callable[[int], object], start: int = 0
    ) -> None:
        self.console.open_dialog(Choice(title, options, start), then)

    def hear(self, event: Event) -> None:
        if isinstance(event, self.EVENTS):
            self.invalidate()

    def invalidate(self) -> None:
        """Ask for a `redraw`. Many requests close together make one."""
        self._stale = True
        if self.display and self.is_running and not self._resting:
            self._resting = True
            self.call_later(self._redraw_if_stale)

    def keep_up(self, job: Callable[[], Awaitable[None]]) -> None:
        """Run the pane's slow job, or once more after the run under way. Wishes don't pile up."""

        async def while_wanted() -> None:
            try:
                while self._wanted:
                    self._wanted = False
                    with self.console.surviving():
                        await job()
            finally:
                self._busy = False

        self._wanted = True
        if not self._busy:
            self._busy = True
            self.run_worker(cast("Any", while_wanted))

    @property
    def is_settled(self) -> bool:
        """Whether what it shows is up to date."""
        return not (self._stale or self._busy)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action not in self.NEEDS or self.desk.accepts(self.NEEDS[action])

    def on_mount(self) -> None:
        if self.TICK_S:
            self.set_interval(self.TICK_S, self.invalidate)

    def watch_has_focus(self, _has_focus: bool) -> None:
        """A pane looks the same with the focus, so its children need no restyling."""

    def on_resize(self) -> None:
        self.invalidate()

    def _redraw_if_stale(self) -> None:
        self._resting = self._stale and self.display
        if self._resting:
            self._stale = False
            self.set_timer(_REDRAW_S, self._redraw_if_stale)
            with self.console.surviving():
                self.redraw()

    async def _dispatch_message(self, message: Message) -> None:
        # Textual ends the whole app when a handler raises.
        with self.console.surviving():
            await super()._dispatch_message(message)
