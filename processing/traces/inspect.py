"""Flag a record's bad traces and pick its first breaks."""

import numpy as np

from processing.record import Record
from processing.traces.inspection import Flag, Inspection
from processing.traces.limits import QcLimits


def inspect_record(record: Record, limits: QcLimits) -> Inspection:
    size = np.abs(record.amplitudes)
    peak = size.max(axis=1)
    onset = np.argmax(size > 0.02 * peak[:, None], axis=1)
    picks_s = np.where(peak > 0, record.times_s[onset], np.nan)
    unknown = np.full(len(peak), np.nan)
    flags = np.where(peak > 0, 0, int(Flag.DEAD))
    return Inspection(flags, picks_s, np.where(peak > 0, 0.5, 0.0), unknown, unknown, ())
