"""A whole chart as lines of the screen: title, legend, axes and plot."""

from dataclasses import dataclass

import numpy as np
from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from processing.charts import Chart, Span
from processing.display.images import value_limits
from tui.charts.canvas import style_of
from tui.charts.plot import CLASS_COLOURS, CLASS_GLYPHS, Plot, heat_colours, marker_of
from tui.charts.scale import Scale, number
from tui.text import one_line
from tui.theme import Palette

SMALLEST = 16, 6
"""Columns and rows."""
_MOST_LEGEND_ROWS = 3


@dataclass(frozen=True, eq=False)
class Frame:
    lines: list[Strip]
    plot: Plot
    top: int
    left: int
    """Where the plot starts."""


def draw_frame(
    chart: Chart, window: tuple[Span, Span], width: int, height: int, palette: Palette
) -> Frame:
    faint = style_of(palette.tones["faint"], palette.paper)
    head = _head(chart, width, min(height // 6 + 1, _MOST_LEGEND_ROWS), palette)
    above = [label for label in chart.labels if label.y is None]
    rows = height - len(head) - bool(above) - 2
    x, y = Scale(window[0], chart.log_x), Scale(window[1], chart.log_y)
    most_ticks = max(rows // 3, min(rows // 2, 5))
    if chart.equal_axes:
        x, y = _equal(x, y, width - 7, rows)
    ticks = y.ticks(most_ticks) if chart.y_label or not chart.equal_axes else []
    margin = min(max([3, *(len(number(tick)) for tick in ticks)]), width // 3)
    plot = Plot(rows, width - margin - 1, x, y, chart.y_down, palette)
    if chart.image and chart.image.values.size:
        plot.draw_image(chart.image)
    tags = _tags(chart)
    # Lines first, since a marker can cover a line but not the reverse.
    for series in sorted(chart.series, key=lambda series: series.style != "line"):
        plot.draw_series(series, tags.get(series.label, "") if series.style == "line" else "")
    plot.draw_tags()
    for label in chart.labels:
        if label.y is not None:
            plot.draw_label(label)
    if above:
        lane = Plot(1, plot.columns, x, y, True, palette)
        for label in above:
            lane.draw_label(label)
        head.append(Strip([Segment(" " * (margin + 1), faint), *lane.canvas.strips()[0]]))
    names = {int(plot.place(0.0, tick)[0].clip(0, rows - 1)): number(tick) for tick in ticks}
    body = []
    for row, strip in enumerate(plot.canvas.strips()):
        side = f"{names[row][:margin]:>{margin}}┤" if row in names else f"{'':{margin}}│"
        body.append(Strip([Segment(side, faint), *strip], width))
    upright = chart.y_label and f"{'↓' if chart.y_down else '↑'} {chart.y_label} · "
    foot = [
        Strip([Segment(f"{'':{margin}}└{_ruler(x, plot.columns, _is_counted(chart))}", faint)]),
        Strip([Segment(one_line(f"{upright}→ {chart.x_label}"), faint)]),
    ]
    lines = [line.adjust_cell_length(width, faint) for line in (*head, *body, *foot)]
    return Frame(lines, plot, len(head), margin + 1)


def _tags(chart: Chart) -> dict[str, str]:
    """A digit for each label of a line, where only colour would tell them apart."""
    labels = dict.fromkeys(s.label for s in chart.series if s.label and s.style == "line")
    return dict(zip(labels, "123456789", strict=False)) if len(labels) > 1 else {}


def _equal(x: Scale, y: Scale, columns: int, rows: int) -> tuple[Scale, Scale]:
    """Widen one scale so that both have one size. A cell is twice as high as it is wide."""
    ratio = (x.width / columns) / (y.width / (2 * rows))
    if ratio > 1:
        return x, y.part(0.5 - ratio / 2, 0.5 + ratio / 2)
    return x.part(0.5 - 0.5 / ratio, 0.5 + 0.5 / ratio), y


def _is_counted(chart: Chart) -> bool:
    """Whether x counts things, such as channels, so that a tick between two would mean nothing."""
    x = chart.image.x if chart.image else np.concatenate([[], *(s.x for s in chart.series)])
    return bool(len(x) and (np.nan_to_num(x) % 1 == 0).all() and np.nanmax(x, initial=0) >= 1)


def _ruler(scale: Scale, columns: int, counted: bool) -> str:
    ruler, free = "─" * columns, 0
    longest = max([2, *(len(number(tick)) for tick in scale.ticks(columns // 8))])
    for tick in scale.ticks(max(columns // (longest + 6), min(columns // (longest + 3), 4))):
        text = f" {number(tick)} "
        column = round(float(scale.share(tick)) * columns - len(text) / 2)
        text, column = (text[1:], 0) if column < 0 else (text, column)
        text = text[:-1] if column + len(text) > columns else text
        column = min(column, columns - len(text))
        if column >= free and not (counted and scale.width > 0.99 and tick % 1):
            ruler = ruler[:column] + text + ruler[column + len(text) :]
            free = column + len(text)
    return ruler


def _head(chart: Chart, width: int, most_rows: int, palette: Palette) -> list[Strip]:
    """The title, and as much of the legend as there is room for."""
    text = style_of(palette.ink, palette.paper)
    rows = [[Segment(one_line(chart.title), text + Style(bold=True))]]
    for entry in _legend(chart, palette):
        used = sum(cell_len(segment.text) for segment in (*rows[-1], *entry))
        if used + 2 <= width:
            rows[-1] += [Segment("  ", text), *entry]
        elif len(rows) < most_rows:
            rows.append(entry)
    return [Strip(row) for row in rows]


def _legend(chart: Chart, palette: Palette) -> list[list[Segment]]:
    text = style_of(palette.ink, palette.paper)
    tags = _tags(chart)
    entries = [
        [
            Segment(
                marker_of(series) + tags.get(label, ""),
                style_of(palette.tones[series.tone], palette.paper),
            ),
            Segment(f" {one_line(label)}", text),
        ]
        for label, series in {series.label: series for series in chart.series}.items()
        if label
    ]
    image = chart.image
    if image and image.style == "classes":
        for index, name in enumerate(image.classes):
            kind = index % len(CLASS_GLYPHS)
            swatch = Segment(CLASS_GLYPHS[kind] * 2, style_of(0, CLASS_COLOURS[kind]))
            entries.append([swatch, Segment(f" {one_line(name)}", text)])
    elif image and image.style == "heat":
        low, high = (number(float(f"{limit:.3g}")) for limit in value_limits(image))
        ramp = [Segment(" ", style_of(0, int(c))) for c in heat_colours(np.linspace(0, 1, 6))]
        name = one_line(f"{high} {image.label}")
        entries.append([Segment(f"{low} ", text), *ramp, Segment(f" {name}", text)])
    return entries
