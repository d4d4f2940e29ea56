"""The depth section, the map of boundary velocity, and the statics."""

import numpy as np

from acquisition.pages.refraction.curves import ALONG, figure
from acquisition.refraction.analysis import Analysis
from processing.arrays import Floats
from processing.charts import Chart, Image, Label, Page, Series, Table, Tone
from processing.refraction.model import Model
from processing.text import counted

_TONES: tuple[Tone, ...] = ("third", "second", "model")
_MAP_CELLS = 40


def section_page(analysis: Analysis) -> Page:
    if (model := analysis.model) is None:
        return Page("Near surface", remarks=tuple(analysis.remarks))
    stations = analysis.stations
    layers = Table(
        ("Layer", "Velocity (m/s)", "Top (m deep)", "Dip (°)", "Picks"),
        tuple(
            (
                str(index + 1),
                f"{figure(layer.velocity_m_s)} ± {figure(layer.error_m_s)}",
                _depths(stations.depths_m[:, index - 1], stations.errors_m[:, index - 1])
                if index
                else "0",
                figure(layer.dip_deg, 1) if index else "",
                str(layer.picks),
            )
            for index, layer in enumerate(model.layers)
        ),
    )
    charts: tuple[Chart, ...] = ()
    if np.isfinite(stations.depths_m).any():
        charts = (_section(analysis, model) if model.network.frame.is_line else _depth_map(model),)
    title = f"Near surface: {counted(len(model.shots), 'shot')}, misfit {model.rms_s * 1e3:.2f} ms"
    # On a small screen only the first lines show.
    depths_m = stations.depths_m[:, -1:], stations.errors_m[:, -1:]
    gist = (
        f"{model.layers[-1].velocity_m_s:.0f} ± {figure(model.layers[-1].error_m_s)} m/s from a "
        f"depth of {_depths(*depths_m)} m.",
    ) * bool(charts)
    return Page(title, charts, (*gist, *analysis.remarks), (layers,))


def boundary_page(analysis: Analysis) -> Page:
    model, title = analysis.model, "Boundary velocity"
    if not model or not (found := model.boundary) or np.isnan(found.velocities_m_s).all():
        return Page(
            title,
            remarks=(
                "The picks can't tell how the refractor's velocity varies. That takes shots "
                "from both sides.",
            ),
        )
    speeds, errors = found.velocities_m_s, found.errors_m_s
    if model.network.frame.is_line:
        series = (
            *_error_lines(found.along_m, speeds[:, 0], errors[:, 0]),
            Series(found.along_m, speeds[:, 0]),
        )
        labels = tuple(Label("contact", contact.along_m, tone="warn") for contact in model.contacts)
        limits = 0.8 * float(np.nanmin(speeds)), 1.2 * float(np.nanmax(speeds))
        chart = Chart(
            "Velocity and its error",
            ALONG,
            "Velocity (m/s)",
            series,
            y_limits=limits,
            labels=labels,
            wide=True,
        )
    else:
        image = Image(speeds, found.along_m, found.across_m, label="m/s")
        chart = Chart(title, "Along (m)", "Across (m)", image=image, equal_axes=True)
    remark = (
        f"From {np.nanmin(speeds):.0f} to {np.nanmax(speeds):.0f} m/s, each ± "
        f"{np.nanmedian(errors):.0f} or so. "
        "It is blank where the rays can't tell velocity from depth."
    )
    return Page(title, (chart,), (remark,))


