"""A grid of character cells, held in arrays until it is turned into lines for the screen."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from processing.arrays import Floats, Integers, Mask

_BRAILLE = 0x2800
_DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_UPPER_HALF = ord("▀")


class Canvas:
    def __init__(self, rows: int, columns: int, paper: int) -> None:
        self.rows, self.columns = rows, columns
        self.glyphs = np.full((rows, columns), ord(" "), np.uint32)
        self.inks: Integers = np.full((rows, columns), paper, np.int64)
        self.papers: Integers = self.inks.copy()
        self._image: Integers = self.inks.copy()

    def paint(self, pixels: Integers) -> None:
        """Fill the canvas with colours, two to a cell, one above the other."""
        self.inks, self.papers = pixels[::2].copy(), pixels[1::2].copy()
        self._image = pixels[1::2]
        self.glyphs[:] = np.where(self.inks == self.papers, ord(" "), _UPPER_HALF)

    def dot(self, dots: Mask, ink: int, paper: int | None = None) -> None:
        """Add braille dots, four down and two across to a cell."""
        cells = dots.reshape(self.rows, 4, self.columns, 2)
        bits = (cells * _DOT_BITS[None, :, None, :]).sum(axis=(1, 3))
        rows, columns = np.nonzero(bits)
        before = self.glyphs[rows, columns]
        before = np.where(before >> 8 == _BRAILLE >> 8, before, _BRAILLE)
        self.put(rows, columns, before | bits[rows, columns], ink, paper)

    def put(
        self,
        rows: Integers,
        columns: Integers,
        glyphs: Integers | int,
        ink: int,
        paper: int | None = None,
    ) -> None:
        """Set cells. What was behind them is dimmed towards `paper`, so that they can be read."""
        if paper is not None:
            behind = self._image[rows, columns]
            self.papers[rows, columns] = pack(0.3 * unpack(behind) + 0.7 * unpack(paper))
        self.glyphs[rows, columns] = glyphs
        self.inks[rows, columns] = ink

    def strips(self) -> list[Strip]:
        keys = np.where(self.glyphs == ord(" "), self.papers, self.inks) << 24 | self.papers
        strips = []
        for glyphs, row in zip(self.glyphs, keys, strict=True):
            text = glyphs.astype("<u4").tobytes().decode("utf-32-le")
            starts = [0, *(np.flatnonzero(np.diff(row)) + 1).tolist(), self.columns]
            colours = row.tolist()
            segments = [Segment(text[a:b], _style(colours[a])) for a, b in pairwise(starts)]
            strips.append(Strip(segments, self.columns))
        return strips


def unpack(colours: Integers | int | tuple[int, ...]) -> Floats:
    return np.array(np.asarray(colours)[..., None] >> np.array([16, 8, 0]) & 255, float)


def pack(channels: Floats) -> Integers:
    packed: Integers = channels.round().clip(0, 255).astype(np.int64) @ np.array([65536, 256, 1])
    return packed


def style_of(ink: int, paper: int) -> Style:
    return _style(ink << 24 | paper)


@lru_cache(maxsize=32768)
def _style(key: int) -> Style:
    return Style.from_color(_colour(key >> 24), _colour(key & 0xFFFFFF))


@lru_cache(maxsize=4096)
def _colour(colour: int) -> Color:
    return Color.from_rgb(colour >> 16, colour >> 8 & 255, colour & 255)
