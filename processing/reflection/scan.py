"""One search of a gather for reflections, in one band."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from processing.arrays import Floats
from processing.reflection.credibility import FAINT, credible, without_skirts
from processing.reflection.events import LEAST_TRACES, LIKELY, Event, Examiner
from processing.reflection.flow import filtered, levelled
from processing.reflection.gather import Gather, resampled
from processing.reflection.moveout import Spectrum, semblance
from processing.reflection.primaries import choose
from processing.reflection.settings import ReflectionSettings
from processing.reflection.spectra import dominant_hz
from processing.reflection.velocities import Pick, continued_m_s, has_ringing_floor

_FASTEST_SCANNED_M_S = 8000.0
_NEAREST_TRACES, _NEAREST_STRETCH = 10, 3.0


@dataclass(frozen=True)
class Effort:
    samples_per_period: int
    most_cells: int
    most_peaks: int
    least_significance: float


FULL, QUICK = Effort(12, 4_000_000, 150, FAINT), Effort(8, 250_000, 12, LIKELY)


@dataclass(frozen=True, eq=False)
class Scan:
    settings: ReflectionSettings
    gather: Gather
    """After the flow, before NMO."""
    spectrum: Spectrum
    period_s: float
    events: list[Event]

    @cached_property
    def primaries(self) -> list[Event]:
        times_s = [pick.t0_s for pick in choose(self.events)[0]]
        return sorted((e for e in self.events if e.t0_s in times_s), key=lambda e: e.t0_s)

    @property
    def merit(self) -> float:
        return sum(max(math.log(event.significance / LIKELY), 0.05) for event in self.primaries)


def scan(raw: Gather, settings: ReflectionSettings, effort: Effort = FULL) -> Scan:
    true, period_s = filtered(raw, settings)
    gather = levelled(true, period_s, settings)
    period_s = 1 / dominant_hz(gather.samples, gather.dt_s)
    ratio = period_s / effort.samples_per_period / gather.dt_s
    factor = math.floor(ratio) if ratio >= 1 else 1 / math.ceil(1 / ratio - 0.25)
    fine = resampled(gather, gather.dt_s * factor)
    velocities_m_s = _velocities_to_scan(fine, period_s, settings, effort.most_cells)
    stretches = _stretches(fine, settings.stretch)
    spectrum = semblance(fine, velocities_m_s, 1.25 * period_s, stretches)
    low_m_s, high_m_s = settings.velocity_range_m_s or (0.9 * velocities_m_s[0], None)

    def examined(peaks: list[tuple[float, float]]) -> list[Event]:
        examiner = Examiner(fine, period_s, stretches)
        return [
            event
            for peak in peaks[: effort.most_peaks]
            if (event := examiner.examine(*peak, effort.least_significance))
            if not event.is_straight and event.slowness2 <= low_m_s**-2
            if high_m_s is None or event.slowness2 >= high_m_s**-2
        ]

    def believed(events: list[Event]) -> list[Event]:
        return credible(without_skirts(events, true, period_s), spectrum.semblance.size, true.end_s)

    peaks = _peaks(spectrum)
    events = believed(examined(peaks))
    if effort is FULL and (above := _above_multiples(events, period_s)):
        # Strong multiples have claimed the samples of the primaries that they cross.
        def is_hidden(t0_s: float, velocity_m_s: float) -> bool:
            return t0_s > 1.05 * above[-1].t0_s and velocity_m_s > continued_m_s(above, t0_s)

        others = [e for e in events if not is_hidden(e.t0_s, max(e.slowness2, 1e-12) ** -0.5)]
        events = believed(others + examined([peak for peak in peaks if is_hidden(*peak)]))
    return Scan(settings, gather, spectrum, period_s, events)


def _above_multiples(events: list[Event], period_s: float) -> list[Pick]:
    """The picks down to the sea floor's first multiple; none if there is no such multiple."""
    picks, aside, _ = choose(events)
    if not (picks and has_ringing_floor([*picks, *aside], period_s / 2)):
        return []
    above = [pick for pick in picks if pick.t0_s < 1.95 * picks[0].t0_s]
    return above if len(above) > 2 else []


def _stretches(gather: Gather, stretch: float) -> Floats:
    """The mute spares the nearest traces longer, or a sparse gather has no shallow picks."""
    distances_m = np.abs(gather.offsets_m)
    near = distances_m <= np.sort(distances_m)[:_NEAREST_TRACES][-1]
    return np.where(near, _NEAREST_STRETCH * stretch, stretch)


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
    rows, columns = np.nonzero(likely & (score == scipy.ndimage.maximum_filter(score, (5, 13))))
    order = np.argsort(-score[rows, columns], kind="stable")
    times_s, velocities_m_s = spectrum.times_s[columns], spectrum.velocities_m_s[rows]
    return list(zip(times_s[order].tolist(), velocities_m_s[order].tolist(), strict=True))
