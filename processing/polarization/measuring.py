"""Polarization of a record's stations, in a window and a band that the user chose."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.filters import band_pass, check_band
from processing.polarization.spectra import BACKGROUND_WINDOWS
from processing.polarization.stations import Station, bridged, readings_of
from processing.polarization.verdict import Polarization
from processing.polarization.window import LEAST_SAMPLES, polarization_of
from processing.record import Record

Band = tuple[float, float]
_SETTLING_PERIODS = 10


@dataclass(frozen=True, eq=False)
class Measurement:
    station: Station
    polarization: Polarization
    times_s: Floats
    """Of the window and the record around it."""
    readings: Floats
    """At those times, filtered, with no gaps."""
    window: slice

    @property
    def motion(self) -> Floats | None:
        """East, north and up at `times_s`, about their means in the window."""
        if self.polarization.inverse is None:
            return None
        levels = self.readings[:, self.window].mean(axis=1, keepdims=True)
        motion: Floats = self.polarization.inverse @ (self.readings - levels)
        return motion

    @property
    def window_s(self) -> tuple[float, float] | None:
        inside_s = self.times_s[self.window].tolist()
        return (round(inside_s[0], 9), round(inside_s[-1], 9)) if len(inside_s) else None


def window_of(record: Record, start_s: float, end_s: float) -> slice:
    """The samples from one time to another. A window that overhangs the record is shortened."""
    if not (math.isfinite(start_s) and math.isfinite(end_s) and start_s < end_s):
        raise InputError(f"the window {start_s:g} to {end_s:g} s is empty. Give --start first.")
    count = record.samples.shape[1]
    last_s = record.delay_s + (count - 1) * record.dt_s
    inside_s = min(end_s, last_s + record.dt_s) - max(start_s, record.delay_s)
    if inside_s < (end_s - start_s) / 2:
        raise InputError(
            f"the window {start_s:g} to {end_s:g} s lies {'mostly ' if inside_s > 0 else ''}"
            f"outside the record, which runs from {record.delay_s:g} to {last_s:g} s."
        )
    first = max(math.ceil((start_s - record.delay_s) / record.dt_s - 1e-6), 0)
    stop = min(math.floor((end_s - record.delay_s) / record.dt_s + 1e-6) + 1, count)
    if stop - first < LEAST_SAMPLES:
        raise InputError(
            f"the window {start_s:g} to {end_s:g} s holds fewer than {LEAST_SAMPLES} samples. "
            f"Make it at least {LEAST_SAMPLES * record.dt_s:g} s long."
        )
    return slice(first, stop)


def filtered(readings: Floats, dt_s: float, band: Band | None) -> Floats:
    """Without gaps, and within the band if there is one."""
    whole = bridged(readings)
    if band is None:
        return whole
    # Slow noise would leave a step at each end.
    ends = np.linspace(whole[:, 0], whole[:, -1], whole.shape[1], axis=1)
    return band_pass(whole - ends if band[0] else whole, dt_s, *band)


def measure(record: Record, station: Station, window: slice, band: Band | None) -> Measurement:
    margin = BACKGROUND_WINDOWS * (window.stop - window.start)
    if band:
        check_band(record.dt_s, *band)
        margin = max(margin, math.ceil(_SETTLING_PERIODS / (band[0] or band[1]) / record.dt_s))
    first = max(window.start - margin, 0)
    raw = readings_of(record, station, slice(first, window.stop + margin))
    readings = filtered(raw, record.dt_s, band)
    inside = slice(window.start - first, window.stop - first)
    if station.axes is None:
        found = Polarization(remarks=("The sensors' axes are unknown. Give them with --axes.",))
    else:
        known = None if math.isnan(station.source_azimuth_deg) else station.source_azimuth_deg
        gapped = np.where(np.isnan(raw), np.nan, readings)
        found = polarization_of(gapped, station.matrix, inside, known, raw)
    short = np.isnan(record.samples[np.ix_(station.rows, [0, -1])])
    if (short != short[0]).any():
        found = replace(found, remarks=(*found.remarks, "The components are of unequal length."))
    times_s = record.delay_s + record.dt_s * np.arange(first, first + raw.shape[1])
    return Measurement(station, found, times_s, readings, inside)


def unmeasured(station: Station, cause: str) -> Measurement:
    nothing = np.zeros((len(station.rows), 0))
    return Measurement(station, Polarization(remarks=(cause,)), nothing[0], nothing, slice(0, 0))
