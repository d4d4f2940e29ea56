"""Flag a record's bad traces and pick its first breaks."""

import numpy as np

from processing.record import Record
from processing.traces.advice import NO_SAMPLES, Evidence, advise, is_continuous
from processing.traces.arrivals import find_arrivals
from processing.traces.inspection import Flag, Inspection
from processing.traces.levels import judge_levels
from processing.traces.limits import QcLimits
from processing.traces.mending import mend
from processing.traces.spread import spread_of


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

    gap = np.isin(np.arange(count), list(mended.gaps))
    # What a gap took away may be just what makes the trace seem faint, or its shape odd.
    holed = np.isin(np.arange(count), [row for row, g in mended.gaps.items() if g.mean() > 0.02])
    dead = levels.dead & (~holed | mended.constant)
    marks = {
        Flag.DEAD: dead,
        Flag.WEAK: levels.weak & ~holed,
        Flag.NOISY: levels.noisy & ~holed,
        Flag.CLIPPED: mended.clipped & ~dead,
        Flag.SPIKY: (mended.spikes > 0) & ~dead,
        Flag.MAINS: levels.mains,
        Flag.REVERSED: arrivals.reversed & ~levels.noisy,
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
