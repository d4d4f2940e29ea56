"""Station faults, from first arrivals over several shots.

Each fault that a station could have is scored by how much likelier it makes each shot's arrival.
The best run of shots for the best fault is then sought, so a fault can begin, and be mended.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Integers
from processing.polarization.arrivals import Arrivals
from processing.polarization.directions import wrapped_deg
from processing.polarization.faults import Candidates, Fault, FaultKind, candidates
from processing.polarization.scoring import (
    Usual,
    best_run,
    costs_of,
    level_support,
    levels_show,
    standing_out,
    suspects,
    usual_of,
)
from processing.polarization.settings import PolarizationSettings
from processing.polarization.sightings import (
    AZIMUTH,
    Sightings,
    spread_of,
)
from processing.record import Axis

# Log-likelihoods: to accuse a station, and to rule a rival fault out.
_ACCUSING, _RULING_OUT = 6.0, 3.0
# More shots than this don't tell rivals further apart: the ground's own errors repeat.
_INDEPENDENT_SHOTS = 6
_USUAL_STATIONS = 100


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


def orientations_of(shots: Sequence[Arrivals], settings: PolarizationSettings) -> Orientations:
    spread = spread_of(shots)
    seen, matrices = spread.sightings, spread.matrices
    misses, deviations_deg, downward = seen.misses(matrices, np.linalg.pinv(matrices))
    usual = usual_of(misses, seen.level_db, spread.live)
    suspect = suspects(seen, (misses, deviations_deg, downward), usual, settings)

    # The more stations there are, the more of them look faulty by chance.
    accusing = _ACCUSING + 2 * max(np.log(len(spread.names) / _USUAL_STATIONS), 0)
    diagnoses = []
    since = np.zeros(len(spread.names), int)
    for column in np.flatnonzero(suspect).tolist():
        axes = spread.axes_of(column)
        tried = candidates(axes, tuple(spread.live[column, : len(axes)].tolist()))
        own = _narrowed(seen[:, column], len(axes))
        for found in _diagnosed(spread.names[column], axes, own, tried, usual, settings, accusing):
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


def _diagnosed(
    name: str,
    axes: tuple[Axis, ...],
    whole: Sightings,
    tried: Candidates,
    usual: Usual,
    settings: PolarizationSettings,
    accusing: float,
) -> Iterator[Diagnosis]:
    usable = np.flatnonzero(np.isfinite(whole.readings[:, 0]))
    seen = whole[usable]
    misses, deviations_deg, downward = seen.misses(tried.matrices[:, None], tried.inverses[:, None])
    # One deviation for all faults, or one that steepens the motion would gain by its vagueness.
    deviations_deg = np.where(
        np.isnan(seen.incidence_deg), deviations_deg[0], deviations_deg.min(0)
    )
    costs = costs_of(seen, misses, deviations_deg, downward, usual)
    by_motion = costs[0] - costs
    support = by_motion + level_support(seen.level_db, tried, usual, by_motion)
    spans = [(0, len(usable))]
    while spans:
        low, high = spans.pop()
        best, first, stop = best_run(support[:, low:high], tried.surprises)
        run = slice(low + first, low + stop)
        telling = support[best, run] > 1
        passing = run.start > 0 and run.stop < len(usable)
        needed = 3 if passing or np.isnan(seen.incidence_deg[run]).all() else 2
        shown = levels_show(seen.level_db[run], tried.gains_db[best])
        if not shown and tried.faults[best].gain_db > 0:
            # Undoing a high gain quietens the odd wild arrival too; a real one shows steadily.
            needed = max(needed, len(telling) // 3)
        evidence = support if shown else by_motion
        if telling.sum() < needed or evidence[best, run].sum() < tried.surprises[best] + accusing:
            continue
        spans += [(a, b) for a, b in ((low, run.start), (run.stop, high)) if b - a > 1]
        scores = support[:, run].sum(axis=1) * min(_INDEPENDENT_SHOTS / telling.sum(), 1)
        scores -= tried.surprises
        close = np.argsort(-scores, kind="stable")[: (scores > scores.max() - _RULING_OUT).sum()]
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
        odd = standing_out(change, downward[0, run], levels_db, usual, 1.0)
        faults = tuple(rivals.values())
        # A gain must be beyond its limit at every size that fits.
        fitting = [one for index in close if (one := tried.faults[index]).cause == faults[0].cause]
        sized = [*faults, *(one for one in fitting if one.kind is FaultKind.GAIN)]
        if odd[telling].mean() < 0.5 or not all(_is_large(one, settings) for one in sized):
            continue
        first_shot = usable[run.start] if run.start else 0
        stop_shot = usable[run.stop - 1] + 1 if run.stop < len(usable) else len(whole.present)
        shots = first_shot + np.flatnonzero(whole.present[first_shot:stop_shot])
        one_sided = abs(np.exp(1j * np.radians(seen.travel_deg[run])).mean()) > 0.97
        yield Diagnosis(
            name, axes, faults, shots, whole.channels[shots], int(telling.sum()), bool(one_sided)
        )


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
