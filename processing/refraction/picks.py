"""A shot's first breaks, one for each station, with what is known of where they were made."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from processing.arrays import Floats, Integers, Mask, Samples

SURE = 0.5
"""A pick of less confidence leans on its neighbours."""
# Points this near one straight line, for their extent, are a profile.
_LINE_WIDTH = 0.06


@dataclass(frozen=True, eq=False)
class ShotPicks:
    name: str
    source_m: Floats
    """x, y and z at the surface; NaN where unknown, as everywhere here."""
    receivers_m: Floats
    times_s: Floats
    confidence: Floats
    stations: Samples
    channels: Integers
    depth_m: float = np.nan
    uphole_s: float = np.nan
    start_s: float = -np.inf
    """The time of the record's first sample: nothing earlier can have been picked."""
    point: str = ""
    traits: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    """For each station, the logarithms of the first arrival's amplitude, of the whole trace's,
    of the mean time of its energy, and of the time when that sets in. Empty without records."""

    @property
    def sure(self) -> Mask:
        sure: Mask = np.isfinite(self.times_s) & (self.confidence >= SURE)
        return sure

    @property
    def offsets_m(self) -> Floats:
        offsets_m: Floats = np.hypot(*(self.receivers_m - self.source_m)[:, :2].T)
        return offsets_m

    def take(self, rows: Integers | Mask) -> "ShotPicks":
        return replace(
            self,
            receivers_m=self.receivers_m[rows],
            times_s=self.times_s[rows],
            confidence=self.confidence[rows],
            stations=self.stations[rows],
            channels=self.channels[rows],
            traits=self.traits[rows] if len(self.traits) else self.traits,
        )

    def shifted(self, by_s: float) -> "ShotPicks":
        return replace(self, times_s=self.times_s + by_s)

    def moved(self, rows: Integers, places: Integers) -> "ShotPicks":
        """What stands in `rows` was really recorded at the stations of `places`."""
        order = np.arange(len(self.times_s))
        order[places] = rows
        return replace(self.take(order), receivers_m=self.receivers_m, stations=self.stations)


@dataclass(frozen=True, eq=False)
class Frame:
    """Axes along and across the points' longest extent. On a line along x, `along` is x itself."""

    direction: Floats
    origin_m: Floats
    is_line: bool

    def project(self, points_m: Floats) -> Floats:
        east, north = self.direction
        projected: Floats = (points_m[..., :2] - self.origin_m) @ [[east, -north], [north, east]]
        return projected

    def along_m(self, points_m: Floats) -> Floats:
        return self.project(points_m)[..., 0]

    def unproject(self, along_m: float, across_m: float) -> Floats:
        east, north = self.direction
        point_m: Floats = self.origin_m + along_m * self.direction
        point_m += across_m * np.array([-north, east])
        return point_m


def frame_of(points_m: Floats) -> Frame:
    points_m = points_m[np.isfinite(points_m[:, :2]).all(axis=1), :2]
    if len(points_m) < 2 or not np.ptp(points_m[:, 1]):
        return Frame(
            np.array([1.0, 0.0]),
            np.array([0.0, *(points_m[:1, 1] if len(points_m) else [0.0])]),
            True,
        )
    centre_m = points_m.mean(axis=0)
    direction = np.linalg.eigh(np.cov(points_m.T))[1][:, 1]
    direction = direction * np.sign(direction[np.argmax(np.abs(direction))])
    along_m, across_m = Frame(direction, centre_m, True).project(points_m).T
    is_line = bool(np.ptp(across_m) <= _LINE_WIDTH * np.ptp(along_m))
    start_m = -centre_m[0] if direction[0] > 0.9999 else along_m.min()
    return Frame(direction, centre_m + start_m * direction, is_line)


def all_receivers_m(shots: Sequence[ShotPicks]) -> Floats:
    return np.concatenate([shot.receivers_m for shot in shots])


def spacing_of(along_m: Floats) -> float:
    steps_m = np.diff(np.unique(along_m[np.isfinite(along_m)].round(3)))
    return float(np.median(steps_m)) if len(steps_m) else 1.0
