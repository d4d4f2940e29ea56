"""Stations in one window: a page of one, and a table of many."""

import math
from dataclasses import replace

import numpy as np

from acquisition.dataset import Dataset
from acquisition.pages.polarization.selection import Selection, chosen_stations, measured
from acquisition.pages.polarization.station_charts import VIEWS, Subject, time_unit
from processing.charts import Page, Table
from processing.polarization.measuring import Measurement
from processing.record import Axis


def station_page(
    dataset: Dataset,
    shot_id: str,
    name: str | None = None,
    view: str = "hodograms",
    selection: Selection | None = None,
    shown_cone: tuple[Axis, ...] | None = None,
) -> Page:
    """`view` is one of `VIEWS`. An unknown name gives the first station."""
    selection, shot = selection or Selection(), dataset.shot(shot_id)
    names = tuple(s.name for s in chosen_stations(selection.record_of(shot), selection))
    name = name if name in names else names[0]
    found = measured(dataset, shot, selection, name)[0]
    page = measurement_page(found, view, dataset.plan.polarization.vp_vs, shown_cone)
    band = ", {:g}-{:g} Hz".format(*selection.band_hz) if selection.band_hz else ""
    return replace(page, title=f"Shot {shot_id}, {page.title}{band}", choices=names, choice=name)


def measurement_page(
    found: Measurement, view: str, vp_vs: float, shown_cone: tuple[Axis, ...] | None = None
) -> Page:
    """`shown_cone` is the cone of the azimuthal seismogram; by default the station's own."""
    title = f"station {found.station.name}"
    if found.window_s:
        scale, unit = time_unit(found)
        title += f", {found.window_s[0] * scale:.7g} to {found.window_s[1] * scale:.7g} {unit}"
    remarks = (*_summary(found, vp_vs), *found.polarization.remarks)
    if (motion := found.motion) is None:
        return Page(title, remarks=remarks)
    motion /= np.linalg.norm(motion[:, found.window], axis=0).max() or 1.0
    return Page(title, VIEWS[view](Subject(found, motion, shown_cone, vp_vs)), remarks)


def stations_page(shot_id: str, measurements: list[Measurement]) -> Page:
    def row(found: Measurement) -> tuple[str, ...]:
        p = found.polarization
        angles = p.back_azimuth_deg, p.axis_azimuth_deg, p.uncertainty_deg, p.incidence_deg
        return (
            found.station.name,
            p.wave.label,
            *("-" if angle is None else f"{angle:.1f}°" for angle in angles),
            *("-" if x is None else f"{x:.2f}" for x in (p.rectilinearity, p.ellipticity)),
        )

    columns = (
        "Station",
        "Wave",
        "Back-azimuth",
        "Axis",
        "± (95 %)",
        "Incidence",
        "Rectil.",
        "Ellipt.",
    )
    by_remark: dict[str, list[str]] = {}
    for found in measurements:
        p = found.polarization
        gains = [] if p.gains is None else [f"Gains {' '.join(f'{g:.3f}' for g in p.gains)}."]
        for remark in (*gains, *p.remarks):
            by_remark.setdefault(remark, []).append(found.station.name)
    remarks = tuple(f"{', '.join(names)}: {remark}" for remark, names in by_remark.items())
    return Page(f"Shot {shot_id}", (), remarks, (Table(columns, tuple(map(row, measurements))),))


def _summary(found: Measurement, vp_vs: float) -> tuple[str, ...]:
    p, toward_deg = found.polarization, found.station.source_azimuth_deg
    if p.rectilinearity is None:
        return ()
    parts = [p.wave.label]
    if p.back_azimuth_deg is not None:
        parts.append(f"back-azimuth {p.back_azimuth_deg:.0f}° ± {p.uncertainty_deg:.0f}°")
    elif p.axis_azimuth_deg is not None:
        parts.append(f"axis {p.axis_azimuth_deg:.0f}° ± {p.uncertainty_deg:.0f}°")
    if math.isfinite(toward_deg):
        parts.append(f"source at {toward_deg:.0f}°")
    if p.incidence_deg is not None:
        ray_deg = p.ray_incidence_deg(vp_vs)
        ray = "" if ray_deg is None else f" (ray {ray_deg:.0f}°)"
        parts.append(f"incidence {p.incidence_deg:.0f}°{ray}")
    shape = [f"rectilinearity {p.rectilinearity:.2f}", f"ellipticity {p.ellipticity:.2f}"]
    if p.residual is not None:
        shape.append(f"residual {p.residual:.0%}")
    if p.gains is not None:
        shape.append("gains " + " ".join(f"{gain:.2f}" for gain in p.gains))
    return " · ".join(parts), " · ".join(shape)
