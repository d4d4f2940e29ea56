"""The layered model that fits a curve, searched from several starts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers
from processing.sounding.curve import Curve
from processing.sounding.descent import descend
from processing.sounding.forward import Model
from processing.sounding.settings import Lock, ModelOptions

MOST_AUTOMATIC_LAYERS = 6
LEAST_NOISE = 0.02
"""No ground is so evenly layered that readings can be trusted further than this."""
_WIDEST_CONTRAST = math.log(300)
_EXACT_ENOUGH = 0.003


@dataclass(frozen=True, eq=False)
class Fit:
    curve: Curve
    model: Model
    bounds: Floats
    """The lowest and highest `Model.logs` searched; the two are equal where locked."""
    ends: Floats
    """Where the starts ended, as `Model.logs`, the best first."""
    cost: float
    """The least sum of squares."""

    @property
    def freedom(self) -> int:
        return self.curve.independent - int((self.bounds[0] < self.bounds[1]).sum())

    @property
    def noise(self) -> float:
        """The scatter of one reading, in ln ρa."""
        return max(math.sqrt(self.cost / max(self.freedom, 1)), LEAST_NOISE)

    @property
    def shift_factors(self) -> Floats:
        return np.exp(self.curve.shifts(self.model.logs[None])).ravel()

    @property
    def shifts(self) -> dict[float, float]:
        """For each MN/2 in metres, the factor by which its readings are higher than the model."""
        factors, layouts = self.shift_factors, self.curve.layouts
        firsts = (segment[0] for segment in self.curve.segments)
        return {layouts[first].mn2_m or 0.0: float(factors[first]) for first in firsts}

    @property
    def fitted_ohm_m(self) -> Floats:
        """What the model and the shifts make of each reading."""
        return np.exp(self.curve.predicted(self.model.logs[None])).ravel() * self.shift_factors

    @property
    def misfit_percent(self) -> float:
        """100 rms(ln(fitted / observed))."""
        return 100 * math.sqrt(np.mean((np.log(self.fitted_ohm_m) - self.curve.observed) ** 2))


def invert(curve: Curve, options: ModelOptions) -> Fit | None:
    """The model, or None if the readings are too few for it."""
    layers = options.layers or options.fewest_layers
    if curve.independent < readings_needed(options):
        return None
    best = fit = search(curve, layers, options.locks)
    while not options.layers and layers < MOST_AUTOMATIC_LAYERS and fit.freedom >= 4:
        layers += 1
        fit = search(curve, layers, options.locks, _split(fit.model))
        best = min(best, fit, key=_information)
        if layers >= len(best.model.resistivity_ohm_m) + 2:
            break
    return _moderated(best)


def readings_needed(options: ModelOptions) -> int:
    return max(3, 2 * (options.layers or options.fewest_layers) - 1)


def search(
    curve: Curve, layers: int, locks: Sequence[Lock] = (), hints: Floats | None = None
) -> Fit:
    """The least misfit. Every start gets a few steps, and the promising ones get the rest."""
    bounds = _bounds(curve, layers, locks)
    starts = _starts(curve, layers)
    starts = starts if hints is None else np.vstack([hints, starts])
    ends, costs = descend(curve.residuals, starts, bounds, steps=8, damping=0.1)
    leaders = np.argsort(costs)[: 2 * layers - 1]
    ends[leaders], costs[leaders] = descend(curve.residuals, ends[leaders], bounds, 40, 1e-3)
    ends = ends[np.argsort(costs)]
    return Fit(curve, Model.from_logs(ends[0]), bounds, ends, float(costs.min()))


def rivals(fit: Fit) -> Floats:
    """Other local minima: every start followed to its end, and those with a layer to spare."""
    layers = len(fit.model.resistivity_ohm_m)
    starts = [fit.ends]
    if layers > 1:
        fewer = search(fit.curve, layers - 1).model
        rho, thickness = fewer.resistivity_ohm_m, fewer.thickness_m
        skin = Model((rho[0], *rho), (math.exp(fit.bounds[0, -1]), *thickness))
        starts += [_split(fewer), skin.logs[None]]
    return descend(fit.curve.residuals, np.vstack(starts), fit.bounds, 20, 1e-3)[0]


def _information(fit: Fit) -> float:
    """Schwarz's criterion, made stricter where few readings are to spare."""
    count = fit.curve.independent
    parameters = count - fit.freedom
    penalty = parameters * (math.log(count) + 1.5 * parameters / max(fit.freedom, 1))
    return count * math.log(fit.cost / count + _EXACT_ENOUGH**2) + penalty


