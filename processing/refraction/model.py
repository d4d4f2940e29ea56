"""The near-surface model of some shots' picks, with its errors and what they can't tell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Floats, Integers, Mask
from processing.refraction.boundary import BoundaryMap, boundary_map
from processing.refraction.network import Network, network_of
from processing.refraction.picks import ShotPicks
from processing.refraction.search import best_solution, own_picks
from processing.refraction.settings import RefractionSettings
from processing.refraction.timeterms import Solution

MOST_PICKS = 30_000
LEAST_PICKS = 5
# No ground is quite layers of one velocity each, whatever the picks' scatter says.
_VELOCITY_FLOOR, _DEPTH_FLOOR = 0.005, 0.015
_USELESS = 0.5


@dataclass(frozen=True)
class Layer:
    """NaN where the picks can't tell. Errors are standard deviations."""

    velocity_m_s: float
    error_m_s: float
    dip_deg: float
    """Of its top; positive where that deepens along the line."""
    picks: int


@dataclass(frozen=True)
class Contact:
    along_m: float
    before_m_s: float
    after_m_s: float


@dataclass(frozen=True, eq=False)
class Model:
    shots: Sequence[ShotPicks]
    """Each with only the picks that were fitted."""
    network: Network
    solution: Solution
    top_given: bool
    rival: Solution | None
    """With a layer more or less, if that fits about as well."""

    @cached_property
    def top_known(self) -> bool:
        return self.top_given or bool(own_picks(self.solution)[0].sum() >= 2)

    @cached_property
    def deep(self) -> Mask:
        """The picks that come from the deepest layer."""
        deep: Mask = self.solution.waves.first == self.solution.layers.count - 1
        return deep

    @cached_property
    def two_sided(self) -> bool:
        """Whether the deepest layer is shot in opposite directions."""
        paths_m = np.diff(self.network.ends_m[:, self.deep, :2], axis=0)[0]
        return not self.network.frame.is_line or bool(
            min((paths_m[:, 0] > 0).sum(), (paths_m[:, 0] < 0).sum()) >= 3
        )

    @property
    def rms_s(self) -> float:
        """Without the outliers."""
        return float(np.sqrt(np.mean(self.solution.residuals_s[~self.outliers] ** 2)))

    @property
    def rms_all_s(self) -> float:
        return float(np.sqrt(np.mean(self.solution.residuals_s**2)))

    @cached_property
    def deviations(self) -> Floats:
        """Of the unknowns. Neighbouring picks that miss alike count as fewer picks."""
        misses_s = np.where(self.outliers, 0, self.solution.residuals_s)
        alike = np.clip(misses_s[1:] @ misses_s[:-1] / (misses_s @ misses_s + 1e-18), 0, 0.9)
        return np.asarray(np.sqrt(np.diag(self.solution.covariance) * (1 + alike) / (1 - alike)))

    @property
    def outliers(self) -> Mask:
        wild: Mask = np.abs(self.solution.residuals_s) > 5 * self.solution.scatter_s
        return wild

    @cached_property
    def layers(self) -> list[Layer]:
        """The deepest one's velocity is the mean over its zones, by the stations in each."""
        solution, layers = self.solution, self.solution.layers
        errors = np.hypot(self.deviations, _VELOCITY_FLOOR)
        zones = layers.zone_at(self.network.nodes_m[:, 0])
        found = []
        for index in range(layers.count):
            own = zones if index == layers.count - 1 else np.array([index])
            velocity_m_s = float(1 / layers.slowness_s_m[own].mean())
            if index == 0 and not self.top_known and layers.count > 1:
                velocity_m_s = np.nan
            dip_deg = np.nan
            if index and self.top_known and self.two_sided:
                dip_deg = float(-np.degrees(np.arctan(layers.slopes[index - 1, 0])))
            picks = int((solution.waves.first == index).sum())
            found.append(
                Layer(velocity_m_s, velocity_m_s * float(errors[own].mean()), dip_deg, picks)
            )
        return found

    @property
    def contacts(self) -> list[Contact]:
        layers = self.solution.layers
        speeds = (1 / layers.slowness_s_m[layers.count - 1 :]).tolist()
        return [Contact(*one) for one in zip(layers.contacts_m, speeds, speeds[1:], strict=False)]

    @cached_property
    def boundary(self) -> BoundaryMap | None:
        has_refractor = self.solution.layers.count > 1 and self.deep.any()
        return boundary_map(self.network, self.solution) if has_refractor else None

    def depths_m(self, nodes: Integers) -> tuple[Floats, Floats]:
        """Interfaces by nodes, and their errors. A depth that is mostly error is unknown."""
        layers = self.solution.layers
        deviations = self.deviations[len(layers.slowness_s_m) :]
        errors_m = deviations[: layers.depths_m.size].reshape(layers.depths_m.shape)
        errors_m = np.hypot(errors_m, _DEPTH_FLOOR * layers.depths_m)
        usual_m = np.median(layers.depths_m, axis=1, keepdims=True)
        known = self.top_known & (errors_m < _USELESS * np.maximum(layers.depths_m, usual_m))
        return np.where(known, layers.depths_m, np.nan)[:, nodes], np.where(
            known, errors_m, np.nan
        )[:, nodes]

    def delays_s(self, nodes: Integers) -> tuple[Floats, Floats]:
        """The deepest refractor's time terms; and how much longer a vertical ray takes through
        the layers above it than it would at that refractor's velocity."""
        layers = self.solution.layers
        heights_m = np.diff(layers.depths_m[:, nodes], axis=0, prepend=0)
        above = layers.slowness_s_m[: layers.count - 1, None]
        below = layers.slowness_s_m[layers.zone_at(self.network.nodes_m[nodes, 0])]
        return (heights_m * np.sqrt(above**2 - below**2)).sum(axis=0), (
            heights_m * (above - below)
        ).sum(axis=0)

    def per_shot(self) -> Iterator[tuple[ShotPicks, slice]]:
        """Each shot with its part of the arrays that have a value for each pick."""
        start = 0
        for shot in self.shots:
            yield shot, slice(start, start + len(shot.times_s))
            start += len(shot.times_s)


