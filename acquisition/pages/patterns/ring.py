"""The ring calculator's page."""

import math

import numpy as np

from processing.charts import Chart, Page, Series, Table, Tone
from processing.patterns.pattern import PASSES
from processing.patterns.ring import UNSTEADY_U, RingDesign, ring_response
from processing.patterns.target import Target


def ring_warnings(design: RingDesign, offset_m: float, target: Target) -> list[str]:
    warnings = []
    hz = target.frequency_hz
    remedy = f"Keep the radius under {design.max_radius_m:.3g} m"
    if design.min_offset_m < design.max_offset_m < math.inf:
        remedy += f", or the offset under {design.max_offset_m:,.0f} m"
    if hz > design.reversal_hz:
        warnings.append(
            f"Above {design.reversal_hz:.3g} Hz the ring reverses the reflection's phase, and the "
            f"target has {hz:g} Hz. {remedy}."
        )
    elif hz > design.passband_hz:
        warnings.append(f"The ring weakens {hz:g} Hz to {design.response:.0%}. {remedy}.")
    elif design.dt0_s > design.limit_s:
        warnings.append(f"Δt₀ is over the limit of {design.limit_s * 1e3:.3g} ms. {remedy}.")
    if hz * design.dt0_s > UNSTEADY_U:
        warnings.append(
            "The response also depends on how the ring is turned, so the reflection will show on "
            "some traces and not on others."
        )
    if math.isinf(design.min_offset_m):
        warnings.append("The ground is no faster than sound, so the air wave always comes first.")
    elif design.min_offset_m >= design.max_offset_m:
        largest_m = design.limit_s * target.velocity_m_s**2 / target.air_m_s
        warnings.append(
            "No offset both beats the air wave and passes this ring. That needs a radius under "
            f"{largest_m:.3g} m."
        )
    if offset_m < design.min_offset_m < math.inf:
        warnings.append(
            "The air wave comes before the reflection, and may cover it. Use offsets of "
            f"{design.min_offset_m:,.0f} m or more."
        )
    return warnings


def ring_page(
    design: RingDesign, radius_m: float, offset_m: float, target: Target, turn_deg: float
) -> Page:
    def upper(value: float, form: str, unit: str) -> str:
        return f"{value:{form}} {unit}" if math.isfinite(value) else "no limit"

    beaten = math.isfinite(design.min_offset_m)
    rows = (
        ("Δt₀, the nearest source's lead", f"{design.dt0_s * 1e3:.3f} ms"),
        ("Pass band (-3 dB), up to", upper(design.passband_hz, ",.1f", "Hz")),
        ("Phase reversed above", upper(design.reversal_hz, ",.1f", "Hz")),
        (f"Response at {target.frequency_hz:g} Hz", f"{design.response:.3f}"),
        ("Reflection at", f"{design.reflection_s:.4f} s"),
        ("Air wave at", f"{design.air_wave_s:.4f} s"),
        ("Least offset, for the air wave", f"{design.min_offset_m:,.2f} m" if beaten else "none"),
        ("Largest offset, for this radius", upper(design.max_offset_m, ",.2f", "m")),
        ("Largest radius, for this offset", upper(design.max_radius_m, ",.2f", "m")),
    )
    works = f"This layout works: it passes {target.frequency_hz:g} Hz, ahead of the air wave."
    return Page(
        f"Seven-point ring of radius {radius_m:g} m, at an offset of {offset_m:g} m",
        (
            _response_chart(design, target, turn_deg),
            _window_chart(design, radius_m, offset_m, target),
        ),
        tuple(ring_warnings(design, offset_m, target) or [works]),
        (Table(("Figure", "Value"), rows),),
    )


def _response_chart(design: RingDesign, target: Target, turn_deg: float) -> Chart:
    hz = target.frequency_hz
    top_hz = min(max(1.3 * hz, 2.4 * design.reversal_hz), 20 * hz)
    frequencies_hz = np.linspace(0, top_hz, 600)
    tones: tuple[Tone, ...] = ("data", "second", "third")
    series = [
        Series(
            frequencies_hz,
            ring_response(frequencies_hz * design.dt0_s, turn),
            f"Turned {turn:g}°",
            tone=tone,
        )
        for turn, tone in zip(dict.fromkeys((turn_deg, 0, 15, 30)), tones, strict=False)
    ]
    series += [Series(np.array([0, top_hz]), np.full(2, y), tone="faint") for y in (0, PASSES)]
    series.append(Series(np.array([hz]), np.array([design.response]), "Target", "points", "model"))
    return Chart("Response", "Frequency (Hz)", "Amplitude; below 0, reversed", tuple(series))


def _window_chart(design: RingDesign, radius_m: float, offset_m: float, target: Target) -> Chart:
    """Layouts work to the right of the air wave's line, and below the curve."""
    bounds_m = design.min_offset_m, min(design.max_offset_m, 4 * target.depth_m), offset_m
    far_m = 1.5 * max(filter(math.isfinite, bounds_m))
    offsets_m = np.linspace(far_m / 400, far_m, 400)
    least_m = design.limit_s * target.velocity_m_s
    radii_m = least_m * np.hypot(offsets_m, 2 * target.depth_m) / offsets_m
    top_m = 1.5 * max(
        radius_m, float(np.interp(min(design.min_offset_m, far_m / 3), offsets_m, radii_m))
    )
    series = [
        Series(offsets_m, radii_m, "Largest radius"),
        Series(np.array([offset_m]), np.array([radius_m]), "This layout", "points", "model"),
    ]
    if math.isfinite(design.min_offset_m):
        edge = np.full(2, design.min_offset_m), np.array([0, top_m])
        series.insert(1, Series(*edge, "Least offset (air wave)", tone="second"))
    title = "Workable: below the curve, right of the line"
    return Chart(title, "Offset (m)", "Radius (m)", tuple(series), y_limits=(0, top_m))
