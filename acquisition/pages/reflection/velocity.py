"""The velocity spectrum with its picks, the gather before and after NMO, and its spectra."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.pages.reflection.images import TIME, figure, gather_chart, strides
from acquisition.reflection.gathers import Place
from processing.charts import Chart, Image, Page, Series, Table, Tone
from processing.errors import InputError
from processing.findings import Finding
from processing.reflection.analysis import Analysis
from processing.reflection.events import LEAST_TRACES
from processing.reflection.gather import Gather
from processing.reflection.moveout import nmo
from processing.reflection.settings import Pairs, ReflectionSettings
from processing.reflection.spectra import amplitude_spectrum, fk_spectrum
from processing.reflection.velocities import (
    Pick,
    as_pairs,
    function_warnings,
    layers_of,
    velocities_at,
)

IN_USE = "In use"
ORIGINS = {
    "observer": "the observer's velocities",
    "settings": "the velocities given",
    "automatic": "automatic velocities",
    "assumed": "an assumed velocity",
}
_FK_DEPTH_DB = 40.0


def warnings_of(place: Place, analysis: Analysis, in_use: Pairs) -> list[Finding]:
    given = function_warnings([Pick(*pair) for pair in in_use])
    return [*given, *place.warnings, *analysis.warnings]


def velocity_page(
    place: Place,
    analysis: Analysis,
    settings: ReflectionSettings,
    in_use: Pairs = (),
    origin: str = "settings",
) -> Page:
    """NMO takes the velocities `in_use` or, without any, the gather's own picks."""
    gather = analysis.gather
    pairs = in_use or as_pairs(analysis.picks)
    x_m = np.unique(gather.offsets_m)
    x_m = np.linspace(x_m[0], x_m[-1], 100)
    curves = [np.append(np.hypot(t0_s, x_m / v_m_s), np.nan) for t0_s, v_m_s in pairs]
    along_m = np.tile(np.append(x_m, np.nan), len(pairs))
    series = (Series(along_m, np.ravel(curves) * 1e3, tone="model"),) if pairs else ()
    charts = [_spectrum_chart(analysis, in_use), gather_chart("Before NMO", gather, series)]
    if pairs:
        times_s = gather.dt_s * np.arange(round(gather.end_s / gather.dt_s))
        flat = nmo(gather, times_s, velocities_at(pairs, times_s), settings.stretch)
        charts.append(gather_chart("After NMO", flat))
    tables = [function_table(analysis.picks, "Automatic picks")] if analysis.picks else []
    if in_use:
        tables.insert(0, function_table([Pick(*p) for p in in_use], f"In use: {ORIGINS[origin]}"))
    remarks = [finding.message for finding in warnings_of(place, analysis, in_use)]
    if place.kind == "shot" and analysis.picks:
        remarks.append("This is one shot's gather, so a dip would bias these velocities.")
    if not pairs:
        remarks.append("NMO needs a velocity: pick one in the console, or give --velocities.")
    distances_m = np.abs(gather.offsets_m)
    remarks.append(
        f"{len(gather)} traces, at offsets {distances_m.min():,.0f} to {distances_m.max():,.0f} m."
    )
    title = f"Velocities, {place.name}"
    return Page(title, tuple(charts), tuple(remarks), tuple(tables))


def function_table(picks: Sequence[Pick], title: str) -> Table:
    columns = "t0 (ms)", "RMS (m/s)", "Interval", "Average", "Depth (m)", "± RMS", "Semblance"
    rows = tuple(
        (
            f"{pick.t0_s * 1e3:.1f}",
            *(figure(v, ".0f") for v in (pick.velocity_m_s, layer.interval_m_s, layer.average_m_s)),
            figure(layer.depth_m, ".0f" if layer.depth_m > 100 else ".1f"),
            figure(pick.uncertainty_m_s, ".0f"),
            figure(pick.semblance, ".2f"),
        )
        for pick, layer in zip(picks, layers_of(picks), strict=True)
    )
    shown = len(columns) if np.isfinite(picks[0].semblance) else 5
    return Table(columns[:shown], tuple(row[:shown] for row in rows), title)


