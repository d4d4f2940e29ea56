"""The first period after the first break, for all of a shot's stations at once."""

import numpy as np

from processing.arrays import Floats, Integers, Mask
from processing.polarization.installation import unit_vectors
from processing.polarization.stations import Station
from processing.record import Record
from processing.traces.inspection import Inspection

_NOISE_WINDOWS = 5
_PERIOD_STATIONS = 48
_LEAST_RECTILINEAR = 0.3


def station_picks_s(inspection: Inspection, rows: Integers) -> Floats:
    """The earliest first break of each row of `rows`, which -1 pads."""
    picks_s: Floats = np.fmin.reduce(np.where(rows < 0, np.nan, inspection.first_break_s[rows]), -1)
    return picks_s


def first_arrival_windows(
    record: Record, inspection: Inspection, stations: list[Station]
) -> list[slice | None]:
    """About a period from each station's first break, if it has one."""
    rows, axes = sensor_tables(stations)
    picks = (station_picks_s(inspection, rows) - record.delay_s) / record.dt_s
    count = record.samples.shape[1]
    picked = (picks >= 0) & (picks < count - 8)
    picks = np.rint(np.where(picked, picks, 0)).astype(int)
    matrices = unit_vectors(axes[..., 0], axes[..., 1]) * (rows >= 0)[..., None]
    period = arrival_period(record, rows[picked], picks[picked], np.linalg.pinv(matrices[picked]))
    return [
        slice(max(pick - period // 8, 0), min(pick + period + period // 4, count)) if has else None
        for pick, has in zip(picks.tolist(), picked, strict=True)
    ]


def sensor_tables(stations: list[Station]) -> tuple[Integers, Floats]:
    """Each station's rows, which -1 pads, and their azimuths, tilts and gains."""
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


def arrival_period(record: Record, rows: Integers, picks: Integers, inverses: Floats) -> int:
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


def first_motions(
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
