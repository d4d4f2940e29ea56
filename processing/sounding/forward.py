"""The apparent resistivity of a layered earth, for the real positions of four electrodes.

A point source gives U(r) = I / 2π ∫ T(m) J₀(mr) dm. T is ρₙ in the basement, and climbs through
each layer by Tᵢ = (Tᵢ₊₁ + ρᵢ tanh mhᵢ) / (1 + Tᵢ₊₁ tanh(mhᵢ) / ρᵢ). The integral is a sum with the
120-point filter of Guptasarma and Singh (1997). T is smooth in ln m, so it is computed on one grid,
and the interpolation, the filter and the four electrodes are folded into one matrix.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import libdlf
import numpy as np

from processing.arrays import Floats
from processing.sounding.layout import Layout

_NODES = np.arange(-11, 13)
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Model:
    """Layers from the top down. The last has no thickness."""

    resistivity_ohm_m: tuple[float, ...]
    thickness_m: tuple[float, ...]

    @classmethod
    def from_logs(cls, logs: Floats) -> "Model":
        values = [float(f"{value:.12g}") for value in np.exp(logs)]
        layers = (len(values) + 1) // 2
        return cls(tuple(values[:layers]), tuple(values[layers:]))

    @property
    def logs(self) -> Floats:
        """The logarithms of the resistivities, then of the thicknesses."""
        return np.log([*self.resistivity_ohm_m, *self.thickness_m])

    @property
    def curve_type(self) -> str:
        """A letter for each three layers: H a minimum, K a maximum, A rising, Q falling."""
        rises = (np.diff(self.resistivity_ohm_m) > 0).tolist()
        return "".join("QHKA"[2 * up + on] for up, on in pairwise(rises))


class Forward:
    """The response at fixed layouts, each with a geometric factor, on the surface.

    A `coarse` grid halves the work, for searches. Its error is about 1e-8 times the contrast.
    """

    def __init__(self, layouts: Sequence[Layout], *, coarse: bool = False) -> None:
        distances_m = sorted({distance_m for one in layouts for distance_m, _ in one.terms})
        index = {distance_m: column for column, distance_m in enumerate(distances_m)}
        mixing = np.zeros((len(layouts), len(distances_m)))
        for row, layout in zip(mixing, layouts, strict=True):
            for distance_m, sign in layout.terms:
                row[index[distance_m]] += sign / distance_m
        wavenumbers, filters = _filters_on_one_grid(np.array(distances_m), 1 if coarse else 2)
        weights = mixing @ filters
        # Uniform ground must give its own resistivity: this is the geometric factor.
        weights /= weights.sum(axis=1, keepdims=True)
        kept = np.abs(weights).max(axis=0) > _NEGLIGIBLE
        self._wavenumbers = wavenumbers[kept]
        self._decay_row = -2 * self._wavenumbers[None]
        self._ones = np.ones_like(self._wavenumbers)
        self._weights = np.ascontiguousarray(weights[:, kept]).T

    def rhoa_ohm_m(self, model: Model) -> Floats:
        rho = model.resistivity_ohm_m
        if len(rho) == 1:
            return np.full(self._weights.shape[1], float(rho[0]))
        # At this size a call costs more than its arithmetic, and a product of matrices the least.
        exponents = np.array(model.thickness_m)[:, None].dot(self._decay_row)
        return self._climb(rho, np.exp(exponents, exponents))

    def responses(self, logs: Floats) -> Floats:
        """Apparent resistivities, in a row for each row of `Model.logs`."""
        if logs.shape[1] == 1:
            return np.exp(logs).repeat(self._weights.shape[1], axis=1)
        values = np.exp(logs.T)[:, :, None]
        layers = (len(values) + 1) // 2
        return self._climb(list(values[:layers]), np.exp(values[layers:] * self._decay_row))

    def _climb(self, rho: Sequence[Any], decays: Floats) -> Floats:
        """The same recursion for R = (T - ρ) / (T + ρ), since exp(-2mh) costs half of tanh mh.

        It uses up `decays`.
        """
        reflection = decays[-1]
        reflection *= (rho[-1] - rho[-2]) / (rho[-1] + rho[-2])
        for layer in range(len(rho) - 3, -1, -1):
            contrast = (rho[layer + 1] - rho[layer]) / (rho[layer + 1] + rho[layer])
            divisor = reflection * contrast
            divisor += self._ones
            reflection += contrast
            reflection /= divisor
            reflection *= decays[layer]
        transform = (self._ones + reflection) / (self._ones - reflection)
        rhoa_ohm_m: Floats = transform.dot(self._weights) * rho[0]
        return rhoa_ohm_m

    def linearised(self, logs: Floats) -> tuple[Floats, Floats]:
        """ln ρa by model and layout, and its derivatives by model, parameter and layout."""
        count, parameters = logs.shape
        layers = (parameters + 1) // 2
        values = np.exp(logs.T)[:, :, None]
        phase = values[layers:] * self._wavenumbers
        tanh = np.tanh(phase)
        slopes = np.empty((parameters, count, len(self._wavenumbers)))
        slopes[layers - 1] = values[layers - 1]
        transform = slopes[layers - 1].copy()
        passed = 1 - tanh * tanh
        for layer in range(layers - 2, -1, -1):
            rho, t = values[layer], tanh[layer]
            ratio = transform / rho
            shrink = 1 / (1 + ratio * t)
            passed[layer] *= shrink * shrink
            above = (transform + rho * t) * shrink
            slopes[layer] = above - passed[layer] * transform
            slopes[layers + layer] = passed[layer] * phase[layer] * (rho - ratio * transform)
            transform = above
        # What a layer changes at its top reaches the surface through all the layers over it.
        for layer in range(1, layers):
            slopes[layer] *= passed[layer - 1]
            if layer < layers - 1:
                slopes[layers + layer] *= passed[layer - 1]
                passed[layer] *= passed[layer - 1]
        rhoa = np.maximum(transform @ self._weights, 1e-30)
        jacobian = (slopes.reshape(parameters * count, -1) @ self._weights).reshape(
            parameters, count, -1
        )
        return np.log(rhoa), (jacobian / rhoa).transpose(1, 0, 2)


def _filters_on_one_grid(distances_m: Floats, fineness: int) -> tuple[Floats, Floats]:
    """Wavenumbers, and for each distance r the weights on them that give r ∫ T(m) J₀(mr) dm."""
    first, step, shifted, denominators = _filter(fineness)
    places = np.log(distances_m[-1] / distances_m) / step
    whole = np.floor(places).astype(int)
    gaps = np.maximum(places - whole, 1e-14)[:, None] - _NODES
    lagrange = gaps.prod(axis=1, keepdims=True) / gaps / denominators
    width = shifted.shape[1]
    filters = np.zeros((len(distances_m), whole[0] + width))
    np.put_along_axis(filters, whole[:, None] + np.arange(width), lagrange @ shifted, axis=1)
    grid = np.arange(filters.shape[1]) + _NODES[0]
    return first / distances_m[-1] * np.exp(step * grid), filters


@cache
def _filter(fineness: int) -> tuple[float, float, Floats, Floats]:
    """The first abscissa, the step in ln m, the filter at each node, and Lagrange's divisors."""
    base, published = libdlf.hankel.gupt_120_1997()
    weights = np.zeros(fineness * (len(base) - 1) + 1)
    weights[::fineness] = published
    shifted = np.array([np.pad(weights, (n, len(_NODES) - 1 - n)) for n in range(len(_NODES))])
    gaps = (_NODES[:, None] - _NODES) + np.eye(len(_NODES))
    return base[0], math.log(base[-1] / base[0]) / (len(weights) - 1), shifted, gaps.prod(axis=1)
