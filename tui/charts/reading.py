"""What the cursor reads off a chart."""

import numpy as np

from processing.arrays import Floats
from processing.charts import Chart
from tui.charts.plot import Plot

_REACH_CELLS = 4


def nearest(values: Floats, value: float) -> int:
    return int(np.abs(values - value).argmin())


def read_at(chart: Chart, plot: Plot, x: float, y: float) -> str:
    parts = [f"{chart.x_label} {plot.x.text(x)}", f"{chart.y_label} {plot.y.text(y)}"]
    if (image := chart.image) and image.values.size:
        row = nearest(image.x, x)
        value = float(image.values[row, nearest(image.y, y)])
        if image.style == "classes" and 0 <= value < len(image.classes):
            parts.append(image.classes[int(value)])
        elif np.isfinite(value):
            parts.append(f"{image.label or 'value'} {value:.3g}")
        parts += image.names[row : row + 1]
    if name := name_at(chart, plot, x, y):
        parts.insert(0, name)
    return " · ".join(parts)


def name_at(chart: Chart, plot: Plot, x: float, y: float) -> str:
    """Of the nearest point that has one, if any is near."""
    row, column = plot.place(x, y)
    best, reach = "", float(_REACH_CELLS)
    for series in chart.series:
        if series.names:
            rows, columns = plot.place(series.x, series.y)
            distances = np.nan_to_num(np.hypot(2 * (rows - row), columns - column), nan=np.inf)
            if distances.min() <= reach:
                best, reach = series.names[distances.argmin()], distances.min()
    return best
