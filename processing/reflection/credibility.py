"""Which of the events that line up are more than chance, or than a filter's ringing."""

import math

import numpy as np

from processing.reflection.events import LIKELY, Event
from processing.reflection.gather import Gather
from processing.reflection.primaries import choose
from processing.reflection.support import supported
from processing.reflection.velocities import as_pairs, velocities_at

# Significances. The larger a spectrum, the more chances noise has; along a trend, it has few.
_BEYOND_CELLS, _LONE_BEYOND_CELLS = 4.0, 6.5
FAINT = 3.0
_PLENTY, _CROWD = 8, 5
_LEAST_SHARE = 0.45
# Scattered ground roll fills the slow part of a spectrum with peaks, and the first arrivals'
# later cycles its top, so more is asked there.
_GROUND_ROLL_M_S = 900.0
_FIRST_ARRIVAL_PERIODS = 4.0
_FAINT_CONTRAST, _CONTRAST, _CROWDED_CONTRAST, _LONE_CONTRAST = 3.5, 7.0, 20.0, 33.0


def without_skirts(events: list[Event], true: Gather, period_s: float) -> list[Event]:
    """In clean data, AGC makes events of the faint ringing that filters leave around real ones."""

    def size(event: Event) -> float:
        x_m = true.offsets_m[np.abs(true.offsets_m) <= event.farthest_m]
        times_s = np.sqrt(np.maximum(event.t0_s**2 + event.slowness2 * x_m**2, 0))[:, None]
        places = (times_s + np.linspace(-0.3, 0.3, 5) * period_s - true.delay_s) / true.dt_s
        columns = places.round().astype(int).clip(0, true.samples.shape[1] - 1)
        rows = np.flatnonzero(np.abs(true.offsets_m) <= event.farthest_m)[:, None]
        return float(np.abs(np.median(true.samples[rows, columns], axis=0)).max())

    sizes = np.array([size(event) for event in events])
    times_s = np.array([event.t0_s for event in events])
    skirts = 0.08 * np.exp(-np.abs(times_s - times_s[:, None]) / (10 * period_s)) + 5e-4
    # The next lobe of a wavelet has its velocity too.
    slownesses2 = np.array([event.slowness2 for event in events])
    alike = np.abs(slownesses2 - slownesses2[:, None]) < 0.08 * slownesses2
    skirts[alike & (np.abs(times_s - times_s[:, None]) < 1.5 * period_s)] = 1
    kept = np.all(sizes[:, None] >= skirts * sizes, axis=1)
    return [event for event, keep in zip(events, kept, strict=True) if keep]


def credible(events: list[Event], cells: int, length_s: float) -> list[Event]:
    """Those that are so by themselves; and, if they are few, faint ones that make a trend."""
    clear = _clear([event for event in events if event.significance >= LIKELY], cells)
    if len(choose(clear)[0]) >= _PLENTY:
        return clear
    fair = [e for e in events if e in clear or e.contrast >= _least_contrast(e, _FAINT_CONTRAST)]
    faint = supported(fair, clear, cells, length_s)
    kept = [event for event in events if event in clear or event in faint]
    strong = [e for e in clear if _is_sure(e, cells, _LONE_BEYOND_CELLS)]
    if not strong or len(kept) - len(strong) >= _CROWD:
        return kept
    # Among a few strong events, a far weaker one is more often chance, and is not needed.
    least = _LEAST_SHARE * np.median([event.semblance for event in strong])
    return [event for event in kept if event.semblance >= least or event in strong]


def _is_sure(event: Event, cells: int, beyond: float = _BEYOND_CELLS) -> bool:
    certain = math.log10(cells) + beyond
    return event.significance >= certain and event.contrast >= _least_contrast(event)


def _clear(events: list[Event], cells: int) -> list[Event]:
    """The events that noise can't explain, and the likely ones that continue their trend."""
    sure = [event for event in events if _is_sure(event, cells)]
    trend = as_pairs(choose(sure)[0])
    lone = math.log10(cells) + _LONE_BEYOND_CELLS
    if len(trend) < 2 and not any(
        event.significance >= lone
        and event.contrast >= _least_contrast(event, crowded=_LONE_CONTRAST)
        for event in sure
    ):
        return []
    if not trend:
        return sure

    def follows(event: Event) -> bool:
        ratio2 = velocities_at(trend, np.array([event.t0_s]))[0] ** 2 * event.slowness2
        # Beyond the trend's ends, a velocity may go on rising as the root of the time.
        most2 = max(trend[0][0] / event.t0_s, 1)
        least2 = min(trend[-1][0] / event.t0_s, 1)
        return bool(0.88 * least2 < ratio2 < 1.12 * most2)

    return [event for event in events if event in sure or follows(event)]


def _least_contrast(
    event: Event, usual: float = _CONTRAST, crowded: float = _CROWDED_CONTRAST
) -> float:
    is_slow = event.slowness2 > _GROUND_ROLL_M_S**-2
    is_early = event.t0_s < _FIRST_ARRIVAL_PERIODS * event.period_s
    return crowded if is_slow or is_early else usual
