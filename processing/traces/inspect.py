"""Flag a record's bad traces and pick its first breaks."""

import numpy as np

from processing.arrays import Floats
from processing.record import Record
from processing.traces.advice import NO_SAMPLES, Evidence, advise, is_continuous
from processing.traces.arrivals import find_arrivals
from processing.traces.inspection import Flag, Inspection
from processing.traces.levels import judge_levels
from processing.traces.limits import QcLimits
from processing.traces.mending import mend
from processing.traces.prelude import with_prelude
from processing.traces.spread import is_one_sensor, spread_of

_FAINT = 0.015
"""Under this share of its neighbours' amplitude, a trace with no arrival is dead."""


def inspect_record(record: Record, limits: QcLimits) -> Inspection:
    """Nothing here trusts the source's position or time zero, so the picks can check them."""
    count = len(record.traces)
    if not record.samples.size:
        unknown = np.full(count, np.nan)
        flags = int(Flag.DEAD) * record.seismic
        return Inspection(flags, unknown, np.zeros(count), unknown, unknown, (NO_SAMPLES,))
    spread, mended = spread_of(record), mend(record)
    levels = judge_levels(record, mended, spread, limits)
    usable = record.seismic & ~levels.dead & (not is_continuous(record))
    arrivals = find_arrivals(record, mended, spread, usable)
    levels = with_prelude(levels, record, mended, spread, arrivals.times_s, limits)

    gap = np.isin(np.arange(count), list(mended.gaps))
    # What a gap took away may be just what makes the trace seem faint, or its shape odd.
    holed = np.isin(np.arange(count), [row for row, g in mended.gaps.items() if g.mean() > 0.02])
    silent = levels.weak & np.isnan(arrivals.times_s) & (levels.amplitude_ratio < _FAINT)
    excused = holed | (_ends_too_soon(record, arrivals.times_s) & (levels.noise_ratio > 0.4))
    dead = (levels.dead | silent) & (~excused | mended.constant)
    # A trace that is both faint and late lies somewhere else: that is for the geometry check.
    marks = {
        Flag.DEAD: dead,
        Flag.WEAK: levels.weak & ~silent & ~excused & ~arrivals.late,
        Flag.NOISY: levels.noisy & ~holed,
        Flag.CLIPPED: mended.clipped & ~dead,
        Flag.SPIKY: (mended.spikes > 0) & ~dead,
        Flag.MAINS: levels.mains,
        Flag.REVERSED: arrivals.reversed & ~levels.noisy & (not is_one_sensor(record)),
        Flag.GAP: gap,
    }
    flags = np.sum(
        [int(flag) * (marked & record.seismic) for flag, marked in marks.items()], axis=0
    )
    findings = advise(Evidence(record, spread, mended, levels, arrivals, flags), limits)
    return Inspection(
        flags,
        arrivals.times_s,
        arrivals.confidence,
        arrivals.noise_rms,
        arrivals.signal_rms,
        findings,
    )


def _ends_too_soon(record: Record, picks_s: Floats) -> bool:
    """Whether the waves were still on their way out along the spread when the recording stopped."""
    late_s = record.delay_s + 0.85 * record.dt_s * record.samples.shape[1]
    return bool(np.count_nonzero(picks_s > late_s) >= 2)
