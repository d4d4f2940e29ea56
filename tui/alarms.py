"""The list of alarms, one for each cause."""

from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import OptionList, Static

from acquisition.state.alarms import AcknowledgeAlarm
from acquisition.state.attention import Cause, ranked_causes
from tui.marks import severity_line

if TYPE_CHECKING:
    from tui.app import Console

_REDRAW_S = 0.2


class AlarmList(ModalScreen[Cause | None]):
    """Gives the cause whose evidence the observer wants to see."""

    AUTO_FOCUS = "OptionList"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,exclamation_mark,q", "dismiss"),
        Binding("a,space", "acknowledge(False)"),
        Binding("A", "acknowledge(True)"),
    ]

    def __init__(self, console: "Console") -> None:
        super().__init__()
        self._owner = console
        self._causes: list[Cause] | None = None
        self._list = OptionList(compact=True)

    def compose(self) -> ComposeResult:
        may = self._owner.desk.accepts(AcknowledgeAlarm)
        with Vertical(classes="dialog wide"):
            yield Static("Alarms", classes="question")
            yield self._list
            keys = "a acknowledges · A all · " if may else ""
            yield Static(f"{keys}Enter shows the evidence · Esc closes", classes="hint")

    def on_mount(self) -> None:
        self._redraw()
        self.set_interval(_REDRAW_S, self._redraw)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self._causes and self._causes[event.option_index].finding and self.is_active:
            self.dismiss(self._causes[event.option_index])

    def action_acknowledge(self, every: bool) -> None:
        index = self._list.highlighted or 0
        chosen = (self._causes or [])[slice(None) if every else slice(index, index + 1)]
        self._owner.send(*(AcknowledgeAlarm(key=c.key) for c in chosen if not c.acknowledged))

    def _redraw(self) -> None:
        causes = ranked_causes(self._owner.desk.state)
        if causes != self._causes:
            # The mark stays on its cause as others come, and goes to the next once it is answered.
            marked = self._causes[self._list.highlighted or 0] if self._causes else None
            states = [(cause.key, cause.acknowledged) for cause in causes]
            state = marked and (marked.key, marked.acknowledged)
            self._causes = causes
            self._list.set_options([self._line(cause) for cause in causes] or ["No alarms."])
            self._list.highlighted = states.index(state) if state and state in states else 0

    def _line(self, cause: Cause) -> Text:
        shot = f"Shot {cause.shot_id}: " if cause.shot_id else ""
        line = severity_line(cause.severity, shot + cause.message, self._owner.palette)
        return Text.assemble("seen " if cause.acknowledged else ("NEW  ", "bold"), line)
