"""How good one shot's reflections are, and how that compares with the shots around it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from processing.arrays import Floats
from processing.findings import Finding, Severity
from processing.reflection.analysis import analyse
from processing.reflection.gather import Gather
from processing.reflection.moveout import nmo
from processing.reflection.settings import Pairs, ReflectionSettings
from processing.reflection.spectra import smoothed
from processing.reflection.statics import shifted
from processing.reflection.velocities import as_pairs, velocities_at, warning

_BAND_DEPTH = 10 ** (-20 / 10)
_LEAST_NEIGHBOURS = 3
_NEIGHBOURS = 8
_DROP_DB = 6.0
_NARROWED = 0.65


@dataclass(frozen=True, eq=False)
class Quality:
    """In the target window or, without one, around the shot's own picks. NaN if none shows."""

    picks: Floats
    """Rows of zero-offset time, velocity and the farthest offset that NMO leaves live."""
    snr_db: float = math.nan
    """Of one trace: the energy that the traces share after NMO, over the rest, within the band."""
    level_db: float = math.nan
    """The peak of the traces' median after NMO, over one unit of the record."""
    low_hz: float = math.nan
    high_hz: float = math.nan
    """The shared energy is within 20 dB of its peak, and measurable, between these two."""

    def residual_moveout_s(self, pairs: Pairs) -> float:
        """How late the events are at the far offset, after NMO with these velocities."""
        if not (len(self.picks) and pairs):
            return math.nan
        t0_s, own_m_s, farthest_m = self.picks.T
        used_s = np.hypot(t0_s, farthest_m / velocities_at(pairs, t0_s))
        return float(np.median(np.hypot(t0_s, farthest_m / own_m_s) - used_s))


def quality_of(raw: Gather, settings: ReflectionSettings) -> Quality:
    analysis = analyse(raw, settings, quick=True)
    own = as_pairs(analysis.picks)
    start_s, end_s = settings.target_s or (0.0, math.inf)
    picks = np.array([pair for pair in own if start_s <= pair[0] <= end_s]).reshape(-1, 2)
    reach_m = picks.prod(axis=1) * math.sqrt(settings.stretch * (2 + settings.stretch))
    picks = np.column_stack([picks, np.minimum(reach_m, np.abs(raw.offsets_m).max())])
    pairs = own or settings.velocities
    times_s = raw.dt_s * np.arange(max(round(raw.end_s / raw.dt_s), 2))
    if settings.target_s:
        inside_s = np.minimum(times_s - start_s, end_s - times_s) + analysis.period_s / 2
    else:
        distances_s = np.abs(times_s[:, None] - picks[:, 0]).min(axis=1, initial=np.inf)
        inside_s = 2 * analysis.period_s - distances_s
    window = np.clip(inside_s / analysis.period_s, 0, 1).astype(np.float32)
    if not pairs:
        # Nothing will be measured, but the warm-up shot must pass through NMO to compile it.
        pairs, window = ((0.0, settings.replacement_velocity_m_s),), 0 * window
    centred = shifted(
        raw.holding(raw.samples - raw.samples.mean(axis=1, keepdims=True, dtype=float))
    )
    flat = nmo(centred, times_s, velocities_at(pairs, times_s), settings.stretch).samples * window
    # A trace that is muted in part of the window would pass for noise.
    live = (flat != 0).sum(axis=1)
    flat = flat[live >= max(0.9 * np.median(live), 1)].astype(float)
    return _measured(picks, flat, raw.dt_s) if len(flat) > 2 else Quality(picks)


def _measured(picks: Floats, flat: Floats, dt_s: float) -> Quality:
    level = np.abs(np.median(flat, axis=0)).max()
    # Medians, so that the few traces under ground roll don't speak for all.
    balanced = flat / np.linalg.norm(flat, axis=1, keepdims=True)
    beam = np.median(balanced, axis=0)
    count = len(flat)
    rest = np.abs(scipy.fft.rfft(balanced - beam)) ** 2
    energies = rest.sum(axis=1)
    noise = smoothed(rest[energies <= 2 * np.median(energies)].mean(axis=0), 0.1)
    shared = smoothed(np.abs(scipy.fft.rfft(beam)) ** 2, 0.1) - np.pi / 2 * noise / count
    noise = np.maximum(noise, 1e-6 * np.abs(shared).max())
    inside = (shared > _BAND_DEPTH * shared.max()) & (shared > 2 * noise / count)
    if not (inside.any() and level > 0):
        return Quality(picks)
    peak = int(np.argmax(shared * inside))
    outside = np.flatnonzero(np.concatenate([[True], ~inside, [True]])) - 1
    band = slice(outside[outside < peak].max() + 1, outside[outside > peak].min())
    frequencies_hz = scipy.fft.rfftfreq(flat.shape[1], dt_s)[band]
    snr_db = 10 * math.log10(shared[band].sum() / noise[band].sum())
    return Quality(picks, snr_db, 20 * math.log10(level), *frequencies_hz[[0, -1]].tolist())


