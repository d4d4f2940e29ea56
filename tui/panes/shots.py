"""The first screen: the shots with their verdicts, and the selected one's findings and gather."""

import textwrap
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.widgets import OptionList, Static

from acquisition.desk import Desk
from acquisition.events import Command, RefusedError
from acquisition.pages.gather import PICTURE, GatherOptions, gather_of
from acquisition.state.log import Note
from acquisition.state.shots import (
    Correct,
    SetShotStatus,
    ShotRow,
    Shots,
    ShotSaved,
    ShotStatus,
)
from processing.charts import Page
from processing.errors import DoghouseError
from processing.findings import Finding, Severity
from tui.charts.view import ChartView
from tui.crew import crew_text
from tui.dialogs import Field
from tui.marks import severity_line, verdict_mark
from tui.pane import Pane
from tui.rows import RowList
from tui.text import one_line, plain, time_of_day

_STATUSES = {
    ShotStatus.ACCEPTED: "Accept it",
    ShotStatus.RESHOOT: "Reshoot: keep it, and shoot its point again",
    ShotStatus.VOID: "Void: keep it out of analyses and deliverables",
    ShotStatus.RECORDED: "Leave it as recorded",
}
_MOST_FINDINGS = 200
_ROOMY = 120, 28


class ShotsPane(Pane):
    """Every shot, the newest on top, with the selected one's findings and first arrivals.

    The selection follows each new shot until you move it, and again once it is back on top.
    """

    NEEDS: ClassVar[Mapping[str, type[Command]]] = {
        "accept": Correct,
        "status": SetShotStatus,
        "note": Note,
    }
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", "Shot", key_display="↑↓", tooltip="Also PgUp, PgDn, Home, End"),
        Binding("down", "move(1)"),
        Binding("pageup", "move(-20)"),
        Binding("pagedown", "move(20)"),
        Binding("home", "move(-1_000_000)"),
        Binding("end", "move(1_000_000)"),
        Binding("right,tab", "finding(1)", "Finding", key_display="←→"),
        Binding("left,shift+tab", "finding(-1)"),
        Binding("enter", "evidence", "Evidence", tooltip="Show what the finding rests on"),
        Binding("a", "accept", "Fix", tooltip="Accept the correction that the finding offers"),
        Binding("s", "status", "Status", tooltip="Accept, reshoot or void the shot"),
        Binding("N", "note", "Note on this shot", show=False),
    ]

    def __init__(self, desk: Desk, id: str) -> None:
        super().__init__(desk, id)
        self._order: list[str] = []
        self._list = RowList(self._shot_line, "No shots yet", classes="box")
        self._crew = Static(classes="box crew")
        self._findings = OptionList(classes="box findings", compact=True)
        self._findings.can_focus = False
        self._gather = ChartView()
        self._listed: tuple[object, ...] = ()
        self._shown: tuple[Finding, ...] = ()
        self._drawn: object = None
        self._crew_shown = Text()

    def compose(self) -> ComposeResult:
        self._crew.border_title = "Crew"
        yield Vertical(self._list, self._crew, classes="side")
        yield Vertical(self._findings, self._gather)

    @property
    def row(self) -> ShotRow | None:
        return self.desk.state[Shots].rows.get(self.shot_id or "")

    @property
    def finding(self) -> Finding | None:
        index = self._findings.highlighted or 0
        return self._shown[index] if index < len(self._shown) else None

    def redraw(self) -> None:
        rows, (width, height) = self.desk.state[Shots].rows, self.size
        if self.has_class("roomy") != (width >= _ROOMY[0]):
            self.toggle_class("roomy")
            self.call_after_refresh(self.invalidate)
        self._order = list(reversed(rows))
        self._list.border_title = f"Shots ({len(rows):,})"
        self._list.show(len(rows), self._order.index(self.shot_id) if self.shot_id in rows else 0)
        crew = crew_text(self.desk, self.palette) if height >= _ROOMY[1] else Text()
        self._crew.display = bool(crew)
        if (crew, crew.spans) != (self._crew_shown, self._crew_shown.spans):
            self._crew_shown = crew
            self._crew.update(crew)
        self._list_findings()
        self._fit_findings(height * 2 // 5)
        if self._drawn != self._wanted_gather():
            self.keep_up(self._load_gather)

    async def picture(self) -> Page | None:
        if self.shot_id is None:
            return None
        return (await self.desk.compute(gather_of, self.shot_id, GatherOptions(), PICTURE)).page

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        offered = {
            "accept": bool(self.finding and self.finding.corrections),
            "finding": len(self._shown) > 1,
        }
        return bool(self.row and offered.get(action, True) and super().check_action(action, ()))

    def on_row_list_clicked(self, message: RowList.Clicked) -> None:
        self.console.select_shot(self._order[message.index])

    def on_option_list_option_highlighted(self) -> None:
        self.refresh_bindings()

    async def on_option_list_option_selected(self) -> None:
        self.console.call_later(self.action_evidence)

    def action_move(self, rows: int) -> None:
        self.console.action_step_shot(-rows)

    def action_finding(self, step: int) -> None:
        self._findings.highlighted = ((self._findings.highlighted or 0) + step) % len(self._shown)

    async def action_evidence(self) -> None:
        self._list_findings()
        await self.console.show_evidence(None, self.finding or Finding("", Severity.INFO, ""))

    def action_accept(self) -> None:
        self._list_findings()
        if not (self.shot_id and (finding := self.finding) and finding.corrections):
            return
        if not self.desk.state[Shots].is_judged(self.shot_id):
            # A shift of time, accepted twice, would count twice.
            raise RefusedError("This shot has changed. Wait for its new verdict.")
        shot_ids = finding.shot_ids or (self.shot_id,)
        commands = [Correct(correction=one, shot_ids=shot_ids) for one in finding.corrections]
        shots = f"shot {shot_ids[0]}" if len(shot_ids) == 1 else f"{len(shot_ids)} shots"
        changes = "; ".join(correction.describe() for correction in finding.corrections)
        self.confirm(
            f"Correct {shots}?",
            lambda: self.send(*commands, done="Corrected. QC judges it again."),
            f"{changes[0].upper()}{changes[1:]}. The stored samples don't change.",
            yes="Correct",
        )

    def action_status(self) -> None:
        shot_id = self.shot_id or ""

        def chosen(index: int) -> None:
            status = list(_STATUSES)[index]

            def mark(reason: str = "") -> None:
                self.send(SetShotStatus(shot_id=shot_id, status=status, reason=reason))

            if status in (ShotStatus.RESHOOT, ShotStatus.VOID):
                self.ask(f"Shot {shot_id}: {status}", [Field("Reason", required=False)], mark)
            else:
                mark()

        self.choose(f"Shot {shot_id}", list(_STATUSES.values()), chosen)

    def action_note(self) -> None:
        shot_id = self.shot_id
        self.ask(
            f"Note on shot {shot_id}",
            [Field("Text")],
            lambda text: self.send(Note(text=text, shot_id=shot_id), done="Noted."),
        )

    def _shot_line(self, index: int) -> Text:
        row = self.desk.state[Shots].rows.get(self._order[index])
        if row is None:
            return Text()
        saved, (verdict, tone) = row.saved, verdict_mark(row)
        status = "" if row.status is ShotStatus.RECORDED else f"{row.status} "
        line = plain(f"{saved.shot_id} ").append(f"{verdict:7}", self.palette.colour(tone))
        if self.has_class("roomy"):
            time = time_of_day(saved.shot_time_ns) if saved.shot_time_ns else ""
            findings = row.judged.findings if row.judged else ()
            codes = dict.fromkeys(f.code for f in findings if f.severity is not Severity.INFO)
            line.append(f"{time:9}{one_line(_place(saved)):6} ").append(status, "bold")
            return line.append(one_line(", ".join(codes)).replace("_", " "))
        return line.append(status, "bold").append(one_line(_place(saved)))

    def _list_findings(self) -> None:
        row, palette = self.row, self.palette
        fresh = bool(row and self.desk.state[Shots].is_judged(row.saved.shot_id))
        listed = self.shot_id, row and row.judged, row and row.status, fresh, palette
        if listed == self._listed:
            return
        same_shot, self._listed = listed[:1] == self._listed[:1], listed
        index = (self._findings.highlighted or 0) if same_shot else 0
        self._shown = row.judged.findings[:_MOST_FINDINGS] if row and row.judged else ()
        lines = [severity_line(found.severity, found.message, palette) for found in self._shown]
        for line, found in zip(lines, self._shown, strict=True):
            if found.corrections and self.desk.accepts(Correct):
                line.append(" [a: fix]", f"bold {palette.colour('second')}")
        if row is None:
            title, nothing = "Findings", "Waiting for the first shot."
        else:
            title = _title(row) + (" · judging again" if row.judged and not fresh else "")
            nothing = "Nothing to fix." if row.judged else "Stored. QC is judging it."
        self._findings.border_title = plain(title)
        self._findings.set_options(lines or [nothing])
        self._findings.highlighted = min(index, len(lines) - 1) if lines else None
        self._findings.border_subtitle = f"{len(lines)} findings" if len(lines) > 1 else ""
        self.refresh_bindings()

    def _fit_findings(self, most_rows: int) -> None:
        # An OptionList's own height leaves no room for the lines that its frame makes wrap.
        width = max(self._findings.content_size.width - 1, 10)
        prompts = [str(option.prompt) for option in self._findings.options[:most_rows]]
        rows = sum(len(textwrap.wrap(prompt, width)) for prompt in prompts)
        self._findings.styles.height = min(rows + 2, most_rows)

    def _wanted_gather(self) -> tuple[str, int, tuple[int, int]] | None:
        """Only once it is judged: until then, QC needs the processor more."""
        shots = self.desk.state[Shots]
        if (row := self.row) is None or row.judged is None:
            return None
        width, height = self.size
        return row.saved.shot_id, shots.revision(row.saved.shot_id), (2 * width, 8 * height)

    async def _load_gather(self) -> None:
        self._drawn = wanted = self._wanted_gather()
        if wanted is None:
            self._gather.show(None)
            return
        try:
            page = (await self.desk.compute(gather_of, wanted[0], GatherOptions(), wanted[2])).page
        except DoghouseError as error:
            self._gather.show(None, str(error))
            return
        chart = page.charts[0]
        self._gather.window = self._gather.cursor = None
        self._gather.show(replace(chart, title=" · ".join([page.title, *page.remarks])))


def _place(saved: ShotSaved) -> str:
    source = saved.source
    return source.point or (f"{source.position.x_m:g} m" if source.position else "")


def _title(row: ShotRow) -> str:
    saved = row.saved
    parts = [
        f"Shot {saved.shot_id} {verdict_mark(row)[0]}",
        "" if row.status is ShotStatus.RECORDED else row.status,
        _place(saved) and f"at {_place(saved)}",
        f"{saved.trace_count} traces",
        saved.origin.file.replace("\\", "/").rpartition("/")[2] if saved.origin else "",
    ]
    return one_line(" · ".join(filter(None, parts)))


PANE = ShotsPane
