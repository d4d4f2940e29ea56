"""A picked curve's results, as JSON, tables and remarks."""

import math
from dataclasses import fields
from typing import Any

from processing.charts import Table
from processing.curves.estimates import Estimate, Measured, Reading
from processing.curves.refinements import Known, Refined
from processing.text import counted

NAMES = {
    "hyperbola": "Hyperbola fit",
    "difference": "Difference curve",
    "three_points": "Three points",
    "intersection": "Intersection",
}
_UNITS = "_m_s", "_deg", "_m", "_s", ""
_MOST_NAMED = 5


def reading_json(reading: Reading, known: Known, refined: Refined | None) -> dict[str, Any]:
    curve = reading.curve
    return {
        "name": curve.name,
        "gather": "midpoint" if curve.midpoint else "shot",
        "picks": {"offsets_m": curve.offsets_m, "times_s": curve.times_s},
        "strays": {"offsets_m": reading.strays.offsets_m, "times_s": reading.strays.times_s},
        "misfit_s": reading.scatter.misfit_s,
        "pick_error_s": reading.scatter.error_s,
        "methods": {e.method: _figures(e) | {"why_not": e.why_not} for e in reading.estimates},
        "corrected": _figures(refined) if refined else None,
        "remarks": remarks(reading, known, refined),
    }


def reading_table(reading: Reading, refined: Refined | None) -> Table:
    def row(name: str, one: Estimate | Refined) -> tuple[str, ...]:
        figures = one.velocity_m_s, one.dip_deg, one.depth_m, one.vertical_depth_m
        return name, *map(with_error, figures)

    rows = [row(NAMES[estimate.method], estimate) for estimate in reading.estimates]
    rows += [row("Corrected", refined)] if refined else []
    columns = "Method", "Velocity (m/s)", "Dip (°)", "Normal depth (m)", "Vertical depth (m)"
    return Table(columns, tuple(rows))


def remarks(reading: Reading, known: Known, refined: Refined | None) -> list[str]:
    curve, best, scatter = reading.curve, reading.best, reading.scatter
    found = []
    if best:
        found.append(
            f"t0 is {with_error(best.t0_s, 4)} s; velocity {with_error(best.velocity_m_s)} m/s; "
            f"depth {with_error(best.depth_m)} m."
        )
    reasons: dict[str, list[str]] = {}
    for estimate in reading.estimates:
        if estimate.why_not:
            reasons.setdefault(estimate.why_not, []).append(NAMES[estimate.method])
    for reason, names in reasons.items():
        found.append(f"{'No result' if len(names) == len(NAMES) else ', '.join(names)}: {reason}")
    if len(strays := reading.strays):
        places = ", ".join(f"{x_m:g}" for x_m in strays.offsets_m[:_MOST_NAMED])
        more = " m and more" if len(strays) > _MOST_NAMED else " m"
        found.append(
            f"Left out, far off the curve: {counted(len(strays), 'pick')}, at {places}{more}."
        )
    found += [*curve.notes, *scatter.notes]
    if best and math.isfinite(scatter.error_s):
        found.append(
            f"± is the 95 % interval, for {len(curve)} picks that each err by "
            f"{scatter.error_s * 1e3:.2g} ms."
        )
    if best and curve.midpoint:
        found.append("A midpoint gather can't show dip: its velocity is v / cos(dip).")
    elif best:
        found.append("Depths are under the shot. A positive dip rises toward positive offsets.")
    if best:
        found.append("Under layers, the velocity is the RMS one or more, and the depth too great.")
    return found + ([_correction(best, known, refined)] if best else [])


def with_error(measured: Measured, most_decimals: int = 2) -> str:
    """To two digits of the error."""
    if math.isnan(measured.value):
        return "-"
    decimals = 1 - math.floor(math.log10(measured.error)) if measured.error > 0 else most_decimals
    decimals = min(max(decimals, 0), most_decimals)
    text = f"{round(measured.value, decimals) + 0:.{decimals}f}"
    return f"{text} ± {measured.error:.{decimals}f}" if measured.error > 0 else text


def _correction(best: Estimate, known: Known, refined: Refined | None) -> str:
    if refined is None:
        return (
            "Moveout alone can't give the anisotropy k, which would put a flat reflector k times "
            "too deep. For k, give --vertical-velocity (an uphole or check shot) or --known-depth."
        )
    if known.radius_m and math.isnan(refined.depth_m.value):
        return "No cylinder of that radius gives this curve. Check it, or use nearer offsets."
    if known.radius_m and abs(best.dip_deg.value) > max(3, best.dip_deg.error):
        return "The curve leans, so the shot is not over the crest. Don't trust the correction."
    if math.isnan(refined.depth_m.value):
        return (
            "No single k between 0.5 and 2.5 agrees with both the curve and the value given. "
            "Check the value; with the bedding near 45°, k can't be had."
        )
    exact = "" if known.error_share else " The value given is taken as exact; see --known-error."
    if known.radius_m:
        return (
            f"Corrected for a radius of {known.radius_m:g} m, with the shot over the crest.{exact}"
        )
    k = refined.k
    doubt = ""
    if not 1 - k.error <= k.value <= 1.4 + k.error and math.isfinite(k.error):
        doubt = " Rocks have 1 to 1.4: check the value given."
    return (
        f"Corrected for k = {with_error(k, 3)}, with the bedding at {known.axis_dip_deg:g}°; that "
        f"velocity is the one along it.{doubt} Thin or unlike layers raise k too.{exact}"
    )


def _figures(one: Estimate | Refined) -> dict[str, Any]:
    document = {}
    for field in fields(one):
        if isinstance(measured := getattr(one, field.name), Measured):
            unit = next(unit for unit in _UNITS if field.name.endswith(unit))
            document[field.name] = measured.value
            document[f"{field.name.removesuffix(unit)}_error{unit}"] = measured.error
    return document