def _bounds(curve: Curve, layers: int, locks: Sequence[Lock]) -> Floats:
    rho = curve.observed.min() - _WIDEST_CONTRAST, curve.observed.max() + _WIDEST_CONTRAST
    thickness = math.log(curve.spacing_m.min() / 20), math.log(curve.spacing_m.max() * 2)
    bounds = np.array([rho] * layers + [thickness] * (layers - 1)).T
    for lock in locks:
        if lock.resistivity_ohm_m:
            bounds[:, lock.layer - 1] = math.log(lock.resistivity_ohm_m)
        if lock.thickness_m:
            bounds[:, layers + lock.layer - 1] = math.log(lock.thickness_m)
    return bounds


def _starts(curve: Curve, layers: int) -> Floats:
    """Interfaces scattered over the depths seen, with resistivities near the curve's there."""
    count = max(1, 6 * (layers - 1))
    random = np.random.default_rng(layers)
    order = np.argsort(curve.spacing_m)
    spacing, observed = np.log(curve.spacing_m[order]), curve.observed[order]
    shares = np.cumsum(random.dirichlet(np.full(layers, 1.5), count), axis=1)
    edges = spacing[0] + (np.ptp(spacing) + 0.1) * np.hstack([np.zeros((count, 1)), shares])
    seen_at = (edges[:, 1:] + edges[:, :-1]) / 2
    seen_at[:, 0], seen_at[:, -1] = spacing[0], spacing[-1]
    rho = np.interp(seen_at, spacing, observed)
    rho[:, 1:] += random.normal(size=(count, layers - 1)) * np.linspace(0, 1.8, count)[:, None]
    thickness_m = np.diff(np.exp(edges[:, 1:-1]) / 2, axis=1, prepend=0)
    return np.hstack([rho, np.log(thickness_m)])


def _split(model: Model) -> Floats:
    """The same earth with one more layer, in each way that it can be had."""
    rho, thickness = model.resistivity_ohm_m, model.thickness_m
    models = [Model((*rho, rho[-1]), (*thickness, 2 * sum(thickness) or 1.0))]
    for layer, whole_m in enumerate(thickness):
        halves = (*thickness[:layer], whole_m / 2, whole_m / 2, *thickness[layer + 1 :])
        models.append(Model((*rho[: layer + 1], *rho[layer:]), halves))
    return np.array([one.logs for one in models])


def _moderated(fit: Fit) -> Fit:
    """The model with the mildest contrasts whose misfit is within 1/200 of the least.

    The very least is usually had with a paper-thin layer of an absurd resistivity.
    """
    layers = len(fit.model.resistivity_ohm_m)
    contrasts = np.diff(np.eye(2 * layers - 1)[:, :layers], axis=1)
    weights = math.sqrt(fit.cost) * np.geomspace(0.1, 0.003, 6)

    def residuals(logs: Floats, which: Integers) -> tuple[Floats, Floats]:
        residual, jacobian = fit.curve.residuals(logs)
        weight = weights[which, None]
        return (
            np.hstack([residual, weight * (logs @ contrasts)]),
            np.concatenate([jacobian, weight[:, :, None] * contrasts], axis=2),
        )

    models, _ = descend(residuals, np.tile(fit.ends[0], (len(weights), 1)), fit.bounds, 12, 1e-4)
    costs = fit.curve.costs(models)
    close = np.flatnonzero(costs <= 1.01 * fit.cost)
    if not len(close):
        return fit
    cost = min(fit.cost, float(costs.min()))
    return Fit(fit.curve, Model.from_logs(models[close[0]]), fit.bounds, fit.ends, cost)
