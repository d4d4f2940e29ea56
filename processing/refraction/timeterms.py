"""Time terms: velocities and depths from all picks at once, robust to bad ones.

Gauss-Newton with Student's t for the picks. An interface is taken as a random walk about a plane,
or about the relief; how far it wanders is estimated from the picks (MacKay, 1992), so that smooth
ground is smoothed and rough ground is not.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from processing.arrays import Floats
from processing.refraction.layers import Layers, Waves, slopes_of
from processing.refraction.network import Network

_FREEDOM = 4.0
_FINEST_S = 5e-5
_DAMPING = 100.0
_LEAST_CONTRAST = 1.05
# The share of the relief that an interface ignores, and its slopes: means and deviations.
_TREND, _TREND_SPREAD = np.array([0.5, 0.0, 0.0]), np.array([0.5, 0.1, 0.1])


@dataclass(frozen=True, eq=False)
class Solution:
    layers: Layers
    waves: Waves
    residuals_s: Floats
    scatter_s: float
    """Of a good pick, allowing for the number of unknowns."""
    weights: Floats
    covariance: Floats
    """Of the slownesses' logarithms, then the depths, then the interfaces' trends."""
    unknowns: float
    """How many the picks determine."""

    @property
    def misfit_s(self) -> float:
        """What a pick left out would be missed by, with outliers capped: it compares models."""
        capped_s = np.minimum(np.abs(self.residuals_s), 4 * self.scatter_s)
        free = max(1 - self.unknowns / len(capped_s), 0.05)
        return max(float(np.sqrt(np.mean(capped_s**2))) / free, _FINEST_S)


def solve(
    network: Network,
    start: Layers,
    top_s_m: float | None,
    steps: int = 24,
    waves_of: type[Waves] = Waves,
) -> Solution:
    """`top_s_m` fixes the top layer's slowness."""
    interfaces, speeds = start.count - 1, len(start.slowness_s_m)
    trends = np.tile(_TREND, interfaces)
    values = np.concatenate([np.log(start.slowness_s_m), start.depths_m.ravel(), trends])
    mean, firmness = values.copy(), np.full(len(values), 1e-6)
    firmness[:speeds] = 1.0
    firmness[len(values) - len(trends) :] = np.tile(_TREND_SPREAD, interfaces) ** -2.0
    if top_s_m:
        values[0] = mean[0] = np.log(top_s_m)
        firmness[0] = 1e8
    walks = [_walk(network, speeds, interfaces, index) for index in range(interfaces)]
    span_m = max(float(np.ptp(network.nodes_m[:, 0])), 1e-3)
    stiffest = span_m / (0.01 * start.depths_m.mean(axis=1) + 1e-3) ** 2
    stiffness = stiffest / 400
    layers, values = _layers(start, values)
    waves, unknowns = waves_of(network, layers), 0.0
    for step in range(steps + 1):
        residuals_s = network.times_s - waves.first_s
        scatter_s = _scatter_s(residuals_s * np.sqrt(network.weights), unknowns)
        scales = network.weights / scatter_s**2
        weights = scales * (_FREEDOM + 1) / (_FREEDOM + scales * residuals_s**2)
        jacobian = waves.jacobian(len(values))
        data = (jacobian.T @ (jacobian * weights[:, None])).toarray()
        rough = sum((k * walk for k, walk in zip(stiffness, walks, strict=True)), 0 * data)
        covariance = _inverse(data + rough + np.diag(firmness))
        unknowns = float((covariance * data).sum())
        pull = jacobian.T @ (weights * residuals_s) - rough @ values - firmness * (values - mean)
        change = covariance @ pull
        # Damp the slownesses: one that trades against the depths would overshoot every time.
        block = covariance[:speeds, :speeds] + np.eye(speeds) / _DAMPING
        change -= covariance[:, :speeds] @ np.linalg.solve(block, change[:speeds])
        if step == steps or (step > 7 and change @ pull < 5e-5 * unknowns**2):
            break
        # Along a curved valley, as of dip against velocity, a good step first costs a little.
        cost, allowed = np.inf, 5.0 * (change @ pull < 1)
        for share in (0.0, 1.0, 0.4, 0.1):
            tried, moved = _layers(layers, values + share * change)
            tried_waves = waves_of(network, tried) if share else waves
            misses = scales * (network.times_s - tried_waves.first_s) ** 2
            now = (_FREEDOM + 1) * np.log1p(misses / _FREEDOM).sum()
            now += moved @ rough @ moved + firmness @ (moved - mean) ** 2
            if share and now < cost + allowed:
                layers, values, waves = tried, moved, tried_waves
                break
            cost = min(cost, now)
        layers = replace(layers, slopes=slopes_of(network, layers.depths_m))
        if waves_of is Waves:
            waves = Waves(network, layers)
        for index, walk in enumerate(walks):
            wander = len(network.nodes_m) - 1 - stiffness[index] * (covariance * walk).sum()
            wanted = max(float(wander), 0.5) / max(float(values @ walk @ values), 1e-12)
            stiffness[index] = min(
                np.clip(wanted, stiffness[index] / 5, stiffness[index] * 5), stiffest[index]
            )
    return Solution(layers, waves, residuals_s, scatter_s, weights, covariance, unknowns)


