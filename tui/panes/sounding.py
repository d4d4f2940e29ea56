"""The sounding pane."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, get_args

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from acquisition.desk import Desk
from acquisition.events import Command, Event, RefusedError
from acquisition.resistivity.injecting import why_not_inject
from acquisition.resistivity.listing import readings_page
from acquisition.resistivity.plans import Array, SoundingPlan, typed_layout
from acquisition.resistivity.review import stored_page, stored_readings
from acquisition.state.electrodes import DeclareElectrodesOff, Electrodes, Inject, StopInjecting
from acquisition.state.soundings import (
    AddSpacing,
    GoOn,
    RejectReading,
    RepeatReading,
    SoundingRow,
    Soundings,
    StartSounding,
    TypeReading,
)
from devices.formats.toml import validated
from processing.charts import Page
from processing.findings import Verdict
from processing.sounding.layout import Layout
from tui.dialogs import Field
from tui.page_pane import PagePane
from tui.panes._sounding_crew import crew_text

_ARRAYS = [array for array in get_args(Array) if array != "custom"]


class SoundingPane(PagePane):
    """Resistivity soundings. Start one with s, and read the top line to the crew. With their all
    clear, c lets the meter inject; for any other meter, t takes its reading. Then g goes on, or r
    repeats. Doghouse can't stop an injection that is under way: only the meter's own switch can.
    """

    VIEWS = ("Curve", "Readings")
    NEEDS_SHOT = False
    EVENTS: ClassVar[tuple[type[Event], ...]] = (Event,)
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "inject", "All clear", tooltip="Check the contacts, and read"),
        Binding("t", "type_reading", "Type", tooltip="Type a reading from any meter"),
        Binding("g", "go_on", "Go on", tooltip="Keep the reading, and go to the next spacing"),
        Binding("r", "repeat", "Repeat", tooltip="Reject the reading, or a cable's failed ones"),
        Binding("space", "stop", "Stop", tooltip="Start no further injection"),
        Binding("o", "declare_off", "Meter is off", tooltip="Someone has seen that it is off"),
        Binding("s", "start", "Start", tooltip="Start a sounding, or take one up again"),
        Binding("k", "inject(True, False)", "All clear for a contact check alone", show=False),
        Binding("m", "inject(False, True)", "All clear to read, whatever the contacts", show=False),
        Binding("R", "repeat_earlier", "Repeat an earlier reading", show=False),
        Binding("G", "skip", "Skip this spacing", show=False),
        Binding("a", "add_spacing", "Add a spacing, by default the advised one", show=False),
        Binding("x", "reject(True)", "Reject a reading", show=False),
        Binding("u", "reject(False)", "Restore a rejected reading", show=False),
    ]
    NEEDS: ClassVar[Mapping[str, type[Command]]] = {
        "inject": Inject,
        "stop": Inject,
        "type_reading": TypeReading,
        "go_on": GoOn,
        "skip": GoOn,
        "repeat": RepeatReading,
        "repeat_earlier": RepeatReading,
        "declare_off": DeclareElectrodesOff,
        "start": StartSounding,
        "add_spacing": AddSpacing,
        "reject": RejectReading,
    }
    DEFAULT_CSS = "SoundingPane > .crew { height: auto; max-height: 50%; }"

    def __init__(self, desk: Desk, id: str) -> None:
        super().__init__(desk, id)
        self._crew = Static(classes="crew")
        self._shown: object = None
        self._offered: object = None
        self._following: str | None = None
        self._crew_chief = ""

    def compose(self) -> ComposeResult:
        yield self._crew
        yield from super().compose()

    def redraw(self) -> None:
        text = crew_text(self.desk.state, self.palette, self.size.width)
        self._crew.display = bool(text)
        self._crew.update(text)
        soundings = self.desk.state[Soundings]
        if soundings.current and soundings.current.id != self._following:
            self._following, self.choice = soundings.current.id, None
        if self._offered != (offered := self._possible()):
            self._offered = offered
            self.refresh_bindings()
        row = self._row
        verdicts = row and self.view == "Readings" and list(row.judged.values())
        shown = self.view, len(soundings.rows), row and (row.id, row.revision), verdicts
        if shown != self._shown:
            self._shown = shown
            super().redraw()

    async def load(self) -> Page:
        if (row := self._row) is None:
            hint = " Press s to start one." if self.desk.accepts(StartSounding) else ""
            return Page("", remarks=(f"There is no sounding yet.{hint}",))
        if not row.files:
            page = Page(row.name, remarks=("No reading yet.",))
        elif self.view == "Curve" and self.desk.views:
            page = await self.desk.compute(stored_page, row.id)
        else:
            readings = {saved.first: saved.reading for saved in row.files if saved.reading}
            page = readings_page(row, readings or await self.desk.compute(stored_readings, row.id))
        return replace(page, choices=tuple(self._rows), choice=_label(row))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return self._possible().get(action, True) and super().check_action(action, parameters)

    def action_start(self) -> None:
        begun = [row.name for row in self.desk.state[Soundings].rows.values() if row.steps]
        planned = [plan.name for plan in self.desk.plan.resistivity.soundings]
        names = [name for name in planned if name not in begun] + begun
        options = [f"{'Take up' if name in begun else 'Start'} {name}" for name in names]

        def chosen(index: int) -> None:
            if index < len(names):
                self.send(StartSounding(name=names[index]))
            else:
                self._start_new(_ARRAYS[index - len(names)], f"VES-{len(names) + 1}")

        self.choose("Sounding", options + [f"New {array} sounding" for array in _ARRAYS], chosen)

    def action_inject(self, check_contacts: bool = True, measure: bool = True) -> None:
        row = self._current
        if row.step is None:
            return
        if row.meter and (reason := why_not_inject(self.desk.state, row.meter)):
            raise RefusedError(reason)
        # Fixed now, so that the answer can't clear other positions than those asked about.
        command = Inject(
            sounding_id=row.id, step=row.step, check_contacts=check_contacts, measure=measure
        )
        place = "the whole cable" if row.on_cable else row.steps[row.step].label

        def named(name: str) -> None:
            self._crew_chief = name
            self.confirm(
                f"Inject at {place}?",
                lambda: self.send(command.model_copy(update={"by": name})),
                f"{name} says that nobody touches an electrode or a cable.",
                yes="Inject",
            )

        self.ask("Who gives the all clear?", [Field("Name", self._crew_chief)], named)

    def action_stop(self) -> None:
        self.send(StopInjecting(), done="It stops after this injection.")

    def action_declare_off(self) -> None:
        self.ask(
            "Who has seen that the meter is off?",
            [Field("Name")],
            lambda name: self.send(DeclareElectrodesOff(by=name)),
        )

    def action_type_reading(self) -> None:
        def typed(millivolts: str, milliamps: str, ohms: str) -> None:
            self.send(
                TypeReading(
                    voltage_v=float(millivolts) / 1e3 if millivolts else None,
                    current_a=float(milliamps) / 1e3 if milliamps else None,
                    resistance_ohm=float(ohms) if ohms else None,
                )
            )

        row = self._current
        labels = ("V (mV)", "I (mA)", "or R (Ω)")
        fields = [Field(label, required=False, number=True) for label in labels]
        self.ask(f"Reading at {row.steps[row.queue[0]].label}", fields, typed)

    def action_go_on(self) -> None:
        self.send(GoOn())

    def action_skip(self) -> None:
        row = self._current
        self.confirm(f"Skip {row.steps[row.queue[0]].label}?", self.action_go_on, yes="Skip")

    def action_repeat(self) -> None:
        self.send(RepeatReading())

    def action_repeat_earlier(self) -> None:
        row = self._current
        usual = max(row.standing(Verdict.WARN, Verdict.FAIL), default=row.count)
        self.ask(
            f"Repeat a reading of {row.name}",
            [Field("Number", str(usual))],
            lambda text: self.send(RepeatReading(number=_number_in(row, text))),
        )

    def action_add_spacing(self) -> None:
        row = self._current
        advised = row.modelled.advised if row.modelled else None
        layout = advised or row.steps[-1].layout
        places: tuple[float | None, ...] = layout.x_m
        labels: tuple[str, ...] = tuple(f"{name} at x (m)" for name in "ABMN")
        if layout.symmetric:
            places, labels = (layout.ab2_m, layout.mn2_m), ("AB/2 (m)", "MN/2 (m)")

        def given(*texts: str) -> None:
            if layout.symmetric:
                self.send(AddSpacing(layout=Layout.schlumberger(*map(float, texts))))
            else:
                self.send(AddSpacing(layout=typed_layout(texts)))

        fields = [
            Field(label, "" if x is None else f"{x:g}", label[0] not in "BN", number=True)
            for label, x in zip(labels, places, strict=True)
        ]
        detail = "This one best separates the models that still fit." if advised else ""
        self.ask("Read next", fields, given, detail)

    def action_reject(self, rejected: bool) -> None:
        row = self._row
        assert row is not None

        def given(text: str) -> None:
            number = _number_in(row, text)
            self.send(RejectReading(sounding_id=row.id, number=number, rejected=rejected))

        title = f"{'Reject' if rejected else 'Restore'} a reading of {row.name}"
        self.ask(title, [Field("Number", str(row.count))], given)

    def _start_new(self, array: str, name: str) -> None:
        key, label = ("ab2_m", "AB/2 (m)") if array == "schlumberger" else ("a_m", "a (m)")

        def given(name: str, spacings: str) -> None:
            lengths = [text.strip(",").replace(",", ".") for text in spacings.split()]
            table = {"name": name, "array": array, key: lengths}
            self.send(StartSounding(name=name, plan=validated(table, SoundingPlan, name)))

        fields = [Field("Name", name), Field(label, required=False)]
        detail = "Put spaces between the spacings, or leave them out for the usual ones."
        self.ask(f"New {array} sounding", fields, given, detail)

    def _possible(self) -> dict[str, bool]:
        electrodes, row = self.desk.state[Electrodes], self.desk.state[Soundings].current
        off, shown = not electrodes.warning, self._row
        to_read = bool(row and row.step is not None)
        return {
            "start": off,
            "inject": off and to_read,
            "skip": off and to_read,
            "type_reading": to_read and not electrodes.injecting,
            "go_on": off and bool(row and row.undecided),
            "repeat": off and bool(row and row.files and (row.undecided or row.on_cable)),
            "repeat_earlier": off and bool(row and row.files),
            "add_spacing": off and bool(row and not row.on_cable),
            "stop": electrodes.injecting,
            "declare_off": not off and not electrodes.injecting,
            "reject": bool(shown and shown.files),
        }

    @property
    def _rows(self) -> dict[str, SoundingRow]:
        return {_label(row): row for row in self.desk.state[Soundings].rows.values()}

    @property
    def _row(self) -> SoundingRow | None:
        """The one on the screen, which need not be the one being run."""
        rows = self._rows
        chosen = rows.get(self.choice or "") or self.desk.state[Soundings].current
        return chosen or next(iter(rows.values()), None)

    @property
    def _current(self) -> SoundingRow:
        if (row := self.desk.state[Soundings].current) is None:
            raise RefusedError("No sounding has been started.")
        return row


def _number_in(row: SoundingRow, text: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= row.count):
        raise RefusedError(f"The readings of {row.name} count from 1 to {row.count}.")
    return int(text)


def _label(row: SoundingRow) -> str:
    return f"{row.id} {row.name}"


PANE = SoundingPane
