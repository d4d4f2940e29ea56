"""One station in one window: hodograms, the azimuthal seismogram, and attributes against time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from acquisition.dataset import Dataset
from acquisition.pages.polarization.selection import Selection, chosen_stations, measured
from processing.arrays import Floats
from processing.charts import Chart, Image, Page, Series, Table
from processing.polarization.directions import azimuth_of
from processing.polarization.history import history_of
from processing.polarization.installation import BEST_TILT_DEG, cone, unit_vectors
from processing.polarization.measuring import Measurement
from processing.polarization.seismogram import characteristic, sign_flips_deg, synthesized
from processing.polarization.waves import Wave
from processing.record import Axis

_CONTEXT_WINDOWS = 3
_SHOWN_SENSORS = 12


@dataclass(frozen=True, eq=False)
class _Subject:
    found: Measurement
    motion: Floats
    cone: tuple[Axis, ...] | None
    vp_vs: float

    @property
    def times_ms(self) -> Floats:
        return self.found.times_s * 1e3

    def around(self, windows: float) -> slice:
        window = self.found.window
        margin = round(windows * (window.stop - window.start))
        return slice(max(window.start - margin, 0), window.stop + margin)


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
        title += f", {found.window_s[0] * 1e3:.6g} to {found.window_s[1] * 1e3:.6g} ms"
    remarks = (*_summary(found, vp_vs), *found.polarization.remarks)
    if (motion := found.motion) is None:
        return Page(title, remarks=remarks)
    motion /= np.linalg.norm(motion[:, found.window], axis=0).max() or 1.0
    return Page(title, VIEWS[view](_Subject(found, motion, shown_cone, vp_vs)), remarks)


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


def _hodograms(subject: _Subject) -> tuple[Chart, ...]:
    east, north, up = inside = subject.motion[:, subject.found.window]
    p, toward_deg = subject.found.polarization, subject.found.station.source_azimuth_deg
    lines = []
    for label, deg in (("to source", toward_deg), ("measured", p.back_azimuth_deg)):
        if deg is not None and math.isfinite(deg):
            x, y, _ = np.outer(unit_vectors(deg, 0.0), [0, 1])
            lines.append(Series(x, y, label, tone="good" if label == "to source" else "model"))
    if math.isfinite(toward_deg):
        along_deg, along = toward_deg + 180, "Away from the source"
    else:
        along_deg = float(azimuth_of(p.vector.real)) % 180 if p.vector is not None else 0.0
        along = f"Toward {along_deg:.0f}°"

    def chart(title: str, labels: tuple[str, str], x: Floats, y: Floats, *more: Series) -> Chart:
        series = (*more, Series(x, y), Series(x[:1], y[:1], "start", "points", "second"))
        return Chart(title, *labels, series, equal_axes=True, x_limits=(-1, 1), y_limits=(-1, 1))

    return (
        chart("From above", ("East", "North"), east, north, *lines),
        chart("From the side", (along, "Up"), unit_vectors(along_deg, 0.0) @ inside, up),
        _motion_chart(subject, subject.around(_CONTEXT_WINDOWS)),
    )


def _motion_chart(subject: _Subject, shown: slice) -> Chart:
    times_ms, motion = subject.times_ms[shown], subject.motion[:, shown]
    motion = motion / (np.abs(motion).max() or 1.0)
    first_ms, last_ms = subject.times_ms[subject.found.window][[0, -1]]
    edges = np.array([first_ms, first_ms, np.nan, last_ms, last_ms])
    series = (
        Series(edges, np.array([-2.5, 2.5, np.nan, -2.5, 2.5]), "window", tone="faint"),
        Series(times_ms, motion[2] + 1.5, "up"),
        Series(times_ms, motion[1], "north", tone="second"),
        Series(times_ms, motion[0] - 1.5, "east", tone="third"),
    )
    return Chart("Ground motion", "Time (ms)", "", series)


def _seismogram(subject: _Subject) -> tuple[Chart, ...]:
    station, p = subject.found.station, subject.found.polarization
    shown, own = subject.around(0.5), station.axes or ()
    azimuths = {axis.azimuth_deg % 360 for axis in own if abs(axis.tilt_deg) < 90}
    if subject.cone is None and len(azimuths) == len(own) > 3:
        order = np.argsort([axis.azimuth_deg % 360 for axis in own])
        axes, kind = (
            tuple(Axis(own[n].azimuth_deg % 360, own[n].tilt_deg) for n in order),
            "measured",
        )
        values = subject.found.readings[order][:, shown]
        values = values - values.mean(axis=1, keepdims=True)
    else:
        axes, kind = subject.cone or cone(_SHOWN_SENSORS, BEST_TILT_DEG), "synthesized"
        values = synthesized(subject.motion[:, shown], axes)
    tilt_deg = float(np.mean([axis.tilt_deg for axis in axes]))
    x = np.array([axis.azimuth_deg for axis in axes])
    first, stop = (
        end - shown.start for end in (subject.found.window.start, subject.found.window.stop)
    )
    values = values / (np.abs(values[:, first:stop]).max() or 1.0)
    image = Image(values, x, subject.times_ms[shown], "wiggle", (-1, 1))
    label = "Sensor azimuth (°)"
    charts = [Chart(f"Cone at {tilt_deg:.0f}°, {kind}", label, "Time (ms)", (), image, y_down=True)]
    if p.vector is not None:
        round_deg = np.arange(0.0, 361.0, 2.0)
        vector = p.vector * np.exp(-1j * np.angle(p.vector[2]))
        amplitude, phase_deg = characteristic(vector, [Axis(deg, tilt_deg) for deg in round_deg])
        phase_deg = (phase_deg + 90) % 360 - 90
        phase_deg[1:][np.abs(np.diff(phase_deg)) > 200] = np.nan
        series = [Series(round_deg, amplitude)]
        if p.wave in (Wave.P, Wave.SV, Wave.SH) and p.incidence_deg is not None:
            along_deg = float(azimuth_of(vector.real))
            flips = np.array(sign_flips_deg(along_deg, p.incidence_deg, tilt_deg))
            series += (
                [Series(flips, 0 * flips, "sign flip", "points", "model")] if flips.size else []
            )
        phases = (Series(round_deg, phase_deg),)
        charts += [
            Chart("Amplitude characteristic", label, "Amplitude", tuple(series), y_limits=(0, 1)),
            Chart("In-phase axis", label, "Phase (°)", phases, y_limits=(-90, 270)),
        ]
    return tuple(charts)


def _attributes(subject: _Subject) -> tuple[Chart, ...]:
    found = subject.found
    past = history_of(subject.motion, found.times_s, found.window, subject.vp_vs)
    times_ms, toward_deg = past.times_s * 1e3, found.station.source_azimuth_deg
    span = float(times_ms[0]), float(times_ms[-1])

    def chart(title: str, label: str, top: float, *series: Series) -> Chart:
        return Chart(title, "Time (ms)", label, series, x_limits=span, y_limits=(0, top), wide=True)

    source = Series(times_ms[[0, -1]], np.full(2, toward_deg), "source", tone="good")
    return (
        chart(
            "Shape",
            "",
            1,
            Series(times_ms, past.rectilinearity, "rectilinearity"),
            Series(times_ms, past.ellipticity, "ellipticity", tone="second"),
            Series(times_ms, past.planarity, "planarity", tone="faint"),
        ),
        chart(
            "Back-azimuth, as of a P wave",
            "Degrees",
            360,
            *([source] if math.isfinite(toward_deg) else []),
            Series(times_ms, past.back_azimuth_deg, "covariance", "points"),
            Series(times_ms, past.analytic_back_azimuth_deg, "analytic", "points", "second"),
        ),
        chart(
            "Incidence",
            "Degrees",
            90,
            Series(times_ms, past.incidence_deg, "apparent"),
            Series(times_ms, past.analytic_incidence_deg, "analytic", tone="second"),
            Series(times_ms, past.ray_incidence_deg, "of a P ray", tone="third"),
        ),
        replace(_motion_chart(subject, slice(None)), x_limits=span, wide=True),
    )


VIEWS: dict[str, Callable[[_Subject], tuple[Chart, ...]]] = {
    "hodograms": _hodograms,
    "seismogram": _seismogram,
    "attributes": _attributes,
}
