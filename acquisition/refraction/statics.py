"""Elevation and refraction statics for the stack.

The live stack grows shot by shot, so a shot's statics must not change with every new one. They
come from the model of its own block of shots, and the newest block is modelled only every few.
"""

import contextlib
import zipfile
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from acquisition.batch import for_each
from acquisition.dataset import Dataset, Shot, SurveyDataset
from acquisition.refraction.analysis import analyse, shot_picks
from acquisition.state.shots import Shots
from acquisition.store.durable import replacing
from acquisition.store.folder import sha256
from processing.arrays import Floats
from processing.refraction.picks import ShotPicks
from processing.refraction.settings import RefractionSettings

BLOCK_SHOTS = 24
_STEP_SHOTS = 4
_WORST_SCATTER_S = 0.004
_NEGLIGIBLE_S = 0.0005


@dataclass(frozen=True, eq=False)
class Table:
    rows: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    """x, y, z, and the static that takes out the weathering: NaN without a model to trust."""

    @cached_property
    def _tree(self) -> "scipy.spatial.KDTree":
        return scipy.spatial.KDTree(self.rows[:, :2])

    @cached_property
    def means(self) -> tuple[float, float]:
        """Of the elevation and of that static."""
        z_m, static_s = (
            c[np.isfinite(c)].mean() if np.isfinite(c).any() else np.nan for c in self.rows[:, 2:].T
        )
        return float(z_m), float(static_s)

    def weathering_s(self, points_m: Floats) -> Floats:
        statics_s, known = np.full(len(points_m), self.means[1]), np.isfinite(points_m[:, 0])
        if len(self.rows) and known.any():
            statics_s[known] = self.rows[self._tree.query(points_m[known, :2])[1], 3]
        return statics_s


@dataclass
class _Kept:
    counts: tuple[int, int] = (-1, -1)
    order: list[str] = field(default_factory=list)
    places: dict[str, int] = field(default_factory=dict)
    tables: dict[int, tuple[str, Table]] = field(default_factory=dict)
    """By block, each with the key of the shots that it was made from."""
    picks: list[ShotPicks] = field(default_factory=list)


_KEPT: WeakKeyDictionary[Dataset, _Kept] = WeakKeyDictionary()


def near_surface_statics_s(
    dataset: Dataset, shot: Shot, datum_m: float | None, velocity_m_s: float
) -> Floats | None:
    """What to add to each trace's times once its charge is at the surface; None for nothing.

    Without a datum, only the departures from the first block's mean elevation and mean weathering
    are taken out, so that times stay those from the surface.
    """
    if not dataset.plan.refraction.statics:
        return None
    kept = _kept(dataset)
    block = kept.places.get(shot.id, 0) // BLOCK_SHOTS
    table, first = _table(dataset, kept, block), _table(dataset, kept, 0)
    if not _matters(table, first, datum_m, velocity_m_s):
        return None
    level_m, usual_s = _reference(table, first) if datum_m is None else (datum_m, 0.0)
    statics_s = np.zeros(len(shot.record.traces))
    for points_m in (shot.record.sources_m, shot.record.receivers_m):
        heights_m = np.where(np.isnan(points_m[:, 2]), table.means[0], points_m[:, 2])
        statics_s += np.nan_to_num((level_m - heights_m) / velocity_m_s)
        statics_s += np.nan_to_num(table.weathering_s(points_m) - usual_s)
    return statics_s


