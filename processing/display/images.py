"""What every renderer of a chart has to work out: its limits, and its image's pixels."""

import numpy as np

from processing.arrays import Floats
from processing.charts import Chart, Image, Span
from processing.display.envelope import at_middles, cell_edges, envelope

_MARGIN = 0.04
_FURTHEST_SWING = 1e3


def limits_of(chart: Chart) -> tuple[Span, Span]:
    """The chart's own limits, or else those of its image, or else those of its series."""
    image = chart.image if chart.image and chart.image.values.size else None
    xs, ys = [series.x for series in chart.series], [series.y for series in chart.series]
    return (
        _span(chart.x_limits, image.x if image else None, xs, chart.log_x),
        _span(chart.y_limits, image.y if image else None, ys, chart.log_y),
    )


def _span(given: Span | None, grid: Floats | None, series: list[Floats], log: bool) -> Span:
    if given and np.isfinite(given).all() and (0 if log else -np.inf) < given[0] < given[1]:
        return given
    values = np.concatenate([[], *series]) if grid is None else np.asarray(grid, float)
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    values = np.log10(values) if log else values
    if not len(values):
        low, high = 0.0, 1.0
    elif np.ptp(values) <= 1e-9 * np.abs(values).max():
        margin = max(0.5, abs(values[0]) * 1e-6)
        low, high = values[0] - margin, values[0] + margin
    elif grid is None:
        margin = _MARGIN * np.ptp(values)
        low, high = values.min() - margin, values.max() + margin
    else:
        low, high = cell_edges(values)[[0, -1]]
    return (float(10**low), float(10**high)) if log else (float(low), float(high))


def value_limits(image: Image) -> Span:
    """The values at the ends of the colour scale; about zero for signed styles."""
    if image.limits and image.limits[0] < image.limits[1]:
        return image.limits
    values = image.values[np.isfinite(image.values)]
    if image.style in ("seismic", "wiggle"):
        sizes = np.abs(values[:: max(len(values) // 20_000, 1)])
        clip = float(np.percentile(sizes, 99) or np.abs(values).max()) if len(sizes) else 0.0
        return -(clip or 1.0), clip or 1.0
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    return low, high if high > low else low + max(1.0, abs(low))


def pixels_of(image: Image, x_edges: Floats | None, y_edges: Floats) -> tuple[Floats, Floats]:
    """The least and greatest value in each pixel, as x by y. Without `x_edges`, rows stay."""
    highs = image.values if image.values.dtype.kind == "f" else image.values.astype(float)
    if image.style == "classes" and x_edges is not None:
        # Classes have no order, so none may win for its number.
        kinds = at_middles(at_middles(highs, image.y, y_edges, 1), image.x, x_edges, 0)
        return kinds, kinds
    lows, highs = envelope(highs if image.lows is None else image.lows, highs, image.y, y_edges, 1)
    return (lows, highs) if x_edges is None else envelope(lows, highs, image.x, x_edges, 0)


def signed_colours(up: Floats, down: Floats, corners: Floats, levels: int = 255) -> Floats:
    """Mix four colours: of rest, of a peak, of a trough, and of both within one pixel.

    `up` and `down` are a pixel's furthest swings, 1 being full colour. A wave too fast for the
    pixels comes out as a band of the fourth colour, and not as stripes of a false period.
    """
    rest, peak, trough, both = corners
    up, down = (np.nan_to_num(side).clip(0, _FURTHEST_SWING) for side in (up, down))
    shared = np.minimum(up, down)
    # Few levels make long runs of one colour, which a terminal draws faster.
    unresolved = np.round(shared / (shared + 0.7) * levels)[..., None] / levels
    excess = np.round(np.minimum(np.abs(up - down) / (1 + 2 * shared), 1) * levels) / levels
    base = rest + unresolved * (both - rest)
    colours: Floats = base + excess[..., None] * (
        np.where((up > down)[..., None], peak, trough) - base
    )
    return colours
