"""The direction of each station's first arrival in one shot, beside what it should have been."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats, Integers, Mask, Samples
from processing.polarization.directions import azimuth_of, incidence_of, turned_up, wrapped_deg
from processing.polarization.first_motions import (
    arrival_period,
    first_motions,
    sensor_tables,
    station_picks_s,
)
from processing.polarization.installation import spans_space, unit_vectors
from processing.polarization.robust import median_of, scatter_of
from processing.polarization.stations import stations_of
from processing.record import Record
from processing.traces.inspection import Flag, Inspection
from processing.traces.neighbours import running_median

LEAST_SPREAD = 5
"""Fewer stations than this can't serve as each other's reference."""
WORST_SPREAD_DEG = 20.0
"""A shot is no evidence where most arrivals are further off than this."""
_UNUSABLE = Flag.DEAD | Flag.CLIPPED | Flag.GAP
_WORST_NOISE = 0.2
_NEIGHBOURS = 3
_SHARED_DB = 1.5


@dataclass(frozen=True, eq=False)
class Arrivals:
    """A row for each station. Sensors run along the second axis, padded with channel 0."""

    stations: Samples
    channels: Integers
    axes: Floats
    """Azimuth, tilt and gain, along the third axis."""
    live: Mask
    readings: Floats
    """What each sensor read of the first motion, with a length of 1; NaN if it is no evidence."""
    noise: Floats
    """The standard deviation of those readings."""
    signed: Mask
    """Where their sign is known, by the spread's own first motion counting as up."""
    travel_deg: Floats
    """The azimuth from the source to the station."""
    offset_m: Floats
    incidence_deg: Floats
    """As the stations at like offsets see it; NaN without any."""
    incidence_scatter_deg: Floats
    level_db: Floats
    """Each sensor's noise beside its station's others, less what is usual on the spread."""
    spread: Floats
    """The median error of azimuth over the spread, and the scatter about it, in degrees."""


def arrivals_of(record: Record, inspection: Inspection) -> Arrivals | None:
    """None unless some station has axes that span space, and a known direction to the source."""
    stations = [
        s for s in stations_of(record) if s.has_directions and np.isfinite(s.source_azimuth_deg)
    ]
    if not stations:
        return None
    rows, axes = sensor_tables(stations)
    live = (rows >= 0) & (record.seismic & ~inspection.flagged(_UNUSABLE))[rows]
    matrices = unit_vectors(axes[..., 0], axes[..., 1]) * axes[..., 2:] * live[..., None]
    inverses = np.linalg.pinv(matrices)
    picks = (station_picks_s(inspection, rows) - record.delay_s) / record.dt_s
    usable = (picks >= 0) & (picks < record.samples.shape[1] - 4)
    for index in np.flatnonzero((live != (rows >= 0)).any(axis=1)):
        usable[index] &= spans_space(matrices[index, live[index]])
    picks = np.rint(np.where(usable, picks, 0)).astype(int)

    period = arrival_period(record, rows[usable], picks[usable], inverses[usable])
    readings, noise, waveforms, levels = first_motions(record, rows, live, picks, period)
    usable &= noise < _WORST_NOISE
    motions = (inverses @ readings[..., None])[..., 0]
    signs = np.where(motions[:, 2] < 0, -1.0, 1.0)
    likeness = _likeness(waveforms * signs[:, None], usable)
    readings *= (signs * np.where(likeness < 0, -1, 1))[:, None]

    travel_deg = np.array([station.source_azimuth_deg + 180 for station in stations]) % 360
    offsets_m = np.array([station.offset_m for station in stations])
    errors_deg = wrapped_deg(azimuth_of(turned_up(motions)) - travel_deg)
    sharp = usable & (noise < np.radians(15) * np.sin(np.radians(incidence_of(motions))))
    spread, trusted = _spread(errors_deg, sharp)
    if sharp.sum() >= LEAST_SPREAD:
        trusted &= ~_passed_by_the_source(errors_deg, sharp, travel_deg, offsets_m)
    incidences = _neighbours_incidence(incidence_of(motions), offsets_m, usable)
    noisy = inspection.flagged(Flag.NOISY | Flag.MAINS | Flag.SPIKY)[rows]
    return Arrivals(
        np.array([station.name for station in stations]),
        rows + 1,
        axes,
        live,
        np.where((usable & trusted)[:, None], readings, np.nan),
        noise,
        np.abs(likeness) > 0.6,
        travel_deg,
        offsets_m,
        *incidences,
        _balance_db(np.where(live & ~noisy, levels / axes[..., 2], np.nan)),
        spread,
    )


