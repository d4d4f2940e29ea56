"""Statics: a shift of each trace that moves its source and its receiver to a datum."""

import math
from dataclasses import replace

import numpy as np
import scipy

from processing.arrays import Floats
from processing.record import Record
from processing.reflection.gather import Gather


def field_statics_s(record: Record, datum_m: float | None, velocity_m_s: float) -> Floats:
    """What to add to each trace's times, from elevations, the hole's depth and the uphole time.

    With a datum D, a charge at depth d under elevation zs needs -(zs - d - D) / v. A receiver at
    zr needs -(zr - d - D) / v - t_uphole: the ground above the charge's level is taken as being
    like that at the hole. Without a datum or elevations, the charge is only moved up to the
    surface. Without an uphole time, the hole counts as rock of velocity v.
    """
    depth_m = record.source.depth_m or 0.0
    uphole_s = record.source.uphole_s or depth_m / velocity_m_s
    heights_m = np.column_stack([record.sources_m[:, 2], record.receivers_m[:, 2]])
    if datum_m is None or np.isnan(heights_m).all():
        return np.full(len(record.traces), uphole_s)
    heights_m = np.where(np.isnan(heights_m), np.nanmean(heights_m), heights_m)
    shifts_s: Floats = -(heights_m - depth_m - datum_m).sum(axis=1) / velocity_m_s - uphole_s
    return shifts_s


def shifted(gather: Gather) -> Gather:
    """Apply the gather's shifts, exactly to a fraction of a sample."""
    if not gather.shifts_s.any():
        return gather
    common_s = float(np.median(gather.shifts_s))
    count = gather.samples.shape[1]
    lags = np.clip((gather.shifts_s - common_s) / gather.dt_s, -count, count)
    moved = replace(gather, shifts_s=np.zeros(len(gather)), delay_s=gather.delay_s + common_s)
    if not lags.any():
        return moved
    length = scipy.fft.next_fast_len(count + math.ceil(np.abs(lags).max()) + 16, True)
    turns = np.exp(-2j * np.pi * np.outer(lags, scipy.fft.rfftfreq(length)).astype(np.float32))
    samples = scipy.fft.irfft(scipy.fft.rfft(gather.samples, length) * turns, length)[:, :count]
    origins = np.arange(count) - lags.round().astype(int)[:, None]
    live = np.take_along_axis(gather.samples != 0, origins.clip(0, count - 1), axis=1)
    return moved.holding(samples * (live & (origins >= 0) & (origins < count)))
