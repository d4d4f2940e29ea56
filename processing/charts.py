"""Charts as data. An analysis describes its pictures once; the console and matplotlib draw them."""

from dataclasses import dataclass
from typing import Literal

from processing.arrays import Floats

Tone = Literal["data", "second", "third", "model", "faint", "good", "warn", "bad"]
"""A role, from which each renderer takes both a colour and a marker."""
Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Series:
    """Points, or a line that NaN breaks."""

    x: Floats
    y: Floats
    label: str = ""
    style: Literal["line", "points", "dashes"] = "line"
    """`dashes` are level marks, for picks on an image."""
    tone: Tone = "data"
    names: tuple[str, ...] = ()
    """Of each point, for the console's cursor to read."""


@dataclass(frozen=True)
class Label:
    """A letter or a word in a chart. Without `y`, it stands above the chart."""

    text: str
    x: float
    y: float | None = None
    tone: Tone = "data"


@dataclass(frozen=True, eq=False)
class Image:
    """Values on a grid, one row for each x as a record has one for each trace. NaN is blank."""

    values: Floats
    x: Floats
    """Of each row; increasing, not always evenly."""
    y: Floats
    """Of each column; increasing."""
    style: Literal["seismic", "wiggle", "heat", "classes"] = "heat"
    """`seismic` and `wiggle` are signed; `classes` are indexes into `classes`."""
    limits: tuple[float, float] | None = None
    label: str = ""
    classes: tuple[str, ...] = ()
    lows: Floats | None = None
    """Where a value stands for many samples: it is then their greatest, and this their least."""
    names: tuple[str, ...] = ()
    """Of each row, for the console's cursor to read."""


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...] = ()
    image: Image | None = None
    log_x: bool = False
    log_y: bool = False
    y_down: bool = False
    equal_axes: bool = False
    x_limits: tuple[float, float] | None = None
    y_limits: tuple[float, float] | None = None
    """Low and high, even with `y_down`."""
    labels: tuple[Label, ...] = ()
    wide: bool = False
    """It needs the page's whole width, so the page's charts stand one above the other."""


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    title: str = ""


@dataclass(frozen=True, eq=False)
class Page:
    """What an analysis shows at one time: on a screen, in a picture or as printed text."""

    title: str
    charts: tuple[Chart, ...] = ()
    """The most important first: a small terminal shows fewer at once."""
    remarks: tuple[str, ...] = ()
    """Plain text: the conclusions, and what the data can't tell."""
    tables: tuple[Table, ...] = ()
    choices: tuple[str, ...] = ()
    """The stations, gathers or soundings that the console can step through."""
    choice: str | None = None
    """The one of them that this page shows."""
