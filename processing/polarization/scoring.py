"""How unlikely an arrival's misses are, beside what the spread's sound stations do."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Mask
from processing.polarization.faults import Candidates
from processing.polarization.robust import scatter_of
from processing.polarization.settings import PolarizationSettings
from processing.polarization.sightings import (
    AZIMUTH,
    INCIDENCE,
    LEFTOVER,
    Sightings,
    lasting_scatter,
)

# Log-likelihoods: for a fault to begin or end midway, and for a first motion against the spread's.
_CHANGE, _DOWNWARD = 3.0, 4.0
_GROSS = 9.0
_RECENT_SHOTS = 5
_LASTING_SCATTERS = 3.0
_LONE_LASTING_DEG = 4.0
_LEAST_LEFTOVER_DEG = 1.5


@dataclass(frozen=True)
class Usual:
    """What sound stations of this spread do."""

    lasting_deg: tuple[float, float, float]
    leftover_deg: float
    level_db: float
    lasting_level_db: float


def usual_of(misses: Floats, level_db: Floats, live: Mask) -> Usual:
    spare = np.where(live.sum(axis=1) > 3, misses[LEFTOVER], np.nan)
    enough = np.isfinite(spare).any(axis=0).sum() > 2
    leftover_deg = max(scatter_of(spare) / 1.4826 if enough else 0.0, _LEAST_LEFTOVER_DEG)
    # The middle sensor of each station is the reference of its levels.
    levels_db = np.where(level_db == 0, np.nan, level_db).reshape(len(level_db), -1)
    return Usual(
        (
            lasting_scatter(misses[AZIMUTH], _LONE_LASTING_DEG),
            lasting_scatter(misses[INCIDENCE], _LONE_LASTING_DEG),
            leftover_deg,
        ),
        leftover_deg,
        max(scatter_of(levels_db), 0.7),
        lasting_scatter(levels_db, np.inf),
    )


def _loss(deviations: Floats) -> Floats:
    """Student's t with 4 degrees of freedom: one wild arrival can't decide. NaN costs nothing."""
    return 2.5 * np.log1p(np.fmax(deviations**2, 0) / 4)


def costs_of(
    seen: Sightings, misses: Floats, deviations_deg: Floats, downward: Mask, usual: Usual
) -> Floats:
    costs: Floats = (
        _loss(misses[AZIMUTH] / deviations_deg)
        + _loss(misses[INCIDENCE] / np.hypot(seen.noise_deg, seen.incidence_scatter_deg))
        + _loss(misses[LEFTOVER] / np.hypot(seen.noise_deg, usual.leftover_deg))
        + _DOWNWARD * downward
    )
    return costs


def standing_out(
    misses: Floats, downward: Mask, levels_db: Floats, usual: Usual, share: float
) -> Mask:
    """Beyond what the ground and the planting do to the spread's other stations."""
    factor = share * _LASTING_SCATTERS
    beyond = np.abs(np.moveaxis(misses, 0, -1)) > factor * np.array(usual.lasting_deg)
    uneven = np.abs(levels_db) > factor * usual.lasting_level_db
    odd: Mask = beyond.any(axis=-1) | uneven.any(axis=-1) | downward
    return odd


def suspects(
    seen: Sightings,
    as_stated: tuple[Floats, Floats, Mask],
    usual: Usual,
    settings: PolarizationSettings,
) -> Mask:
    """The stations whose misses recur, and that are worth trying every fault on."""
    misses, deviations_deg, downward = as_stated
    costs = costs_of(seen, misses, deviations_deg, downward, usual)
    sizeable = (np.abs(misses) > min(settings.rotation_limit_deg / 2, 3)).any(axis=0) | downward
    quiet = (seen.level_db < -max(settings.gain_limit_db, 2.5 * usual.level_db)).any(axis=-1)
    odd = standing_out(misses, downward, seen.level_db, usual, 0.7)
    usable = np.isfinite(misses[AZIMUTH])
    hits = odd & usable & ((costs > 3) & sizeable | quiet)
    # In a run of usable shots, each hit counts for one and each clean shot against.
    totals = np.cumsum(np.where(hits, 1, -1) * usable, axis=0)
    runs = totals - np.minimum.accumulate(totals, axis=0).clip(max=0)
    recurring = (runs.max(axis=0) > 2) | (runs[-1] > 1) | (totals.max(axis=0) > 1)
    often = hits.sum(axis=0) >= np.maximum(0.4 * usable.sum(axis=0), 2)
    # A small turn may show in no one shot, but in their mean.
    weights = np.where(usable, deviations_deg**-2.0, 0)
    for shots in (slice(None), slice(-_RECENT_SHOTS, None)):
        total = weights[shots].sum(axis=0) + 1e-12
        mean_deg = np.abs(np.nansum(weights[shots] * misses[AZIMUTH, shots], axis=0)) / total
        often |= mean_deg > np.maximum(0.9 * settings.rotation_limit_deg, 3.5 / total**0.5)
    worth_it: Mask = recurring | often | ((odd & sizeable & (costs > _GROSS)).sum(axis=0) > 1)
    return worth_it


def level_support(levels_db: Floats, tried: Candidates, usual: Usual, support: Floats) -> Floats:
    """Noise can only speak for a gain: it may be the recorder's own, which no sensor scales. And a
    loud channel may just be noisy, so there the arrival must agree."""
    more = np.zeros(support.shape)
    faults, sensors = np.nonzero(tried.gains_db)
    seen_db, gains_db = levels_db[:, sensors].T, tried.gains_db[faults, sensors][:, None]
    better = _loss(seen_db / usual.level_db) - _loss((seen_db - gains_db) / usual.level_db)
    more[faults] = better.clip(0) * (support[faults] > np.where(gains_db > 0, 0.5, -2.0))
    return more


def levels_show(levels_db: Floats, gains_db: Floats) -> bool:
    """Whether the noise shows these gains in most shots. Over many, a few show them by chance."""
    sensors = np.flatnonzero(gains_db)
    shares = levels_db[:, sensors] / gains_db[sensors]
    return bool((shares > 0.5).sum() >= (shares <= 0.5).sum())


def best_run(support: Floats, surprises: Floats) -> tuple[int, int, int]:
    """The fault, and the first and the end of the run of shots, that together gain the most."""
    totals = np.pad(np.cumsum(support, axis=1), [(0, 0), (1, 0)])
    edges = np.arange(totals.shape[1])
    starts = -totals - _CHANGE * (edges > 0)
    ends = totals - _CHANGE * (edges < edges[-1]) + np.maximum.accumulate(starts, axis=1)
    best, stop = np.unravel_index((ends - surprises[:, None]).argmax(), ends.shape)
    return int(best), int(starts[best, : stop + 1].argmax()), int(stop)
