"""Hodograms, the azimuthal seismogram, and attributes against time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.charts import Chart, Image, Series
from processing.polarization.directions import azimuth_of
from processing.polarization.history import history_of
from processing.polarization.installation import BEST_TILT_DEG, cone, unit_vectors
from processing.polarization.measuring import Measurement
from processing.polarization.seismogram import characteristic, sign_flips_deg, synthesized
from processing.polarization.waves import Wave
from processing.record import Axis

_CONTEXT_WINDOWS = 3
_SHOWN_SENSORS = 12
_LONGEST_IN_MS_S = 20.0


@dataclass(frozen=True, eq=False)
class Subject:
    found: Measurement
    motion: Floats
    cone: tuple[Axis, ...] | None
    vp_vs: float

    @property
    def times(self) -> Floats:
        return self.found.times_s * time_unit(self.found)[0]

    @property
    def time_label(self) -> str:
        return f"Time ({time_unit(self.found)[1]})"

    def around(self, windows: float) -> slice:
        window = self.found.window
        margin = round(windows * (window.stop - window.start))
        return slice(max(window.start - margin, 0), window.stop + margin)


def time_unit(found: Measurement) -> tuple[float, str]:
    """How many there are in a second, and its symbol."""
    return (1.0, "s") if found.window_s and found.window_s[1] > _LONGEST_IN_MS_S else (1e3, "ms")


def _hodograms(subject: Subject) -> tuple[Chart, ...]:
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


def _motion_chart(subject: Subject, shown: slice) -> Chart:
    times, motion = subject.times[shown], subject.motion[:, shown]
    motion = motion / (np.abs(motion).max() or 1.0)
    first, last = subject.times[subject.found.window][[0, -1]]
    edges = np.array([first, first, np.nan, last, last])
    series = (
        Series(edges, np.array([-2.5, 2.5, np.nan, -2.5, 2.5]), "window", tone="faint"),
        Series(times, motion[2] + 1.5, "up"),
        Series(times, motion[1], "north", tone="second"),
        Series(times, motion[0] - 1.5, "east", tone="third"),
    )
    return Chart("Ground motion", subject.time_label, "", series)


def _seismogram(subject: Subject) -> tuple[Chart, ...]:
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
    image = Image(values, x, subject.times[shown], "wiggle", (-1, 1))
    label = "Sensor azimuth (°)"
    charts = [
        Chart(f"Cone at {tilt_deg:.0f}°, {kind}", label, subject.time_label, (), image, y_down=True)
    ]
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


def _attributes(subject: Subject) -> tuple[Chart, ...]:
    found = subject.found
    past = history_of(subject.motion, found.times_s, found.window, subject.vp_vs)
    times, toward_deg = past.times_s * time_unit(found)[0], found.station.source_azimuth_deg
    first, last = subject.times[subject.around(1)][[0, -1]].tolist()
    span = first, last

    def chart(title: str, label: str, top: float, *series: Series) -> Chart:
        return Chart(
            title, subject.time_label, label, series, x_limits=span, y_limits=(0, top), wide=True
        )

    source = Series(times[[0, -1]], np.full(2, toward_deg), "source", tone="good")
    return (
        chart(
            "Shape",
            "",
            1,
            Series(times, past.rectilinearity, "rectilinearity"),
            Series(times, past.ellipticity, "ellipticity", tone="second"),
            Series(times, past.planarity, "planarity", tone="faint"),
        ),
        chart(
            "Back-azimuth, as of a P wave",
            "Degrees",
            360,
            *([source] if math.isfinite(toward_deg) else []),
            Series(times, past.back_azimuth_deg, "covariance", "points"),
            Series(times, past.analytic_back_azimuth_deg, "analytic", "points", "second"),
        ),
        chart(
            "Incidence",
            "Degrees",
            90,
            Series(times, past.incidence_deg, "apparent"),
            Series(times, past.analytic_incidence_deg, "analytic", tone="second"),
            Series(times, past.ray_incidence_deg, "of a P ray", tone="third"),
        ),
        replace(_motion_chart(subject, slice(None)), x_limits=span, wide=True),
    )


VIEWS: dict[str, Callable[[Subject], tuple[Chart, ...]]] = {
    "hodograms": _hodograms,
    "seismogram": _seismogram,
    "attributes": _attributes,
}
