"""The pseudosection of multi-electrode readings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.charts import Chart, Image, Series, Tone
from processing.findings import Finding, Verdict, verdict_of
from processing.sounding.layout import Layout
from processing.sounding.readings import Reading

_COLUMNS, _ROWS = 160, 60
_MARKS: dict[Verdict, tuple[str, Tone]] = {
    Verdict.WARN: ("doubtful", "warn"),
    Verdict.FAIL: ("failed", "bad"),
}


def pseudosection(
    readings: Sequence[Reading], findings: Sequence[tuple[Finding, ...]]
) -> tuple[Chart, ...]:
    """Each reading under its centre, at its median depth. Bare numbers are evenly spaced."""
    in_metres = any(reading.layout for reading in readings)
    placed = readings if in_metres else [_evenly_spaced(reading) for reading in readings]
    rows = [
        (reading.layout, reading.rhoa_ohm_m if reading.usable else None, verdict_of(found))
        for reading, found in zip(placed, findings, strict=True)
        if reading.layout and reading.layout.factor_m and not reading.rejected
    ]
    rhoa = np.array([value for _, value, _ in rows], float)
    good = np.isfinite(rhoa)
    if not good.any():
        return ()
    layouts = [layout for layout, _, _ in rows]
    centres = np.array([layout.centre for layout in layouts])
    along, depth = centres[:, np.ptp(centres[:, :2], axis=0).argmax()], median_depths_m(layouts)
    series = []
    for verdict, (label, tone) in _MARKS.items():
        if chosen := [index for index, row in enumerate(rows) if row[2] is verdict]:
            series.append(Series(along[chosen], depth[chosen], label, "points", tone))
    unit = "m" if in_metres else "electrode spacings"
    label = "log10 ρa (Ω·m)" if in_metres else "log10 ρa (Ω·m, if 1 m apart)"
    image = _nearest(along[good], depth[good], np.log10(rhoa[good]), label)
    axes = f"position ({unit})", f"pseudodepth ({unit})"
    return (Chart("Pseudosection", *axes, tuple(series), image, y_down=True),)


def median_depths_m(layouts: Sequence[Layout]) -> Floats:
    """The depth above which uniform ground gives half of the signal (Edwards, 1977)."""
    terms = np.array([[*layout.terms, *[(1.0, 0)] * 3][:4] for layout in layouts])
    distances_m, signs = terms[:, :, 0], terms[:, :, 1]
    whole = (signs / distances_m).sum(axis=1)
    low, high = np.zeros(len(layouts)), 2 * (distances_m * np.abs(signs)).max(axis=1)
    for _ in range(20):
        middle = (low + high) / 2
        deeper = (signs / np.hypot(distances_m, 2 * middle[:, None])).sum(axis=1) / whole > 0.5
        low, high = np.where(deeper, middle, low), np.where(deeper, high, middle)
    return np.asarray(high)


def _evenly_spaced(reading: Reading) -> Reading:
    a, b, m, n = reading.electrodes or (0, 0, 0, 0)
    return (
        replace(reading, layout=Layout.on_line(a, b or None, m, n or None)) if a and m else reading
    )


def _nearest(x: Floats, y: Floats, values: Floats, label: str) -> Image:
    """Each cell takes the nearest reading, unless that is further than readings are apart."""
    from scipy.spatial import KDTree

    width, height = np.ptp(x) or 1.0, np.ptp(y) or 1.0
    points = np.column_stack([x / width, y / height / 3])
    distinct = np.unique(points.round(4), axis=0)
    gaps = KDTree(distinct).query(distinct, k=[min(3, len(distinct))])[0]
    grid_x = x.min() + width * np.linspace(-0.02, 1.02, _COLUMNS)
    grid_y = y.min() + height * np.linspace(-0.03, 1.03, _ROWS)
    cells = np.stack(np.meshgrid(grid_x / width, grid_y / height / 3, indexing="ij"), axis=-1)
    distances, nearest = KDTree(points).query(cells)
    shown = np.where(distances <= max(np.percentile(gaps, 90), 0.02), values[nearest], np.nan)
    low, high = np.percentile(values, [2, 98])
    return Image(shown, grid_x, grid_y, limits=(low - 0.01, high + 0.01), label=label)
