"""First breaks by Fermat's principle: shortest paths over points on each interface."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from processing.refraction.picks import ShotPicks


def level(x_m):
    return np.zeros_like(x_m)


@dataclass
class Ground:
    velocities_m_s: tuple
    interfaces: tuple
    """Each gives its elevation at any x."""
    surface: object = level
    contact: tuple = ()
    """Beyond this x, the deepest layer has this velocity."""
    stations_m: np.ndarray = field(default_factory=lambda: np.arange(48) * 4.0)

    def depths_m(self, x_m):
        x_m = np.asarray(x_m, float)
        return self.surface(x_m) - self.interfaces[-1](x_m)

    def times_s(self, sources_m, hole_m=0.0):
        top_m = np.concatenate([sources_m, self.stations_m]).astype(float)
        x_m = np.linspace(top_m.min() - 10, top_m.max() + 10, 300)
        top = top_m + 1j * self.surface(top_m)
        top[: len(sources_m)] -= 1j * hole_m
        levels = [top, *(x_m + 1j * interface(x_m) for interface in self.interfaces)]
        blocks = [[None] * len(levels) for _ in levels]
        for index, (points, speed) in enumerate(zip(levels, self.velocities_m_s, strict=True)):
            if index + 1 < len(levels):
                blocks[index][index + 1] = np.abs(points[:, None] - levels[index + 1]) / speed
            if index == 0:
                blocks[0][0] = (np.abs(points[:, None] - points) + 1e-9) / speed
                continue
            slowness = np.full(len(x_m), 1 / speed)
            if self.contact and index + 1 == len(levels):
                slowness[x_m > self.contact[0]] = 1 / self.contact[1]
            blocks[index][index] = chords_s(points, slowness)
        graph = sparse.block_array(
            [[b if b is None else sparse.coo_array(b) for b in row] for row in blocks]
        )
        times_s = dijkstra(graph.tocsr(), directed=False, indices=np.arange(len(sources_m)))
        return times_s[:, len(sources_m) : len(top_m)]

    def shoot(self, sources_m, noise_s=3e-4, seed=0, hole_m=0.0):
        rng, x_m = np.random.default_rng(seed), self.stations_m
        sources_m = np.asarray(sources_m, float)
        return [
            ShotPicks(
                f"{source_m:g}",
                np.array([source_m, 0, self.surface(source_m)]),
                np.column_stack([x_m, 0 * x_m, self.surface(x_m)]),
                times_s + rng.normal(0, noise_s, len(x_m)),
                np.ones(len(x_m)),
                np.arange(101, 101 + len(x_m)).astype(str),
                np.arange(1, len(x_m) + 1),
                hole_m,
            )
            for source_m, times_s in zip(sources_m, self.times_s(sources_m, hole_m), strict=True)
        ]


def chords_s(points, slowness):
    """Times along the straight lines between an interface's points that stay beneath it."""
    times_s = np.zeros((len(points), len(points)))
    for first in range(len(points) - 1):
        chords = points[first + 1 :] - points[first]
        beneath = np.angle(chords) <= np.minimum.accumulate(np.angle(chords)) + 1e-9
        mean = np.cumsum(slowness[first + 1 :]) / np.arange(1, len(chords) + 1)
        times_s[first, first + 1 :] = np.abs(chords) * mean * beneath
    return times_s


def plane(depth_m, dip_deg=0.0):
    return lambda x_m: -depth_m - x_m * np.tan(np.radians(dip_deg))


def waves(depth_m, height_m, length_m, dip_deg=0.0, phase=0.0):
    return lambda x_m: (
        plane(depth_m, dip_deg)(x_m) + height_m * np.sin(2 * np.pi * x_m / length_m + phase)
    )


def flat_times_s(offsets_m, speeds, heights_m):
    """The textbook's first breaks over level layers."""
    times_s = [offsets_m / speeds[0]]
    for index, speed in enumerate(speeds[1:], 1):
        if speed > max(speeds[:index]):
            above = zip(heights_m[:index], speeds[:index], strict=True)
            times_s.append(
                offsets_m / speed + sum(2 * h * np.sqrt(v**-2 - speed**-2) for h, v in above)
            )
    return np.min(times_s, axis=0)


def areal_shots(sources_m, stations_m, depth_m, slowness, seed=0):
    """600 m/s over a refractor, by delay times. Depth and slowness are functions of x and y."""
    rng, shots = np.random.default_rng(seed), []
    count = len(stations_m)
    for index, source_m in enumerate(np.asarray(sources_m, float)):
        offsets_m = np.hypot(*(stations_m - source_m).T)
        path = np.mean(
            [
                slowness(*(source_m + share * (stations_m - source_m)).T)
                for share in np.linspace(0.01, 0.99, 50)
            ],
            axis=0,
        )
        delays_s = sum(
            depth_m(*at) * np.sqrt(600.0**-2 - slowness(*at) ** 2)
            for at in (source_m, stations_m.T)
        )
        times_s = np.minimum(offsets_m / 600, offsets_m * path + delays_s) + rng.normal(
            0, 3e-4, count
        )
        places_m = np.column_stack([stations_m, np.zeros(count)])
        numbers = np.arange(1, count + 1)
        shots.append(
            ShotPicks(
                str(index),
                np.append(source_m, 0),
                places_m,
                times_s,
                np.ones(count),
                numbers.astype(str),
                numbers,
            )
        )
    return shots


def grid_m(xs_m, ys_m):
    return np.array([(x_m, y_m) for y_m in ys_m for x_m in xs_m], float)


def random_case(seed):
    """Two or three layers, dipping or undulating, flat or rough on top; few shots or many."""
    rng = np.random.default_rng(seed)
    spacing_m, stations = rng.choice([2.0, 3.0, 5.0]), rng.choice([24, 48, 48, 72])
    three = seed % 3 == 2 and stations > 24
    length_m = spacing_m * (stations - 1)
    top_m_s = rng.uniform(350, 900)
    speeds = top_m_s * np.cumprod([1, *rng.uniform(2.0, 3.0 if three else 4.5, 1 + three)])
    depth_m = length_m * rng.uniform(0.04, 0.08)
    dip_deg = rng.uniform(0, 5) * (seed % 2)
    height_m = depth_m * rng.uniform(0.1, 0.25) * (seed % 4 != 1)
    interfaces = [
        waves(depth_m, height_m, length_m * rng.uniform(0.35, 1), dip_deg, rng.uniform(0, 6))
    ]
    if three:
        interfaces = [
            waves(0.45 * depth_m, 0.2 * height_m, length_m * 0.7),
            waves(
                1.7 * depth_m,
                height_m,
                length_m * rng.uniform(0.5, 1),
                dip_deg / 2,
                rng.uniform(0, 6),
            ),
        ]
    surface = waves(0, 0.12 * depth_m, length_m * 0.4, phase=1) if rng.random() < 0.5 else level
    ground = Ground(tuple(speeds), tuple(interfaces), surface, (), np.arange(stations) * spacing_m)
    count = rng.choice([5, 7, 13] if three else [2, 3, 5, 7, 13])
    places = np.linspace(-1, stations - 1, count).round() + 0.5
    return ground, ground.shoot(places * spacing_m, seed=seed)
