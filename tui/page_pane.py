"""The base of the panes that show an analysis."""

import asyncio
from dataclasses import replace
from typing import ClassVar

from rich.style import Style
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from acquisition.desk import Desk
from acquisition.events import Event
from acquisition.state.shots import Correct, SetShotStatus, ShotJudged
from processing.charts import Page
from processing.errors import DoghouseError
from processing.findings import Finding
from tui.charts.view import ChartView
from tui.page_view import PageView
from tui.pane import Pane
from tui.text import one_line

_ZOOM = 1.6
_PAN = 0.3
_PATIENCE_S, _PATIENCE_AFTER_KEY_S = 0.5, 0.02


class PagePane(Pane):
    """A subclass gives `VIEWS` and `load`. One page is computed at a time, the newest wish next."""

    VIEWS: ClassVar[tuple[str, ...]] = ()
    NEEDS_SHOT: ClassVar[bool] = True
    EVENTS: ClassVar[tuple[type[Event], ...]] = (ShotJudged, Correct, SetShotStatus)
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("v", "turn_view(1)", "View", tooltip="The next view"),
        Binding("V", "turn_view(-1)", "The view before", show=False),
        Binding("full_stop", "step(1)", "Next", key_display=", .", tooltip="Station or gather"),
        Binding("comma", "step(-1)", show=False),
        Binding("slash", "pick_choice", "Go to a station or gather", show=False),
        Binding("tab", "turn_chart(1)", "Chart", tooltip="The next chart"),
        Binding("shift+tab", "turn_chart(-1)", show=False),
        Binding("z", "enlarge", "One chart alone, and back", show=False),
        Binding("i", "text", "Text", tooltip="Remarks and tables alone, and back"),
        Binding("plus,equals_sign", f"zoom({_ZOOM}, {_ZOOM})", "Zoom", key_display="+ -"),
        Binding("minus", f"zoom({1 / _ZOOM}, {1 / _ZOOM})", show=False),
        Binding("greater_than_sign", f"zoom({_ZOOM}, 1)", "Zoom across", False, "> <"),
        Binding("less_than_sign", f"zoom({1 / _ZOOM}, 1)", show=False),
        Binding("pageup", f"zoom(1, {_ZOOM})", "Zoom up and down", False, "PgUp PgDn"),
        Binding("pagedown", f"zoom(1, {1 / _ZOOM})", show=False),
        Binding("0", "reset", "Undo the zoom", show=False),
        Binding("left", "cursor(-1, 0)", "Move the cursor, which reads values", False, "← ↑ ↓ →"),
        Binding("right", "cursor(1, 0)", show=False),
        Binding("up", "cursor(0, -1)", show=False),
        Binding("down", "cursor(0, 1)", show=False),
        Binding("shift+left", "pan(-1, 0)", "Pan", False, "Shift+arrows"),
        Binding("shift+right", "pan(1, 0)", show=False),
        Binding("shift+up", "pan(0, -1)", show=False),
        Binding("shift+down", "pan(0, 1)", show=False),
        Binding("escape", "hide_cursor", "Hide the cursor", show=False),
    ]

    def __init__(self, desk: Desk, id: str) -> None:
        super().__init__(desk, id)
        self.view = self.VIEWS[0] if self.VIEWS else ""
        self.choice: str | None = None
        """The one of `page.choices` that the observer asked for; None leaves it to the page."""
        self.page_view = PageView()
        self._heading = Static(classes="heading")
        self._slow = self._keyed = False

    async def load(self) -> Page:
        """The page for `view`, `shot_id` and `choice`, usually from `desk.compute`."""
        raise NotImplementedError

    @property
    def page(self) -> Page:
        return self.page_view.page

    @property
    def chart_view(self) -> ChartView:
        """The chart that the keys act on; `page_view.index` is its place in the page."""
        return self.page_view.view

    @property
    def cursor(self) -> tuple[float, float] | None:
        return self.chart_view.cursor

    def compose(self) -> ComposeResult:
        yield self._heading
        yield self.page_view

    def redraw(self) -> None:
        self.keep_up(self._load_and_show)

    def show_page(self, page: Page) -> None:
        self.page_view.show(page)
        self._show_heading()
        self.refresh_bindings()

    def show_evidence(self, finding: Finding) -> None:
        self.choice = finding.station or self.choice

    async def picture(self) -> Page | None:
        windows = {view.chart: view.window for view in self.page_view.views if view.window}
        charts = tuple(
            replace(chart, x_limits=window[0], y_limits=window[1])
            if (window := windows.get(chart))
            else chart
            for chart in self.page.charts
        )
        return replace(self.page, charts=charts) if charts else None

    def on_resize(self) -> None:
        self.call_after_refresh(self._show_heading)

    def on_key(self) -> None:
        self._keyed = True

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        page = self.page
        offered = {
            "turn_view": len(self.VIEWS) > 1,
            "step": len(page.choices) > 1,
            "pick_choice": len(page.choices) > 1,
            "turn_chart": len(page.charts) > 1,
            "text": bool(page.charts and (page.remarks or page.tables)),
            "zoom": bool(page.charts),
        }
        return offered.get(action, True) and super().check_action(action, parameters)

    def action_turn_view(self, step: int) -> None:
        self.action_view((self.VIEWS.index(self.view) + step) % len(self.VIEWS))

    def action_view(self, index: int) -> None:
        self.view, self.page_view.index = self.VIEWS[index], 0
        self._show_heading()
        self.invalidate()

    def action_step(self, step: int) -> None:
        choices = self.page.choices
        now = self.choice if self.choice in choices else self.page.choice
        self._turn_to((choices.index(now) + step) % len(choices) if now in choices else 0)

    def action_pick_choice(self) -> None:
        choices, now = self.page.choices, self.page.choice
        self.choose("Go to", choices, self._turn_to, choices.index(now) if now in choices else 0)

    def action_turn_chart(self, step: int) -> None:
        self.page_view.index = (self.page_view.index + step) % len(self.page.charts)
        self.show_page(self.page)

    def action_enlarge(self) -> None:
        self.page_view.enlarged = not self.page_view.enlarged
        self.show_page(self.page)

    def action_text(self) -> None:
        self.page_view.text_only = not self.page_view.text_only
        self.show_page(self.page)

    def action_zoom(self, x_factor: float, y_factor: float) -> None:
        self.chart_view.zoom(x_factor, y_factor)

    def action_reset(self) -> None:
        self.chart_view.reset()

    def action_pan(self, right: int, down: int) -> None:
        self.chart_view.pan(right * _PAN, down * _PAN)

    def action_cursor(self, right: int, down: int) -> None:
        if self.page_view.has_class("text-only"):
            self.page_view.text.scroll_relative(8 * right, 3 * down, animate=False)
        else:
            self.chart_view.move_cursor(right, down)

    def action_hide_cursor(self) -> None:
        self.chart_view.hide_cursor()

    def _turn_to(self, index: int) -> None:
        self.choice = self.page.choices[index % len(self.page.choices)]
        self.invalidate()

    async def _load_and_show(self) -> None:
        patience_s, self._keyed = _PATIENCE_AFTER_KEY_S if self._keyed else _PATIENCE_S, False
        patience = asyncio.get_running_loop().call_later(patience_s, self._say_slow)
        try:
            page = await self._load_or_explain()
        finally:
            patience.cancel()
        self._slow = False
        self.show_page(page)

    async def _load_or_explain(self) -> Page:
        if self.NEEDS_SHOT and self.shot_id is None:
            return Page("", remarks=("There is no shot yet.",))
        with self.console.surviving():
            try:
                return await self.load()
            except DoghouseError as error:
                return Page("", remarks=(f"Nothing to show: {error}",))
        return Page("", remarks=("This screen has a fault of its own. The others still work.",))

    def _say_slow(self) -> None:
        self._slow = True
        self._show_heading()

    def _show_heading(self) -> None:
        heading = Text(no_wrap=True, overflow="ellipsis")
        roomy = sum(len(view) + 2 for view in self.VIEWS) + len(self.page.title) < self.size.width
        for index, view in enumerate(self.VIEWS if len(self.VIEWS) > 1 else ()):
            click = Style.from_meta({"@click": f"app.pane_action('view({index})')"})
            if view == self.view:
                place = "" if roomy else f" {index + 1}/{len(self.VIEWS)}"
                heading.append(f" {view}{place} ", "bold reverse")
            elif roomy:
                heading.append(f" {view} ", click)
        heading.append(f" {one_line(self.page.title)}", "bold")
        if place := self.page_view.describe_place():
            heading.append(f" · {place}")
        if self._slow:
            heading.truncate(max(self.size.width - 10, 1), overflow="ellipsis")
            heading.append("  working…", self.palette.colour("warn"))
        self._heading.update(heading, layout=False)
