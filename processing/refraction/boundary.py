"""A map of boundary velocity: what the deepest refractor's residuals say of each cell."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.refraction.network import Network
from processing.refraction.timeterms import Solution

_VARIES = 0.2
_KNOWN = 0.6
_SAMPLES = 32


@dataclass(frozen=True, eq=False)
class BoundaryMap:
    along_m: Floats
    across_m: Floats
    velocities_m_s: Floats
    """Along by across. NaN where the rays don't tell velocity from depth."""
    errors_m_s: Floats


def boundary_map(network: Network, solution: Solution) -> BoundaryMap:
    """One linear step from the model, in which the depths are free to answer."""
    layers, nodes_m = solution.layers, network.nodes_m[np.unique(network.ends[1]), :2]
    low_m, span_m = nodes_m.min(axis=0), np.maximum(np.ptp(nodes_m, axis=0), 1e-3)
    if network.frame.is_line:
        counts = np.array([np.clip(len(nodes_m) // 4, 2, 24), 1])
    else:
        counts = np.round(10 * span_m / span_m.max()).clip(1).astype(int)
    deep = np.flatnonzero(solution.waves.first == layers.count - 1)
    lengths_m = np.zeros((len(network.times_s), counts.prod()))
    (start_m, end_m), step_m = network.ends_m[:, deep, :2], network.offsets_m[deep] / _SAMPLES
    for share in (np.arange(_SAMPLES) + 0.5) / _SAMPLES:
        cell = ((start_m + share * (end_m - start_m) - low_m) / span_m * counts).astype(int)
        lengths_m[deep, cell.clip(0, counts - 1) @ [counts[1], 1]] += step_m
    cells = np.indices(tuple(counts)).reshape(2, -1).T
    centres_m = low_m + (cells + 0.5) * span_m / counts
    zones = layers.zone_at(centres_m[:, 0])
    times_s = lengths_m * layers.slowness_s_m[zones]
    weighted = times_s * solution.weights[:, None]
    shared = solution.waves.jacobian(len(solution.covariance)).T @ weighted
    answers = solution.covariance @ shared
    prior = _VARIES**2 * np.exp(-np.linalg.norm(cells[:, None] - cells, axis=2) / 2)
    covariance = np.linalg.inv(times_s.T @ weighted - shared.T @ answers + np.linalg.inv(prior))
    whole = np.eye(len(cells)) - answers[zones]
    change = whole @ covariance @ (weighted.T @ solution.residuals_s)
    errors = np.sqrt(np.diag(whole @ covariance @ whole.T) + np.diag(solution.covariance)[zones])
    velocities_m_s = 1 / (layers.slowness_s_m[zones] * np.maximum(1 + change, 0.3))
    velocities_m_s[(errors > _KNOWN * _VARIES) | ~lengths_m.any(axis=0)] = np.nan
    return BoundaryMap(
        np.unique(centres_m[:, 0]),
        np.unique(centres_m[:, 1]),
        velocities_m_s.reshape(counts),
        (velocities_m_s * errors).reshape(counts),
    )
