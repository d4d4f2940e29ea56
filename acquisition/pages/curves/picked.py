"""The page of a picked curve."""

import math
from dataclasses import replace

import numpy as np

from acquisition.pages.curves.figures import reading_table, remarks
from acquisition.pages.reflection.images import TIME, gather_chart
from processing.charts import Chart, Label, Page, Series, Tone
from processing.curves.estimates import Estimate, Reading, plane_of
from processing.curves.media import Plane
from processing.curves.methods import difference_pairs, three_of
from processing.curves.picks import Curve
from processing.curves.refinements import Known, Refined
from processing.curves.scatter import fitted_s
from processing.reflection.gather import Gather, evenly

_OFFSET = "Offset (m)"
_CIRCLES = 7


def curve_page(
    reading: Reading, known: Known, refined: Refined | None, gather: Gather | None = None
) -> Page:
    curve = reading.curve
    misses_ms = (curve.times_s - fitted_s(curve)) * 1e3
    three = three_of(curve.offsets_m)
    misses = (
        Series(curve.offsets_m, misses_ms, "Picks", "points"),
        Series(curve.offsets_m[three], misses_ms[three], "The three points", "points", "second"),
    )[: 1 if curve.midpoint else 2]
    charts = [
        _picks_chart(reading, gather),
        Chart("Picks less the hyperbola", _OFFSET, TIME, misses, y_down=True),
        _difference_chart(curve, reading.estimates[1]),
    ]
    if not reading.estimates[-1].why_not:
        charts.append(_circles_chart(curve, reading.estimates[-1], refined))
    return Page(
        f"Reflection curve: {curve.name}",
        tuple(charts),
        tuple(remarks(reading, known, refined)),
        (reading_table(reading, refined),),
    )


def _picks_chart(reading: Reading, gather: Gather | None) -> Chart:
    curve, strays = reading.curve, reading.strays
    tone: Tone = "good" if gather else "data"
    series = [Series(curve.offsets_m, curve.times_s * 1e3, "Picks", "points", tone)]
    if len(strays):
        series.append(Series(strays.offsets_m, strays.times_s * 1e3, "Left out", "points", "bad"))
    if reading.best:
        x_m = np.linspace(min(curve.offsets_m[0], 0), max(curve.offsets_m[-1], 0), 200)
        times_s = np.sqrt(np.polyval(reading.best.coefficients[::-1], x_m))
        series.append(Series(x_m, times_s * 1e3, "Hyperbola", tone="model"))
    if gather is None:
        return Chart("Picks", _OFFSET, TIME, tuple(series), y_down=True)
    early_ms, late_ms = curve.times_s.min() * 1e3, curve.times_s.max() * 1e3
    margin_ms = max(late_ms - early_ms, 0.5 * early_ms) / 2
    limits = max(early_ms - margin_ms, 0), min(late_ms + margin_ms, gather.end_s * 1e3)
    return replace(gather_chart("Picks", gather, tuple(series)), y_limits=limits)


def _difference_chart(curve: Curve, estimate: Estimate) -> Chart:
    """Divided by each pair's own step, so that uneven picks fall on one line too."""
    x_m, squares = curve.offsets_m, curve.times_s**2
    near, far = difference_pairs(x_m)
    middles_m = (x_m[near] + x_m[far]) / 2
    slopes = (squares[far] - squares[near]) / (x_m[far] - x_m[near])
    _, b, c = estimate.coefficients
    series = (
        Series(middles_m, slopes * 1e3, "Pairs of picks", "points"),
        Series(middles_m, (b + 2 * c * middles_m) * 1e3, "Slope 2 / v²", tone="model"),
    )
    return Chart("Difference curve", "Middle of the pair (m)", "Δt² / Δx (s²/km)", series)


def _circles_chart(curve: Curve, estimate: Estimate, refined: Refined | None) -> Chart:
    plane = plane_of(estimate.coefficients)
    image_x_m, image_z_m = plane.image_m
    chosen = evenly(curve.offsets_m, _CIRCLES)
    x_m, radii_m = curve.offsets_m[chosen, None], plane.velocity_m_s * curve.times_s[chosen, None]
    angles = np.arctan2(image_x_m - x_m, image_z_m) + np.append(np.linspace(-0.3, 0.3, 40), np.nan)
    arcs_m = (x_m + radii_m * np.sin(angles)).ravel(), (radii_m * np.cos(angles)).ravel()
    ends_m = np.array([np.nanmin([*arcs_m[0], *x_m[0], 0]), np.nanmax([*arcs_m[0], *x_m[-1], 0])])

    def reflector(plane: Plane, name: str, tone: Tone) -> Series:
        depths_m = plane.vertical_depth_m - ends_m * math.tan(math.radians(plane.dip_deg))
        return Series(ends_m, depths_m, name, tone=tone)

    series = [
        Series(*arcs_m, "Radius v t"),
        Series(x_m[:, 0], 0 * x_m[:, 0], style="points"),
        Series(np.array([0, image_x_m]), np.array([0, image_z_m]), tone="faint"),
        reflector(plane, "Reflector", "model"),
    ]
    if refined and math.isfinite(refined.dip_deg.value):
        true = Plane(refined.velocity_m_s.value, refined.depth_m.value, refined.dip_deg.value)
        series.append(reflector(true, "Corrected", "second"))
    return Chart(
        "Intersection",
        _OFFSET,
        "Depth (m)",
        tuple(series),
        y_down=True,
        equal_axes=True,
        y_limits=(-0.12 * image_z_m, 1.05 * float(np.nanmax(arcs_m[1]))),
        labels=(Label("Shot", 0, 0, "model"), Label("Image", image_x_m, 0.88 * image_z_m, "model")),
    )
