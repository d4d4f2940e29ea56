"""Damped least squares within bounds, for many starting models at once."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from processing.arrays import Floats, Integers

Residuals: TypeAlias = Callable[[Floats, Integers], tuple[Floats, Floats]]
"""From models and their places among the starts: residuals, and derivatives by parameter."""

_LONGEST_STEP = 1.5


def descend(
    residuals: Residuals, starts: Floats, bounds: Floats, steps: int, damping: float = 1e-2
) -> tuple[Floats, Floats]:
    """The models that Levenberg-Marquardt reaches from `starts`, and their sums of squares."""
    low, high = bounds
    models = np.clip(starts, low, high)
    moving = np.arange(len(models))
    costs, gradients, curvatures = _normal_equations(*residuals(models, moving))
    dampings = np.full(len(models), damping)
    identity = np.eye(models.shape[1])
    for _ in range(steps):
        here, gradient, cost = models[moving], gradients[moving], costs[moving]
        free = ~(((here <= low) & (gradient >= 0)) | ((here >= high) & (gradient <= 0)))
        system = curvatures[moving] * (free[:, :, None] & free[:, None, :])
        floor = 1e-13 * np.einsum("mpp->m", system)
        system += (dampings[moving] + floor)[:, None, None] * identity
        step = np.linalg.solve(system, (gradient * free)[:, :, None])[:, :, 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trial = np.minimum(np.maximum(here - step, low), high)
        new_cost, new_gradient, new_curvature = _normal_equations(*residuals(trial, moving))
        better = new_cost < cost
        taken = moving[better]
        models[taken], costs[taken] = trial[better], new_cost[better]
        gradients[taken], curvatures[taken] = new_gradient[better], new_curvature[better]
        dampings[moving] *= np.where(better, 0.3, 6.0)
        moving = moving[np.abs(cost - new_cost) > 2e-5 * cost + 1e-12]
        if not len(moving):
            break
    return models, costs


def _normal_equations(residual: Floats, jacobian: Floats) -> tuple[Floats, Floats, Floats]:
    return (
        np.einsum("mr,mr->m", residual, residual),
        (jacobian @ residual[:, :, None])[:, :, 0],
        jacobian @ jacobian.transpose(0, 2, 1),
    )
