"""Station faults, from first arrivals over several shots.

Each fault that a station could have is scored by how much likelier it makes each shot's arrival.
The best run of shots for the best fault is then sought, so a fault can begin, and be mended.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Integers, Mask
from processing.polarization.arrivals import Arrivals
from processing.polarization.directions import wrapped_deg
from processing.polarization.faults import Candidates, Fault, FaultKind, candidates
from processing.polarization.robust import scatter_of
from processing.polarization.settings import PolarizationSettings
from processing.polarization.sightings import (
    AZIMUTH,
    INCIDENCE,
    LEFTOVER,
    Sightings,
    lasting_scatter,
    spread_of,
)
from processing.record import Axis

# Log-likelihoods: to accuse, to begin or end a fault midway, to rule a rival out, and for a first
# motion against the spread's.
_ACCUSING, _CHANGE, _RULING_OUT, _DOWNWARD = 6.0, 3.0, 3.0, 4.0
# More shots than this don't tell rivals further apart: the ground's own errors repeat.
_INDEPENDENT_SHOTS = 6
_LASTING_SCATTERS = 3.5
_LONE_LASTING_DEG = 4.0
_LEAST_LEFTOVER_DEG = 1.5


@dataclass(frozen=True, eq=False)
class Diagnosis:
    station: str
    axes: tuple[Axis, ...]
    """As the records state them."""
    faults: tuple[Fault, ...]
    """More than one where the shots' directions can't tell them apart; the likeliest first."""
    shots: Integers
    """The indexes of the shots during which it stood."""
    channels: Integers
    """The station's in each of those."""
    evidence_shots: int
    one_sided: bool
    """Whether all the evidence came from one direction."""


@dataclass(frozen=True)
class StationError:
    """How far the station seems turned clockwise, over the shots since it last changed."""

    station: str
    rotation_deg: float
    uncertainty_deg: float
    """The half-width of a 95 % interval. Both are NaN without a usable arrival."""
    shots: int


@dataclass(frozen=True, eq=False)
class Orientations:
    errors: list[StationError]
    diagnoses: list[Diagnosis]
    in_line: bool
    """Whether every shot lay on one line with the stations."""


@dataclass(frozen=True)
class _Usual:
    """What sound stations of this spread do."""

    lasting_deg: tuple[float, float, float]
    leftover_deg: float
    level_db: float
    lasting_level_db: float


def orientations_of(shots: Sequence[Arrivals], settings: PolarizationSettings) -> Orientations:
    spread = spread_of(shots)
    seen, matrices = spread.sightings, spread.matrices
    misses, deviations_deg, downward = seen.misses(matrices, np.linalg.pinv(matrices))
    spare = np.where(spread.live.sum(axis=1) > 3, misses[LEFTOVER], np.nan)
    enough = np.isfinite(spare).any(axis=0).sum() > 2
    leftover_deg = max(scatter_of(spare) / 1.4826 if enough else 0.0, _LEAST_LEFTOVER_DEG)
    # The middle sensor of each station is the reference of its levels.
    levels_db = np.where(seen.level_db == 0, np.nan, seen.level_db).reshape(len(shots), -1)
    usual = _Usual(
        (
            lasting_scatter(misses[AZIMUTH], _LONE_LASTING_DEG),
            lasting_scatter(misses[INCIDENCE], _LONE_LASTING_DEG),
            leftover_deg,
        ),
        leftover_deg,
        max(scatter_of(levels_db), 0.7),
        lasting_scatter(levels_db, np.inf),
    )
    odd = _standing_out(misses, downward, seen.level_db, usual, 0.7)
    costs = _costs(seen, misses, deviations_deg, downward, usual)
    quiet = (seen.level_db < -max(settings.gain_limit_db, 2 * usual.level_db)).any(axis=-1)
    sizeable = (np.abs(misses) > [[[settings.rotation_limit_deg / 2]], [[3]], [[3]]]).any(axis=0)
    suspect = (odd & ((costs > 2.5) & (sizeable | downward) | quiet)).sum(axis=0) >= 2

    diagnoses = []
    since = np.zeros(len(spread.names), int)
    for column in np.flatnonzero(suspect).tolist():
        axes = spread.axes_of(column)
        tried = candidates(axes, tuple(spread.live[column, : len(axes)].tolist()))
        own = _narrowed(seen[:, column], len(axes))
        for found in _diagnosed(spread.names[column], axes, own, tried, usual, settings):
            diagnoses.append(found)
            stands = found.shots[-1] == np.flatnonzero(own.present)[-1]
            since[column] = max(since[column], found.shots[0] if stands else found.shots[-1] + 1)

    counted = np.isfinite(misses[AZIMUTH]) & (np.arange(len(shots))[:, None] >= since)
    errors = _errors(spread.names, -misses[AZIMUTH], np.where(counted, deviations_deg, np.inf))
    latest = np.argsort(len(shots) - seen.present[::-1].argmax(axis=0), kind="stable")
    by_name = dict.fromkeys(spread.names, errors[0]) | {
        errors[c].station: errors[c] for c in latest
    }
    travels = np.radians(seen.travel_deg[seen.present])
    in_line = bool(abs(np.exp(2j * travels).mean()) > 0.98)
    return Orientations(list(by_name.values()), diagnoses, in_line)


