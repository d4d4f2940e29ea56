"""What a gather's headers seldom say, and its moveout shows: NMO that was applied, and feet."""

from collections.abc import Sequence

import numpy as np
import scipy

from processing.findings import Finding
from processing.reflection.gather import Gather, resampled
from processing.reflection.moveout import semblance
from processing.reflection.scan import Scan
from processing.reflection.velocities import FASTEST_ROCK_M_S, Pick, warning

_FOOT_M = 0.3048
_WATER_M_S = 1440.0, 1545.0
_FLAT_EVENTS, _LEAST_FOLD, _LEAST_SEMBLANCE = 3, 12, 0.45


def already_flat(scan: Scan) -> Finding | None:
    """Whether events lie flatter than any velocity would leave them."""
    gather, curved = scan.gather, scan.spectrum
    fine = resampled(gather, float(curved.times_s[1] - curved.times_s[0]))
    flat = semblance(fine, np.array([1e9]), 1.25 * scan.period_s, 1.0)
    own, fold, times_s = flat.semblance[0], flat.fold[0], flat.times_s
    rival = np.where(curved.fold >= 0.8 * fold, curved.semblance, 0).max(axis=0)
    live_m = np.where(fine.samples != 0, np.abs(fine.offsets_m)[:, None], 0).max(axis=0)
    is_resolved = np.hypot(times_s, live_m / FASTEST_ROCK_M_S) - times_s > scan.period_s / 3
    width = 4 * round(scan.period_s / fine.dt_s)
    peaks = (
        (own == scipy.ndimage.maximum_filter1d(own, width)) & is_resolved & (fold >= _LEAST_FOLD)
    )
    count = int(np.sum(peaks & (own > np.maximum(_LEAST_SEMBLANCE, 1.1 * rival))))
    if count < max(_FLAT_EVENTS, len(scan.primaries) / 2):
        return None
    message = (
        f"{count} events lie flat out to {live_m.max():,.0f} m, so NMO seems to have been applied "
        "already, and nothing was picked. Use the gather from before NMO."
    )
    return warning("already_flat", message)


def feet_warnings(gather: Gather, picks: Sequence[Pick]) -> list[Finding]:
    """A first reflection under silence, at the speed of sound in water in feet a second."""
    if not picks or not _WATER_M_S[0] < picks[0].velocity_m_s * _FOOT_M < _WATER_M_S[1]:
        return []
    first = picks[0]
    nearest = np.abs(gather.samples[np.argsort(np.abs(gather.offsets_m))[:6]])
    above = (gather.times_s > 0.5 * first.t0_s) & (gather.times_s < 0.8 * first.t0_s)
    below = (gather.times_s > first.t0_s) & (gather.times_s < 1.3 * first.t0_s)
    if (
        not (above.any() and below.any())
        or nearest[:, above].mean() > nearest[:, below].mean() / 30
    ):
        return []
    message = (
        f"The first reflection's velocity, {first.velocity_m_s:,.0f}, is that of water in feet a "
        "second, so the offsets may be in feet, and these velocities 3.28 times too high. If so, "
        "give the offsets in metres with --offsets FIRST STEP."
    )
    return [warning("feet", message, first.t0_s)]
