"""Layers under a network's nodes, and the first breaks that they predict.

The head wave along the top of layer k takes

    t = s_k L + sum over both ends, and over the layers j above, of h_j sqrt(s_j^2 - s_k^2)

with slownesses s, thicknesses h normal to the refractor, and the distance L along the plane that
fits the refractor best. That is exact for one plane refractor, under any relief.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy

from processing.arrays import Floats, Integers
from processing.refraction.network import Network

Derivatives: TypeAlias = list[tuple[int | Integers, Floats]]
"""Columns of the Jacobian, and what each pick adds to them."""
_STEEPEST = 0.5


@dataclass(frozen=True, eq=False)
class Layers:
    slowness_s_m: Floats
    """Of each layer from the top; of the deepest, one for each zone between contacts."""
    depths_m: Floats
    """Interfaces by nodes: vertically below the surface."""
    slopes: Floats
    """Of each interface's elevation, along and across."""
    contacts_m: tuple[float, ...] = ()
    """Along the line, where the deepest layer changes."""

    @property
    def count(self) -> int:
        return len(self.depths_m) + 1

    def zone_at(self, along_m: Floats) -> Integers:
        """The deepest layer's place in `slowness_s_m`."""
        return self.count - 1 + np.searchsorted(self.contacts_m, along_m)


def slopes_of(network: Network, depths_m: Floats) -> Floats:
    axes = 1 if network.frame.is_line else 2
    weights = np.sqrt(np.bincount(network.ends[1], minlength=len(network.nodes_m)).clip(0.01, 1))
    places_m = network.nodes_m[:, :axes] - network.nodes_m[:, :axes].mean(axis=0)
    design = np.column_stack([places_m, np.ones(len(places_m))]) * weights[:, None]
    slopes = np.zeros((len(depths_m), 2))
    if len(depths_m):
        heights_m = (network.nodes_m[:, 2] - depths_m) * weights
        slopes[:, :axes] = np.linalg.lstsq(design, heights_m.T, rcond=1e-6)[0][:axes].T
    return slopes.clip(-_STEEPEST, _STEEPEST)


def shares_beyond(network: Network, along_m: Floats) -> Floats:
    """Picks by places: how much of each path lies further along the line than each place."""
    low_m, high_m = np.sort(network.ends_m[:, :, 0], axis=0)[:, :, None]
    shares: Floats = ((high_m - along_m) / np.maximum(high_m - low_m, 1e-6)).clip(0, 1)
    return shares


class Waves:
    """The direct wave and each head wave, for every pick."""

    def __init__(self, network: Network, layers: Layers) -> None:
        self._network, self._layers = network, layers
        self._terms = [self._direct(), *map(self._head, range(1, layers.count))]
        self.times_s: Floats = np.array([time_s for time_s, _ in self._terms])
        self.first: Integers = self.times_s.argmin(axis=0)
        self.first_s: Floats = self.times_s.min(axis=0)

    def jacobian(self, columns: int) -> "scipy.sparse.csr_array":
        """Of the first breaks, by the slownesses' logarithms and then by the depths."""
        parts = []
        for layer, (_, derivatives) in enumerate(self._terms):
            rows = np.flatnonzero(self.first == layer)
            parts += [
                (values[rows], rows, np.broadcast_to(column, values.shape)[rows])
                for column, values in derivatives
            ]
        values, rows, places = map(np.concatenate, zip(*parts, strict=True))
        return scipy.sparse.csr_array((values, (rows, places)), shape=(len(self.first), columns))

    def _direct(self) -> tuple[Floats, Derivatives]:
        path_m = self._network.ends_m[1] - self._network.ends_m[0]
        path_m[:, 2] += self._network.hole_m
        time_s = np.linalg.norm(path_m, axis=1) * self._layers.slowness_s_m[0]
        return time_s, [(0, time_s)]

    def _head(self, layer: int) -> tuple[Floats, Derivatives]:
        network, layers = self._network, self._layers
        slowness, deepest = layers.slowness_s_m, layer == layers.count - 1
        normal = np.array([*-layers.slopes[layer - 1], 1.0])
        normal /= np.linalg.norm(normal)
        path_m = network.ends_m[1] - network.ends_m[0]
        path_m[:, 2] += network.hole_m
        length_m = np.sqrt(np.maximum((path_m**2).sum(axis=1) - (path_m @ normal) ** 2, 0))
        beyond = shares_beyond(network, np.array(layers.contacts_m if deepest else ()))
        shares = -np.diff(beyond, axis=1, prepend=1.0, append=0.0)
        along_s = [length_m * share * slowness[layer + z] for z, share in enumerate(shares.T)]
        derivatives: Derivatives = [*enumerate(along_s, layer)]
        time_s = np.sum(along_s, axis=0)
        for end, hole_m in enumerate((network.hole_m, 0 * network.hole_m)):
            nodes = network.ends[end]
            own = layers.zone_at(network.ends_m[end, :, 0]) if deepest else layer
            below = np.broadcast_to(slowness[own], nodes.shape)
            depths_m = np.maximum(layers.depths_m[:layer, nodes] - hole_m, 0)
            heights_m = np.diff(depths_m, axis=0, prepend=0) * normal[2]
            vertical = np.sqrt(slowness[:layer, None] ** 2 - below**2)
            time_s = time_s + (heights_m * vertical).sum(axis=0)
            by_depth = -np.diff(vertical, axis=0, append=0) * normal[2] * (depths_m > 0)
            for above in range(layer):
                ratio = heights_m[above] / vertical[above]
                column = len(slowness) + above * len(network.nodes_m) + nodes
                derivatives += [
                    (above, ratio * slowness[above] ** 2),
                    (own, -ratio * below**2),
                    (column, by_depth[above]),
                ]
        return time_s, derivatives