def _narrowed(seen: Sightings, sensors: int) -> Sightings:
    return replace(
        seen,
        channels=seen.channels[:, :sensors],
        readings=seen.readings[:, :sensors],
        level_db=seen.level_db[:, :sensors],
    )


def _loss(deviations: Floats) -> Floats:
    """Student's t with 4 degrees of freedom: one wild arrival can't decide. NaN costs nothing."""
    return np.nan_to_num(2.5 * np.log1p(deviations**2 / 4))


def _costs(
    seen: Sightings, misses: Floats, deviations_deg: Floats, downward: Mask, usual: _Usual
) -> Floats:
    costs: Floats = (
        _loss(misses[AZIMUTH] / deviations_deg)
        + _loss(misses[INCIDENCE] / np.hypot(seen.noise_deg, seen.incidence_scatter_deg))
        + _loss(misses[LEFTOVER] / np.hypot(seen.noise_deg, usual.leftover_deg))
        + _DOWNWARD * downward
    )
    return costs


def _standing_out(
    misses: Floats, downward: Mask, levels_db: Floats, usual: _Usual, share: float
) -> Mask:
    """Beyond what the ground and the planting do to the spread's other stations."""
    factor = share * _LASTING_SCATTERS
    beyond = np.abs(np.moveaxis(misses, 0, -1)) > factor * np.array(usual.lasting_deg)
    uneven = np.abs(levels_db) > factor * usual.lasting_level_db
    odd: Mask = beyond.any(axis=-1) | uneven.any(axis=-1) | downward
    return odd


def _diagnosed(
    name: str,
    axes: tuple[Axis, ...],
    whole: Sightings,
    tried: Candidates,
    usual: _Usual,
    settings: PolarizationSettings,
) -> Iterator[Diagnosis]:
    usable = np.flatnonzero(np.isfinite(whole.readings[:, 0]))
    seen = whole[usable]
    misses, deviations_deg, downward = seen.misses(tried.matrices[:, None], tried.inverses[:, None])
    # One deviation for all faults, or one that steepens the motion would gain by its vagueness.
    deviations_deg = np.where(
        np.isnan(seen.incidence_deg), deviations_deg[0], deviations_deg.min(0)
    )
    costs = _costs(seen, misses, deviations_deg, downward, usual)
    support = costs[0] - costs
    support += _level_support(seen.level_db, tried, usual, support)
    spans = [(0, len(usable))]
    while spans:
        low, high = spans.pop()
        best, first, stop = _best_run(support[:, low:high], tried.surprises)
        run = slice(low + first, low + stop)
        telling = support[best, run] > 1
        passing = run.start > 0 and run.stop < len(usable)
        needed = 3 if passing or np.isnan(seen.incidence_deg[run]).all() else 2
        if telling.sum() < needed or support[best, run].sum() < tried.surprises[best] + _ACCUSING:
            continue
        spans += [(a, b) for a, b in ((low, run.start), (run.stop, high)) if b - a > 1]
        scores = support[:, run].sum(axis=1) * min(_INDEPENDENT_SHOTS / telling.sum(), 1)
        ranked = np.argsort(tried.surprises - scores, kind="stable")
        close = ranked[
            (scores - tried.surprises)[ranked] > (scores - tried.surprises).max() - _RULING_OUT
        ]
        rivals: dict[object, Fault] = {}
        for index in close.tolist():
            fault = tried.faults[index].without_planting_error()
            if fault.cause not in rivals and fault.kind is FaultKind.ROTATED:
                rest = _errors(
                    [name], -misses[AZIMUTH, index, run, None], deviations_deg[run, None]
                )
                angle_deg = wrapped_deg(fault.rotation_deg + np.clip(rest[0].rotation_deg, -1, 1))
                fault = replace(fault, rotation_deg=float(angle_deg))
            rivals.setdefault(fault.cause, fault)
        change = wrapped_deg(misses[:, 0, run] - misses[:, close[0], run])
        levels_db = np.where(np.isnan(seen.level_db[run]), np.nan, tried.gains_db[close[0]])
        odd = _standing_out(change, downward[0, run], levels_db, usual, 1.0)
        faults = tuple(rivals.values())
        if odd[telling].mean() < 0.5 or not all(_is_large(one, settings) for one in faults):
            continue
        first_shot = usable[run.start] if run.start else 0
        stop_shot = usable[run.stop - 1] + 1 if run.stop < len(usable) else len(whole.present)
        shots = first_shot + np.flatnonzero(whole.present[first_shot:stop_shot])
        one_sided = abs(np.exp(1j * np.radians(seen.travel_deg[run])).mean()) > 0.97
        yield Diagnosis(
            name, axes, faults, shots, whole.channels[shots], int(telling.sum()), bool(one_sided)
        )


