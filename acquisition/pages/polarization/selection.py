"""What the user chose to analyse, and its measurement on a shot."""

import math
from dataclasses import dataclass

from acquisition.dataset import Dataset, Shot
from processing.errors import InputError
from processing.filters import check_band
from processing.polarization.first_motions import first_arrival_windows
from processing.polarization.measuring import Band, Measurement, measure, unmeasured, window_of
from processing.polarization.stations import Station, stations_of, with_axes
from processing.record import Axis, Record
from processing.traces.inspect import inspect_record


@dataclass(frozen=True)
class Selection:
    window_s: tuple[float, float] | None = None
    """None for each station's first arrival."""
    band_hz: Band | None = None
    axes: tuple[Axis, ...] | None = None
    source_azimuth_deg: float | None = None

    def __post_init__(self) -> None:
        if not math.isfinite(self.source_azimuth_deg or 0):
            raise InputError("--source-azimuth needs a finite number of degrees.")

    def record_of(self, shot: Shot) -> Record:
        return with_axes(shot.record, self.axes) if self.axes else shot.record


def chosen_stations(record: Record, selection: Selection) -> list[Station]:
    stations = stations_of(record, selection.source_azimuth_deg)
    if not stations:
        apart = " at one sample rate" if record.other_rates else ""
        raise InputError(
            f"no station has several components{apart}. If consecutive channels are one "
            "station's sensors, give their axes with --axes."
        )
    return stations


def measured(
    dataset: Dataset, shot: Shot, selection: Selection, name: str | None = None
) -> list[Measurement]:
    """Every multi-component station of the shot, or the one that is named."""
    record = selection.record_of(shot)
    stations = chosen_stations(record, selection)
    if selection.band_hz:
        check_band(record.dt_s, *selection.band_hz)
    if selection.window_s:
        windows: list[slice | None] = [window_of(record, *selection.window_s)] * len(stations)
    else:
        regrouped = record is not shot.record
        picks = inspect_record(record, dataset.plan.qc) if regrouped else dataset.inspection(shot)
        windows = first_arrival_windows(record, picks, stations)
    found = [
        measure(record, station, window, selection.band_hz)
        if window
        else unmeasured(station, "It has no first break. Give a window.")
        for station, window in zip(stations, windows, strict=True)
        if name in (None, station.name)
    ]
    return found + [
        _at_other_rate(other, station, selection)
        for other in record.other_rates
        for station in stations_of(other, selection.source_azimuth_deg)
        if name in (None, station.name)
    ]


def _at_other_rate(record: Record, station: Station, selection: Selection) -> Measurement:
    if selection.window_s is None:
        return unmeasured(station, "At its sample rate there are no first breaks. Give a window.")
    try:
        return measure(record, station, window_of(record, *selection.window_s), selection.band_hz)
    except InputError as error:
        return unmeasured(station, f"At its own sample rate, {error}")