def compared(shots: Mapping[str, Quality], pairs: Pairs) -> dict[str, list[Finding]]:
    """What stands out beside the nearest shots. Silent on a line that shows few reflections."""
    order = list(shots.values())
    findings = {}
    for index, (shot_id, own) in enumerate(shots.items()):
        nearest = sorted(range(len(order)), key=lambda other: abs(other - index))[1:]
        around = [order[other] for other in nearest[:_NEIGHBOURS]]
        good = [other for other in around if math.isfinite(other.snr_db)]
        if len(good) >= max(_LEAST_NEIGHBOURS, 0.85 * len(around)):
            findings[shot_id] = _weak(own, good) or _narrow(own, good) + _bent(own, good, pairs)
    return findings


def _usual(values: Sequence[float]) -> tuple[float, float]:
    """The median, and how far from it a value must be to stand out."""
    known = np.array([value for value in values if math.isfinite(value)] or [math.nan])
    median = float(np.median(known))
    return median, 6 * float(np.median(np.abs(known - median)))


def _weak(own: Quality, others: Sequence[Quality]) -> list[Finding]:
    snr_db, spread_db = _usual([other.snr_db for other in others])
    drop_db = _usual([other.level_db for other in others])[0] - own.level_db
    action = "Check the charge and its hole, the shot's position, and the noise on the spread."
    if math.isnan(own.snr_db) and snr_db > 3:
        evidence = (
            f"No reflection shows, where nearby shots have {snr_db:.0f} dB of signal to noise"
        )
    elif snr_db - own.snr_db > max(_DROP_DB, spread_db):
        evidence = (
            f"The reflections' signal to noise is {own.snr_db:.0f} dB, against {snr_db:.0f} dB on "
            "nearby shots"
        )
    elif drop_db > max(1.5 * _DROP_DB, _usual([other.level_db for other in others])[1]):
        message = (
            f"The reflections are {drop_db:.0f} dB weaker than on nearby shots, though still "
            f"{own.snr_db:.0f} dB above the noise. Check the charge and the hole."
        )
        return [Finding("poor_reflections", Severity.INFO, message, evidence="reflection")]
    else:
        return []
    return [warning("poor_reflections", f"{evidence}. {action}")]


def _narrow(own: Quality, others: Sequence[Quality]) -> list[Finding]:
    high_hz, spread_hz = _usual([other.high_hz for other in others])
    if not own.high_hz < min(_NARROWED * high_hz, high_hz - spread_hz):
        return []
    message = (
        f"The reflections reach only {own.high_hz:.0f} Hz, against {high_hz:.0f} Hz on nearby "
        "shots. The charge may lie in loose or dry ground: check the hole's depth."
    )
    return [warning("narrow_band", message)]


def _bent(own: Quality, others: Sequence[Quality], pairs: Pairs) -> list[Finding]:
    functions = [tuple(map(tuple, o.picks[:, :2].tolist())) for o in others if len(o.picks)]
    if not (len(own.picks) and functions):
        return []
    half_period_s = 1 / (own.low_hz + own.high_hz)
    residual_s, spread_s = _usual([own.residual_moveout_s(function) for function in functions])
    if abs(residual_s) > max(half_period_s, spread_s):
        message = (
            f"With nearby shots' velocities, NMO leaves {residual_s * 1e3:+.0f} ms at the far "
            "offset. Check this shot's position and time break."
        )
        return [warning("residual_moveout", message)]
    if abs(residual_s := own.residual_moveout_s(pairs)) > half_period_s:
        message = (
            f"With the survey file's velocities, NMO leaves {residual_s * 1e3:+.0f} ms at the far "
            "offset, as on nearby shots. Pick the velocities again."
        )
        return [Finding("residual_moveout", Severity.INFO, message, evidence="reflection")]
    return []
