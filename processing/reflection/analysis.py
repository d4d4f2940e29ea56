"""Velocity analysis of one gather: the spectrum, and automatic picks."""

from dataclasses import dataclass, replace

import numpy as np

from processing.errors import InputError
from processing.findings import Finding
from processing.reflection import onset
from processing.reflection.events import LEAST_TRACES, Event
from processing.reflection.flow import processed
from processing.reflection.gather import Gather
from processing.reflection.moveout import Spectrum
from processing.reflection.primaries import choose
from processing.reflection.scan import FULL, QUICK, Scan, scan
from processing.reflection.settings import FASTEST_M_S, ReflectionSettings
from processing.reflection.suspicions import already_flat, feet_warnings
from processing.reflection.trim import trim_statics_s
from processing.reflection.velocities import Pick, warning

_CLEAN_SEMBLANCE = 0.65
_FEW_PICKS = 8
_WIDER_STRETCH = 3.0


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
    """Find the reflections. A `quick` look is one scan, of the strongest peaks only."""
    check_offsets(raw)
    best = scan(raw, settings, QUICK if quick else FULL)
    events, warnings = best.events, list[Finding]()
    if not quick and (flat := already_flat(best)):
        events, warnings = [], [flat]
    elif not quick:
        raw, best = _with_the_best_polarity(raw, best)
        best = _in_the_best_band(raw, best)
        raw, best = _trimmed(raw, best)
        best = _with_farther_traces(raw, best)
        events = _at_their_onsets(raw, best)
    picks, aside, more = choose(events)
    warnings += feet_warnings(raw, picks) + more
    if not picks and not warnings:
        warnings = [warning("no_reflections", _why_none(raw))]
    return Analysis(
        best.gather, best.spectrum, best.period_s, tuple(picks), tuple(aside), tuple(warnings)
    )


def _with_the_best_polarity(raw: Gather, first: Scan) -> tuple[Gather, Scan]:
    """Crossing first arrivals can pass for reversed traces. The reflections have the last word."""
    if raw.turned is None or not raw.turned.any():
        return raw, first
    recorded = raw.holding(np.where(raw.turned[:, None], -raw.samples, raw.samples))
    again = scan(recorded, first.settings)
    return (recorded, again) if again.merit > first.merit else (raw, first)


def _in_the_best_band(raw: Gather, first: Scan) -> Scan:
    """Noise or ground roll may have set the band. The reflections know better."""
    if first.settings.band_hz:
        return first

    def within(low_hz: float, high_hz: float) -> Scan:
        band_hz = low_hz, min(high_hz, 0.45 / raw.dt_s)
        is_possible = 2 * low_hz < band_hz[1]
        return scan(raw, _with(first.settings, band_hz=band_hz)) if is_possible else first

    if not first.events:
        # Statics spoil the high frequencies first; but ground roll lies below, so more is asked.
        above, below = (within(0.5 * hz, 1.7 * hz) for hz in np.array([3, 0.65]) / first.period_s)
        return _best(first, above, below if len(below.primaries) > 2 else first)
    hz = 1 / _period_s(first.events)
    if _is_noisy(first):
        return _best(first, within(0.48 * hz, 1.45 * hz))
    return first if 0.75 < hz * first.period_s < 1.33 else _best(first, within(0.45 * hz, 2 * hz))


def _trimmed(raw: Gather, first: Scan) -> tuple[Gather, Scan]:
    if len(first.primaries) < 2:
        return raw, first
    pairs = tuple((event.t0_s, event.slowness2**-0.5) for event in first.primaries)
    shifts_s = trim_statics_s(first.gather, pairs, first.period_s, first.settings.stretch)
    if shifts_s is None:
        return raw, first
    moved = replace(raw, shifts_s=raw.shifts_s + shifts_s)
    again = scan(moved, first.settings)
    return (moved, again) if again.merit > first.merit else (raw, first)


def _with_farther_traces(raw: Gather, first: Scan) -> Scan:
    """Where noise is the limit, traces that the stack mutes still help to find a velocity."""
    settings = first.settings
    if not (0 < len(first.primaries) < _FEW_PICKS and _is_noisy(first)):
        return first
    wider = _with(settings, stretch_percent=_WIDER_STRETCH * settings.stretch_percent)
    return _best(first, scan(raw, wider))


def _at_their_onsets(raw: Gather, best: Scan) -> list[Event]:
    if not best.primaries:
        return best.events
    period_s = _period_s(best.primaries)
    low_hz, high_hz = np.minimum(np.array(onset.BAND) / period_s, np.array([0.1, 0.45]) / raw.dt_s)
    broad = processed(raw, _with(best.settings, band_hz=(low_hz, high_hz)))
    delay_s = onset.delay_s(broad, best.primaries, period_s)
    return [onset.at_onset(event, raw.offsets_m, delay_s) for event in best.events]


def _best(*scans: Scan) -> Scan:
    return max(scans, key=lambda one: one.merit)


def _is_noisy(one: Scan) -> bool:
    return bool(np.median([e.semblance for e in one.primaries or one.events]) < _CLEAN_SEMBLANCE)


def _period_s(events: list[Event]) -> float:
    return float(np.median([event.period_s for event in events]))


def _with(settings: ReflectionSettings, **changes: object) -> ReflectionSettings:
    return settings.model_copy(update=changes)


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
    known = np.isfinite(gather.first_breaks_s)
    order = np.argsort(np.abs(gather.offsets_m[known]))
    steps_s = np.diff(gather.first_breaks_s[known][order])
    if len(steps_s) >= 2 * LEAST_TRACES and np.mean(steps_s < 0) > 0.8:
        return (
            "Nothing was picked. The first arrivals come sooner as the offset grows, so the "
            "offsets seem to run the wrong way. Give --offsets FIRST STEP from the other end."
        )
    return "No reflection stands out from the noise, so nothing was picked."
