"""A shot as a gather: its traces side by side, with picks and flags."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from acquisition.dataset import Dataset
from processing.arrays import Floats, Integers
from processing.charts import Chart, Image, Label, Page, Series, Span, Tone
from processing.display.envelope import cell_edges, envelope
from processing.display.gain import arrivals_window, baselines, levels
from processing.display.layout import ALL_CHANNELS, arranged, components_of
from processing.errors import InputError
from processing.filters import agc, band_pass, notch
from processing.record import Record, Trace
from processing.traces.inspection import Flag, Inspection

Scaling = Literal["balanced", "AGC", "true amplitude"]
PICTURE = 10_000, 10_000_000
"""For `most`: the window at full resolution, without the rest of the record."""
_SURE_PICK = 0.5
_AGC_SHARE = 0.25
_AGC_CLIP = 1.8
_WORST_FIRST = (
    Flag.DEAD,
    Flag.GAP,
    Flag.REVERSED,
    Flag.SPIKY,
    Flag.MAINS,
    Flag.NOISY,
    Flag.WEAK,
    Flag.CLIPPED,
)


@dataclass(frozen=True)
class GatherOptions:
    component: str | None = None
    by_offset: bool | None = None
    """None leaves it to the geometry."""
    whole_record: bool = False
    """Else the window of the first arrivals."""
    scaling: Scaling = "balanced"
    band_hz: tuple[float | None, float | None] = (None, None)
    notch_hz: float | None = None
    x_span: Span | None = None
    time_span_ms: Span | None = None
    marked: tuple[int, ...] = ()
    """Channels to point at. Without a `component`, the first of them chooses it."""


@dataclass(frozen=True, eq=False)
class Gather:
    """The page, and for each trace of the component, from left to right, what a cursor needs."""

    shot_id: str
    page: Page
    bounds: tuple[Span, Span]
    x: Floats
    channels: Integers


def worst_flag(flags: int) -> tuple[str, str, Tone] | None:
    """The letter, name and tone of the flag that matters most."""
    flag = next((flag for flag in (*_WORST_FIRST, *Flag) if flags & flag), None)
    if flag is None:
        return None
    tone: Tone = "faint" if flag is Flag.CLIPPED else "bad" if flag in _WORST_FIRST[:3] else "warn"
    return flag.codes[0][0].upper(), flag.codes[0], tone


def gather_page(dataset: Dataset, shot_id: str, options: GatherOptions | None = None) -> Page:
    """At full resolution, for a picture."""
    return gather_of(dataset, shot_id, options or GatherOptions()).page


def gather_of(
    dataset: Dataset, shot_id: str, options: GatherOptions, most: tuple[int, int] | None = None
) -> Gather:
    """`most` caps the traces and the samples of the image; neighbours are then merged."""
    shot = dataset.shot(shot_id)
    record, inspection = shot.record, dataset.inspection(shot)
    if not record.samples.size:
        raise InputError(f"Shot {shot_id} has no samples.")
    components = _components(record)
    component = _chosen(components, options)
    unzoomed = replace(options, component=component, x_span=None, time_span_ms=None, marked=())
    rows, x, x_label, values, window_s = _prepared(record, inspection, unzoomed)
    times_ms = record.times_s * 1e3
    bounds = _ends(x), _ends(times_ms)
    x_span = _within(options.x_span, bounds[0]) or bounds[0]
    opening_ms = _within((window_s[0] * 1e3, window_s[1] * 1e3), bounds[1]) or bounds[1]
    time_span_ms = _within(options.time_span_ms, bounds[1]) or opening_ms
    labels, key = _marks(record, inspection, rows, x, options.marked)
    faulty = np.flatnonzero(inspection.flagged(~Flag.CLIPPED) & record.seismic)
    if unseen := len(np.setdiff1d(faulty, rows)):
        key = (" · ".join([*key, f"{unseen:,} flagged on other components"]),)
    chart = Chart(
        _treatment(component, options),
        x_label,
        "Time (ms)",
        _picks(record, inspection, rows, x),
        _image(values, x, times_ms, (x_span, time_span_ms), most),
        y_down=True,
        x_limits=x_span,
        y_limits=time_span_ms,
        labels=labels,
    )
    point = f" at point {record.source.point}" if record.source.point else ""
    page = Page(f"Shot {shot_id}{point}", (chart,), key, (), tuple(components), component)
    return Gather(shot_id, page, bounds, x, rows + 1)


def read_trace(dataset: Dataset, shot_id: str, channel: int, time_ms: float) -> str:
    """A line on one sample, as it was recorded, and on its trace."""
    shot = dataset.shot(shot_id)
    record, inspection, row = shot.record, dataset.inspection(shot), channel - 1
    sample = int(np.abs(record.times_s - time_ms / 1e3).argmin())
    value, offset_m = float(record.samples[row, sample]), record.offsets_m[row]
    pick_ms = inspection.first_break_s[row] * 1e3
    parts = [
        f"ch {channel}",
        f"stn {record.traces[row].station}",
        f"{offset_m:.1f} m" if np.isfinite(offset_m) else "",
        f"{record.times_s[sample] * 1e3:.2f} ms",
        f"value {value:.7g}" if np.isfinite(value) else "no sample",
        f"pick {pick_ms:.1f} ms" if np.isfinite(pick_ms) else "no pick",
        "killed" if record.traces[row].killed else "",
        *Flag(int(inspection.flags[row])).codes,
    ]
    return " · ".join(filter(None, parts))


def trace_of(dataset: Dataset, shot_id: str, channel: int) -> Trace:
    return dataset.shot(shot_id).record.traces[channel - 1]


_components = lru_cache(maxsize=1)(components_of)


def _chosen(components: dict[str, Integers], options: GatherOptions) -> str:
    if options.component in components:
        return options.component
    pointed = [
        name for name, rows in components.items() if np.isin(options.marked[:1], rows + 1).any()
    ]
    several = [name for name, rows in components.items() if len(rows) > 1]
    return (pointed or several or list(components))[0]


@lru_cache(maxsize=2)
def _prepared(
    record: Record, inspection: Inspection, options: GatherOptions
) -> tuple[Integers, Floats, str, Floats, Span]:
    """Kept, so that a zoom or a pan only has to cut and reduce."""
    rows = _components(record)[options.component or ""]
    by_offset = False if options.component == ALL_CHANNELS else options.by_offset
    rows, x, x_label = arranged(record, rows, by_offset)
    missing = ~np.isfinite(record.samples[rows])
    values = record.amplitudes[rows]
    values -= baselines(values, missing)[:, None]
    values[missing] = 0
    if options.notch_hz:
        values = notch(values, record.dt_s, options.notch_hz)
    if any(options.band_hz):
        values = band_pass(values, record.dt_s, *options.band_hz)
    picks_s = None if options.whole_record else inspection.first_break_s[rows]
    times_s = record.times_s
    window_s = float(times_s[0]), float(times_s[-1])
    if picks_s is not None:
        window_s = arrivals_window(times_s, inspection.first_break_s[record.vertical])
    if options.scaling == "AGC":
        values = agc(values, record.dt_s, _AGC_SHARE * (window_s[1] - window_s[0])) / _AGC_CLIP
    else:
        level = levels(values, times_s, window_s, picks_s)
        if options.scaling == "true amplitude":
            level[:] = np.median(level[level > 0]) if level.any() else 0
        values = (values / np.where(level > 0, level, 1)[:, None]).astype(np.float32)
    values[missing] = np.nan
    values[[record.traces[row].killed for row in rows]] = np.nan
    return rows, x, x_label, values, window_s


def _image(
    values: Floats, x: Floats, y: Floats, window: tuple[Span, Span], most: tuple[int, int] | None
) -> Image:
    if most is None:
        return Image(values, x, y, "wiggle", (-1, 1))
    across, down = _around(x, window[0]), _around(y, window[1])
    lows = highs = values[across, down]
    axes = [x[across], y[down]]
    for axis in (1, 0):
        if len(axes[axis]) > most[axis]:
            edges = np.linspace(*window[axis], most[axis] + 1)
            lows, highs = envelope(lows, highs, axes[axis], edges, axis)
            axes[axis] = (edges[1:] + edges[:-1]) / 2
    return Image(highs, axes[0], axes[1], "wiggle", (-1, 1), lows=None if lows is highs else lows)


def _around(centres: Floats, span: Span) -> slice:
    first, last = np.searchsorted(centres, span)
    return slice(max(first - 1, 0), last + 1)


def _ends(centres: Floats) -> Span:
    low, high = cell_edges(centres)[[0, -1]]
    return float(low), float(high)


def _within(span: Span | None, bounds: Span) -> Span | None:
    low, high = (max(span[0], bounds[0]), min(span[1], bounds[1])) if span else (0, 0)
    return (low, high) if low < high else None


def _picks(record: Record, inspection: Inspection, rows: Integers, x: Floats) -> tuple[Series, ...]:
    picks_ms = inspection.first_break_s[rows] * 1e3
    edited = np.array([record.traces[row].pick_edited for row in rows])
    sure = inspection.confidence[rows] >= _SURE_PICK
    kinds: tuple[tuple[str, Tone, Integers], ...] = (
        ("pick", "good", np.flatnonzero(sure & ~edited)),
        ("doubtful", "warn", np.flatnonzero(~sure & ~edited)),
        ("edited", "third", np.flatnonzero(edited)),
    )
    return tuple(
        Series(x[which], picks_ms[which], label, "dashes", tone)
        for label, tone, which in kinds
        if np.isfinite(picks_ms[which]).any()
    )


def _marks(
    record: Record, inspection: Inspection, rows: Integers, x: Floats, marked: tuple[int, ...]
) -> tuple[tuple[Label, ...], tuple[str, ...]]:
    """A letter above each flagged trace, the worst last so that it stays on top; and their key."""
    labels, names, pointed = [], {}, set(marked)
    for row, place in zip(rows.tolist(), x.tolist(), strict=True):
        flags = int(inspection.flags[row])
        mark = worst_flag(flags) if flags else None
        if record.traces[row].killed:
            mark = "K", "killed", "third"
        elif mark is None and row + 1 in pointed:
            mark = "▼", "in the finding", "second"
        if mark:
            names[mark[0]] = mark[1]
            labels.append(Label(mark[0], place, None, mark[2]))
    labels.sort(key=lambda label: ("faint", "third", "second", "warn", "bad").index(label.tone))
    key = " · ".join(f"{letter} {name}" for letter, name in names.items())
    return tuple(labels), (key,) if key else ()


def _treatment(component: str, options: GatherOptions) -> str:
    parts = [component.capitalize(), options.scaling]
    low_hz, high_hz = options.band_hz
    if low_hz and high_hz:
        parts.append(f"{low_hz:g}-{high_hz:g} Hz")
    elif low_hz or high_hz:
        parts.append(f"above {low_hz:g} Hz" if low_hz else f"below {high_hz:g} Hz")
    if options.notch_hz:
        parts.append(f"notch {options.notch_hz:g} Hz")
    return ", ".join(parts)