def statics_keys(
    dataset: SurveyDataset, datum_m: float | None, velocity_m_s: float
) -> dict[str, str]:
    """For each shot, a text that changes whenever its statics would."""
    kept, keys = _kept(dataset), dict[str, str]()
    starts = range(0, len(kept.order) * dataset.plan.refraction.statics, BLOCK_SHOTS)
    if dataset.workers:
        # A block's shots first, or one worker would assess them all by itself.
        deque(dataset.assessments() if _lacks_tables(dataset, len(starts)) else (), 0)
        blocks = ((start // BLOCK_SHOTS,) for start in starts)
        kept.tables |= for_each(dataset, _keyed_table, blocks)
    for start in starts:
        table, first = _table(dataset, kept, start // BLOCK_SHOTS), _table(dataset, kept, 0)
        if _matters(table, first, datum_m, velocity_m_s):
            key = sha256(table.rows.tobytes() + first.rows.tobytes())
            keys |= dict.fromkeys(kept.order[start : start + BLOCK_SHOTS], key)
    return keys


def _lacks_tables(dataset: SurveyDataset, blocks: int) -> bool:
    return not all(_path_of(dataset, block).exists() for block in range(blocks))


def _path_of(dataset: SurveyDataset, block: int) -> Path:
    return dataset.folder.qc / "statics" / f"{block}.npz"


def _keyed_table(dataset: Dataset, block: int) -> tuple[int, tuple[str, Table]]:
    _table(dataset, kept := _kept(dataset), block)
    return block, kept.tables[block]


def _reference(table: Table, first: Table) -> tuple[float, float]:
    level_m, usual_s = np.where(np.isnan(first.means), table.means, first.means).tolist()
    return level_m, usual_s


def _matters(table: Table, first: Table, datum_m: float | None, velocity_m_s: float) -> bool:
    if datum_m is not None:
        # Without a model, the field statics reach the datum by the uphole time.
        return bool(np.isfinite(table.means[1]))
    level_m, usual_s = _reference(table, first)
    statics_s = np.nan_to_num((level_m - table.rows[:, 2]) / velocity_m_s) + np.nan_to_num(
        table.rows[:, 3] - usual_s
    )
    return len(statics_s) > 0 and bool(np.sqrt(np.mean(statics_s**2)) > _NEGLIGIBLE_S)


def _kept(dataset: Dataset) -> _Kept:
    kept = _KEPT.setdefault(dataset, _Kept())
    counts = len(dataset.state[Shots].rows), hash(dataset.void_ids())
    if counts != kept.counts:
        if isinstance(dataset, SurveyDataset):
            kept.order = dataset.shot_ids()
        else:
            kept.picks = shot_picks(dataset)
            kept.order = [shot.name for shot in kept.picks]
        kept.counts, kept.places = counts, {name: index for index, name in enumerate(kept.order)}
    return kept


def _table(dataset: Dataset, kept: _Kept, block: int) -> Table:
    settings, end = dataset.plan.refraction, min((block + 1) * BLOCK_SHOTS, len(kept.order))
    if not isinstance(dataset, SurveyDataset):
        if block not in kept.tables:
            kept.tables[block] = (
                "",
                _modelled(kept.picks[max(end - BLOCK_SHOTS, 0) : end], settings),
            )
        return kept.tables[block][1]
    end -= end % _STEP_SHOTS
    basis = kept.order[max(end - BLOCK_SHOTS, 0) : end]
    key = sha256("".join(map(dataset.key_of, basis)).encode())
    if block not in kept.tables or kept.tables[block][0] != key:
        kept.tables[block] = key, _cached(dataset, block, key, basis)
    return kept.tables[block][1]


def _cached(dataset: SurveyDataset, block: int, key: str, basis: Sequence[str]) -> Table:
    path = _path_of(dataset, block)
    unreadable = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile
    with contextlib.suppress(*unreadable), path.open("rb") as file, np.load(file) as stored:
        if stored["key"] == key:
            return Table(stored["rows"])
    table = _modelled(shot_picks(dataset, basis), dataset.plan.refraction)
    with contextlib.suppress(OSError):
        dataset.folder.make_folders(path.parent)
        with replacing(path, sync=False) as temporary, temporary.open("wb") as new:
            np.savez(new, key=key, rows=table.rows)
    return table


def _modelled(shots: Sequence[ShotPicks], settings: RefractionSettings) -> Table:
    if len(shots) < 2:
        return Table()
    analysis = analyse(shots, settings, trace=False)
    model, both = analysis.model, (analysis.stations, analysis.sources)
    rows = np.vstack([np.column_stack([one.places_m, one.weathering_statics_s]) for one in both])
    # One-sided or ill-fitting picks would put a false tilt, or their own errors, into the stack.
    if not (model and model.two_sided and model.solution.scatter_s < _WORST_SCATTER_S):
        rows[:, 3] = np.nan
    return Table(rows)
