"""Two curves at a time, on a line: reversed ones (the plus-minus method) and overlapping ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Floats
from processing.refraction.model import Model
from processing.refraction.picks import spacing_of
from processing.refraction.reciprocity import Reciprocal, reciprocals_of
from processing.refraction.segments import straight_line

_LEAST_STATIONS = 3
_MOST_SHOTS = 200


@dataclass(frozen=True, eq=False)
class Overlap:
    """Curves from one side. They are parallel where both come from one refractor."""

    near: str
    far: str
    along_m: Floats
    differences_s: Floats
    parallel_from_m: float
    """NaN if they never are."""
    lag_s: float


@dataclass(frozen=True, eq=False)
class Reversed:
    reciprocal: Reciprocal
    along_m: Floats
    differences_s: Floats
    velocity_m_s: float
    error_m_s: float
    depths_m: Floats
    extended: int
    """How many stations needed a curve extended by an overlapping one."""


class Pairs:
    def __init__(self, model: Model) -> None:
        self._model, network = model, model.network
        nodes = len(network.nodes_m)
        self._names = [shot.name for shot in model.shots[:_MOST_SHOTS]] * network.frame.is_line
        self._along_m = network.nodes_m[:, 0]
        self._sources_m = network.frame.along_m(np.array([shot.source_m for shot in model.shots]))
        self._times_s, self._deep_s = np.full((2, len(model.shots), nodes), np.nan)
        for table, chosen in (
            (self._times_s, ~model.outliers),
            (self._deep_s, model.deep & ~model.outliers),
        ):
            table[network.shot[chosen], network.ends[1, chosen]] = network.times_s[chosen]

    @cached_property
    def reversed(self) -> list[Reversed]:
        """The pairs that share most stations come first."""
        if self._model.solution.layers.count < 2:
            return []
        longest = sorted(
            reciprocals_of(self._model.shots[: len(self._names)]), key=lambda r: -r.distance_m
        )
        found = [pair for one in longest[:_MOST_SHOTS] if (pair := self._reversed(one))]
        return sorted(found, key=lambda pair: pair.extended / 2 - len(pair.along_m))

    def overlaps(self) -> Iterator[Overlap]:
        """Of each shot with the next one behind it, on both sides."""
        for index in range(len(self._names)):
            for side in (1, -1):
                if (behind := self._behind(index, side)) is not None and (
                    one := self._overlap(index, behind, side)
                ):
                    yield one

    def _behind(self, index: int, side: int) -> int | None:
        back_m = side * (self._sources_m[index] - self._sources_m[: len(self._names)])
        back_m[back_m < spacing_of(self._along_m)] = np.inf
        return int(back_m.argmin()) if np.isfinite(back_m).any() else None

    def _overlap(self, near: int, far: int, side: int) -> Overlap | None:
        differences_s = self._times_s[far] - self._times_s[near]
        shared = np.flatnonzero(
            np.isfinite(differences_s) & (side * (self._along_m - self._sources_m[near]) > 0)
        )[::side]
        if len(shared) < 2 * _LEAST_STATIONS:
            return None
        own_s = differences_s[shared]
        lag_s = float(np.median(own_s[-max(len(shared) // 3, _LEAST_STATIONS) :]))
        level = np.abs(own_s - lag_s) < 3.5 * self._model.solution.scatter_s
        holds = level & (np.cumsum(level[::-1])[::-1] >= 0.85 * np.arange(len(level), 0, -1))
        start = int(holds.argmax())
        parallel = holds.any() and len(shared) - start > _LEAST_STATIONS
        from_m = float(self._along_m[shared[start]]) if parallel else np.nan
        return Overlap(
            self._names[near],
            self._names[far],
            self._along_m[shared],
            own_s,
            from_m,
            lag_s if parallel else np.nan,
        )

    def _extended_s(self, index: int, side: int) -> Floats:
        """The refractor's times, carried back toward the shot along the curves from behind it."""
        times_s = np.where(
            side * (self._along_m - self._sources_m[index]) > 0, self._deep_s[index], np.nan
        )
        ahead = side * (self._along_m - self._sources_m[index]) > 0
        behind: int | None = index
        for _ in range(8):
            if behind is None or (behind := self._behind(behind, side)) is None:
                break
            lags_s = self._deep_s[behind] - times_s
            if np.isfinite(lags_s).sum() >= _LEAST_STATIONS:
                times_s = np.where(
                    np.isnan(times_s) & ahead, self._deep_s[behind] - np.nanmedian(lags_s), times_s
                )
        return times_s

    def _reversed(self, reciprocal: Reciprocal) -> Reversed | None:
        """t0 = tA + tB - T gives the depth; tA - tB rises by 2 / v along the refractor."""
        model, layers = self._model, self._model.solution.layers
        first, second = self._names.index(reciprocal.first), self._names.index(reciprocal.second)
        forward_s, back_s = self._extended_s(first, 1), self._extended_s(second, -1)
        nodes = np.flatnonzero(np.isfinite(forward_s + back_s))
        if len(nodes) < _LEAST_STATIONS:
            return None
        along_m, differences_s = self._along_m[nodes], (forward_s - back_s)[nodes]
        secant = float(np.hypot(1, layers.slopes[-1, 0]))
        on_refractor_m = model.network.nodes_m[nodes][:, ::2] @ [1, layers.slopes[-1, 0]] / secant
        slope, _, error = straight_line(
            on_refractor_m, differences_s, 2**0.5 * model.solution.scatter_s
        )
        if slope < 3 * error:
            return None
        holes_s = reciprocal.upholes_s
        plus_s = (
            (forward_s + back_s)[nodes] + holes_s - (reciprocal.forward_s + reciprocal.back_s) / 2
        )
        # Layers above the last one keep the model's thicknesses.
        vertical = np.sqrt(
            np.maximum(layers.slowness_s_m[: layers.count - 1] ** 2 - (slope / 2) ** 2, 0)
        )
        upper_m = np.diff(layers.depths_m[:-1, nodes], axis=0, prepend=0)
        known = model.top_known and vertical[-1] > 0
        last_m = (plus_s / 2 * secant - vertical[:-1] @ upper_m) / (
            vertical[-1] if known else np.nan
        )
        extended = int(np.isnan((self._deep_s[first] + self._deep_s[second])[nodes]).sum())
        velocity_m_s = 2 / slope
        return Reversed(
            reciprocal,
            along_m,
            differences_s,
            velocity_m_s,
            velocity_m_s * error / slope,
            upper_m.sum(axis=0) + last_m,
            extended,
        )