def _scatter_s(residuals_s: Floats, unknowns: float) -> float:
    free = max(1 - unknowns / len(residuals_s), 0.1)
    # The upper quartile, so that one well-fitted branch can't make outliers of the others.
    return max(float(np.quantile(np.abs(residuals_s), 0.75) / 1.15 / np.sqrt(free)), _FINEST_S)


def _inverse(matrix: Floats) -> Floats:
    scales = np.diag(matrix) ** -0.5
    scaled = matrix * scales * scales[:, None] + 1e-10 * np.eye(len(matrix))
    inverse: Floats = scipy.linalg.cho_solve(scipy.linalg.cho_factor(scaled), np.eye(len(matrix)))
    inverse *= scales * scales[:, None]
    return inverse


def _walk(network: Network, speeds: int, interfaces: int, index: int) -> Floats:
    """The quadratic form that sums an interface's squared steps between nodes, for each metre."""
    nodes, (first, second) = len(network.nodes_m), network.edges.T
    steps_m = network.nodes_m[second] - network.nodes_m[first]
    rows = np.arange(len(first))
    depth, trend = speeds + index * nodes, speeds + interfaces * nodes + 3 * index
    design = np.zeros((len(rows), speeds + interfaces * (nodes + 3)))
    design[rows, depth + second], design[rows, depth + first] = 1, -1
    design[:, trend], design[:, trend + 1 : trend + 3] = -steps_m[:, 2], steps_m[:, :2]
    lengths_m = np.hypot(*steps_m[:, :2].T)
    if len(rows):
        design /= np.sqrt(np.maximum(lengths_m, 0.05 * np.median(lengths_m) + 1e-6))[:, None]
    steps = scipy.sparse.csr_array(design)
    form: Floats = (steps.T @ steps).toarray()
    return form


def _layers(like: Layers, values: Floats) -> tuple[Layers, Floats]:
    """The nearest layers that are possible: each faster than, and below, the one above."""
    values, speeds = values.copy(), len(like.slowness_s_m)
    values[:speeds] = values[:speeds].clip(np.log(1e-5), np.log(1.0))
    for index in range(1, speeds):
        above = values[min(index, like.count - 1) - 1]
        values[index] = min(values[index], above - np.log(_LEAST_CONTRAST))
    depths_m = values[speeds : speeds + like.depths_m.size].reshape(like.depths_m.shape)
    depths_m[:] = np.maximum.accumulate(np.maximum(depths_m, 1e-3), axis=0)
    return replace(like, slowness_s_m=np.exp(values[:speeds]), depths_m=depths_m), values
