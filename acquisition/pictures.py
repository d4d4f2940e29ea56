"""Pages drawn with matplotlib, for `--plot`, the report and the console's saved pictures."""

import io
import math
import textwrap
import warnings
from typing import Literal

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from processing.charts import Chart, Image, Page, Series, Tone
from processing.display.envelope import cell_edges
from processing.display.images import limits_of, pixels_of, signed_colours, value_limits
from processing.errors import InputError
from processing.text import printable

FORMATS = ("png", "svg", "pdf")
_TONES: dict[Tone, tuple[str, str, str]] = {
    "data": ("#1f5fa8", "o", "-"),
    "second": ("#c2620a", "s", "--"),
    "third": ("#8a3fb0", "P", "-."),
    "model": ("#111111", "D", "-"),
    "faint": ("#999999", ".", ":"),
    "good": ("#008a3e", "o", "-"),
    "warn": ("#b88100", "^", "--"),
    "bad": ("#d01818", "X", "-."),
}
_CLASSES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#dddddd", "#777777", "#56b4e9")
_SIGNED = np.array([(1, 1, 1), (0.72, 0.1, 0.08), (0.1, 0.3, 0.7), (0.1, 0.08, 0.12)])
_MOST_WIGGLES = 200
_STYLE = {"text.parse_math": False, "font.size": 9, "svg.hashsalt": "doghouse"}


def draw_page(page: Page, format: str = "png", *, dpi: int = 150, remarks: bool = True) -> bytes:
    """The page's title, charts and remarks as one picture."""
    if format not in FORMATS:
        raise InputError(f"A picture can't be saved as '.{format}'. End it in .png, .svg or .pdf.")
    stacked = len(page.charts) < 2 or any(chart.wide for chart in page.charts)
    columns = 1 if stacked else 2 if len(page.charts) in (2, 4) else 3
    rows = max(math.ceil(len(page.charts) / columns), 1)
    width_in, height_in = (11, 4 + 2.5 * rows) if stacked else (4 + 3.5 * columns, 0.8 + 4.2 * rows)
    lines = [
        line
        for remark in (page.remarks[:12] if remarks else ())
        for line in textwrap.wrap(printable(remark), int(width_in * 14), max_lines=4)
    ]
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # A name in a script that the font lacks, or too long to fit, is no reason to complain.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently|constrained_layout")
        figure = Figure((width_in, height_in + 0.16 * len(lines)), dpi, layout="constrained")
        figure.suptitle(printable(page.title), fontweight="bold", fontsize=11)
        if lines:
            figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=9)
        for index, chart in enumerate(page.charts, 1):
            _draw_chart(figure.add_subplot(rows, columns, index), chart)
        picture = io.BytesIO()
        figure.savefig(picture, format=format)
    return picture.getvalue()


def _draw_chart(axes: Axes, chart: Chart) -> None:
    x_span, y_span = limits_of(chart)
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    axes.set(xlim=x_span, ylim=y_span[::-1] if chart.y_down else y_span)
    axes.set(xlabel=printable(chart.x_label), ylabel=printable(chart.y_label))
    above = any(label.y is None for label in chart.labels)
    axes.set_title(printable(chart.title), pad=16 if above else 6, fontsize=10)
    for axis, log, (low, high) in (
        (axes.xaxis, chart.log_x, x_span),
        (axes.yaxis, chart.log_y, y_span),
    ):
        # The default formatter of a log axis writes mathtext, which is switched off.
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0:.8g}"))
        if log:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,)))
            axis.set_minor_formatter(NullFormatter())
    if chart.equal_axes:
        (left, right), (bottom, top) = x_span, y_span
        # A straight line of stations would otherwise leave the chart no height.
        spare = max((right - left) / 3 - (top - bottom), 0) / 2
        axes.set_ylim(*(bottom - spare, top + spare)[:: -1 if chart.y_down else 1])
        axes.set_aspect("equal")
    legend: list[Patch] = []
    if chart.image and chart.image.values.size:
        legend = _draw_image(axes, chart.image, chart)
    else:
        axes.grid(alpha=0.25)
    lines = [(_draw_series(axes, series), series.label) for series in chart.series]
    for label in chart.labels:
        axes.annotate(
            printable(label.text),
            (label.x, 1.0 if label.y is None else label.y),
            (0, 3),
            xycoords=("data", "axes fraction" if label.y is None else "data"),
            textcoords="offset points",
            ha="center",
            color=_TONES[label.tone][0],
            annotation_clip=True,
        )
    entries = {label: line for line, label in lines if label}
    entries |= {str(patch.get_label()): patch for patch in legend}
    if entries:
        place: Literal["lower right", "best"] = "lower right" if chart.image else "best"
        axes.legend(entries.values(), map(printable, entries), fontsize=8, loc=place)


