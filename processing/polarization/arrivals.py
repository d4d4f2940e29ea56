"""The direction of each station's first arrival in one shot, beside what it should have been."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats, Integers, Mask, Samples
from processing.polarization.directions import azimuth_of, incidence_of, turned_up, wrapped_deg
from processing.polarization.installation import spans_space, unit_vectors
from processing.polarization.robust import median_of, scatter_of
from processing.polarization.stations import Station, stations_of
from processing.record import Record
from processing.traces.inspection import Flag, Inspection

LEAST_SPREAD = 5
"""Fewer stations than this can't serve as each other's reference."""
WORST_SPREAD_DEG = 20.0
"""A shot is no evidence where most arrivals are further off than this."""
_UNUSABLE = Flag.DEAD | Flag.CLIPPED | Flag.GAP
_NOISE_WINDOWS = 5
_PERIOD_STATIONS = 48
_LEAST_RECTILINEAR = 0.3
_WORST_NOISE = 0.2
_NEIGHBOURS = 3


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
    rows, axes = _tables(stations)
    live = (rows >= 0) & (record.seismic & ~inspection.flagged(_UNUSABLE))[rows]
    matrices = unit_vectors(axes[..., 0], axes[..., 1]) * axes[..., 2:] * live[..., None]
    inverses = np.linalg.pinv(matrices)
    picks = (station_picks_s(inspection, rows) - record.delay_s) / record.dt_s
    usable = (picks >= 0) & (picks < record.samples.shape[1] - 4)
    for index in np.flatnonzero((live != (rows >= 0)).any(axis=1)):
        usable[index] &= spans_space(matrices[index, live[index]])
    picks = np.rint(np.where(usable, picks, 0)).astype(int)

    period = _period(record, rows[usable], picks[usable], inverses[usable])
    readings, noise, waveforms, levels = _first_motions(record, rows, live, picks, period)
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


def station_picks_s(inspection: Inspection, rows: Integers) -> Floats:
    """The earliest first break of each row of `rows`, which -1 pads."""
    picks_s: Floats = np.fmin.reduce(np.where(rows < 0, np.nan, inspection.first_break_s[rows]), -1)
    return picks_s


def first_arrival_windows(
    record: Record, inspection: Inspection, stations: list[Station]
) -> list[slice | None]:
    """About a period from each station's first break, if it has one."""
    rows, axes = _tables(stations)
    picks = (station_picks_s(inspection, rows) - record.delay_s) / record.dt_s
    count = record.samples.shape[1]
    picked = (picks >= 0) & (picks < count - 8)
    picks = np.rint(np.where(picked, picks, 0)).astype(int)
    matrices = unit_vectors(axes[..., 0], axes[..., 1]) * (rows >= 0)[..., None]
    period = _period(record, rows[picked], picks[picked], np.linalg.pinv(matrices[picked]))
    return [
        slice(max(pick - period // 8, 0), min(pick + period + period // 4, count)) if has else None
        for pick, has in zip(picks.tolist(), picked, strict=True)
    ]


def _tables(stations: list[Station]) -> tuple[Integers, Floats]:
    rows = np.full((len(stations), max(len(station.rows) for station in stations)), -1)
    axes = np.tile([0.0, 90.0, 1.0], (*rows.shape, 1))
    for index, station in enumerate(stations):
        rows[index, : len(station.rows)] = station.rows
        if station.axes:
            table = [(axis.azimuth_deg, axis.tilt_deg, axis.gain) for axis in station.axes]
            axes[index, : len(table)] = table
    return rows, axes


def _cut(record: Record, rows: Integers, picks: Integers, early: int, late: int) -> Floats:
    """Stations by sensors by samples around the picks, less the level before them.

    Beyond the record's ends its end samples repeat."""
    columns = np.clip(picks[:, None] + np.arange(-early, late), 0, record.samples.shape[1] - 1)
    cut: Floats = record.amplitudes[rows[:, :, None], columns[:, None, :]].astype(float)
    real = (np.arange(-early, 0) >= -np.maximum(picks, 1)[:, None])[:, None, :]
    cut -= (cut[..., :early] * real).sum(axis=-1, keepdims=True) / real.sum(axis=-1, keepdims=True)
    return cut


def _period(record: Record, rows: Integers, picks: Integers, inverses: Floats) -> int:
    """Of the first arrival, in samples: four times the lag at which it stops resembling itself."""
    if not len(rows):
        return 8
    some = slice(None, None, len(rows) // _PERIOD_STATIONS + 1)
    length = 256
    up = (inverses[some, 2:] @ _cut(record, rows[some], picks[some], 32, length))[:, 0]
    floor = 5 * up[:, :32].std(axis=1, keepdims=True) + 1e-300
    # Later and larger waves must not outweigh the first.
    shapes = up[:, 32:] / np.maximum(np.maximum.accumulate(np.abs(up[:, 32:]), axis=1), floor)
    period = length / 2
    for _ in range(3):
        faded = shapes * np.exp(-((np.arange(length) / (1.5 * period)) ** 2))
        likeness = np.fft.irfft((np.abs(np.fft.rfft(faded, 2 * length)) ** 2).sum(axis=0))
        lag = int(np.argmax(likeness[:length] <= 0)) or length // 4
        period = min(max(4 * lag - 2, 8), length)
    return int(period)


def _first_motions(
    record: Record, rows: Integers, live: Mask, picks: Integers, period: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each station's principal readings, their noise and waveform, and its sensors' noise RMS."""
    early = _NOISE_WINDOWS * period + period // 4
    cut = _cut(record, rows, picks, early, period) * live[..., None]
    # Near the source, the shear wave follows within a period.
    lengths = np.maximum(0.7 * (picks + record.delay_s / record.dt_s), period / 2)
    arrival = cut[..., early:] * (np.arange(period) < lengths[:, None])[:, None, :]
    values, vectors = np.linalg.eigh(arrival @ arrival.swapaxes(1, 2))
    readings, power = vectors[..., -1], np.maximum(values[:, -1], 1e-300)
    waveforms = (readings[:, None, :] @ arrival)[:, 0]

    quiet = cut[..., : _NOISE_WINDOWS * period].reshape(*rows.shape, _NOISE_WINDOWS, period)
    real = np.arange(_NOISE_WINDOWS) * period >= (early - picks)[:, None]
    windows = real.sum(axis=1)
    # What each stretch of noise would have done to the direction, had it come with the wave.
    nudges = np.einsum("snwt,st->snw", quiet, waveforms / power[:, None]) * real[:, None, :]
    variance = (nudges**2).sum(axis=(1, 2)) / np.maximum(windows * live.sum(axis=1), 1)
    levels = np.sqrt((quiet.var(axis=-1) * real[:, None, :]).sum(-1) / windows.clip(1)[:, None])
    # Motion across the arrival that the noise doesn't explain is the wave's own scatter.
    scattered = values[:, -3] - period * (levels**2).max(axis=1)
    rough = np.where(windows > 0, scattered / 2, values[:, -2] / 4) / power
    linear = (values[:, -1] > 0) & (values[:, -2] < _LEAST_RECTILINEAR * power)
    noise = np.where(linear, np.sqrt(np.maximum(variance, rough)), np.inf)
    return readings, noise, waveforms, np.where((windows > 1)[:, None], levels, np.nan)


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
    runs = sliding_window_view(np.pad(np.abs(known_deg), _NEIGHBOURS, "reflect"), 7)
    trusted[sharp] = np.sort(runs, axis=1)[:, 2] < WORST_SPREAD_DEG
    trusted &= max(abs(error_deg), scatter_deg) < WORST_SPREAD_DEG
    return np.array([error_deg, scatter_deg]), trusted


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
    return balance_db