def placed_picks(shots: Sequence[ShotPicks]) -> list[ShotPicks]:
    """Of each shot that has any: the sure picks with a known offset and a time after the shot."""
    taken = (
        s.take(s.sure & np.isfinite(s.offsets_m) & ((s.times_s > 0) | (s.offsets_m == 0)))
        for s in shots
    )
    return [shot for shot in taken if len(shot.times_s)]


def fit_model(
    shots: Sequence[ShotPicks], settings: RefractionSettings, *, trace: bool = True
) -> Model | None:
    """None without a handful of picks at known offsets. `trace` allows the slower fit by rays."""
    shots = _thinned(placed_picks(shots))
    if sum(int((shot.offsets_m > 0).sum()) for shot in shots) < LEAST_PICKS:
        return None
    network = network_of(shots)

    def fitted(top_m_s: float | None) -> Model:
        top_s_m = 1 / top_m_s if top_m_s else None
        solution, rival = best_solution(network, settings.layers, top_s_m, trace=trace)
        return Model(shots, network, solution, bool(top_m_s), rival)

    model = fitted(settings.top_velocity_m_s)
    holes_m_s = [shot.depth_m / shot.uphole_s for shot in shots if shot.depth_m > 0 < shot.uphole_s]
    if not model.top_known and holes_m_s:
        # Unless the holes reach far into the refractor, they measure the top layer.
        top_m_s = float(np.median(holes_m_s))
        if top_m_s < 0.6 * model.layers[-1].velocity_m_s:
            return fitted(top_m_s)
    return model


def _thinned(shots: list[ShotPicks]) -> list[ShotPicks]:
    """A random share of each shot's picks, with more of the near ones, which are few."""
    if sum(len(shot.times_s) for shot in shots) <= MOST_PICKS:
        return shots
    shots = shots[:: -(-len(shots) * 20 // MOST_PICKS)]
    rng, most = np.random.default_rng(0), MOST_PICKS // len(shots)
    ranks = (np.argsort(rng.random(len(s.times_s)) * np.sqrt(s.offsets_m)) for s in shots)
    return [shot.take(np.sort(rank[:most])) for shot, rank in zip(shots, ranks, strict=True)]