def statics_page(analysis: Analysis, datum_m: float | None = None) -> Page:
    stations = analysis.stations
    datum_m, velocity_m_s = analysis.datum(datum_m)
    elevation_s = stations.elevation_statics_s(datum_m, velocity_m_s)
    kinds: list[tuple[Floats, str, Tone]] = [
        (stations.weathering_statics_s, "refraction", "data"),
        (elevation_s, "elevation", "second"),
    ]
    series = tuple(
        Series(stations.along_m, statics_s * 1e3, label, "points", tone, tuple(stations.names))
        for statics_s, label, tone in kinds
        if np.isfinite(statics_s).any()
    )
    if not series:
        return Page("Statics", remarks=tuple(analysis.remarks))
    depths_m = (
        stations.depths_m[:, -1] if stations.depths_m.size else np.full(len(elevation_s), np.nan)
    )
    columns = zip(
        stations.names,
        stations.along_m,
        depths_m,
        stations.weathering_statics_s,
        elevation_s,
        strict=True,
    )
    shown = 4 + bool(np.isfinite(elevation_s).any())
    table = Table(
        ("Station", "Along (m)", "Depth (m)", "Refraction (ms)", "Elevation (ms)")[:shown],
        tuple(
            (name, figure(x, 1), figure(d, 1), figure(w, 1, 1e3), figure(e, 1, 1e3))[:shown]
            for name, x, d, w, e in columns
        ),
    )
    remark = f"Add these to the times. They give the layers {figure(velocity_m_s)} m/s"
    remark += f", and move the stations to {datum_m:.1f} m." if np.isfinite(datum_m) else "."
    return Page(
        f"Statics of {counted(len(elevation_s), 'station')}",
        (Chart("Statics", ALONG, "Static (ms)", series, wide=True),),
        (remark,),
        (table,),
    )


def _depths(depths_m: Floats, errors_m: Floats) -> str:
    if np.isnan(depths_m).all():
        return "?"
    ends = dict.fromkeys(f"{end(depths_m):.1f}" for end in (np.nanmin, np.nanmax))
    return f"{' to '.join(ends)} ± {np.nanmedian(errors_m):.1f}"


def _error_lines(along_m: Floats, values: Floats, errors: Floats) -> list[Series]:
    """Without a label, so that the legend's digits are the layers' numbers."""
    return [Series(along_m, values + sign * errors, tone="faint") for sign in (1, -1)]


def _section(analysis: Analysis, model: Model) -> Chart:
    """Depths hang from each station's own elevation."""
    stations, network, sources = analysis.stations, model.network, analysis.sources
    along_m = stations.along_m
    surface_m = network.nodes_m[network.node_at(stations.places_m), 2]
    tops_m = surface_m[:, None] - stations.depths_m
    on_it = (sources.along_m >= along_m[0] - 0.05 * np.ptp(along_m)) & (
        sources.along_m <= along_m[-1] + 0.05 * np.ptp(along_m)
    )
    series = [
        *_error_lines(along_m, tops_m[:, -1], stations.errors_m[:, -1]),
        Series(along_m, surface_m, f"{model.layers[0].velocity_m_s:.0f} m/s"),
        *(
            Series(
                along_m,
                top_m,
                f"{layer.velocity_m_s:.0f} m/s",
                tone=tone,
                names=tuple(stations.names),
            )
            for top_m, layer, tone in zip(
                tops_m.T, model.layers[1:], _TONES[-tops_m.shape[1] :], strict=True
            )
        ),
        Series(
            sources.along_m[on_it],
            np.interp(sources.along_m[on_it], along_m, surface_m),
            "shots",
            "points",
            "good",
            tuple(f"shot {name}" for name in np.array(sources.names)[on_it]),
        ),
    ]
    labels = tuple(Label("contact", contact.along_m, tone="warn") for contact in model.contacts)
    height = "Elevation (m)" if network.has_elevations else "Height (m)"
    return Chart("Depth section", ALONG, height, tuple(series), labels=labels, wide=True)


def _depth_map(model: Model) -> Chart:
    nodes_m = model.network.nodes_m[:, :2]
    along_m, across_m = np.linspace(nodes_m.min(axis=0), nodes_m.max(axis=0) + 1e-3, _MAP_CELLS).T
    cells = along_m[:, None] + 1j * across_m
    nearest = np.abs(cells[..., None] - nodes_m @ [1, 1j]).argmin(axis=2)
    depths_m = model.depths_m(nearest.ravel())[0][-1].reshape(nearest.shape)
    image = Image(depths_m, along_m, across_m, label="m")
    points = Series(nodes_m[:, 0], nodes_m[:, 1], style="points", tone="faint")
    return Chart(
        "Depth to the refractor", "Along (m)", "Across (m)", (points,), image, equal_axes=True
    )
