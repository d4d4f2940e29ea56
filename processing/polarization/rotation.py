"""Gathers of the ground's motion: vertical, radial and transverse; without ground roll; and the
sum and difference of opposite blows."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.polarization.health import silent_sensors
from processing.polarization.installation import ground_motion, spans_space, unit_vectors
from processing.polarization.measuring import Band, filtered
from processing.polarization.stations import Station, oriented_stations, readings_of
from processing.record import UP, Axis, Record

COMPONENTS = ("vertical", "radial", "transverse")
# Motion is kept up to the first ellipticity, and all gone from the second.
_LINEAR, _ELLIPTICAL = 0.2, 0.45
_ROLL_PERIODS = 4


@dataclass(frozen=True, eq=False)
class Motions:
    stations: list[Station]
    motions: Floats
    """Stations by east, north and up, by samples. NaN where a station can't give it."""

    def rotated(self) -> Floats:
        """Stations by `COMPONENTS` by samples, each by its own direction from the source.

        Radial points away from the source, and transverse 90° clockwise from that.
        """
        travel_deg = np.array([station.source_azimuth_deg + 180 for station in self.stations])
        if np.isnan(travel_deg).all():
            raise InputError(
                "the direction to the source is unknown. Give --source-azimuth, or the positions."
            )
        level = unit_vectors(travel_deg[:, None] + [0.0, 90.0], 0.0).astype(self.motions.dtype)
        return np.concatenate([self.motions[:, 2:], level @ self.motions], axis=1)


def motions_of(
    record: Record, source_azimuth_deg: float | None = None, band: Band | None = None
) -> Motions:
    """Dead sensors, and those with gaps, are left out as long as the others span space."""
    stations = oriented_stations(record, source_azimuth_deg)
    motions = np.full((len(stations), 3, record.samples.shape[1]), np.nan, np.float32)
    for motion, station in zip(motions, stations, strict=True):
        raw = readings_of(record, station)
        live, gaps = ~silent_sensors(raw), np.isnan(raw)
        whole = live & ~gaps.any(axis=1)
        if not whole.all() and spans_space(station.matrix[whole]):
            live = whole
        if live.all() or spans_space(station.matrix[live]):
            readings = filtered(raw, record.dt_s, band)
            readings -= np.median(readings, axis=1, keepdims=True)
            motion[:] = ground_motion(readings, station.matrix, live).motion
            motion[:, gaps[live].any(axis=0)] = np.nan
    return Motions(stations, motions)


def rotated_record(record: Record, motions: Motions) -> Record:
    """Three traces for each station, with the axes that they now have."""
    traces = []
    for station in motions.stations:
        first = record.traces[station.rows[0]]
        level = [(station.source_azimuth_deg + turn_deg) % 360 for turn_deg in (180, 270)]
        axes = [UP, *(Axis(deg, 0.0) if np.isfinite(deg) else None for deg in level)]
        for letter, axis in zip("ZRT", axes, strict=True):
            stream = first.stream and first.stream[:-1] + letter
            traces.append(replace(first, stream=stream, axis=axis, scale=1.0, killed=False))
    samples = motions.rotated().reshape(len(traces), -1)
    return replace(record, samples=samples, traces=tuple(traces), other_rates=())


def dominant_period(motions: Floats) -> float:
    """In samples, of the strongest motion: in a shot record, the ground roll."""
    some = np.nan_to_num(motions[:: len(motions) // 32 + 1])
    power = (np.abs(np.fft.rfft(some)[..., 1:]).astype(float) ** 2).sum(axis=1)
    shares = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)
    return int(motions.shape[-1]) / (1 + int(np.searchsorted(np.cumsum(shares), shares.sum() / 2)))


def without_ground_roll(motions: Motions) -> Motions:
    """Mute elliptical motion, cell by cell in time and frequency.

    So a linear wave survives under the ground roll wherever their frequencies differ.
    """
    count = motions.motions.shape[-1]
    width = min(max(round(_ROLL_PERIODS * dominant_period(motions.motions)), 16), count)
    if width < 16:
        raise InputError("the record is too short for the polarization filter.")
    from scipy import signal  # It takes longer to load than all the rest of the console.

    transform = signal.ShortTimeFFT(signal.get_window("hann", width), width // 4, 1.0)
    kept = np.empty_like(motions.motions)
    for target, motion in zip(kept, motions.motions, strict=True):
        cells = transform.stft(np.nan_to_num(motion).astype(float))
        power = (np.abs(cells) ** 2).sum(axis=0) + 1e-300
        # For axes a and b, |U·U| / |U|² is (a² - b²) / (a² + b²).
        linearity = np.minimum(np.abs((cells**2).sum(axis=0)) / power, 1)
        ellipticity = np.sqrt((1 - linearity) / (1 + linearity))
        weights = np.interp(ellipticity, [_LINEAR, _ELLIPTICAL], [1.0, 0.0])
        target[:] = transform.istft(cells * weights, k1=count) + 0 * motion
    return replace(motions, motions=kept)


@dataclass(frozen=True, eq=False)
class Blows:
    sum: Record
    """Half the sum: what both blows share, the P waves."""
    difference: Record
    """Half the first less the second: what reverses with the blow, the shear waves."""
    strength_ratio: float
    """The first blow's amplitude over the second's, which was scaled by it."""
    likeness: Floats
    """Each trace's correlation between the blows: near -1 for a clean shear wave."""


def opposite_blows(first: Record, second: Record) -> Blows:
    """The traces may be of any kind: a shear-wave crew often lays only cross-line geophones."""
    layouts = [[(t.station, t.axis, t.kind) for t in record.traces] for record in (first, second)]
    if layouts[0] != layouts[1]:
        raise InputError("the two blows were recorded on different spreads.")
    if first.dt_s != second.dt_s or abs(first.delay_s - second.delay_s) > first.dt_s / 2:
        raise InputError("the two blows differ in their sample interval or their delay.")
    count = min(first.samples.shape[1], second.samples.shape[1])
    one, other = (record.amplitudes[:, :count].astype(float) for record in (first, second))
    one, other = (values - values.mean(axis=1, keepdims=True) for values in (one, other))
    sizes = np.linalg.norm(one, axis=1), np.linalg.norm(other, axis=1)
    live = first.seismic & second.seismic & (sizes[0] > 0) & (sizes[1] > 0)
    if not live.any():
        raise InputError("the two blows have no live trace in common.")
    ratio = float(np.median(sizes[0][live] / sizes[1][live]))
    likeness = (one * other).sum(axis=1) / np.where(live, sizes[0] * sizes[1], np.nan)
    whole = np.isfinite(first.samples[:, :count]) & np.isfinite(second.samples[:, :count])
    traces = tuple(replace(trace, scale=1.0) for trace in first.traces)
    halves = (
        np.where(whole & live[:, None], (one + sign * ratio * other) / 2, np.nan)
        for sign in (1, -1)
    )
    total, difference = (
        replace(first, samples=half.astype(np.float32), traces=traces, other_rates=())
        for half in halves
    )
    return Blows(total, difference, ratio, likeness)
