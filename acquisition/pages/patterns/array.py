"""The array calculator's page and JSON."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.pages.reflection.images import figure
from processing.arrays import Floats
from processing.charts import Chart, Image, Page, Series, Table, Tone
from processing.patterns.ground_roll import GroundRoll
from processing.patterns.layout import Layout, mixer_ends, passage
from processing.patterns.pattern import PASSES, Pattern, along_line, decibels
from processing.patterns.review import pattern_warnings
from processing.patterns.target import Target
from processing.reflection.spectra import FkSpectrum

_TONES: dict[str, Tone] = {"source": "second", "geophones": "data", "mixer": "third"}
_WAVENUMBER = "Wavenumber (cycles/km)"
_USEFUL_DB = -6.0


@dataclass(frozen=True, eq=False)
class ArrayDesign:
    layout: Layout
    roll: GroundRoll | None
    spectrum: FkSpectrum | None
    target: Target | None
    offsets_m: Floats
    """At which the target is tried, as rows of x and y."""
    suggested: tuple[int, float] | None
    """The count and the spacing of a line of geophones against the ground roll."""
    notes: tuple[str, ...] = ()


def array_json(design: ArrayDesign) -> dict[str, Any]:
    layout, roll, target = design.layout, design.roll, design.target
    wavenumbers, left = _response(design, layout)
    document: dict[str, Any] = {
        "patterns": {name: _part_json(design, name, p) for name, p in layout.parts.items()},
        "response": {
            "frequency_hz": _usual_hz(design),
            "wavenumbers_per_m": wavenumbers,
            "amplitudes": left,
        },
        "ground_roll": roll
        and {
            "measured": roll.measured,
            "velocity_m_s": roll.velocities_m_s,
            "band_hz": roll.band_hz,
            "wavelength_m": roll.wavelengths_m,
            "gain_db": layout.roll_db(roll),
        },
        "target": None,
        "suggested": design.suggested
        and dict(zip(("count", "spacing_m"), design.suggested, strict=True)),
        "warnings": _warnings(design),
    }
    if target:
        ends = _ends(design)
        document["target"] = {
            "frequency_hz": target.frequency_hz,
            "least_gain": passage(layout, target, design.offsets_m).gains.min(),
            "end_trace_gain": ends[0],
            "end_trace_delay_s": ends[1],
        }
    return document


def array_page(design: ArrayDesign) -> Page:
    layout, roll, target = design.layout, design.roll, design.target
    rows = []
    for name, pattern in layout.parts.items():
        part = _part_json(design, name, pattern)
        rows.append(
            (
                name.capitalize(),
                str(len(pattern)),
                f"{pattern.length_m:.4g}",
                figure(part["passed_wavelength_m"], ".4g"),
                f"{decibels(pattern.noise_gain):+.1f}",
                figure(part["ground_roll_gain_db"], "+.1f"),
                figure(part["target_gain"], ".2f"),
            )
        )
    remarks = [*_warnings(design), *design.notes]
    if roll:
        speeds, band, lengths = roll.velocities_m_s, roll.band_hz, roll.wavelengths_m
        remarks.append(
            f"Ground roll, as {'measured' if roll.measured else 'given'}: {_span(speeds)} m/s, "
            f"{_span(band)} Hz, wavelengths of {_span(lengths)} m. The layout changes it by "
            f"{layout.roll_db(roll):+.1f} dB; uneven planting will fill in the deepest notches."
        )
    else:
        remarks.append(
            "To try it on ground roll, give a record, or --roll-velocity and --roll-band."
        )
    if design.suggested:
        count, spacing_m = design.suggested
        remarks.append(f"Best even line of {count} geophones against it: {spacing_m:g} m apart.")
    if target:
        passed = passage(layout, target, design.offsets_m)
        least = passed.gains.min()
        remarks.append(
            f"The target's {target.frequency_hz:g} Hz keeps {least:.0%} of its amplitude or more, "
            f"out to {np.hypot(*design.offsets_m.T).max():,.0f} m."
            if not passed.reversed.any()
            else "Part of the target's band is reversed at some offsets."
        )
        gain, delay_s = _ends(design)
        if math.isfinite(gain):
            remarks.append(
                f"The last trace has neighbours on one side only: the mixer leaves {gain:.0%} of "
                f"the target there, {abs(delay_s) * 1e3:.1f} ms "
                f"{'late' if delay_s > 0 else 'early'}."
            )
    else:
        remarks.append("To try it on your target, give --depth, --velocity and --offset.")
    columns = "Pattern", "Elements", "Length (m)", "Passes λ over (m)", "S/N (dB)", "Roll (dB)"
    charts = (
        _response_chart(design),
        _target_chart(design),
        _roll_chart(design),
        _plan_chart(layout),
    )
    return Page(
        "Patterns against ground roll",
        tuple(filter(None, charts)),
        tuple(remarks),
        (Table((*columns, "Target"), tuple(rows)),),
    )


def _warnings(design: ArrayDesign) -> list[str]:
    layout, roll, target = design.layout, design.roll, design.target
    warnings = list(pattern_warnings(layout, target, design.offsets_m)) if target else []
    if roll and layout.roll_db(roll) > _USEFUL_DB:
        warnings.append(
            "The patterns take little off the ground roll. They need a length near its longest "
            f"wavelength, {roll.wavelengths_m[1]:.3g} m, and a spacing under its shortest, "
            f"{roll.wavelengths_m[0]:.3g} m."
        )
    return warnings


def _part_json(design: ArrayDesign, name: str, pattern: Pattern) -> dict[str, Any]:
    alone, target = Layout(**{name: pattern}), design.target
    return {
        "positions_m": pattern.positions_m,
        "weights": pattern.weights,
        "delays_s": pattern.delays_s,
        "length_m": pattern.length_m,
        "passed_wavelength_m": pattern.passed_wavelength_m,
        "noise_gain": pattern.noise_gain,
        "ground_roll_gain_db": alone.roll_db(design.roll) if design.roll else math.nan,
        "target_gain": passage(alone, target, design.offsets_m).gains.min() if target else math.nan,
    }


def _ends(design: ArrayDesign) -> tuple[float, float]:
    if design.layout.mixer is None or design.target is None:
        return math.nan, math.nan
    x_m = design.offsets_m[:, 0]
    return mixer_ends(design.layout.mixer, design.target, float(x_m[np.argmax(np.abs(x_m))]))


def _usual_hz(design: ArrayDesign) -> float:
    """Only a pattern with delays answers a wavenumber differently at another frequency."""
    roll = design.roll
    return float(np.average(roll.frequencies_hz, weights=roll.power)) if roll else 20.0


def _response(design: ArrayDesign, layout: Layout) -> tuple[Floats, Floats]:
    if design.roll:
        top = 1.5 / design.roll.wavelengths_m[0]
    else:
        top = 1.2 * max(len(p) / max(p.length_m, 0.1) for p in design.layout.parts.values())
    wavenumbers = np.linspace(0, top, 601)
    return wavenumbers, layout.to_surface_wave(np.array(_usual_hz(design)), wavenumbers)


def _response_chart(design: ArrayDesign) -> Chart:
    layouts = {
        n.capitalize(): (Layout(**{n: p}), _TONES[n]) for n, p in design.layout.parts.items()
    }
    if len(layouts) > 1:
        layouts["All together"] = design.layout, "model"
    series = []
    for name, (layout, tone) in layouts.items():
        wavenumbers, left = _response(design, layout)
        series.append(Series(wavenumbers * 1e3, decibels(left), name, tone=tone))
    if design.roll:
        edges = np.repeat(1e3 / np.array(design.roll.wavelengths_m), 3)
        series.append(Series(edges, np.tile([-50, 3, np.nan], 2), "Ground roll", tone="bad"))
    delayed = any(np.ptp(pattern.delays_s) for pattern in design.layout.parts.values())
    title = "Response along the line" + (f", at {_usual_hz(design):.3g} Hz" if delayed else "")
    return Chart(title, _WAVENUMBER, "Gain (dB)", tuple(series), y_limits=(-50, 3))


def _target_chart(design: ArrayDesign) -> Chart | None:
    if design.target is None:
        return None
    x_m = np.linspace(
        min(design.offsets_m[:, 0].min(), 0), max(design.offsets_m[:, 0].max(), 0), 200
    )
    gains = passage(design.layout, design.target, along_line(x_m)).gains
    series = Series(x_m, gains), Series(x_m[[0, -1]], np.full(2, PASSES), "-3 dB", tone="warn")
    title = f"The target at {design.target.frequency_hz:g} Hz"
    limits = min(float(gains.min()), 0) - 0.05, max(float(gains.max()), 1) + 0.05
    return Chart(title, "Offset (m)", "Amplitude; below 0, reversed", series, y_limits=limits)


def _roll_chart(design: ArrayDesign) -> Chart | None:
    roll, spectrum = design.roll, design.spectrum
    if roll is None or spectrum is None:
        return None
    known = spectrum.wavenumbers_per_m
    step, half = known[1] - known[0], len(known) // 2
    rows = np.arange(-half // 4, min(round(1.3 * roll.wavenumbers_per_m.max() / step), 1500) + 2)
    shown = spectrum.frequencies_hz <= 1.5 * roll.frequencies_hz.max()
    levels = decibels(spectrum.amplitudes[(rows + half) % (2 * half)][:, shown])
    image = Image(levels, rows * step * 1e3, spectrum.frequencies_hz[shown], "heat", (-30, 0), "dB")
    ridge = Series(
        roll.wavenumbers_per_m * 1e3, roll.frequencies_hz, "Ground roll", "points", "bad"
    )
    title = "f-k spectrum" + (", repeated past Nyquist" if rows[-1] > half else "")
    return Chart(title, _WAVENUMBER, "Frequency (Hz)", (ridge,), image)


def _plan_chart(layout: Layout) -> Chart:
    series = tuple(
        Series(
            p.positions_m[:, 0], p.positions_m[:, 1].round(6), n.capitalize(), "points", _TONES[n]
        )
        for n, p in layout.parts.items()
    )
    return Chart("Elements", "Along the line (m)", "Across (m)", series, equal_axes=True)


def _span(values: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{float(f'{value:.3g}'):g}" for value in values))
