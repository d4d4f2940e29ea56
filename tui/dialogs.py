"""Questions for the observer. Escape always cancels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Button, Input, OptionList, Static

from tui.text import plain

_LONGEST_ANSWER = 2000


class Confirm(ModalScreen[bool]):
    """Only `y` or a click says yes, so that a repeated or bouncing key can't."""

    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "answer(True)", "Yes"),
        Binding("n,escape", "answer(False)", "No"),
    ]

    def __init__(self, question: str, detail: str = "", yes: str = "Yes") -> None:
        super().__init__()
        self._question, self._detail, self._yes = question, detail, yes

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog"):
            yield Static(plain(self._question), classes="question")
            if self._detail:
                yield Static(plain(self._detail))
            with Horizontal(classes="buttons"):
                yield Button(plain(f"y  {self._yes}"), "warning", id="yes", compact=True)
                yield Button("Esc  Cancel", compact=True)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.action_answer(event.button.id == "yes")

    def action_answer(self, yes: bool) -> None:
        if self.is_active:
            self.dismiss(yes)


@dataclass(frozen=True)
class Field:
    label: str
    value: str = ""
    required: bool = True
    number: bool = False


class Form(ModalScreen[list[str] | None]):
    """Enter moves on, and at the last field gives one text for each field."""

    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Cancel")]

    def __init__(self, title: str, fields: Sequence[Field], detail: str = "") -> None:
        super().__init__()
        self._question, self._fields, self._detail = title, fields, detail

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog"):
            yield Static(plain(self._question), classes="question")
            if self._detail:
                yield Static(plain(self._detail))
            for field in self._fields:
                with Horizontal(classes="field"):
                    yield Static(plain(field.label))
                    yield Input(plain(field.value).plain, compact=True, max_length=_LONGEST_ANSWER)
            yield Static("Enter accepts · Esc cancels", classes="hint")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        inputs = list(self.query(Input))
        if not self.is_active:
            return
        if event.input is not inputs[-1]:
            inputs[inputs.index(event.input) + 1].focus()
            return
        answers = []
        for field, box in zip(self._fields, inputs, strict=True):
            answer = box.value.strip().replace(",", ".") if field.number else box.value.strip()
            if (field.required and not answer) or (field.number and answer and _no_number(answer)):
                self._complain(f"{field.label}: give {'a number' if field.number else 'this'}.")
                box.focus()
                return
            answers.append(answer)
        self.dismiss(answers)

    def _complain(self, message: str) -> None:
        hint = self.query_one(".hint", Static)
        hint.update(plain(message))
        hint.add_class("error")


def _no_number(text: str) -> bool:
    try:
        return not abs(float(text)) < float("inf")
    except ValueError:
        return True


class Choice(ModalScreen[int | None]):
    """Gives the index of the chosen option."""

    AUTO_FOCUS = "OptionList"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Cancel")]

    def __init__(self, title: str, options: Sequence[str], start: int = 0) -> None:
        super().__init__()
        self._question, self._options, self._start = title, options, start

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog"):
            yield Static(plain(self._question), classes="question")
            options = OptionList(*map(plain, self._options), compact=True)
            options.highlighted = self._start
            yield options
            yield Static("↑ ↓ choose · Enter accepts · Esc cancels", classes="hint")

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.is_active:
            self.dismiss(event.option_index)
