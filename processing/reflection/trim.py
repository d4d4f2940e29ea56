"""Trim statics: what is left of each trace's delay, found against the gather's own stack."""

import numpy as np
import scipy

from processing.arrays import Floats
from processing.reflection.gather import Gather
from processing.reflection.moveout import nmo
from processing.reflection.settings import Pairs
from processing.reflection.velocities import velocities_at

_LEAST_TRACES = 12
_REACH_PERIODS, _BLOCK_PERIODS, _NEGLIGIBLE_PERIODS = 0.45, 4, 0.06
_AGREEMENT_SIGMAS = 2.5


def trim_statics_s(gather: Gather, pairs: Pairs, period_s: float, stretch: float) -> Floats | None:
    """What to add to each trace's times; None if it is little, or may be chance.

    Shifts can line up noise too. So alternate stretches of time must give the same ones.
    """
    if len(gather) < _LEAST_TRACES:
        return None
    times_s = np.arange(0, gather.end_s, gather.dt_s)
    flat = nmo(gather, times_s, velocities_at(pairs, times_s), stretch).samples
    odd = (times_s // (_BLOCK_PERIODS * period_s)) % 2 == 1
    # What looks like moveout is left to the velocities.
    moveout = np.linalg.qr(np.vander((gather.offsets_m / gather.offsets_m.std()) ** 2, 2))[0]
    lags_s = np.array(
        [_lags_s(part, gather.dt_s, period_s) for part in (flat * odd, flat * ~odd, flat)]
    )
    one, other, whole = lags_s - lags_s @ moveout @ moveout.T
    least = _AGREEMENT_SIGMAS * np.linalg.norm(one) * np.linalg.norm(other) / len(gather) ** 0.5
    shared = one @ other
    is_real = shared > max(least, len(gather) * (_NEGLIGIBLE_PERIODS * period_s) ** 2)
    return -whole if is_real else None


def _lags_s(flat: Floats, dt_s: float, period_s: float) -> Floats:
    """How late each trace is on the stack of the others."""
    spectra = scipy.fft.rfft(flat)
    trials_s = np.linspace(-1, 1, 37) * _REACH_PERIODS * period_s
    turns = np.exp(2j * np.pi * np.outer(scipy.fft.rfftfreq(flat.shape[1], dt_s), trials_s))
    best = np.full(len(flat), len(trials_s) // 2)
    for _ in range(3):
        aligned = spectra * turns.T[best]
        best = np.argmax(((spectra * (aligned.sum(axis=0) - aligned).conj()) @ turns).real, axis=1)
    lags_s: Floats = trials_s[best] * flat.any(axis=1)
    return lags_s
