"""Fitting samples to pixels. Each pixel keeps its least and its greatest sample.

Taking every n-th sample would lose spikes, and turn a fast wave into a slow one that isn't there.
"""

import numpy as np

from processing.arrays import Floats


def cell_edges(centres: Floats) -> Floats:
    """The borders between samples: half-way, and as far again at both ends."""
    if len(centres) == 1:
        return np.array([centres[0] - 0.5, centres[0] + 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def at_middles(values: Floats, centres: Floats, edges: Floats, axis: int) -> Floats:
    """The sample nearest to each pixel's middle, or NaN beyond the samples' ends."""
    nearest = np.searchsorted(cell_edges(centres), (edges[1:] + edges[:-1]) / 2) - 1
    pixels: Floats = values.take(nearest, axis, mode="clip")
    pixels.swapaxes(0, axis)[(nearest < 0) | (nearest >= len(centres))] = np.nan
    return pixels


def envelope(
    lows: Floats, highs: Floats, centres: Floats, edges: Floats, axis: int
) -> tuple[Floats, Floats]:
    """The least and the greatest value between each two of the increasing `edges`.

    A pixel without a sample of its own takes the nearest one.
    """
    bounds = np.searchsorted(centres, edges)
    filled = np.flatnonzero(np.diff(bounds) > 0)

    def reduced(values: Floats, extreme: np.ufunc) -> Floats:
        pixels = at_middles(values, centres, edges, axis)
        if len(filled):
            inside = values.swapaxes(0, axis)[: bounds[-1]].swapaxes(0, axis)
            extremes = extreme.reduceat(inside, bounds[filled], axis)
            pixels.swapaxes(0, axis)[filled] = extremes.swapaxes(0, axis)
        return pixels

    return reduced(lows, np.fmin), reduced(highs, np.fmax)
