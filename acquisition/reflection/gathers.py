"""The gathers on which velocities are analysed: midpoint gathers where the data allow them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.dataset import Dataset, Shot, SurveyDataset
from acquisition.reflection.shots import (
    name_of,
    shot_gather,
    shots_of,
    sound_ids,
    why_unusable,
)
from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.findings import Finding
from processing.reflection.analysis import Analysis, analyse
from processing.reflection.binning import ends_m, midpoint_numbers
from processing.reflection.gather import Gather, evenly, is_midpoint_gather, merged, usable_rows
from processing.reflection.settings import ReflectionSettings
from processing.reflection.velocities import warning

NEARBY_SHOTS = 48
_PLACES, _RECORDS = 5, 25
_FULL_FOLD, _SUPERGATHER_TRACES, _MOST_TRACES = 12, 48, 240


@dataclass(frozen=True)
class Place:
    """Where a gather comes from."""

    name: str
    kind: str
    """`shot` or `midpoint`."""
    shot_ids: tuple[str, ...]
    midpoint_number: int | None = None
    position_m: tuple[float, float] | None = None
    warnings: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class _Footprint:
    """What is remembered of a shot between the reading of its geometry and that of its samples."""

    shot_id: str
    rows: Integers
    offsets_m: Floats
    midpoints_m: Floats | None
    numbers: Integers | None
    sources: int
    is_midpoint_gather: bool
    warnings: tuple[Finding, ...]


Selection = tuple[Place, dict[str, Integers]]


def analyses(
    dataset: Dataset,
    settings: ReflectionSettings,
    shot_ids: Sequence[str] | None = None,
    count: int | None = None,
    by_shot: bool = False,
) -> Iterator[tuple[Place, Analysis]]:
    """Of `count` gathers along the line. Those that fail go into the dataset's problems."""
    if shot_ids is None and isinstance(dataset, SurveyDataset) and not by_shot:
        shot_ids = every = sound_ids(dataset)
        places = count or _PLACES
        if len(every) > NEARBY_SHOTS * places:
            for start in np.linspace(0, len(every) - NEARBY_SHOTS, places).astype(int):
                yield from analyses(dataset, settings, every[start : start + NEARBY_SHOTS], 1)
            return
    footprints = [one for shot in shots_of(dataset, shot_ids) if (one := _footprint(dataset, shot))]
    selections = _select(footprints, count, by_shot) if footprints else []
    for place, gather, label in _read(dataset, settings, selections):
        try:
            yield place, analyse(gather, settings)
        except InputError as error:
            dataset.note(f"{label}: {error}")


def _footprint(dataset: Dataset, shot: Shot) -> _Footprint | None:
    record = shot.record
    if cause := why_unusable(record):
        dataset.note(f"{name_of(shot)}: {cause}")
        return None
    rows = usable_rows(record, None)
    receivers_m, sources_m = ends_m(record)
    midpoints_m = (receivers_m + sources_m)[rows] / 2
    placed = np.isfinite(record.sources_m[rows, 0]).all() and np.isfinite(midpoints_m).all()
    others = sum(int(other.vertical.sum()) for other in record.other_rates)
    left_out = (
        f"{others} traces of {shot.id} have another sample interval or delay, and were left out."
    )
    return _Footprint(
        shot.id,
        rows.astype(np.int32),
        record.offsets_m[rows].astype(np.float32),
        midpoints_m if placed else None,
        midpoint_numbers(record, rows),
        len({record.traces[row].source_position for row in rows}),
        is_midpoint_gather(record),
        (warning("mixed_intervals", left_out),) if others else (),
    )


