"""Computed travel times, as a page and as JSON."""

import math
from itertools import cycle
from typing import Any

import numpy as np

from acquisition.pages.reflection.images import TIME, figure
from processing.arrays import Floats
from processing.charts import Chart, Page, Series, Table, Tone
from processing.curves.forward import Wave

_TONES: tuple[Tone, ...] = ("data", "second", "third", "model", "good", "warn")


def waves_json(offsets_m: Floats, waves: list[Wave], midpoint: bool) -> dict[str, Any]:
    reflections, others = [], []
    for wave in waves:
        entry = {"name": wave.name, "times_s": wave.times_s}
        if wave.true is None:
            others.append(entry)
            continue
        fit = wave.fitted(offsets_m, midpoint)
        reflections.append(
            entry
            | {
                "t0_s": wave.t0_s,
                "depth_m": wave.true.depth_m,
                "velocity_m_s": wave.true.velocity_m_s,
                "moveout_velocity_m_s": wave.moveout_m_s,
                "fit": vars(fit) | ({"dip_deg": None} if midpoint else {}),
            }
        )
    return {"offsets_m": offsets_m, "reflections": reflections, "first_arrivals": others}


def waves_page(offsets_m: Floats, waves: list[Wave], midpoint: bool) -> Page:
    series = tuple(
        Series(
            offsets_m,
            wave.times_s * 1e3,
            wave.name,
            "line" if len(offsets_m) > 5 else "points",
            "faint" if wave.name == "Direct wave" else tone,
        )
        for wave, tone in zip(waves, cycle(_TONES))
        if np.isfinite(wave.times_s).any()
    )
    times = tuple(
        (f"{x_m:g}", *(figure(wave.times_s[row], ".6f") for wave in waves))
        for row, x_m in enumerate(offsets_m)
    )
    readings, remarks = [], []
    for wave in waves:
        if not np.isfinite(wave.times_s).any():
            remarks.append(f"{wave.name} arrives at none of these offsets.")
        if (true := wave.true) is None:
            continue
        fit = wave.fitted(offsets_m, midpoint)
        speeds = true.velocity_m_s, wave.moveout_m_s, fit.velocity_m_s
        readings.append(
            (
                wave.name,
                f"{wave.t0_s:.6f}",
                *(figure(value, ".1f") for value in (*speeds, true.depth_m, fit.depth_m)),
                f"{true.dip_deg:.1f}",
                "-" if midpoint else figure(round(fit.dip_deg, 1) + 0, ".1f"),
            )
        )
        if math.isfinite(fit.depth_m):
            remarks.append(
                f"{wave.name}: a hyperbola fit over these offsets is off by "
                f"{_off(fit.velocity_m_s, true.velocity_m_s)} in velocity and "
                f"{_off(fit.depth_m, true.depth_m)} in depth."
            )
        elif math.isnan(wave.moveout_m_s):
            remarks.append("The syncline bends the curve the other way: it shows no velocity.")
    columns = ("", "t0 (s)", "v (m/s)", "Near offsets", "Fitted", "Depth (m)", "Fitted")
    return Page(
        f"Travel times of a {'midpoint' if midpoint else 'shot'} gather",
        (Chart("Travel times", "Offset (m)", TIME, series, y_down=True),),
        tuple(remarks),
        (
            Table(("Offset (m)", *(f"{wave.name} (s)" for wave in waves)), times),
            Table((*columns, "Dip (°)", "Fitted"), tuple(readings), "The truth, and how it reads"),
        ),
    )


def _off(found: float, true: float) -> str:
    return f"{round(found / true - 1, 3) + 0:+.1%}"
