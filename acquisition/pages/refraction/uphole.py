"""An uphole survey or check shots, as a page and as a document."""

from dataclasses import asdict
from typing import Any

import numpy as np

from acquisition.pages.refraction.curves import figure
from processing.charts import Chart, Page, Series, Table
from processing.refraction.uphole import Borehole


def uphole_page(name: str, hole: Borehole) -> Page:
    steps_m = np.ravel([(layer.top_m, layer.bottom_m) for layer in hole.layers])
    times = (
        Series(
            np.append(0, hole.fitted_s) * 1e3, np.append(0, hole.depths_m), "Layers", tone="model"
        ),
        Series(hole.vertical_s * 1e3, hole.depths_m, "Levels", "points"),
    )
    speeds = (
        Series(
            np.repeat([layer.velocity_m_s for layer in hole.layers], 2),
            steps_m,
            "Layers",
            tone="model",
        ),
        Series(hole.interval_m_s, hole.depths_m, "Interval", "points", "faint"),
        Series(hole.average_m_s, hole.depths_m, "Average", tone="second"),
    )
    fastest_m_s = max(layer.velocity_m_s for layer in hole.layers)
    charts = (
        Chart("Vertical time", "Time (ms)", "Depth (m)", times, y_down=True),
        Chart(
            "Velocity",
            "Velocity (m/s)",
            "Depth (m)",
            speeds,
            y_down=True,
            x_limits=(0, 1.5 * fastest_m_s),
        ),
    )
    layers = Table(
        ("From (m)", "To (m)", "Velocity (m/s)"),
        tuple(
            (
                figure(one.top_m, 1),
                figure(one.bottom_m, 1),
                f"{figure(one.velocity_m_s)} ± {figure(one.error_m_s)}",
            )
            for one in hole.layers
        ),
        "Layers",
    )
    levels = Table(
        ("Depth (m)", "Vertical time (ms)", "Average (m/s)", "Interval (m/s)"),
        tuple(
            (f"{depth_m:g}", figure(time_s, 2, 1e3), figure(average), figure(interval))
            for depth_m, time_s, average, interval in _levels(hole)
        ),
        "Levels",
    )
    return Page(f"Hole {name}", charts, tuple(hole.remarks), (layers, levels))


def uphole_document(name: str, hole: Borehole) -> dict[str, Any]:
    keys = ("depth_m", "vertical_time_s", "average_velocity_m_s", "interval_velocity_m_s")
    return {
        "name": name,
        "levels": [dict(zip(keys, level, strict=True)) for level in _levels(hole)],
        "layers": [asdict(layer) for layer in hole.layers],
        "remarks": hole.remarks,
    }


def _levels(hole: Borehole) -> list[list[float]]:
    levels: list[list[float]] = np.transpose(
        [hole.depths_m, hole.vertical_s, hole.average_m_s, hole.interval_m_s]
    ).tolist()
    return levels
