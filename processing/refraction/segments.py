"""Each travel-time curve as straight segments, one for each layer that the model finds in it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.refraction.model import Model


@dataclass(frozen=True)
class Segment:
    shot: str
    side: int
    """1 along the line, -1 back."""
    layer: int
    """From 1."""
    picks: int
    offsets_m: tuple[float, float]
    apparent_m_s: float
    """Negative where the refractor rises more steeply than its critical angle."""
    error_m_s: float
    intercept_s: float


def segments_of(model: Model) -> Iterator[Segment]:
    network, good = model.network, ~model.outliers
    sides = np.where(network.ends_m[1, :, 0] < network.ends_m[0, :, 0], -1, 1)
    offsets_m, layers = network.offsets_m, model.solution.waves.first
    for shot, part in model.per_shot():
        for side in (-1, 1):
            for layer in range(model.solution.layers.count):
                own = good[part] & (sides[part] == side) & (layers[part] == layer)
                away_m = offsets_m[part][own]
                if len(np.unique(away_m)) >= 2:
                    slope, intercept_s, error = straight_line(
                        away_m, shot.times_s[own], model.solution.scatter_s
                    )
                    speed = 1 / slope if abs(slope) > error else np.nan
                    span_m = float(away_m.min()), float(away_m.max())
                    yield Segment(
                        shot.name,
                        side,
                        layer + 1,
                        len(away_m),
                        span_m,
                        speed,
                        error * speed**2,
                        intercept_s,
                    )


def straight_line(x: Floats, y: Floats, scatter: float) -> tuple[float, float, float]:
    """Its slope, its intercept and the slope's error, for which y scatters at least this much."""
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    misses = y - y.mean() - slope * centred
    scatter = max(scatter, float(np.sqrt(misses @ misses / max(len(x) - 2, 1))))
    return slope, float(y.mean() - slope * x.mean()), scatter / float(np.sqrt(centred @ centred))
