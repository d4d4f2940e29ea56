"""A page on the screen: as many of its charts as fit, with its remarks and tables."""

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Container, ScrollableContainer
from textual.widget import Widget
from textual.widgets import Static

from processing.charts import Page, Table
from tui.charts.view import ChartView
from tui.text import one_line, plain

MOST_CHARTS = 6
_CHART_COLUMNS, _CHART_ROWS = 50, 14
_TEXT_BESIDE_COLUMNS = 200
_MOST_TABLE_ROWS = 500


class PageView(Widget):
    def __init__(self) -> None:
        super().__init__()
        self.page = Page("")
        self.index = 0
        """Of the chart that the keys act on."""
        self.enlarged = False
        self.text_only = False
        self.views = [ChartView() for _ in range(MOST_CHARTS)]
        self.text = ScrollableContainer(classes="text", can_focus=False)
        self._grid = Container(*self.views, classes="charts")
        self._remarks, self._tables = Static(classes="remarks"), Static(classes="tables")
        self._at_once = 1

    def compose(self) -> ComposeResult:
        yield self._grid
        with self.text:
            yield self._remarks
            yield self._tables

    @property
    def view(self) -> ChartView:
        return self.views[self.index % self._at_once]

    def show(self, page: Page) -> None:
        if (page.remarks, page.tables) != (self.page.remarks, self.page.tables):
            self._remarks.update(plain("\n".join(page.remarks)))
            self._tables.update(Text("\n\n").join(map(_laid_out, page.tables)))
        self.page = page
        self._place_charts()

    def on_resize(self) -> None:
        self._place_charts()

    def on_chart_view_moved(self, message: ChartView.Moved) -> None:
        if message.view is not self.view and message.view.display:
            self.index += self.views.index(message.view) - self.index % self._at_once
            self._place_charts()

    def _place_charts(self) -> None:
        page, (width, height) = self.page, self.size
        charts = () if self.text_only else page.charts
        has_text = bool(page.remarks or page.tables) and not (self.enlarged and charts)
        beside = bool(charts and page.tables) and width >= _TEXT_BESIDE_COLUMNS
        self.set_class(beside, "beside")
        self.set_class(not charts, "text-only")
        self._grid.display, self.text.display = bool(charts), has_text
        self._remarks.display, self._tables.display = bool(page.remarks), bool(page.tables)
        if has_text:
            width, height = (width * 2 // 3, height) if beside else (width, height * 3 // 4)
        width = 0 if any(chart.wide for chart in charts) else width
        columns, rows = _grid_for(1 if self.enlarged else len(charts), width, height)
        self._at_once = columns * rows
        self.index = min(self.index, max(len(page.charts) - 1, 0))
        first = self.index - self.index % self._at_once
        shown = charts[first : first + self._at_once]
        self._grid.styles.grid_size_columns = min(columns, max(len(shown), 1))
        for place, view in enumerate(self.views):
            view.display = place < len(shown)
            view.is_chosen = len(shown) > 1 and view is self.view
            if view.display:
                view.show(shown[place])

    def describe_place(self) -> str:
        count = len(self.page.charts)
        return f"chart {self.index + 1} of {count}" if count > self._at_once else ""


def _grid_for(count: int, width: int, height: int) -> tuple[int, int]:
    """Columns and rows of charts, none of them too small to read."""
    count = min(max(count, 1), MOST_CHARTS)
    columns = min(max(width // _CHART_COLUMNS, 1), count, 3)
    rows = min(max(height // _CHART_ROWS, 1), -(-count // columns), MOST_CHARTS // columns)
    return min(columns, -(-count // rows)), rows


def _laid_out(table: Table) -> Text:
    rows = [[one_line(cell) for cell in row] for row in table.rows[:_MOST_TABLE_ROWS]]
    head = [one_line(column) for column in table.columns]
    widths = [max(map(cell_len, column)) for column in zip(head, *rows, strict=False)]
    lines = [Text("  ".join(map(set_cell_size, row, widths)).rstrip()) for row in (head, *rows)]
    lines[0].stylize("underline")
    if table.title:
        lines.insert(0, plain(table.title, "bold"))
    if len(table.rows) > len(rows):
        lines.append(Text(f"and {len(table.rows) - len(rows):,} more rows"))
    return Text("\n").join(lines)