def _spectrum_chart(analysis: Analysis, in_use: Pairs) -> Chart:
    spectrum = analysis.spectrum

    def points(pairs: Pairs, label: str, tone: Tone) -> list[Series]:
        t0_s, v_m_s = np.array(pairs).reshape(-1, 2).T
        return [Series(v_m_s, t0_s * 1e3, label, "points", tone)] if pairs else []

    picked = as_pairs(analysis.picks)
    series = points(as_pairs(analysis.set_aside), "Set aside", "bad") + points(
        picked, "Picks", "good"
    )
    if in_use:
        marks = points(in_use, IN_USE, "warn")[0]
        series = [replace(marks, style="line", label=""), *series, marks]
    known_m_s = [v_m_s for _, v_m_s in (*picked, *in_use, *as_pairs(analysis.set_aside))]
    low_m_s, high_m_s = (0.6 * min(known_m_s), 1.6 * max(known_m_s)) if known_m_s else (0, np.inf)
    inside = (spectrum.velocities_m_s >= low_m_s) & (spectrum.velocities_m_s <= high_m_s)
    inside |= inside.sum() < 2
    # A few traces agree by chance: what noise would reach is taken off.
    excess = (spectrum.semblance * spectrum.fold - 1) / np.maximum(spectrum.fold - 1, 1)
    values = np.where(spectrum.fold >= LEAST_TRACES, np.maximum(excess, 0), np.nan)[inside]
    down = strides(values)[1]
    top = max([0.3, *(pick.semblance for pick in analysis.picks)])
    x, y = spectrum.velocities_m_s[inside], spectrum.times_s[down] * 1e3
    image = Image(values[:, down].astype(np.float32), x, y, "heat", (0, top), "Semblance")
    limits = 0.0, analysis.gather.end_s * 1e3
    return Chart(
        "Velocity spectrum",
        "Velocity (m/s)",
        TIME,
        tuple(series),
        image,
        log_x=bool(x.max() > 12 * x.min()),
        y_down=True,
        y_limits=limits,
    )


def spectra_page(name: str, raw: Gather, flowed: Gather) -> Page:
    frequencies_hz, raw_db = amplitude_spectrum(raw.samples, raw.dt_s)
    flowed_hz, flowed_db = amplitude_spectrum(flowed.samples, flowed.dt_s)
    top_hz = float(min(1.5 * flowed_hz[flowed_db > -30].max(), frequencies_hz[-1]))
    series = (
        Series(frequencies_hz, raw_db, "As recorded"),
        Series(flowed_hz, flowed_db, "After the flow", tone="second"),
    )
    amplitude = Chart(
        "Amplitude spectrum",
        "Frequency (Hz)",
        "Level (dB)",
        series,
        x_limits=(0, top_hz),
        y_limits=(-70, 3),
    )
    peak_hz = frequencies_hz[np.argmax(raw_db)]
    remarks = [f"As recorded, the spectrum peaks at {peak_hz:.0f} Hz."]
    centred = raw.samples - raw.samples.mean(axis=1, keepdims=True, dtype=float)
    sizes = np.maximum(np.abs(centred).max(axis=1, keepdims=True), 1e-30)
    try:
        fk = fk_spectrum(raw.holding(centred / sizes))
    except InputError as error:
        return Page(f"Spectra, {name}", (amplitude,), (*remarks, str(error)))
    shown = fk.frequencies_hz <= max(top_hz, fk.frequencies_hz[2])
    levels_db = 20 * np.log10(np.maximum(fk.amplitudes[:, shown], 10 ** (-_FK_DEPTH_DB / 20)))
    across, up = strides(levels_db)
    image = Image(
        levels_db[across, up],
        fk.wavenumbers_per_m[across] * 1e3,
        fk.frequencies_hz[shown][up],
        limits=(-_FK_DEPTH_DB, 0),
        label="dB",
    )
    chart = Chart("f-k spectrum", "Wavenumber (cycles/km)", "Frequency (Hz)", image=image)
    row, column = np.unravel_index(np.argmax(fk.amplitudes), fk.amplitudes.shape)
    if abs(row - len(fk.wavenumbers_per_m) // 2) > 2:
        hz, per_m = fk.frequencies_hz[column], abs(fk.wavenumbers_per_m[row])
        remarks.append(
            f"The strongest wave, of {hz:.0f} Hz, crosses the spread at {hz / per_m:,.0f} m/s, "
            "unless it is aliased."
        )
    return Page(f"Spectra, {name}", (amplitude, chart), tuple(remarks))
