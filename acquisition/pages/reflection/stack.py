"""The stack and its attributes, its fold, and the trend of the shots' reflections."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from acquisition.pages.reflection.images import TIME, figure, seismic_image, strides
from acquisition.pages.reflection.velocity import ORIGINS, function_table
from acquisition.reflection.stack import Stack
from processing.arrays import Floats, Integers
from processing.charts import Chart, Image, Page, Series, Table, Tone
from processing.reflection.binning import Bins, Fold
from processing.reflection.quality import Quality, compared
from processing.reflection.settings import Pairs
from processing.reflection.spectra import instantaneous
from processing.reflection.velocities import Pick, function_warnings
from processing.text import counted

_MOST_MAP_BINS = 2000


def stack_remarks(stack: Stack) -> list[str]:
    """What is doubtful about it."""
    recipe = stack.recipe
    remarks = [f.message for f in function_warnings([Pick(*pair) for pair in recipe.velocities])]
    if recipe.origin == "assumed":
        remarks.append(
            f"No reflection gave a velocity, so NMO assumed {recipe.velocities[0][1]:,.0f} m/s. "
            "Don't trust events in this stack; give velocities if you know them."
        )
    if not stack.section.samples.any():
        remarks.append("NMO muted every sample: the offsets are too long for these records.")
    return [*remarks, *stack.remarks]


def stack_page(stack: Stack, name: str = "Brute stack") -> Page:
    section, recipe = stack.section, stack.recipe
    x, x_label = _along(section.bins, section.columns)
    image = seismic_image(section.samples, x, section.times_s)
    chart = Chart(name, x_label, TIME, image=image, y_down=True, wide=True)
    size = f" of {section.bins.size_m:g} m" if section.bins.size_m else ""
    row = f", row {section.row}" if section.bins.kind == "areal" else ""
    summary = (
        f"{counted(int(np.count_nonzero(section.fold)), f'{section.bins.kind} bin')}{size}{row}, "
        f"fold up to {section.fold.max()}, with {ORIGINS[recipe.origin]}."
    )
    table = function_table([Pick(*pair) for pair in recipe.velocities], "")
    tables = () if recipe.origin == "assumed" else (table,)
    title = f"{name} of {counted(stack.shots, 'record')}"
    return Page(title, (chart,), (*stack_remarks(stack), summary), tables)


def attributes_page(stack: Stack) -> Page:
    section = stack.section
    across, down = strides(section.samples)
    x, x_label = _along(section.bins, section.columns[across])
    found = instantaneous(section.samples[across], section.dt_s)
    strong = found.amplitude >= np.quantile(found.amplitude, 0.9)
    top_hz = 2 * float(np.median(np.nan_to_num(found.frequency_hz[strong])))

    def chart(title: str, values: Floats, limits: tuple[float, float], unit: str) -> Chart:
        shown = values[:, down].astype(np.float32)
        image = Image(shown, x, section.times_s[down] * 1e3, "heat", limits, unit)
        return Chart(title, x_label, TIME, image=image, y_down=True)

    charts = (
        chart("Amplitude", found.amplitude, (0, float(found.amplitude.max()) or 1.0), ""),
        chart("Phase", found.phase_deg, (-180, 180), "°"),
        chart("Frequency", found.frequency_hz, (0, max(top_hz, 1.0)), "Hz"),
    )
    return Page("Instantaneous attributes of the stack", charts, tuple(stack_remarks(stack)))


def fold_page(bins: Bins, achieved: Fold, planned: Fold) -> Page:
    """Either fold may be empty."""
    folds = {name: fold for name, fold in (("Achieved", achieved), ("Planned", planned)) if fold}
    rows, columns = (np.unique(axis) for axis in zip(*(achieved + planned), strict=True))
    if np.ptp(columns) < 20 * _MOST_MAP_BINS:
        columns = np.arange(columns[0], columns[-1] + 1)
    x, x_label = _along(bins, columns)
    grids = {name: np.zeros((len(columns), len(rows)), np.float32) for name in folds}
    for name, fold in folds.items():
        at_rows, at_columns = np.array(list(fold)).T
        at = np.searchsorted(columns, at_columns), np.searchsorted(rows, at_rows)
        grids[name][at] = list(fold.values())
    limits = 0.0, 1.05 * max(float(grid.max()) for grid in grids.values())
    if len(rows) == 1:
        tones: dict[str, Tone] = {"Achieved": "data", "Planned": "second"}
        series = tuple(Series(x, g[:, 0], name, tone=tones[name]) for name, g in grids.items())
        charts = [Chart("Fold", x_label, "Traces", series[::-1], y_limits=limits)]
    else:
        y = bins.centre_m[1] + rows * (bins.size_m or 1.0)
        images = {
            n: Image(np.where(g > 0, g, np.nan), x, y, "heat", limits) for n, g in grids.items()
        }
        charts = [Chart(f"{n} fold", x_label, "Across (m)", image=i) for n, i in images.items()]
    remarks = [
        f"{name}: {counted(fold.total(), 'trace')} in {counted(len(fold), 'bin')}, fold up to "
        f"{max(fold.values())}."
        for name, fold in folds.items()
    ]
    if achieved and planned:
        share = (achieved & planned).total() / planned.total()
        remarks.append(f"{share:.0%} of the planned fold is achieved.")
    elif achieved:
        remarks.append("No planned fold: it needs stations and shot points in the survey file.")
    return Page("Fold", tuple(charts), tuple(remarks))


def trend_page(shots: Mapping[str, Quality], pairs: Pairs) -> Page:
    """Residual moveout is what NMO with `pairs` leaves."""
    if not any(np.isfinite(one.snr_db) for one in shots.values()):
        return Page("Reflections, shot by shot", remarks=("No shot gather shows a reflection.",))
    names = tuple(shots)
    x = np.arange(1.0, len(names) + 1)
    residuals_ms = np.array([one.residual_moveout_s(pairs) * 1e3 for one in shots.values()])
    snr_db, level_db, low_hz, high_hz = np.array(
        [(one.snr_db, one.level_db, one.low_hz, one.high_hz) for one in shots.values()]
    ).T
    level_db -= np.nanmedian(level_db)
    findings = compared(shots, pairs)

    def chart(title: str, unit: str, *curves: tuple[Floats, str]) -> Chart:
        series = [Series(x, y, label, "points", names=names) for y, label in curves]
        series[1:] = [replace(other, tone="second") for other in series[1:]]
        return Chart(title, "Shot, in order", unit, tuple(series))

    charts = (
        chart("Signal", "dB", (snr_db, "Signal to noise"), (level_db, "Level, from the usual")),
        chart("Band", "Frequency (Hz)", (high_hz, "High"), (low_hz, "Low")),
        chart("Residual moveout", "At the far offset (ms)", (residuals_ms, "")),
    )
    rows = tuple(
        (
            name,
            figure(snr, ".1f"),
            figure(level, "+.1f"),
            figure(low, ".0f"),
            figure(high, ".0f"),
            figure(late, "+.1f"),
        )
        for name, snr, level, low, high, late in zip(
            names, snr_db, level_db, low_hz, high_hz, residuals_ms, strict=True
        )
    )
    columns = "Shot", "S/N (dB)", "Level (dB)", "From (Hz)", "To (Hz)", "Residual (ms)"
    remarks = tuple(f"Shot {name}: {f.message}" for name, found in findings.items() for f in found)
    return Page("Reflections, shot by shot", charts, remarks, (Table(columns, rows),))


def _along(bins: Bins, columns: Integers) -> tuple[Floats, str]:
    if bins.kind == "numbered":
        return columns.astype(float), "Midpoint number"
    return bins.along_m(columns), "Along the line (m)"
