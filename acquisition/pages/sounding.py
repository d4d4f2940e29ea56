"""A sounding's curve and model, or a profile's pseudosection."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from acquisition.pages.sounding_section import pseudosection
from processing.arrays import Floats
from processing.charts import Chart, Page, Series, Table, Tone
from processing.errors import InputError
from processing.findings import Finding, verdict_of
from processing.sounding.analysis import USUAL_OPTIONS, Analysis, analyse
from processing.sounding.comparisons import reciprocal_errors
from processing.sounding.equivalence import LayerRange, Span
from processing.sounding.forward import Forward
from processing.sounding.inversion import Fit
from processing.sounding.qc import USUAL_LIMITS, worst_first
from processing.sounding.readings import Sounding
from processing.sounding.segments import mn_segments
from processing.sounding.settings import ModelOptions, ReadingLimits
from processing.text import counted

_MOST_FINDINGS = 12
_MOST_DRAWN = 12
_MARKS: dict[str, tuple[str, Tone]] = {
    "pass": ("readings", "data"),
    "warn": ("doubtful", "warn"),
    "fail": ("failed", "bad"),
    "rejected": ("rejected", "faint"),
}


def sounding_page(
    sounding: Sounding, limits: ReadingLimits = USUAL_LIMITS, options: ModelOptions = USUAL_OPTIONS
) -> Page:
    return analysis_page(analyse(sounding, limits, options))


def analysis_page(analysis: Analysis) -> Page:
    sounding, fit = analysis.sounding, analysis.fit
    title = (
        f"{sounding.name}: {analysis.verdict.upper()}, {counted(len(sounding.readings), 'reading')}"
    )
    remarks = tuple(_remarks(analysis))
    if sounding.multi_electrode:
        return Page(title, pseudosection(sounding.readings, analysis.findings), remarks)
    if fit is None:
        return Page(title, _curve(analysis), remarks)
    layers = counted(len(fit.model.resistivity_ohm_m), "layer")
    kind = f" (type {fit.model.curve_type})" if fit.model.curve_type else ""
    title += f", {layers}{kind}, misfit {analysis.misfit_percent:.1f} %"
    charts = (*_curve(analysis), _model(fit, analysis.ranges))
    return Page(title, charts, remarks, (_layers(fit, analysis.ranges),))


def joined_page(pages: Sequence[Page]) -> Page:
    """The charts of several soundings in one picture."""
    charts = [replace(chart, title=page.title) for page in pages for chart in page.charts[:1]]
    if not charts:
        raise InputError("There is no usable reading to draw. Run it without --plot to see why.")
    if len(pages) > _MOST_DRAWN:
        raise InputError(f"A picture holds {_MOST_DRAWN} soundings. Choose one with --name.")
    return pages[0] if len(pages) == 1 else Page(counted(len(pages), "sounding"), tuple(charts))


def _curve(analysis: Analysis) -> tuple[Chart, ...]:
    readings = analysis.sounding.readings
    points: dict[str, list[tuple[float, float]]] = {mark: [] for mark in _MARKS}
    for reading, found in zip(readings, analysis.findings, strict=True):
        if reading.layout and reading.layout.factor_m and reading.rhoa_ohm_m:
            mark = "rejected" if reading.rejected else verdict_of(found).value
            points[mark].append((reading.layout.spacing_m, abs(reading.rhoa_ohm_m)))
    series = [
        Series(
            np.array(pairs)[:, 0], np.array(pairs)[:, 1], _MARKS[mark][0], "points", _MARKS[mark][1]
        )
        for mark, pairs in points.items()
        if pairs
    ]
    if not series:
        return ()
    if fit := analysis.fit:
        series.insert(0, _fitted(fit))
        if advice := analysis.advice:
            shift = fit.shifts.get(advice.layout.mn2_m or 0.0, 1.0)
            rhoa = shift * Forward([advice.layout]).rhoa_ohm_m(fit.model)
            series.append(
                Series(np.array([advice.layout.spacing_m]), rhoa, "next", "points", "good")
            )
    symmetric = all(
        reading.layout.symmetric for reading in readings if reading.usable and reading.layout
    )
    x_label = "AB/2 (m)" if symmetric else "Spacing (m)"
    return (Chart("Sounding curve", x_label, "ρa (Ω·m)", tuple(series), log_x=True, log_y=True),)


def _fitted(fit: Fit) -> Series:
    """One stretch of line for each MN."""
    curve = fit.curve
    pairs = np.column_stack([curve.spacing_m, fit.fitted_ohm_m])
    parts: list[Floats] = []
    for segment in mn_segments(curve.layouts) or [list(range(len(pairs)))]:
        parts += [pairs[segment][np.argsort(pairs[segment, 0])], np.full((1, 2), np.nan)]
    line = np.vstack(parts[:-1])
    return Series(line[:, 0], line[:, 1], "fit", tone="model")


def _model(fit: Fit, ranges: Sequence[LayerRange]) -> Chart:
    rho, bottoms_m = np.array(fit.model.resistivity_ohm_m), np.cumsum(fit.model.thickness_m)
    top_m = min(
        [fit.curve.spacing_m.min() / 4, *(r.bottom_m.low / 1.5 for r in ranges if r.bottom_m)]
    )
    base_m = max([fit.curve.spacing_m.max(), *(bottoms_m * 2)])
    edges_m = np.array([top_m, *bottoms_m, base_m])
    bars: list[tuple[float, float]] = []
    for index, layer in enumerate(ranges):
        middle_m = float(np.sqrt(edges_m[index] * edges_m[index + 1]))
        span = layer.resistivity_ohm_m
        bars += [(span.low, middle_m), (span.high, middle_m), (np.nan, np.nan)]
        if depth := layer.bottom_m:
            between = float(np.sqrt(rho[index] * rho[index + 1]))
            bars += [(between, depth.low), (between, depth.high), (np.nan, np.nan)]
    series = (
        Series(np.array(bars)[:, 0], np.array(bars)[:, 1], "range", tone="second"),
        Series(rho.repeat(2), edges_m.repeat(2)[1:-1], "model", tone="model"),
    )
    return Chart("Model", "ρ (Ω·m)", "Depth (m)", series, log_x=True, log_y=True, y_down=True)


def _layers(fit: Fit, ranges: Sequence[LayerRange]) -> Table:
    model = fit.model
    bottoms_m = np.cumsum(model.thickness_m)
    rows = []
    for index, layer in enumerate(ranges):
        row = [str(layer.layer), _ranged(model.resistivity_ohm_m[index], layer.resistivity_ohm_m)]
        if layer.thickness_m and layer.bottom_m:
            row.append(_ranged(model.thickness_m[index], layer.thickness_m))
            row.append(_ranged(bottoms_m[index], layer.bottom_m))
        rows.append((*row, "", "")[:4])
    return Table(("Layer", "ρ (Ω·m)", "Thickness (m)", "Bottom (m)"), tuple(rows))


def _ranged(value: float, span: Span) -> str:
    return f"{_figure(value)} ({'locked' if span.low == span.high else _span(span)})"


def _span(span: Span) -> str:
    low, high = _figure(span.low), _figure(span.high)
    return f"{'<' * span.open_low}{low} to {'>' * span.open_high}{high}"


def _figure(value: float) -> str:
    return np.format_float_positional(value, 3 if value >= 10 else 2, fractional=False, trim="-")


def _remarks(analysis: Analysis) -> Iterator[str]:
    """What the crew can act on comes first."""
    readings = analysis.sounding.readings
    yield from (finding.message for finding in analysis.overall)
    numbers: dict[int, list[str]] = {}
    findings: list[Finding] = []
    for number, (reading, found) in enumerate(zip(readings, analysis.findings, strict=True), 1):
        for finding in () if reading.rejected else found:
            if id(finding) not in numbers:
                findings.append(finding)
            numbers.setdefault(id(finding), []).append(str(number))
    ordered = worst_first(findings)
    for finding in ordered[:_MOST_FINDINGS]:
        which = numbers[id(finding)]
        name = "reading" if len(which) == 1 else "readings"
        yield f"{finding.severity.upper()} {name} {' and '.join(which)}, {finding.message}"
    if rest := Counter(finding.code for finding in ordered[_MOST_FINDINGS:]):
        yield f"And more: {', '.join(f'{count:,} {code}' for code, count in rest.most_common())}."
    if analysis.fit and analysis.left_out:
        yield (
            f"The model leaves out {counted(len(analysis.left_out), 'wild reading')} "
            f"({', '.join(str(index + 1) for index in analysis.left_out)}), and fits the rest to "
            f"{analysis.fit.misfit_percent:.1f} %."
        )
    if errors := [percent for *_, percent in reciprocal_errors(readings)]:
        yield f"{counted(len(errors), 'reciprocal pair')}: median error {np.median(errors):.2g} %."
    yield from analysis.advice.messages if analysis.advice else ()
    for layer in analysis.ranges:
        if layer.only_product and layer.product:
            name, unit = ("S = h/ρ", "S") if layer.kind == "S" else ("T = hρ", "Ω·m²")
            yield f"Layer {layer.layer}: only {name} is determined, {_span(layer.product)} {unit}."
    if analysis.fit:
        yield "The ranges hold for this many layers; thinner ones can hide among them."
    if analysis.fit and (shifts := analysis.fit.shifts):
        factors = ", ".join(f"{mn2_m:g} m ×{factor:.2f}" for mn2_m, factor in shifts.items())
        yield f"Shifts by MN/2: {factors}."
    yield from analysis.sounding.notes
