"""All shots' picks as paths between nodes, the points under which depths are sought."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from processing.arrays import Floats, Integers
from processing.refraction.picks import Frame, ShotPicks, frame_of

MOST_NODES = 300


@dataclass(frozen=True, eq=False)
class Network:
    frame: Frame
    nodes_m: Floats
    """Along, across and up."""
    edges: Integers
    """Pairs of neighbouring nodes."""
    has_elevations: bool
    shot: Integers
    """This and what follows have a value for each pick."""
    row: Integers
    """Within its shot."""
    ends: Integers
    """Two rows: the source's node, and the receiver's."""
    ends_m: Floats
    """Likewise, their true places."""
    hole_m: Floats
    times_s: Floats
    weights: Floats

    @property
    def offsets_m(self) -> Floats:
        offsets_m: Floats = np.hypot(*(self.ends_m[1] - self.ends_m[0])[:, :2].T)
        return offsets_m

    def node_at(self, points_m: Floats) -> Integers:
        """The nearest to each of these points, which are in the survey's coordinates."""
        return np.asarray(
            scipy.spatial.KDTree(self.nodes_m[:, :2]).query(self.frame.project(points_m))[1]
        )


def network_of(shots: Sequence[ShotPicks]) -> Network:
    """Every pick must have a time and positions. Missing elevations are the nearest known."""
    counts = [len(shot.times_s) for shot in shots]
    shot = np.repeat(np.arange(len(shots)), counts)
    sources_m = np.array([one.source_m for one in shots])
    points_m = np.concatenate([sources_m, *(one.receivers_m for one in shots)])
    frame = frame_of(points_m)
    points_m = np.column_stack([frame.project(points_m), points_m[:, 2]])
    known = np.isfinite(points_m[:, 2])
    if not known.any():
        points_m[:, 2] = 0.0
    elif not known.all():
        nearest = scipy.spatial.KDTree(points_m[known, :2]).query(points_m[~known, :2])[1]
        points_m[~known, 2] = points_m[known, 2][nearest]
    node = _cells(points_m[:, : 1 if frame.is_line else 2])
    members = np.bincount(node)
    nodes_m = np.column_stack([np.bincount(node, axis) / members for axis in points_m.T])
    both = np.array([shot, len(shots) + np.arange(len(shot))])
    return Network(
        frame,
        nodes_m,
        _edges(nodes_m, frame),
        bool(known.any()),
        shot,
        np.concatenate([np.arange(count) for count in counts]),
        node[both],
        points_m[both],
        np.nan_to_num([one.depth_m for one in shots])[shot],
        np.concatenate([one.times_s for one in shots]).astype(float),
        np.concatenate([one.confidence for one in shots]).astype(float).clip(0.1, 1),
    )


def _cells(points_m: Floats) -> Integers:
    """Each point has its own node, unless that makes too many: then near ones share."""
    places_m, place = np.unique(points_m @ [1, 1j][: points_m.shape[1]], return_inverse=True)
    size_m = max(float(np.ptp(points_m, axis=0).max()), 1e-3) / 5000
    while True:
        cells, cell = np.unique(np.round(places_m / size_m), return_inverse=True)
        if len(cells) <= MOST_NODES:
            return cell[place]
        size_m *= 1.15


def _edges(nodes_m: Floats, frame: Frame) -> Integers:
    if frame.is_line or len(nodes_m) < 5:
        return np.column_stack([np.arange(len(nodes_m) - 1), np.arange(1, len(nodes_m))])
    triangles = scipy.spatial.Delaunay(nodes_m[:, :2], qhull_options="QJ").simplices
    sides = np.concatenate([triangles[:, pair] for pair in ([0, 1], [1, 2], [0, 2])])
    return np.unique(np.sort(sides, axis=1), axis=0)
