"""The inside of a chart: its image, then its series, then its labels."""

from dataclasses import replace

import numpy as np
from rich.cells import cell_len

from processing.arrays import Floats, Integers
from processing.charts import Image, Label, Series, Tone
from processing.display.envelope import cell_edges
from processing.display.images import pixels_of, signed_colours, value_limits
from tui.charts.canvas import Canvas, pack, unpack
from tui.charts.scale import Scale
from tui.text import one_line
from tui.theme import MARKERS, Palette

HEAT = (0x14103C, 0x3E4A89, 0x26828E, 0x35B779, 0xB4DE2C, 0xFFF7A0)
CLASS_COLOURS = (0x56B4E9, 0xE69F00, 0x2FBF91, 0xCC79A7, 0xF0E442, 0x777777, 0xBBBBBB, 0xE8703A)
CLASS_GLYPHS = "|/-o×·?+"
DASHES = "▔━▁"
_LEVELS = 8
_DOTS_PER_WIGGLE = 5.5
_WIDEST_PICK = 6
_CROWDED_SHARE = 0.2


class Plot:
    def __init__(self, rows: int, columns: int, x: Scale, y: Scale, y_down: bool, palette: Palette):
        self.canvas = Canvas(rows, columns, palette.paper)
        self.rows, self.columns = rows, columns
        self.x, self.y, self.y_down = x, y, y_down
        self.has_wiggles = False
        self._trace_columns = 1.0
        self._tags: list[tuple[Floats, Floats, str, Tone]] = []
        self._palette = palette

    def place(self, x: Floats | float, y: Floats | float) -> tuple[Floats, Floats]:
        """Rows and columns, with their fractions, from the top left corner."""
        down = self.y.share(y) if self.y_down else 1 - self.y.share(y)
        almost = 1 - 1e-9  # A point on the far edge is inside.
        return down * self.rows * almost, self.x.share(x) * self.columns * almost

    def point_at(self, row: float, column: float) -> tuple[float, float]:
        down = row / self.rows
        return (
            float(self.x.value(column / self.columns)),
            float(self.y.value(down if self.y_down else 1 - down)),
        )

    def draw_image(self, image: Image) -> None:
        low, high = value_limits(image)
        self.has_wiggles = image.style == "wiggle" and self._draw_wiggles(image, high)
        if self.has_wiggles:
            return
        spacing = np.nan_to_num(np.median(np.diff(self.x.share(cell_edges(image.x)))))
        self._trace_columns = float(np.clip(spacing * self.columns, 1, _WIDEST_PICK))
        per_cell = 1 if image.style == "classes" else 2
        x_edges, y_edges = self.x.edges(self.columns), self.y.edges(self.rows * per_cell)
        lows, highs = map(self._upright, pixels_of(image, x_edges, y_edges))
        blank = np.isnan(highs)
        if image.style == "classes":
            indexes = np.nan_to_num(highs).astype(int) % len(CLASS_GLYPHS)
            self.canvas.papers[~blank] = np.take(CLASS_COLOURS, indexes[~blank])
            glyphs = np.take([ord(glyph) for glyph in CLASS_GLYPHS], indexes[~blank])
            rows, columns = np.nonzero(~blank)
            self.canvas.put(rows, columns, glyphs, 0)
            return
        if image.style == "heat":
            colours = heat_colours(_stepped((highs - low) / (high - low), 3 * _LEVELS))
        else:
            corners = unpack((self._palette.paper, *self._palette.signed))
            colours = pack(signed_colours(highs / high, -lows / high, corners, _LEVELS))
        self.canvas.paint(np.where(blank, self._palette.paper, colours))

    def draw_series(self, series: Series, tag: str = "") -> None:
        """`tag` is written at a line's end. A marker there would pass for a reading."""
        rows, columns = self.place(series.x, series.y)
        if series.style == "line":
            rows, columns = self._joined(rows, columns)
        inside = (rows >= 0) & (rows < self.rows) & (columns >= 0) & (columns < self.columns)
        rows, columns = rows[inside], columns[inside]
        crowded = len(rows) > _CROWDED_SHARE * self.rows * self.columns
        if series.style == "line" or (crowded and series.tone in ("data", "faint")):
            dots = np.zeros((self.rows * 4, self.columns * 2), bool)
            dots[(rows * 4).astype(int), (columns * 2).astype(int)] = True
            self.canvas.dot(dots, self._palette.tones[series.tone], self._palette.paper)
            if tag and len(rows):
                self._tags.append((rows[-1:], columns[-1:], tag, series.tone))
        elif series.style == "dashes" and marker_of(series) in DASHES:
            glyphs = np.take([ord(dash) for dash in DASHES], (rows % 1 * 3).astype(int))
            # On a density image a pick spans its trace.
            for shift in np.linspace(-0.5, 0.5, 2 * int(self._trace_columns) + 1)[1:-1]:
                beside = (columns + shift * self._trace_columns).clip(0, self.columns - 1)
                self._put(rows, beside, glyphs, series.tone)
        else:
            self._put(rows, columns, ord(MARKERS[series.tone]), series.tone)

    def draw_tags(self) -> None:
        for rows, columns, tag, tone in self._tags:
            self._put(rows, columns, ord(tag), tone)

    def draw_label(self, label: Label) -> None:
        row, column = self.place(label.x, self.y.span[0] if label.y is None else label.y)
        if 0 <= row < self.rows and 0 <= column < self.columns:
            text = [c if cell_len(c) == 1 else "?" for c in one_line(label.text)[: self.columns]]
            start = min(max(int(column) - len(text) // 2, 0), self.columns - len(text))
            columns = start + np.arange(len(text), dtype=float)
            glyphs = np.array([ord(character) for character in text], int)
            self._put(np.full(len(text), row), columns, glyphs, label.tone)

    def _put(self, rows: Floats, columns: Floats, glyphs: Integers | int, tone: Tone) -> None:
        ink, paper = self._palette.tones[tone], self._palette.paper
        self.canvas.put(rows.astype(int), columns.astype(int), glyphs, ink, paper)

    def _upright(self, pixels: Floats) -> Floats:
        return pixels.T if self.y_down else pixels.T[::-1]

    def _joined(self, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """Points, a dot apart, along the parts of a line that cross the plot."""
        points = np.column_stack([rows, columns])
        starts, steps = points[:-1], np.diff(points, axis=0)
        with np.errstate(all="ignore"):
            near, far = -starts / steps, (np.array([self.rows, self.columns]) - starts) / steps
        enters = np.fmax(np.fmax.reduce(np.fmin(near, far), axis=1), 0)
        leaves = np.fmin(np.fmin.reduce(np.fmax(near, far), axis=1), 1)
        crossing = np.isfinite(steps).all(axis=1) & (enters <= leaves)
        starts = starts[crossing] + enters[crossing, None] * steps[crossing]
        steps = steps[crossing] * (leaves - enters)[crossing, None]
        counts = np.ceil(np.abs(steps * (4, 2)).max(axis=1, initial=0)).astype(int) + 1
        parts = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(parts)) - (counts.cumsum() - counts)[parts]) / counts[parts]
        joined = np.concatenate([points, starts[parts] + shares[:, None] * steps[parts]])
        return joined[:, 0], joined[:, 1]

    def _draw_wiggles(self, image: Image, clip: float) -> bool:
        """Traces with their peaks filled in; False if they stand too close to be told apart."""
        width, height = self.columns * 2, self.rows * 4
        bases = self.x.share(image.x) * width
        shown = (bases >= 0) & (bases < width)
        spacing = float(np.median(np.diff(self.x.share(cell_edges(image.x))))) * width
        if not shown.any() or not spacing >= _DOTS_PER_WIGGLE:
            return False
        lows = None if image.lows is None else image.lows[shown]
        traces = replace(image, values=image.values[shown], lows=lows)
        reach = min(spacing, width / 4) * 0.48
        lefts, rights = (
            self._upright(np.clip(side / clip, -1.25, 1.25) * reach)
            for side in pixels_of(traces, None, self.y.edges(height))
        )
        # Each row of dots reaches half-way to the next, so that a steep flank has no holes.
        middles = (lefts + rights) / 2
        between = (middles[1:] + middles[:-1]) / 2
        for part in (slice(1, None), slice(None, -1)):
            lefts[part], rights[part] = (
                np.fmin(lefts[part], between),
                np.fmax(rights[part], between),
            )
        rows, which = np.nonzero(np.isfinite(lefts))
        base = np.floor(bases[shown][which]) + 0.5
        firsts = (base + np.minimum(lefts[rows, which], 0)).clip(0, width - 1).astype(int)
        lasts = (base + rights[rows, which]).clip(0, width - 1).astype(int)
        changes = np.zeros((height, width + 1), int)
        np.add.at(changes, (rows, firsts), 1)
        np.add.at(changes, (rows, lasts + 1), -1)
        self.canvas.dot(changes.cumsum(axis=1)[:, :-1] > 0, self._palette.ink)
        return True


def marker_of(series: Series) -> str:
    """As the legend shows it."""
    if series.style == "dashes" and series.tone in ("good", "data", "model"):
        return DASHES[1]
    return "⠒⠒" if series.style == "line" else MARKERS[series.tone]


def heat_colours(shares: Floats) -> Integers:
    stops = np.linspace(0, 1, len(HEAT))
    return pack(np.stack([np.interp(shares, stops, channel) for channel in unpack(HEAT).T], -1))


def _stepped(shares: Floats, levels: int) -> Floats:
    return np.asarray(np.round(np.nan_to_num(shares).clip(0, 1) * levels) / levels)
