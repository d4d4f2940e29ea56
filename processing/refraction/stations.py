"""What a model puts under each station and shot point, with their statics."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Mask
from processing.refraction.model import Model
from processing.refraction.picks import ShotPicks, all_receivers_m, frame_of


@dataclass(frozen=True, eq=False)
class Points:
    """In order along the line. NaN where unknown."""

    names: list[str]
    places_m: Floats
    along_m: Floats
    depths_m: Floats
    """Points by interfaces."""
    errors_m: Floats
    measured: Mask
    """The deepest refractor's rays end here; if not, its depth is interpolated."""
    delays_s: Floats
    weathering_statics_s: Floats
    """To add to times, so that the layers have the deepest refractor's velocity."""

    def elevation_statics_s(self, datum_m: float, velocity_m_s: float) -> Floats:
        return (datum_m - self.places_m[:, 2]) / velocity_m_s


def stations_of(shots: Sequence[ShotPicks], model: Model | None) -> Points:
    """Every station that has a position, picked or not."""
    places_m, names = all_receivers_m(shots), np.concatenate([shot.stations for shot in shots])
    known = np.isfinite(places_m[:, 0])
    first = np.unique((places_m[known, :2] @ [1, 1j]).round(3), return_index=True)[1]
    return _points(names[known][first].tolist(), places_m[known][first], model)


def sources_of(shots: Sequence[ShotPicks], model: Model | None) -> Points:
    placed = [shot for shot in shots if np.isfinite(shot.source_m[0])]
    return _points(
        [s.name for s in placed], np.reshape([s.source_m for s in placed], (-1, 3)), model
    )


def _points(names: list[str], places_m: Floats, model: Model | None) -> Points:
    along_m = (model.network.frame if model else frame_of(places_m)).along_m(places_m)
    order = np.argsort(along_m, kind="stable")
    names, places_m, along_m = [names[i] for i in order], places_m[order], along_m[order]
    if model is None or model.solution.layers.count < 2:
        none, unknown = np.zeros((len(names), 0)), np.full(len(names), np.nan)
        return Points(names, places_m, along_m, none, none, unknown > 0, unknown, unknown)
    network = model.network
    nodes = network.node_at(places_m)
    depths_m, errors_m = model.depths_m(nodes)
    delays_s, weathering_s = model.delays_s(nodes)
    away_m = np.hypot(*(network.frame.project(places_m) - network.nodes_m[nodes, :2]).T)
    steps_m = np.hypot(*np.diff(network.nodes_m[network.edges, :2], axis=1)[:, 0].T)
    step_m = np.quantile(steps_m, 0.75) if len(steps_m) else 0.0
    if network.frame.is_line:
        away_m = np.abs(along_m - network.nodes_m[nodes, 0])
    measured = np.isin(nodes, network.ends[:, model.deep]) & (away_m <= 0.75 * step_m)
    depths_m[:, away_m > 2.1 * step_m] = errors_m[:, away_m > 2.1 * step_m] = np.nan
    return Points(
        names, places_m, along_m, depths_m.T, errors_m.T, measured, delays_s, -weathering_s
    )