def _select(footprints: list[_Footprint], count: int | None, by_shot: bool) -> list[Selection]:
    first = footprints[0]
    numbered = all(one.numbers is not None for one in footprints)
    placed = numbered or all(one.midpoints_m is not None for one in footprints)
    folds = [len(one.rows) for one in footprints]
    sorted_already = all(one.is_midpoint_gather for one in footprints) and max(folds) >= _FULL_FOLD
    alone = len(footprints) == 1 and (first.is_midpoint_gather or not _is_mixture(first))
    if placed and not (by_shot or sorted_already or alone):
        return _supergathers(footprints, count, numbered)
    if sorted_already:
        footprints = [one for one in footprints if len(one.rows) >= min(max(folds) / 2, _FULL_FOLD)]
    chosen = evenly(np.arange(len(footprints), dtype=float), count or _RECORDS)
    if count == 1:
        chosen = np.array([len(footprints) // 2])
    return [_whole(footprints[index]) for index in chosen]


def _is_mixture(one: _Footprint) -> bool:
    """Whether one record holds many shots, as an unsorted file does."""
    repeats = one.numbers is not None and len(one.numbers) >= 6 * len(np.unique(one.numbers))
    return one.sources > 1 or repeats


def _whole(one: _Footprint) -> Selection:
    rows = {one.shot_id: one.rows[evenly(one.offsets_m, _MOST_TRACES)]}
    if not one.is_midpoint_gather:
        return Place(f"shot {one.shot_id}", "shot", (one.shot_id,), warnings=one.warnings), rows
    number = None if one.numbers is None else int(one.numbers[0])
    return _midpoint([one], number, one.midpoints_m), rows


def _midpoint(parts: list[_Footprint], number: int | None, midpoints_m: Floats | None) -> Place:
    position_m = None
    name = f"midpoint {number}"
    if midpoints_m is not None:
        x_m, y_m = np.median(midpoints_m, axis=0).tolist()
        position_m = x_m, y_m
        name = f"midpoint at x {x_m:.1f} m, y {y_m:.1f} m" if number is None else name
    warnings = [finding for part in parts for finding in part.warnings][:1]
    shot_ids = tuple(part.shot_id for part in parts)
    return Place(name, "midpoint", shot_ids, number, position_m, tuple(warnings))


def _supergathers(
    footprints: list[_Footprint], count: int | None, numbered: bool
) -> list[Selection]:
    owners = np.repeat(np.arange(len(footprints)), [len(one.rows) for one in footprints])
    rows = np.concatenate([one.rows for one in footprints])
    offsets_m = np.concatenate([one.offsets_m for one in footprints])
    known = [one.midpoints_m for one in footprints if one.midpoints_m is not None]
    midpoints_m = np.concatenate(known) if len(known) == len(footprints) else None
    if numbered or midpoints_m is None:
        places = np.concatenate([one.numbers for one in footprints if one.numbers is not None])[
            :, None
        ]
    else:
        places = midpoints_m
    centred = places - np.median(places, axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    across2 = np.sum(centred**2, axis=1) - along**2
    along *= np.sign(along @ centred.sum(axis=1)) or 1
    full_bins = np.sum(np.unique(along.round(3), return_counts=True)[1] >= 2 * _FULL_FOLD)
    count = count or min(max(len(rows) // (3 * _SUPERGATHER_TRACES), int(full_bins), 1), _PLACES)
    wanted = np.quantile(along, (np.arange(count) + 0.5) / count)
    centres = {tuple(places[np.argmin((along - one) ** 2 + across2)]): None for one in wanted}
    selections = []
    for centre in centres:
        near = _near(np.linalg.norm(places - centre, axis=1), offsets_m)
        near = near[evenly(offsets_m[near], _MOST_TRACES)]
        parts = {int(owner): footprints[owner] for owner in np.unique(owners[near])}
        number = int(centre[0]) if numbered else None
        place = _midpoint(
            list(parts.values()), number, None if midpoints_m is None else midpoints_m[near]
        )
        taken = {part.shot_id: rows[near[owners[near] == owner]] for owner, part in parts.items()}
        selections.append((place, taken))
    return selections


def _near(distances: Floats, offsets_m: Floats) -> Integers:
    """The fewest nearest traces that are enough, and that cover most of the line's offsets."""
    order = np.argsort(distances, kind="stable")
    ranges_m = np.maximum.accumulate(offsets_m[order]) - np.minimum.accumulate(offsets_m[order])
    covering = int(np.argmax(ranges_m >= 0.6 * np.ptp(np.quantile(offsets_m, [0.02, 0.98]))))
    full = np.count_nonzero(distances == 0) >= 2 * _FULL_FOLD
    last = min(max(covering, 0 if full else _SUPERGATHER_TRACES - 1), len(order) - 1)
    return np.flatnonzero(distances <= distances[order[last]] + 1e-6)


def _read(
    dataset: Dataset, settings: ReflectionSettings, selections: list[Selection]
) -> Iterator[tuple[Place, Gather, str]]:
    """Each gather as soon as its last shot is read, with a name for messages."""
    parts: list[list[Gather]] = [[] for _ in selections]
    wanted = dict.fromkeys(shot_id for _, taken in selections for shot_id in taken)
    for shot in shots_of(dataset, wanted) if wanted else ():
        rows = np.concatenate([taken[shot.id] for _, taken in selections if shot.id in taken])
        whole = shot_gather(dataset, shot, settings, rows)
        for (place, taken), own in zip(selections, parts, strict=True):
            if shot.id in taken:
                own.append(whole.take(np.isin(whole.rows, taken[shot.id])))
                if len(own) == len(taken):
                    live = [part for part in own if len(part)]
                    label = name_of(shot) if len(taken) == 1 else f"{shot.file}, {place.name}"
                    yield place, merged(live) if live else own[0], label
                    own.clear()
