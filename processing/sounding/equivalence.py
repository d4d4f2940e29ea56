"""What the curve can't tell: the range of each layer over all the models that fit.

Each quantity is pushed outwards, step by step, while every other parameter is refitted, until the
misfit is no longer within the noise. Nothing is assumed of S or T: they are searched like the rest.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from processing.arrays import Floats, Integers
from processing.sounding.descent import descend
from processing.sounding.inversion import Fit, rivals

_ROUNDS = 14
_STANDARD_ERRORS = 2.5


@dataclass(frozen=True)
class Span:
    low: float
    high: float
    open_low: bool = False
    """Whether the search ended at its own bounds, and not for lack of fit."""
    open_high: bool = False


@dataclass(frozen=True)
class LayerRange:
    layer: int
    resistivity_ohm_m: Span
    thickness_m: Span | None = None
    """This and what follows are None for the basement."""
    bottom_m: Span | None = None
    kind: Literal["S", "T"] | None = None
    """S = h / ρ where the next layer down is more resistive, or else T = h ρ."""
    product: Span | None = None
    """S in siemens, or T in Ω·m²."""

    @property
    def only_product(self) -> bool:
        """Whether S or T is determined, and the thickness and resistivity apart are not."""
        if not (self.product and self.thickness_m):
            return False
        apart = min(span.high / span.low for span in (self.thickness_m, self.resistivity_ohm_m))
        together = self.product.high / self.product.low
        return together < 4 and apart > max(2, together**2)


@dataclass(frozen=True, eq=False)
class Equivalence:
    ranges: tuple[LayerRange, ...]
    models: Floats
    """Those found to fit, as rows of `Model.logs`."""


class _Quantities:
    """ln of each ρ, each h, each S or T, and each depth, as functions of `Model.logs`."""

    def __init__(self, resistivity_ohm_m: tuple[float, ...]) -> None:
        self.layers = layers = len(resistivity_ohm_m)
        self.conductors = np.diff(resistivity_ohm_m) > 0
        each = np.eye(2 * layers - 1)
        products = each[layers:] + np.where(self.conductors, -1, 1)[:, None] * each[: layers - 1]
        self._linear = np.vstack([each, products, np.zeros_like(products)])
        self._summed = np.zeros_like(self._linear)
        self._summed[3 * layers - 2 :] = np.cumsum(each[layers:], axis=0)
        self._no_sum = 1 - self._summed.max(axis=1)
        self.count = len(self._linear)

    def of(self, logs: Floats) -> Floats:
        sums = np.exp(logs) @ self._summed.T + self._no_sum
        return np.asarray(logs @ self._linear.T + np.log(sums))

    def one_each(self, logs: Floats, which: Integers) -> tuple[Floats, Floats]:
        """One quantity of each model, and its gradient."""
        parts = np.exp(logs) * self._summed[which]
        total = parts.sum(axis=1) + self._no_sum[which]
        linear = self._linear[which]
        return (logs * linear).sum(axis=1) + np.log(total), linear + parts / total[:, None]


def find_equivalence(fit: Fit) -> Equivalence:
    quantities = _Quantities(fit.model.resistivity_ohm_m)
    models = _explore(fit, quantities)
    values = quantities.of(models)
    layers = quantities.layers
    locked = fit.bounds[0] == fit.bounds[1]
    at_bound = ((models < fit.bounds[0] + 0.02) | (models > fit.bounds[1] - 0.02)) & ~locked

    def span(column: int, *parameters: int) -> Span:
        ends = values[:, column].argmin(), values[:, column].argmax()
        low, high = (float(f"{np.exp(values[end, column]):.12g}") for end in ends)
        open_low, open_high = (low < high and at_bound[end, list(parameters)].any() for end in ends)
        return Span(low, high, bool(open_low), bool(open_high))

    ranges = [
        LayerRange(
            layer + 1,
            span(layer, layer, layers + layer),
            span(layers + layer, layer, layers + layer),
            span(3 * layers - 2 + layer),
            "S" if quantities.conductors[layer] else "T",
            span(2 * layers - 1 + layer),
        )
        for layer in range(layers - 1)
    ]
    return Equivalence((*ranges, LayerRange(layers, span(layers - 1, layers - 1))), models)


def _explore(fit: Fit, quantities: _Quantities) -> Floats:
    # The noise is itself estimated, so few readings widen the limit, as Student's t does.
    allowed = (_STANDARD_ERRORS * fit.noise) ** 2 * (1 + 4 / max(fit.freedom, 1))
    limit = fit.cost + allowed
    others = rivals(fit)
    models = np.vstack([fit.model.logs, others[fit.curve.costs(others) <= limit]])
    pushed = np.tile(np.arange(quantities.count), 2)
    signs = np.repeat([-1.0, 1.0], quantities.count)
    strides = np.full(len(pushed), 4 * fit.noise).clip(max=0.5)
    targets = np.zeros(len(pushed))

    def residuals(logs: Floats, which: Integers) -> tuple[Floats, Floats]:
        residual, jacobian = fit.curve.residuals(logs)
        value, gradient = quantities.one_each(logs, pushed[which])
        weight = 2 * np.sqrt(allowed) / strides[which, None]
        return (
            np.hstack([residual, weight * (value - targets[which])[:, None]]),
            np.concatenate([jacobian, (weight * gradient)[:, :, None]], axis=2),
        )

    for _ in range(_ROUNDS):
        # Each push starts from the furthest model that any push has found.
        reached = quantities.of(models)[:, pushed] * signs
        targets[:] = (reached.max(axis=0) + strides) * signs
        trials, _ = descend(residuals, models[reached.argmax(axis=0)], fit.bounds, 5, allowed / 10)
        fits = fit.curve.costs(trials) <= limit
        models = np.vstack([models, trials[fits]])
        strides[:] = np.minimum(strides * np.where(fits, 1.8, 0.35), 1.2)
    return models
