"""Traces as chart images."""

import math

import numpy as np

from processing.arrays import Floats
from processing.charts import Chart, Image, Series
from processing.reflection.gather import Gather

TIME = "Time (ms)"
_MOST_SAMPLES, _MOST_TRACES = 1500, 800


def strides(values: Floats) -> tuple[slice, slice]:
    """What keeps an image small enough to send to the console. The flow has filtered it."""
    traces, samples = values.shape
    steps = math.ceil(traces / _MOST_TRACES), math.ceil(samples / _MOST_SAMPLES)
    return slice(None, None, steps[0]), slice(None, None, steps[1])


def seismic_image(values: Floats, x: Floats, times_s: Floats) -> Image:
    across, down = strides(values)
    values = values[across, down]
    clip = float(np.quantile(np.abs(values[values != 0]), 0.95)) if values.any() else 1.0
    return Image(values, x[across], times_s[down] * 1e3, "seismic", (-clip, clip))


def gather_chart(title: str, gather: Gather, series: tuple[Series, ...] = ()) -> Chart:
    """Traces at one offset, as a gather of several midpoints has, are shown as their mean."""
    offsets_m, groups, counts = np.unique(
        gather.offsets_m.round(2), return_inverse=True, return_counts=True
    )
    means = np.zeros((len(offsets_m), gather.samples.shape[1]), np.float32)
    np.add.at(means, groups, gather.samples / counts[groups, None])
    image = seismic_image(means, offsets_m, gather.times_s)
    limits = 0.0, gather.end_s * 1e3
    return Chart(title, "Offset (m)", TIME, series, image, y_down=True, y_limits=limits)


def figure(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "-"