def _level_support(levels_db: Floats, tried: Candidates, usual: _Usual, support: Floats) -> Floats:
    """Noise can only speak for a gain: it may be the recorder's own, which no sensor scales. And a
    loud channel may just be noisy, so there the arrival must agree."""
    more = np.zeros(support.shape)
    faults, sensors = np.nonzero(tried.gains_db)
    seen_db, gains_db = levels_db[:, sensors].T, tried.gains_db[faults, sensors][:, None]
    better = _loss(seen_db / usual.level_db) - _loss((seen_db - gains_db) / usual.level_db)
    more[faults] = better.clip(0) * (support[faults] > np.where(gains_db > 0, 0.5, -2.0))
    return more


def _best_run(support: Floats, surprises: Floats) -> tuple[int, int, int]:
    """The fault, and the first and the end of the run of shots, that together gain the most."""
    totals = np.pad(np.cumsum(support, axis=1), [(0, 0), (1, 0)])
    edges = np.arange(totals.shape[1])
    starts = -totals - _CHANGE * (edges > 0)
    ends = totals - _CHANGE * (edges < edges[-1]) + np.maximum.accumulate(starts, axis=1)
    best, stop = np.unravel_index((ends - surprises[:, None]).argmax(), ends.shape)
    return int(best), int(starts[best, : stop + 1].argmax()), int(stop)


def _is_large(fault: Fault, settings: PolarizationSettings) -> bool:
    if fault.kind is FaultKind.GAIN:
        return abs(fault.gain_db) > settings.gain_limit_db
    if fault.kind in (FaultKind.ROTATED, FaultKind.TILTED):
        return max(abs(fault.rotation_deg), fault.tilt_deg) > settings.rotation_limit_deg
    return True


def _errors(names: list[str], angles_deg: Floats, deviations_deg: Floats) -> list[StationError]:
    """Weighted means round the circle, of shots by stations."""
    weights = np.nan_to_num(deviations_deg**-2.0) * np.isfinite(angles_deg)
    angles_deg = np.nan_to_num(angles_deg)
    counts = (weights > 0).sum(axis=0)
    total = np.where(counts > 0, weights.sum(axis=0), np.nan)
    means_deg = np.degrees(np.angle((weights * np.exp(1j * np.radians(angles_deg))).sum(axis=0)))
    misfit = (weights * wrapped_deg(angles_deg - means_deg) ** 2).sum(axis=0)
    widths_deg = 1.96 * np.sqrt(np.maximum(misfit / np.maximum(counts - 1, 1), 1) / total)
    columns = (
        names,
        (means_deg + 0 * total).tolist(),
        widths_deg.clip(0, 180).tolist(),
        counts.tolist(),
    )
    return [StationError(*row) for row in zip(*columns, strict=True)]
