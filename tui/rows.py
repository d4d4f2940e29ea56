"""A list that makes only the rows in sight, so that its length costs nothing."""

from collections.abc import Callable
from dataclasses import dataclass

from rich.style import Style
from rich.text import Text
from textual import events
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip


class RowList(ScrollView, can_focus=False):
    """It has no keys of its own: its pane calls `move`, and `show` whenever the rows change."""

    ALLOW_SELECT = False
    DEFAULT_CSS = "RowList { overflow-x: hidden; overflow-y: auto; }"

    @dataclass
    class Clicked(Message):
        index: int
        twice: bool

    def __init__(self, row: Callable[[int], Text], empty: str = "", classes: str = "") -> None:
        super().__init__(classes=classes)
        self.count = 0
        self.index = 0
        self._row, self._empty = row, empty
        self._look = Style(), 0

    def show(self, count: int, index: int) -> None:
        index = min(max(index, 0), max(count - 1, 0))
        moved = (count, index) != (self.count, self.index)
        self.count, self.index = count, index
        self.virtual_size = Size(0, count)
        if moved:
            self.call_after_refresh(self._keep_in_sight)
        self.refresh()

    def move(self, rows: int) -> None:
        self.show(self.count, self.index + rows)

    def on_resize(self) -> None:
        self._keep_in_sight()

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        if offset and (index := offset.y + self.scroll_offset.y) < self.count:
            self.post_message(self.Clicked(index, event.chain > 1))

    def render_lines(self, crop: Region) -> list[Strip]:
        # Textual works these out anew whenever it is asked.
        self._look = self.rich_style, self.scrollable_content_region.width
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        index, (style, width) = y + self.scroll_offset.y, self._look
        if index < self.count:
            chosen = index == self.index
            text = Text.assemble("▶" if chosen else " ", self._row(index))
        else:
            chosen, text = False, Text(self._empty if index == 0 else "")
        if chosen:
            style += Style(bgcolor=self.app.current_theme.panel, bold=True)
        text.truncate(width, overflow="ellipsis", pad=True)
        return Strip(text.render(self.app.console)).apply_style(style)

    def _keep_in_sight(self) -> None:
        self.scroll_to_region(Region(0, self.index, 1, 1), animate=False, immediate=True)
