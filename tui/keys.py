"""The keys on offer: one list for the footer, the help and the command palette."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from rich.table import Table
from rich.text import Text
from textual import events
from textual.actions import parse
from textual.app import ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.dom import DOMNode
from textual.markup import escape
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Static

from tui.tabs import pane_types, title_of
from tui.text import plain

if TYPE_CHECKING:
    from tui.app import Console

_NO_COMMANDS = ("open(", "command_palette", "move(", "finding(", "cursor(", "pan(")
_ALWAYS_SHOWN = ("hold", "help")


def keys_of(node: DOMNode | None) -> Iterator[Binding]:
    """The described keys that can be used now, a class's own before those it inherits."""
    seen = set()
    for owner in type(node).__mro__ if node else ():
        if owner.__module__.startswith("textual"):
            return
        for binding in vars(owner).get("BINDINGS", ()):
            binding = binding if isinstance(binding, Binding) else Binding(*binding)
            _, action, parameters = parse(binding.action)
            wanted = binding.description and binding.key not in seen
            seen.add(binding.key)
            if wanted and node and node.check_action(action, parameters):
                yield binding


def key_name(console: "Console", binding: Binding) -> str:
    return binding.key_display or console.get_key_display(
        binding.with_key(binding.key.split(",")[0])
    )


def commands_of(console: "Console") -> Iterator[SystemCommand]:
    """For the palette. Textual's own are left out: one of them writes a file."""
    for name in pane_types():
        yield SystemCommand(f"Go to {title_of(name)}", "", partial(console.action_open, name))
    for node in (console.pane, console):
        for key in keys_of(node):
            if not key.action.startswith(_NO_COMMANDS):
                explained = f"{key.tooltip} ({key_name(console, key)})".strip()
                run = partial(console.run_action, key.action, node)
                yield SystemCommand(key.description, escape(explained), run)


class KeyBar(Widget):
    """As many keys as fit, the pane's first. Those for a hold and for help always stay."""

    ALLOW_SELECT = False

    def __init__(self, console: "Console") -> None:
        super().__init__()
        self._owner = console
        self._places: list[tuple[int, str]] = []

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.refresh())

    def render(self) -> Text:
        console, width = self._owner, self.size.width
        shown = [key for key in (*keys_of(console.pane), *keys_of(console)) if key.show]
        named = {key.description for key in keys_of(console.pane) if key.show}
        shown = [
            key for key in shown if key.description not in named or key not in console.BINDINGS
        ]
        style = f"bold {console.palette.colour('second')}"
        texts = {
            key: Text.assemble(" ", (key_name(console, key), style), f" {key.description} ")
            for key in shown
        }
        fixed = [key for key in shown if key.action in _ALWAYS_SHOWN]
        room = width - sum(texts[key].cell_len for key in fixed)
        bar, self._places = Text(no_wrap=True), []
        for key in (*(key for key in shown if key not in fixed), *fixed):
            if key in fixed:
                bar.pad_right(max(room - bar.cell_len, 0))
            elif bar.cell_len + texts[key].cell_len > room:
                continue
            bar.append(texts[key])
            self._places.append((bar.cell_len, key.key.split(",")[0]))
        return bar

    def on_click(self, event: events.Click) -> None:
        if key := next((key for end, key in self._places if event.x < end), None):
            self.app.simulate_key(key)


class Help(ModalScreen[None]):
    AUTO_FOCUS = "VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,f1,q", "dismiss")]

    def __init__(self, console: "Console", title: str) -> None:
        super().__init__()
        self._owner, self._subject = console, title

    def compose(self) -> ComposeResult:
        console = self._owner
        paragraphs = (type(console.pane).__doc__ or "").split("\n\n")
        with VerticalScroll(classes="dialog wide") as box:
            box.border_subtitle = "↑ ↓ scroll · Esc closes"
            yield Static(self._subject, classes="question")
            yield Static(plain("\n".join(" ".join(text.split()) for text in paragraphs) + "\n"))
            yield Static(self._table(console.pane))
            yield Static("\nEverywhere", classes="question")
            yield Static(self._table(console))

    def _table(self, node: DOMNode | None) -> Table:
        table = Table.grid(padding=(0, 2))
        table.add_column(style=f"bold {self._owner.palette.colour('second')}", min_width=12)
        for key in keys_of(node):
            tooltip = key.tooltip and f": {key.tooltip[0].lower()}{key.tooltip[1:]}"
            table.add_row(plain(key_name(self._owner, key)), plain(key.description + tooltip))
        return table
