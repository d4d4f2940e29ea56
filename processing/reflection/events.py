"""A peak of the velocity spectrum, examined on the traces themselves.

Windows are cut from the complex traces, parallel to the trial curve. So they are not stretched,
and what is measured doesn't depend on the wavelet's phase.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from processing.arrays import Complexes, Floats, Integers
from processing.filters import analytic_signal
from processing.reflection.gather import Gather
from processing.traces.neighbours import median

LEAST_TRACES = 6
LIKELY = 6.0
"""The significance from which an event claims its samples."""
_TRIALS = np.linspace(-1, 1, 9)
# Statics and the departure from a hyperbola leave about this error in a moveout, in periods.
_MOVEOUT_FLOOR = 1 / 16
Curves = Callable[[Floats, float], Floats]
"""Times, by trial and trace, from trial slopes and the time at the pivot."""


@dataclass(frozen=True)
class Event:
    t0_s: float
    slowness2: float
    """1/v², which noise can take below zero for an event that is nearly flat."""
    semblance: float
    significance: float
    """Minus the decimal logarithm of the chance that noise lines up as well."""
    uncertainty: float
    """Of the velocity, as a share of it."""
    moveout_s: float
    period_s: float
    farthest_m: float
    contrast: float
    """Its power over that of slightly different dips, which scattered surface waves also fill."""
    is_straight: bool
    """A line fits it better, as it does first arrivals and ground roll."""


class Examiner:
    """Examines events one after another. Each takes its samples, which later ones can't claim."""

    def __init__(self, gather: Gather, period_s: float, stretches: Floats) -> None:
        self._gather = gather
        self._period_s = period_s
        self._stretches = stretches
        self._x_m = np.abs(gather.offsets_m)
        self._analytic = np.pad(
            analytic_signal(gather.samples) * (gather.samples != 0), ((0, 0), (1, 2))
        )
        self._taken = np.zeros(self._analytic.shape, bool)
        self._lags_s = np.linspace(-0.75, 0.75, 9) * period_s
        self._taper = np.cos(np.linspace(-1.2, 1.2, 9)).astype(np.float32)

    def examine(self, t0_s: float, velocity_m_s: float, least_significance: float) -> Event | None:
        slowness2 = velocity_m_s**-2
        for reach in (0.6, 0.2, 0.05):
            rows = self._free_rows(t0_s, slowness2)
            if rows is None:
                return None
            t0_s, slowness2 = self._fit_hyperbola(rows, t0_s, slowness2, reach)
        rows = self._free_rows(t0_s, slowness2)
        if rows is None or not self._period_s < t0_s < self._gather.end_s - self._period_s:
            return None
        times_s = self._hyperbola(t0_s, slowness2)
        windows = self._windows(rows, times_s[rows]) * self._taper
        windows *= _weights(windows)[:, None]
        coherence, freedom = _coherence(windows)
        significance = _significance(coherence, len(rows), freedom)
        ordered = windows[np.argsort(self._x_m[rows], kind="stable")]
        if significance < least_significance or not _spans_the_offsets(ordered):
            return None
        line_s = self._better_line(rows, times_s)
        if significance >= LIKELY:
            self._take(times_s if line_s is None else line_s)
        beam = windows.mean(axis=0)
        turn = abs(np.angle(np.vdot(beam[:-1], beam[1:])))
        step_s = self._lags_s[1] - self._lags_s[0]
        period_s = float(
            np.clip(2 * np.pi * step_s / max(turn, 0.1), 2 * step_s, 3 * self._period_s)
        )
        # Each trace's timing error, through the regression of t on x².
        timing_s = period_s / (2 * np.pi) * np.sqrt((1 - coherence) / coherence / (2 * freedom))
        leverage = self._x_m[rows] ** 2 / (2 * times_s[rows])
        error = np.hypot(
            timing_s / (leverage.std() * np.sqrt(len(rows))),
            _MOVEOUT_FLOOR * period_s / np.ptp(leverage),
        )
        return Event(
            t0_s,
            slowness2,
            coherence,
            significance,
            float(error / max(2 * slowness2, 1e-30)),
            float(np.ptp(times_s[rows])),
            period_s,
            float(self._x_m[rows].max()),
            _contrast(ordered),
            line_s is not None,
        )

    def _hyperbola(self, t0_s: float, slowness2: float) -> Floats:
        times_s: Floats = np.sqrt(np.maximum(t0_s**2 + slowness2 * self._x_m**2, 1e-12))
        return times_s

    def _columns(self, times_s: Floats) -> Floats:
        places = (times_s - self._gather.delay_s) / self._gather.dt_s + 1
        columns: Floats = np.clip(places, 0, self._analytic.shape[1] - 2)
        return columns

    def _free_rows(self, t0_s: float, slowness2: float) -> Integers | None:
        """The live traces, if there are enough, and most aren't taken by a stronger event."""
        times_s = self._hyperbola(t0_s, slowness2)
        at = np.arange(len(times_s)), self._columns(times_s).round().astype(int)
        live = (times_s <= (1 + self._stretches) * t0_s) & (self._analytic[at] != 0)
        rows = np.flatnonzero(live & ~self._taken[at])
        enough = len(rows) >= max(LEAST_TRACES, 0.55 * live.sum(), 0.1 * len(live))
        return rows if enough and len(np.unique(self._x_m[rows])) > 2 else None

    def _windows(self, rows: Integers, times_s: Floats) -> Complexes:
        places = self._columns(times_s[..., None] + self._lags_s)
        below = places.astype(int)
        parts = (places - below).astype(np.float32)
        below += rows[:, None] * self._analytic.shape[1]
        flat = self._analytic.ravel()
        windows: Complexes = flat[below] * (1 - parts) + flat[below + 1] * parts
        return windows

    def _fit(
        self, rows: Integers, curves: Curves, slope: float, step: float, pivot_s: float
    ) -> tuple[float, float]:
        """The slope, within `step` either way, and the pivot's time of the strongest stack."""
        windows = self._windows(rows, curves(slope + step * _TRIALS, pivot_s))
        weights = _weights(windows[len(_TRIALS) // 2] * self._taper)
        power = np.abs(weights @ windows) ** 2
        scores = power @ self._taper**2
        lag_s = _peak(self._lags_s, power[np.argmax(scores)] * self._taper**0.5)
        return slope + step * _peak(_TRIALS, scores), pivot_s + lag_s

    def _fit_hyperbola(
        self, rows: Integers, t0_s: float, slowness2: float, reach: float
    ) -> tuple[float, float]:
        squares = self._x_m[rows] ** 2
        pivot2 = float(squares.mean())

        def curves(slopes: Floats, pivot_s: float) -> Floats:
            return np.sqrt(np.maximum(pivot_s**2 + np.outer(slopes, squares - pivot2), 1e-12))

        pivot_s = float(np.sqrt(max(t0_s**2 + slowness2 * pivot2, 1e-12)))
        step = reach * self._period_s * 2 * pivot_s / np.ptp(squares)
        slowness2, pivot_s = self._fit(rows, curves, slowness2, step, pivot_s)
        return float(np.sqrt(max(pivot_s**2 - slowness2 * pivot2, 1e-12))), slowness2

    def _better_line(self, rows: Integers, times_s: Floats) -> Floats | None:
        """The straight line that gathers more of all the traces than the hyperbola, if any."""
        away_m = self._x_m - self._x_m[rows].mean()
        slope, pivot_s = np.polyfit(away_m[rows], times_s[rows], 1)
        every = np.arange(len(away_m))

        def gathered(curve_s: Floats) -> float:
            windows = self._windows(every, curve_s) * self._taper
            sizes = np.maximum(np.linalg.norm(windows, axis=1, keepdims=True), 1e-20)
            return float(np.linalg.norm((windows / sizes).sum(axis=0)))

        def curves(slopes: Floats, pivot_s: float) -> Floats:
            return pivot_s + np.outer(slopes, away_m[rows])

        lines = []
        for reach in (1.0, 0.2):
            step = reach * self._period_s / np.ptp(away_m[rows])
            slope, pivot_s = self._fit(rows, curves, slope, step, pivot_s)
            lines.append(pivot_s + slope * away_m)
        line_s: Floats = max(lines, key=gathered)
        return line_s if gathered(line_s) > 1.01 * gathered(times_s) else None

    def _take(self, times_s: Floats) -> None:
        reach = self._period_s / self._gather.dt_s
        columns = np.arange(self._analytic.shape[1])
        centres = ((times_s - self._gather.delay_s) / self._gather.dt_s + 1)[:, None]
        self._taken |= (columns > centres - reach) & (columns < centres + reach)


def _weights(windows: Complexes) -> Floats:
    """Traces louder than most, as under ground roll, count for less."""
    sizes = np.maximum(np.linalg.norm(windows, axis=-1), 1e-20)
    weights: Floats = np.minimum(median(sizes) / sizes, 1) ** 2
    return weights


def _coherence(windows: Complexes) -> tuple[float, float]:
    """The semblance, and how many independent complex samples a window of the noise holds."""
    beam = windows.mean(axis=0)
    coherence = len(windows) * np.vdot(beam, beam).real / max(np.vdot(windows, windows).real, 1e-30)
    rest = (windows - beam).astype(complex)
    energies = np.sum(np.abs(rest) ** 2, axis=1)
    own = energies @ energies
    pairs = max(energies.sum() ** 2 - own, 1e-300)
    likeness = (np.sum(np.abs(rest.conj().T @ rest) ** 2) - own) / pairs
    return float(np.clip(coherence, 1e-6, 1 - 1e-6)), float(1 / np.clip(likeness, 0.25, 1))


def _spans_the_offsets(ordered: Complexes) -> bool:
    """A curve that only grazes an event finds it on the near traces or the far ones alone."""
    near, far = (half.mean(axis=0) for half in np.array_split(ordered, 2))
    sizes = np.linalg.norm(near), np.linalg.norm(far)
    return bool(np.vdot(near, far).real > 0.25 * max(sizes) ** 2)


def _contrast(ordered: Complexes) -> float:
    power = np.sum(np.abs(np.fft.fft(ordered, axis=0)) ** 2, axis=1)
    cycles = np.abs(np.fft.fftfreq(len(power), 1 / len(power)))
    return float(power[0] / max(power[(cycles > 0.5) & (cycles < 6.5)].mean(), 1e-30))


def _significance(coherence: float, traces: int, freedom: float) -> float:
    """The semblance of Gaussian noise follows a beta distribution."""
    chance = scipy.special.betainc(freedom * (traces - 1), freedom, 1 - coherence)
    return float(-np.log10(max(chance, 1e-300)))


def _peak(places: Floats, values: Floats) -> float:
    """Where the values peak, between the evenly spaced places."""
    best = int(np.argmax(values))
    if best in (0, len(values) - 1):
        return float(places[best])
    left, middle, right = values[best - 1 : best + 2].astype(float)
    part = 0.5 * (left - right) / min(left - 2 * middle + right, -1e-300)
    return float(places[best] + part * (places[1] - places[0]))