def _likeness(waveforms: Floats, usable: Mask) -> Floats:
    """Each waveform's correlation with the spread's; 0 throughout if the spread has none."""
    shapes = waveforms / (np.linalg.norm(waveforms, axis=1, keepdims=True) + 1e-300)
    if usable.sum() < LEAST_SPREAD:
        return np.zeros(len(shapes))
    pilot = np.median(shapes[usable], axis=0)
    likeness: Floats = shapes @ pilot / (np.linalg.norm(pilot) + 1e-300)
    return likeness if np.mean(likeness[usable] > 0.5) > 0.6 else np.zeros(len(shapes))


def _spread(errors_deg: Floats, sharp: Mask) -> tuple[Floats, Mask]:
    """The spread's error and scatter, and the stations where the shot can be believed."""
    trusted = np.ones(len(sharp), bool)
    if sharp.sum() < LEAST_SPREAD:
        return np.full(2, np.nan), trusted
    known_deg = errors_deg[sharp]
    mean_deg = np.degrees(np.angle(np.exp(1j * np.radians(known_deg)).sum()))
    error_deg = float(wrapped_deg(mean_deg + np.median(wrapped_deg(known_deg - mean_deg))))
    scatter_deg = scatter_of(wrapped_deg(known_deg - error_deg))
    # A run of stations that are all off speaks of the source's position or of the ground.
    trusted[sharp] = ~scipy.ndimage.binary_opening(np.abs(known_deg) > WORST_SPREAD_DEG, np.ones(4))
    trusted &= max(abs(error_deg), scatter_deg) < WORST_SPREAD_DEG
    return np.array([error_deg, scatter_deg]), trusted


def _passed_by_the_source(
    errors_deg: Floats, sharp: Mask, travel_deg: Floats, offsets_m: Floats
) -> Mask:
    """Stations that point backward, with no sound one between them and the stated source: the
    shot may really have been fired beyond them."""
    backward = np.abs(errors_deg) > 135
    sound = sharp & ~backward
    apart_deg = np.abs(wrapped_deg(travel_deg[backward, None] - travel_deg[sound]))
    between = (apart_deg < 45) & (offsets_m[sound] < offsets_m[backward, None])
    # A shot off the spread has no station between itself and the first.
    amid = (apart_deg > 135).any(axis=1)
    backward[backward] = amid & ~between.any(axis=1)
    return backward


def _neighbours_incidence(
    incidence_deg: Floats, offsets_m: Floats, usable: Mask
) -> tuple[Floats, Floats]:
    expected_deg, scatter_deg = np.full((2, len(usable)), np.nan)
    order = np.flatnonzero(usable)[np.argsort(offsets_m[usable])]
    if len(order) > 2 * _NEIGHBOURS:
        runs = sliding_window_view(np.pad(incidence_deg[order], _NEIGHBOURS, "reflect"), 7)
        others = np.delete(runs, _NEIGHBOURS, axis=1)
        expected_deg[order] = np.median(others, axis=1)
        # The nearest stations see the direct wave, which is nothing like their neighbours'.
        expected_deg[order[:2]] = np.nan
        local_deg = np.sort(np.abs(others - expected_deg[order, None]), axis=1)[:, -2]
        scatter_deg[order] = np.maximum(local_deg, scatter_of(incidence_deg - expected_deg))
    return expected_deg, scatter_deg


def _balance_db(levels: Floats) -> Floats:
    levels_db = 20 * np.log10(np.where(levels > 0, levels, np.nan))
    compared = np.isfinite(levels_db).sum(axis=1) >= 3
    if compared.sum() < LEAST_SPREAD:
        return np.full(levels.shape, np.nan)
    levels_db[~compared] = np.nan
    levels_db -= median_of(levels_db - median_of(levels_db, 1), 0)
    balance_db: Floats = levels_db - median_of(levels_db, 1)
    # What a station shares with those beside it is a wave ahead of the pick, and no sensor's gain.
    for own_db in balance_db.T if compared.sum() > 4 * _NEIGHBOURS else ():
        shared_db = np.nan_to_num(running_median(own_db, _NEIGHBOURS))
        own_db -= np.where(np.abs(shared_db) > _SHARED_DB, shared_db, 0)
    return balance_db
