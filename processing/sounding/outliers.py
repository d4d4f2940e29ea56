"""Readings that lie off the curve that the others make."""

import math
from collections.abc import Sequence

import numpy as np

from processing.sounding.curve import Curve
from processing.sounding.inversion import LEAST_NOISE, Fit, search
from processing.sounding.readings import Reading

_FEWEST_READINGS = 8
_STANDARD_ERRORS = 4.5
_LEAST_ERROR = math.log(1.12)


def off_curve(readings: Sequence[Reading]) -> dict[int, float]:
    """For each such usable reading's index, the apparent resistivity that the others predict.

    The worst reading is left out and the rest refitted, for as long as that helps far more than
    chance. The model is a supple one of its own, so flags don't depend on the user's layers.
    """
    if len(readings) < _FEWEST_READINGS:
        return {}
    kept = list(range(len(readings)))
    whole = Curve(readings, shifts=True)
    layers = min(5, max(2, (whole.independent - 3) // 2))
    fit = search(whole, layers)
    found: dict[int, float] = {}
    while len(found) < len(readings) / 5:
        worst = kept.pop(_most_suspect(fit))
        rest = search(Curve([readings[i] for i in kept], shifts=True), layers, hints=fit.ends[:1])
        errors = np.log(rest.fitted_ohm_m) - rest.curve.observed
        scatter = 1.48 * np.median(np.abs(errors)) * math.sqrt(len(kept) / max(rest.freedom, 1))
        noise = max(scatter, LEAST_NOISE) * math.sqrt(1 + 4 / max(rest.freedom, 1))
        expected = whole.predicted(rest.model.logs[None])[0, worst]
        for layout, factor in zip(rest.curve.layouts, rest.shift_factors, strict=True):
            if layout.mn2_m == whole.layouts[worst].mn2_m:
                expected += math.log(factor)
                break
        helped = fit.cost - rest.cost > (_STANDARD_ERRORS * noise) ** 2
        if not helped or abs(whole.observed[worst] - expected) < _LEAST_ERROR:
            break
        found[worst], fit = math.exp(expected), rest
    return found


def _most_suspect(fit: Fit) -> int:
    """The largest residual, allowing for how far each reading draws the model to itself."""
    residuals, jacobians = fit.curve.residuals(fit.model.logs[None])
    jacobian = jacobians[0]
    system = jacobian @ jacobian.T + (1e-3 + fit.cost) * np.eye(len(jacobian))
    leverage = (jacobian * np.linalg.solve(system, jacobian)).sum(axis=0)
    return int((residuals[0] ** 2 / np.maximum(1 - leverage, 0.1)).argmax())
