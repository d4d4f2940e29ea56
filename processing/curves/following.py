"""Following a reflection across a gather, from one point on it.

A scan finds the hyperbola through that point along which the traces agree best, so that the
event is not lost in ground roll or at a dead trace. Each trace is then picked by itself.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from processing.arrays import Floats, Mask
from processing.curves.picks import Curve
from processing.curves.scatter import fitted_s, strays
from processing.errors import InputError
from processing.filters import analytic_signal
from processing.reflection.gather import Gather, evenly
from processing.reflection.spectra import dominant_hz

LEAST_TRACES = 6
_SCANNED_TRACES = 96
_MOST_STEPS = 300
_SLOWEST_M_S = 400.0
_STEEPEST_SINE = math.sin(math.radians(45))
# Noise must have no more than e to the minus this of a chance to agree as well.
_SURPRISE = 5.0
_LEAST_LIKENESS = 0.6
_STEPS_PER_PERIOD = 24
# A curve that drops a period from trace to trace lines up the cycles of any ringing flat event.
_ALIASED_PERIODS = 0.6


def follow(gather: Gather, seed_s: float, seed_m: float, *, midpoint: bool = False) -> Curve:
    """For a filtered and levelled gather. The times are of the strongest peak or trough there."""
    if len(np.unique(gather.offsets_m.round(2))) < LEAST_TRACES:
        raise InputError(
            f"following an event needs live traces at {LEAST_TRACES} offsets or more. "
            "Check the offsets, or give the picks as a table."
        )
    if not max(gather.delay_s, 0) < seed_s < gather.end_s:
        raise InputError(f"the record ends at {gather.end_s:g} s. Give --follow in seconds.")
    some = gather.take(evenly(gather.offsets_m, _SCANNED_TRACES))
    period_s = 1 / dominant_hz(some.samples, gather.dt_s)
    step_m = float(np.median(np.diff(np.unique(gather.offsets_m.round(2)))))
    guide_s = _scan(some, seed_s, seed_m, period_s, _ALIASED_PERIODS * period_s / step_m, midpoint)
    if guide_s is not None:
        parabola = np.polynomial.Polynomial.fit(some.offsets_m, guide_s**2, 2)
        for _ in range(3):
            guide_s = np.sqrt(np.maximum(parabola(gather.offsets_m), gather.dt_s**2))
            times_s, alike = _picked(gather, guide_s, period_s)
            curve = Curve(gather.offsets_m, times_s, midpoint=midpoint).take(alike)
            if curve.distinct_offsets < LEAST_TRACES:
                break
            good = curve.take(~strays(curve))
            parabola = np.polynomial.Polynomial.fit(good.offsets_m, fitted_s(good) ** 2, 2)
        else:
            return curve
    raise InputError(
        f"no event through {seed_s:g} s at {seed_m:g} m stands out from the noise. Check the time "
        "and --at, or narrow the offsets with --between or the frequencies with --band."
    )


def _scan(
    gather: Gather,
    seed_s: float,
    seed_m: float,
    period_s: float,
    steepest_s_m: float,
    midpoint: bool,
) -> Floats | None:
    """The times of the best hyperbola, unless noise could have done as well."""
    analytic = np.pad(analytic_signal(gather.samples), ((0, 0), (0, 1)))
    size = np.abs(analytic)
    # No trace may outvote the others, but a strong event should outvote a faint one.
    votes = analytic / np.maximum(size, max(1.5 * float(size.mean()), 1e-30))
    rows = np.arange(len(gather))
    best, best_s, best_columns, trials = -1.0, np.zeros(0), rows, 0
    for times_s, slopes_s_m in _hyperbolas(gather, seed_s, seed_m, period_s, midpoint):
        columns = ((times_s - gather.delay_s) / gather.dt_s).round().astype(int)
        # Column -1 holds zeros.
        columns[(columns < 0) | (columns >= size.shape[1]) | (abs(slopes_s_m) > steepest_s_m)] = -1
        strengths = np.abs(votes[rows, columns].sum(axis=1))
        trials += len(strengths)
        if strengths[at := np.argmax(strengths)] > best:
            best, best_s, best_columns = strengths[at], times_s[at], columns[at]
    live = gather.samples[rows, best_columns.clip(0, gather.samples.shape[1] - 1)] != 0
    values = analytic[rows, best_columns]
    phases = np.exp(1j * np.angle(values[live & (values != 0)]))
    agreement = min(abs(phases.sum()) / max(len(phases), 1), 0.999)
    # The chance that random phases agree so well, by the large-deviation rate of their mean.
    focus = agreement * (2 - agreement**2) / (1 - agreement**2)
    surprise = len(phases) * (focus * (agreement - 1) - math.log(scipy.special.i0e(focus)))
    return best_s if surprise > math.log(max(trials, 1)) + _SURPRISE else None


def _hyperbolas(
    gather: Gather, seed_s: float, seed_m: float, period_s: float, midpoint: bool
) -> Iterator[tuple[Floats, Floats]]:
    """For each velocity, the times and slopes by dip: a fifth of a period apart at most."""
    x_m = gather.offsets_m
    far_m = float(np.abs(x_m).max())
    most = min(1 / _SLOWEST_M_S, 1.5 * gather.end_s / far_m, seed_s / max(abs(seed_m), 1e-9))
    steps = min(math.ceil(5 * most * far_m / period_s), _MOST_STEPS)
    for step, slowness in enumerate(np.linspace(0, most, steps, endpoint=False)):
        half = 0 if midpoint else math.ceil(_STEEPEST_SINE * step)
        sines = _STEEPEST_SINE * np.arange(-half, half + 1)[:, None] / max(half, 1)
        seed = slowness * seed_m
        t0_s = seed * sines + np.sqrt(seed_s**2 - seed**2 * (1 - sines**2))
        times_s = np.sqrt(t0_s**2 - 2 * t0_s * slowness * x_m * sines + (slowness * x_m) ** 2)
        yield times_s, slowness * (slowness * x_m - t0_s * sines) / times_s


def _picked(gather: Gather, guide_s: Floats, period_s: float) -> tuple[Floats, Mask]:
    """Each trace's time, by its likeness to the sum of the others; and which are like it."""
    step_s, half = period_s / _STEPS_PER_PERIOD, _STEPS_PER_PERIOD
    reach = _STEPS_PER_PERIOD // 3
    lags_s = step_s * np.arange(-half, half + 1)
    pilot = _windows(gather, guide_s, lags_s).sum(axis=0)
    peak = half // 2 + int(np.argmax(np.abs(pilot[half // 2 : -half // 2])))
    guide_s = guide_s + step_s * (peak - half + _vertex(np.abs(pilot[peak - 1 : peak + 2])))
    wide = _windows(gather, guide_s, step_s * np.arange(-half - reach, half + reach + 1))
    taper = np.hanning(len(lags_s))
    shifted = np.lib.stride_tricks.sliding_window_view(wide, len(lags_s), axis=1) * taper
    shifted = shifted / np.maximum(np.linalg.norm(shifted, axis=2, keepdims=True), 1e-30)
    others = shifted[:, reach].sum(axis=0) - shifted[:, reach]
    others /= np.maximum(np.linalg.norm(others, axis=1, keepdims=True), 1e-30)
    likeness = np.einsum("tls,ts->tl", shifted, others)
    best = likeness.argmax(axis=1)
    around = np.take_along_axis(likeness, best.clip(1, 2 * reach - 1)[:, None] + (-1, 0, 1), 1)
    times_s = guide_s + step_s * (best - reach + _vertex(around.T))
    inside = (best > 0) & (best < 2 * reach) & (times_s > 0)
    return times_s, inside & (likeness.max(axis=1) > _LEAST_LIKENESS)


def _windows(gather: Gather, times_s: Floats, lags_s: Floats) -> Floats:
    from scipy.ndimage import map_coordinates

    places = (times_s[:, None] + lags_s - gather.delay_s) / gather.dt_s
    pairs = zip(gather.samples, places, strict=True)
    return np.array([map_coordinates(trace, [at], float) for trace, at in pairs])


def _vertex(three: Floats) -> Floats:
    """Where the parabola through three values peaks, in steps from the middle one."""
    bend = np.minimum(three[0] - 2 * three[1] + three[2], -1e-30)
    place: Floats = np.clip((three[0] - three[2]) / (2 * bend), -1, 1)
    return place
