"""The widget that shows a chart, with zoom, pan and a cursor."""

import logging
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.filter import ANSIToTruecolor, LineFilter
from textual.geometry import Region
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from processing.charts import Chart, Span
from processing.display.images import limits_of
from tui.charts.canvas import style_of
from tui.charts.frame import SMALLEST, Frame, draw_frame
from tui.charts.reading import name_at, nearest, read_at
from tui.charts.scale import Scale
from tui.text import one_line
from tui.theme import DARK, LIGHT

_DEEPEST_ZOOM = 1e-5
_log = logging.getLogger(__name__)


class ChartView(Widget):
    """It has no keys of its own: its pane calls `zoom`, `pan` and `move_cursor`."""

    ALLOW_SELECT = False

    @dataclass
    class Moved(Message):
        """The cursor or the window has moved."""

        view: "ChartView"
        window_changed: bool

    def __init__(self, chart: Chart | None = None, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.chart = chart
        self.window: tuple[Span, Span] | None = None
        """The part that is shown, once the observer has zoomed or panned."""
        self.cursor: tuple[float, float] | None = None
        """In the chart's own coordinates."""
        self.bounds: tuple[Span, Span] | None = None
        """How far one can zoom out, if further than the chart's limits."""
        self.reading: str | None = None
        """Shown in place of what the cursor reads off the chart."""
        self.is_chosen = False
        """Whether to mark it as the one of several that the keys act on."""
        self._frame: Frame | None = None
        self._drawn_for: object = None
        self._instead, self._colours, self._width = "", DARK, 0

    def show(self, chart: Chart | None, instead: str = "") -> None:
        """The zoom and the cursor stay as long as the axes mean the same."""
        old, self.chart, self._instead = self.chart, chart, one_line(instead)
        if not (old and chart and (old.x_label, old.y_label) == (chart.x_label, chart.y_label)):
            self.window = self.cursor = None
        self.refresh()

    @property
    def shown(self) -> tuple[Span, Span]:
        return self.window or (limits_of(self.chart) if self.chart else ((0, 1), (0, 1)))

    def zoom(self, x_factor: float, y_factor: float) -> None:
        """Magnify about the cursor, or else the middle."""
        if self.chart:
            parts = []
            for axis, (scale, factor) in enumerate(
                zip(self._scales(), (x_factor, y_factor), strict=True)
            ):
                about = float(scale.share(self.cursor[axis]).clip(0, 1)) if self.cursor else 0.5
                parts.append(scale.part(about - about / factor, about + (1 - about) / factor))
            self._set_window(parts)

    def pan(self, right: float, down: float) -> None:
        """By shares of the window."""
        if self.chart:
            x, y = self._scales()
            up = down if self.chart.y_down else -down
            self._set_window([x.part(right, 1 + right), y.part(up, 1 + up)])

    def reset(self) -> None:
        self.window = None
        self.refresh()
        self.post_message(self.Moved(self, True))

    def move_cursor(self, right: int, down: int) -> None:
        """By a cell, or by a trace where traces are wider. The first move puts it in the middle."""
        if not (frame := self._drawn()) or not self.chart:
            return
        plot, image = frame.plot, self.chart.image
        if self.cursor is None or self._cursor_cell(frame) is None:
            self.put_cursor(*plot.point_at(plot.rows / 2, plot.columns / 2))
            return
        row, column = plot.place(*self.cursor)
        x, y = plot.point_at(float(row) + down / 2, float(column) + right)
        if image and image.values.size and right:
            here = nearest(image.x, self.cursor[0])
            x = float(image.x[np.clip(here + right, 0, len(image.x) - 1)])
            if abs(plot.place(x, y)[1] - column) < 0.2:
                x = plot.point_at(0, float(column) + right)[0]
        self.put_cursor(x, y)

    def put_cursor(self, x: float, y: float) -> None:
        """The window follows it, as far as the chart goes."""
        if not self.chart:
            return
        if self.chart.image and self.chart.image.values.size:
            image_x = self.chart.image.x
            x = float(image_x[nearest(image_x, x)]) if image_x[0] <= x <= image_x[-1] else x
        frame = self._drawn()
        before = frame and self._cursor_cell(frame)
        scales = [frame.plot.x, frame.plot.y] if frame else self._scales()
        shares = [float(scale.share(value)) for scale, value in zip(scales, (x, y), strict=True)]
        shifts = [0.0 if 0 <= share <= 1 else share - 0.5 for share in shares]
        if any(shifts) and np.isfinite(shifts).all():
            pairs = zip(self._scales(), shifts, strict=True)
            self._set_window([scale.part(shift, 1 + shift) for scale, shift in pairs])
            scales = self._scales()
        self.cursor = float(np.clip(x, *scales[0].span)), float(np.clip(y, *scales[1].span))
        self.reading = None
        # Only the lines that change are sent to the terminal again.
        for cell in (before, frame and self._cursor_cell(frame)):
            if cell:
                self.refresh(Region(0, cell[0], self.size.width, 1))
        self.refresh_reading()
        self.post_message(self.Moved(self, False))

    @property
    def has_wiggles(self) -> bool:
        return bool((frame := self._drawn()) and frame.plot.has_wiggles)

    def point_name(self) -> str:
        """Of the point at the cursor, if it has one."""
        frame = self._drawn()
        return (
            name_at(self.chart, frame.plot, *self.cursor)
            if self.chart and frame and self.cursor
            else ""
        )

    def hide_cursor(self) -> None:
        self.cursor = None
        self.refresh()

    def refresh_reading(self) -> None:
        self.refresh(Region(0, self.size.height - 2, self.size.width, 2))

    def on_click(self, event: events.Click) -> None:
        if (frame := self._drawn()) and (offset := event.get_content_offset(self)):
            row, column = offset.y - frame.top, offset.x - frame.left
            if 0 <= row < frame.plot.rows and 0 <= column < frame.plot.columns:
                self.put_cursor(*frame.plot.point_at(row + 0.5, column + 0.5))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        event.stop()
        self.zoom(1.25, 1.25)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        event.stop()
        self.zoom(0.8, 0.8)

    def get_line_filters(self) -> Sequence[LineFilter]:
        # Its colours are all true colours already, and converting them took half of a frame's time.
        return [one for one in super().get_line_filters() if not isinstance(one, ANSIToTruecolor)]

    def render_lines(self, crop: Region) -> list[Strip]:
        self._drawn()
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        frame, palette, width = self._frame, self._colours, self._width
        if frame is None or self.chart is None or y >= len(frame.lines):
            text = textwrap.wrap(self._instead, max(width, 1))[y : y + 1]
            style = style_of(palette.tones["faint"], palette.paper)
            return Strip([Segment("".join(text), style)]).adjust_cell_length(width, style)
        line, inverse = frame.lines[y], style_of(palette.paper, palette.ink) + Style(bold=True)
        if y == 0 and self.is_chosen:
            line = Strip([Segment("▶", inverse), *line]).crop(0, width)
        if self.cursor and (cell := self._cursor_cell(frame)):
            if y == cell[0]:
                line = _written(_written(line, frame.left - 1, "▶", inverse), cell[1], "┼", inverse)
            elif y == len(frame.lines) - 2:
                line = _written(line, cell[1], "▲", inverse)
            elif y == len(frame.lines) - 1:
                reading = one_line(self.reading or read_at(self.chart, frame.plot, *self.cursor))
                line = Strip([Segment(f" {reading}", inverse)]).adjust_cell_length(width, inverse)
        return line

    def _scales(self) -> list[Scale]:
        logs = (self.chart.log_x, self.chart.log_y) if self.chart else (False, False)
        return [Scale(span, log) for span, log in zip(self.shown, logs, strict=True)]

    def _set_window(self, wanted: list[Scale]) -> None:
        assert self.chart
        spans = []
        for scale, bound, now in zip(
            wanted, self.bounds or limits_of(self.chart), self.shown, strict=True
        ):
            whole = Scale(bound, scale.log)
            start, end = whole.share(scale.span)
            size = min(end - start, 1)
            start = min(max(start, 0), 1 - size)
            spans.append(whole.part(start, start + size).span if size > _DEEPEST_ZOOM else now)
        self.window = spans[0], spans[1]
        self.refresh()
        self.post_message(self.Moved(self, True))

    def _cursor_cell(self, frame: Frame) -> tuple[int, int] | None:
        if self.cursor:
            row, column = frame.plot.place(*self.cursor)
            if -1e-6 <= row < frame.plot.rows and -1e-6 <= column < frame.plot.columns:
                return int(row) + frame.top, int(column) + frame.left
        return None

    def _drawn(self) -> Frame | None:
        (width, height), palette = self.size, DARK if self.app.current_theme.dark else LIGHT
        self._colours, self._width = palette, width
        wanted = self.chart, self.window, width, height, palette
        if wanted != self._drawn_for:
            self._drawn_for, self._frame = wanted, None
            if self.chart and width >= SMALLEST[0] and height >= SMALLEST[1]:
                try:
                    self._frame = draw_frame(self.chart, self.shown, width, height, palette)
                except Exception as error:
                    _log.exception("A chart could not be drawn")
                    failed = Chart(f"This chart can't be drawn ({error})", "", "")
                    self._frame = draw_frame(failed, limits_of(failed), width, height, palette)
        return self._frame


def _written(line: Strip, column: int, glyph: str, style: Style) -> Strip:
    return Strip.join([line.crop(0, column), Strip([Segment(glyph, style)]), line.crop(column + 1)])
