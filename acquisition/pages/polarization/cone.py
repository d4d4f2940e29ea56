"""The cone calculator's page."""

from itertools import cycle

import numpy as np

from processing.charts import Chart, Page, Series, Table, Tone
from processing.polarization.design import ConeDesign, design_cone
from processing.polarization.installation import BEST_TILT_DEG

_TONES: tuple[Tone, ...] = ("data", "second", "third", "model")
_SMALL_ERROR_DEG = 20.0


def cone_page(designs: list[ConeDesign], signal_to_noise: float) -> Page:
    tilts_deg = np.arange(5.0, 76.0)
    series = tuple(
        Series(
            tilts_deg,
            np.array(
                [design_cone(count, t, signal_to_noise).direction_error_deg for t in tilts_deg]
            ),
            f"{count} sensors",
            tone=tone,
        )
        for count, tone in zip(dict.fromkeys(d.sensors for d in designs), cycle(_TONES))
    )
    rows = tuple(
        (
            str(d.sensors),
            f"{d.tilt_deg:.1f}°",
            f"{d.condition_number:.3f}",
            f"{d.direction_error_deg:.1f}°",
            f"{d.worst_error_deg:.1f}°",
            "no direction" if d.one_dead_error_deg is None else f"{d.one_dead_error_deg:.1f}°",
        )
        for d in designs
    )
    remarks = [
        f"A tilt of {BEST_TILT_DEG:.1f}° sees all directions alike. The errors are RMS, for one "
        "sample; a window of n independent samples divides them by the root of n."
    ]
    if any(design.worst_error_deg > _SMALL_ERROR_DEG for design in designs):
        remarks.append(f"Errors above {_SMALL_ERROR_DEG:.0f}° are only rough.")
    return Page(
        f"Cones at a signal-to-noise ratio of {signal_to_noise:g}",
        (Chart("Direction error", "Tilt (°)", "RMS error (°)", series, log_y=True),),
        tuple(remarks),
        (Table(("Sensors", "Tilt", "Condition", "Error", "At worst", "With one dead"), rows),),
    )
