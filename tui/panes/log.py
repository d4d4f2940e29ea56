"""The observer's log."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from acquisition.desk import Desk
from acquisition.events import Command, Event
from acquisition.state.alarms import AlarmRaised
from acquisition.state.holds import CallHold
from acquisition.state.log import CommandRefused, Log, Note
from acquisition.state.shots import Shots
from processing.charts import Tone
from processing.times import to_iso
from tui.dialogs import Field
from tui.pane import Pane
from tui.rows import RowList
from tui.text import one_line, plain, time_of_day
from tui.theme import MARKERS

_TONES: dict[type[Event], Tone] = {
    CallHold: "bad",
    AlarmRaised: "warn",
    CommandRefused: "warn",
    Note: "data",
}


class LogPane(Pane):
    """The latest that has happened, the newest on top, in UTC. The journal has all of it."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", "Line", key_display="↑↓", tooltip="Also PgUp, PgDn, Home, End"),
        Binding("down", "move(1)"),
        Binding("pageup", "move(-20)"),
        Binding("pagedown", "move(20)"),
        Binding("home", "move(-1_000_000)"),
        Binding("end", "move(1_000_000)"),
        Binding("slash", "find", "Find", tooltip="Show only the lines with a word"),
        Binding("escape", "find_all", "Show all"),
        Binding("enter", "open_shot", "Go to shot"),
    ]

    def __init__(self, desk: Desk, id: str) -> None:
        super().__init__(desk, id)
        self._events: list[Event] = []
        self._word = ""
        self._listed: object = None
        self._list = RowList(self._line, "Nothing here", classes="box")
        self._detail = Static(classes="detail")

    def compose(self) -> ComposeResult:
        yield from (self._list, self._detail)

    @property
    def event(self) -> Event | None:
        return self._events[self._list.index] if self._events else None

    def redraw(self) -> None:
        log = self.desk.state[Log]
        if self._listed == (listed := (log, log.count, self._word, self.palette)):
            return
        self._listed, marked = listed, self.event if self._list.index else None
        self._events = list(reversed(log.events))
        if word := self._word.casefold():
            self._events = [event for event in self._events if word in _told(event).casefold()]
        title = f"Log: {len(self._events):,} of {log.count:,} lines"
        self._list.border_title = plain(title + (word and f", with '{self._word}'"))
        index = next((i for i, event in enumerate(self._events) if event is marked), 0)
        self._select(index)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        offered = {"find_all": bool(self._word), "open_shot": self._shot_of_line() is not None}
        return offered.get(action, True)

    def on_row_list_clicked(self, message: RowList.Clicked) -> None:
        self._select(message.index)

    def action_move(self, rows: int) -> None:
        self._select(self._list.index + rows)

    def action_find(self) -> None:
        self.ask(
            "Find in the log", [Field("Word", self._word, required=False)], self.action_find_all
        )

    def action_find_all(self, word: str = "") -> None:
        self._word = word
        self.invalidate()

    async def action_open_shot(self) -> None:
        self.console.select_shot(self._shot_of_line())
        await self.console.action_open("shots")

    def _shot_of_line(self) -> str | None:
        shot_id = getattr(self.event, "shot_id", None)
        return shot_id if shot_id in self.desk.state[Shots].rows else None

    def _select(self, index: int) -> None:
        self._list.show(len(self._events), index)
        event = self.event
        whole = f"{to_iso(event.time_ns)[:19].replace('T', ' ')} {_told(event)}" if event else ""
        self._detail.update(plain(whole[:2000]), layout=False)
        self.refresh_bindings()

    def _line(self, index: int) -> Text:
        event, palette = self._events[index], self.palette
        tone = _TONES.get(type(event))
        return Text.assemble(
            (f"{time_of_day(event.time_ns)} ", palette.colour("faint")),
            (
                f"{MARKERS[tone] if tone else ' '} {one_line(_told(event)[:400])}",
                palette.colour(tone) if tone else "",
            ),
        )


def _told(event: Event) -> str:
    text = event.describe() or ""
    by = event.by if isinstance(event, Command) else ""
    return f"{text} ({by})" if by and by not in text else text


PANE = LogPane
