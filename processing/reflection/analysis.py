"""Velocity analysis of one gather: the spectrum, and automatic picks."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.errors import InputError
from processing.findings import Finding
from processing.reflection.credibility import LIKELY, credible, without_skirts
from processing.reflection.events import LEAST_TRACES, Event, Examiner
from processing.reflection.flow import filtered, levelled
from processing.reflection.gather import Gather, resampled
from processing.reflection.moveout import Spectrum, semblance
from processing.reflection.primaries import choose
from processing.reflection.settings import FASTEST_M_S, ReflectionSettings
from processing.reflection.spectra import dominant_hz
from processing.reflection.velocities import Pick, warning

_FASTEST_SCANNED_M_S = 8000.0


@dataclass(frozen=True)
class _Effort:
    samples_per_period: int
    most_cells: int
    most_peaks: int


_FULL, _QUICK = _Effort(12, 4_000_000, 150), _Effort(8, 250_000, 12)


@dataclass(frozen=True, eq=False)
class Analysis:
    gather: Gather
    """After the flow, before NMO."""
    spectrum: Spectrum
    period_s: float
    picks: tuple[Pick, ...]
    set_aside: tuple[Pick, ...]
    """Events that are likely multiples, or that don't fit the others."""
    warnings: tuple[Finding, ...]


def analyse(raw: Gather, settings: ReflectionSettings, *, quick: bool = False) -> Analysis:
    """Find the reflections. A `quick` look tries one band, and only the strongest peaks."""
    check_offsets(raw)
    analysis, events = _analyse(raw, settings, _QUICK if quick else _FULL)
    if quick or settings.band_hz:
        return analysis
    # Noise or ground roll may have set the band. The reflections know better; if none showed,
    # they may lie above it.
    found_hz = [1 / event.period_s for event in events] or [3 / analysis.period_s]
    event_hz = float(np.median(found_hz))
    if 0.75 < event_hz * analysis.period_s < 1.33 or event_hz > 0.3 / raw.dt_s:
        return analysis
    band_hz = 0.45 * event_hz, min(2 * event_hz, 0.45 / raw.dt_s)
    again, _ = _analyse(raw, settings.model_copy(update={"band_hz": band_hz}), _FULL)
    return again if len(again.picks) >= max(len(analysis.picks), 1) else analysis


def _analyse(
    raw: Gather, settings: ReflectionSettings, effort: _Effort
) -> tuple[Analysis, list[Event]]:
    true, period_s = filtered(raw, settings)
    gather = levelled(true, period_s, settings)
    period_s = 1 / dominant_hz(gather.samples, gather.dt_s)
    ratio = period_s / effort.samples_per_period / gather.dt_s
    factor = math.floor(ratio) if ratio >= 1 else 1 / math.ceil(1 / ratio - 0.25)
    fine = resampled(gather, gather.dt_s * factor)
    velocities_m_s = _velocities_to_scan(fine, period_s, settings, effort.most_cells)
    spectrum = semblance(fine, velocities_m_s, 1.25 * period_s, settings.stretch)
    examiner = Examiner(fine, period_s, settings.stretch)
    low_m_s, high_m_s = settings.velocity_range_m_s or (0.9 * velocities_m_s[0], None)
    examined = (examiner.examine(*peak, LIKELY) for peak in _peaks(spectrum)[: effort.most_peaks])
    events = [
        event
        for event in examined
        if event and not event.is_straight and event.slowness2 <= low_m_s**-2
        if high_m_s is None or event.slowness2 >= high_m_s**-2
    ]
    events = credible(without_skirts(events, true, period_s), spectrum.semblance.size)
    picks, aside, warnings = choose(events)
    if not picks and not warnings:
        warnings = [warning("no_reflections", _why_none(gather))]
    return Analysis(gather, spectrum, period_s, tuple(picks), tuple(aside), tuple(warnings)), events


def check_offsets(gather: Gather) -> None:
    distinct = np.unique(np.abs(gather.offsets_m).round(2))
    if len(gather) and len(distinct) == 1:
        raise InputError(
            f"all traces have one offset, {distinct[0]:g} m, so there is no moveout to give a "
            "velocity. If the headers are wrong, give --offsets FIRST STEP."
        )
    if len(gather) < LEAST_TRACES or len(distinct) < 3:
        raise InputError(
            f"a velocity needs {LEAST_TRACES} live traces at 3 offsets or more, and there are "
            f"{len(gather)} at {len(distinct)}."
        )


def _why_none(gather: Gather) -> str:
    nearest_m = np.abs(gather.offsets_m).min()
    if nearest_m > FASTEST_M_S * gather.end_s:
        return (
            f"No wave covers the least offset, {nearest_m:,.0f} m, in a record of "
            f"{gather.end_s:.2f} s: the offsets are wrong. Give --offsets FIRST STEP."
        )
    return "No reflection stands out from the noise, so nothing was picked."


def _velocities_to_scan(
    gather: Gather, period_s: float, settings: ReflectionSettings, most_cells: int
) -> Floats:
    """Steps that change no live trace's time by more than half a period."""
    farthest_m = float(np.abs(gather.offsets_m).max())
    # Nobody lays out a spread that its slowest reflection takes over two seconds to cross.
    natural = min(max(farthest_m / 2, 80.0), 900.0), _FASTEST_SCANNED_M_S
    low_m_s, high_m_s = settings.velocity_range_m_s or natural
    least_step = math.log(high_m_s / low_m_s) * gather.samples.shape[1] / most_cells
    velocities = [low_m_s]
    while velocities[-1] < high_m_s:
        moveout_s = min(0.75 * farthest_m / velocities[-1], 0.55 * gather.end_s)
        step = min(max(0.5 * period_s / max(moveout_s, 1e-9), least_step, 0.002), 0.03)
        velocities.append(velocities[-1] * (1 + step))
    return np.array(velocities)


def _peaks(spectrum: Spectrum) -> list[tuple[float, float]]:
    """The time and velocity of each peak that noise would seldom make, the strongest first."""
    excess = spectrum.semblance * spectrum.fold
    likely = (spectrum.fold >= LEAST_TRACES) & (excess > 3.5)
    # Semblance alone is as high on a wavelet's faint skirts as at its middle.
    score = np.where(likely, spectrum.power * spectrum.semblance / np.maximum(spectrum.fold, 1), 0)
    rows, columns = np.nonzero(likely & (score == ndimage.maximum_filter(score, (5, 13))))
    order = np.argsort(-score[rows, columns], kind="stable")
    times_s, velocities_m_s = spectrum.times_s[columns], spectrum.velocities_m_s[rows]
    return list(zip(times_s[order].tolist(), velocities_m_s[order].tolist(), strict=True))