def _draw_series(axes: Axes, series: Series) -> Artist:
    colour, marker, dashes = _TONES[series.tone]
    if series.style == "line":
        width = 0.8 if series.tone == "faint" else 1.3
        return axes.plot(series.x, series.y, color=colour, linestyle=dashes, linewidth=width)[0]
    level = series.style == "dashes"
    size = (9 if level else 4.5) * (1 if len(series.x) < 300 else 0.5)
    return axes.plot(
        series.x,
        series.y,
        color=colour,
        linestyle="",
        marker="_" if level and series.tone in ("good", "data", "model") else marker,
        markersize=size if series.tone in ("good", "data", "model") else min(size, 5),
        markeredgewidth=1.8 if level else 0.6,
        fillstyle="none" if series.tone == "model" else "full",
    )[0]


def _draw_image(axes: Axes, image: Image, chart: Chart) -> list[Patch]:
    low, high = value_limits(image)
    (left, right), (bottom, top) = limits_of(chart)
    box = axes.get_window_extent()
    shown = (image.x >= left) & (image.x <= right)
    if image.style == "wiggle" and 0 < shown.sum() <= _MOST_WIGGLES:
        spacing = float(np.median(np.diff(cell_edges(image.x))))
        swings = np.clip(np.nan_to_num(image.values[shown] / high), -1.4, 1.4) * spacing * 0.52
        during = (cell_edges(image.y)[1:] >= bottom) & (cell_edges(image.y)[:-1] <= top)
        y, traces = image.y[during], list(zip(image.x[shown], swings[:, during], strict=True))
        lobes = [np.c_[x + np.r_[0, s.clip(0), 0], np.r_[y[:1], y, y[-1:]]] for x, s in traces]
        wiggles = [np.c_[x + swing, y] for x, swing in traces]
        if len(y):
            axes.add_collection(PolyCollection(lobes, facecolors="k", lw=0, rasterized=True))
            axes.add_collection(LineCollection(wiggles, colors="k", lw=0.4, rasterized=True))
        return []
    x_edges = (np.geomspace if chart.log_x else np.linspace)(left, right, int(box.width * 0.9))
    y_edges = (np.geomspace if chart.log_y else np.linspace)(bottom, top, int(box.height * 0.9))
    lows, highs = (pixels.T for pixels in pixels_of(image, x_edges, y_edges))
    # The pixels are even on the paper, whatever the axes' scales.
    paper = axes.inset_axes((0, 0, 1, 1), zorder=-1)
    paper.set_axis_off()
    axes.patch.set_visible(False)
    if image.style in ("seismic", "wiggle"):
        highs = signed_colours(highs / high, -lows / high, _SIGNED).clip(0, 1)
    picture = paper.imshow(
        highs, aspect="auto", origin="upper" if chart.y_down else "lower", interpolation="nearest"
    )
    if image.style == "classes":
        colours = [_CLASSES[index % len(_CLASSES)] for index in range(len(image.classes) or 1)]
        picture.set(cmap=ListedColormap(colours), clim=(-0.5, len(colours) - 0.5))
        return [Patch(color=c, label=name) for c, name in zip(colours, image.classes, strict=False)]
    if image.style == "heat":
        picture.set(cmap="viridis", clim=(low, high))
        axes.figure.colorbar(picture, ax=axes, label=printable(image.label))
    return []
