"""Head waves by Fermat's principle, for a line whose refractors bend too much for time terms.

A ray crosses each interface at one of a row of points, and runs beneath the refractor like a taut
string: along its hollows, and straight through its humps.
"""

from functools import cached_property

import numpy as np

from processing.arrays import Floats, Integers
from processing.refraction.layers import Derivatives, Layers, Waves
from processing.refraction.network import Network

_MOST_POINTS = 320
_MOST_SOURCES = 64


def can_trace(network: Network, layers: Layers) -> bool:
    """On a line that is short for its depth, with every charge in the top layer."""
    if not network.frame.is_line or layers.count < 2 or network.shot.max() >= _MOST_SOURCES:
        return False
    step_m = np.ptp(network.nodes_m[:, 0]) / _MOST_POINTS
    shallow = (network.hole_m <= layers.depths_m[0, network.ends[0]]).all()
    return bool(shallow and 0 < step_m < 0.5 * np.median(layers.depths_m[0]))


class Rays(Waves):
    @cached_property
    def _points(self) -> tuple[Floats, Floats]:
        """Their places along the line, and each interface's elevations there."""
        along_m, _, up_m = self._network.nodes_m.T
        span_m = np.ptp(along_m)
        count = min(max(3 * len(along_m), 160), _MOST_POINTS)
        x_m = along_m[0] + np.linspace(0, span_m, count)
        return x_m, np.array([np.interp(x_m, along_m, up_m - d) for d in self._layers.depths_m])

    @cached_property
    def _legs(self) -> tuple[Floats, list[Floats], list[Integers]]:
        """The ends (shots, then nodes); their times to each interface's points; and the point
        of the interface above that each such ray came through."""
        network, (x_m, z_m) = self._network, self._points
        firsts = np.unique(network.shot, return_index=True)[1]
        charges_m = network.ends_m[0, firsts][:, ::2] - np.outer(network.hole_m[firsts], [0, 1])
        ends_m = np.concatenate([charges_m, network.nodes_m[:, ::2]])
        slowness = self._layers.slowness_s_m
        times_s = [slowness[0] * np.hypot(ends_m[:, :1] - x_m, ends_m[:, 1:] - z_m[0])]
        through = []
        for index in range(1, len(z_m)):
            across_m = np.hypot(x_m[:, None] - x_m, z_m[index][:, None] - z_m[index - 1])
            time_s, point = _least_sums(times_s[-1], slowness[index] * across_m)
            times_s.append(time_s)
            through.append(point)
        return ends_m, times_s, through

    def _head(self, layer: int) -> tuple[Floats, Derivatives]:
        network, layers = self._network, self._layers
        (x_m, z_m), (ends_m, times_s, through) = self._points, self._legs
        slowness, down_s = layers.slowness_s_m, times_s[layer - 1]
        zones = layers.zone_at(x_m) if layer == layers.count - 1 else np.full(len(x_m), layer)
        lengths_m = _taut_lengths_m(x_m, z_m[layer - 1])
        steps = np.abs(np.subtract.outer(*[np.arange(len(x_m))] * 2)).clip(1)
        counts = {int(zone): np.cumsum(zones == zone) for zone in np.unique(zones)}
        along_s = {
            zone: slowness[zone] * lengths_m * np.abs(count[:, None] - count) / steps
            for zone, count in counts.items()
        }
        shots = len(ends_m) - len(network.nodes_m)
        reached_s, entered = _least_sums(down_s[:shots], np.sum([*along_s.values()], axis=0))
        whole_s, left = _least_sums(reached_s, down_s[shots:])
        last = left[network.shot, network.ends[1]]
        first = entered[network.shot, last]
        derivatives: Derivatives = [(zone, part[first, last]) for zone, part in along_s.items()]
        for end, point in ((network.shot, first), (shots + network.ends[1], last)):
            below = slowness[zones[point]]
            by_depth = np.sqrt(np.maximum(slowness[layer - 1] ** 2 - below**2, 0))
            for index in reversed(range(layer)):
                upper = through[index - 1][end, point] if index else point
                top_m = np.array([x_m[upper], z_m[index - 1, upper]]) if index else ends_m[end].T
                leg_m = np.hypot(top_m[0] - x_m[point], top_m[1] - z_m[index, point])
                vertical = slowness[index] * (top_m[1] - z_m[index, point]) / (leg_m + 1e-9)
                if index < layer - 1:
                    by_depth = vertical - by_depth
                derivatives += [
                    (index, slowness[index] * leg_m),
                    *self._shared(index, point, by_depth),
                ]
                point, by_depth = upper, vertical
        time_s = whole_s[network.shot, network.ends[1]]
        # A ray that only touches the interface is a reflection, and never comes first.
        return time_s + 1e-6 * (first == last), derivatives

    def _shared(self, interface: int, point: Integers, values: Floats) -> Derivatives:
        """A derivative by the depth at a point, as those by the depths at the nodes beside it."""
        along_m = self._network.nodes_m[:, 0]
        place = np.interp(self._points[0], along_m, np.arange(len(along_m)))[point]
        node = np.minimum(place.astype(int), len(along_m) - 2)
        column = len(self._layers.slowness_s_m) + interface * len(along_m) + node
        return [(column, values * (node + 1 - place)), (column + 1, values * (place - node))]


def _least_sums(first: Floats, second: Floats) -> tuple[Floats, Integers]:
    """For each row of the one and each row of the other, their least sum, and its column."""
    small = second.astype(np.float32)
    columns = np.array([(row + small).argmin(axis=1) for row in first.astype(np.float32)])
    return np.take_along_axis(first, columns, 1) + second[np.arange(len(second)), columns], columns


def _taut_lengths_m(x_m: Floats, z_m: Floats) -> Floats:
    """Between all points of an interface, of the shortest paths that never rise above it."""
    count = len(x_m)
    run_m, rise_m = x_m[:, None] - x_m, z_m[:, None] - z_m
    straight_m, slopes = np.hypot(run_m, rise_m), rise_m / np.where(run_m, run_m, 1)
    lengths_m, points = np.zeros((count, count)), np.arange(count)
    for end in range(1, count):
        back = slopes[end, end - 1 :: -1]
        touched = np.maximum.accumulate(points[:end] * (back == np.maximum.accumulate(back)))
        last = end - 1 - touched[::-1]
        lengths_m[end, :end] = lengths_m[last, points[:end]] + straight_m[end, last]
    return lengths_m + lengths_m.T
