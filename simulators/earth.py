"""A flat-layered earth, and the ground motion that a shot makes on it.

Travel times come from Snell's law, ray by ray. Amplitudes are only plausible: spreading,
absorption and normal-incidence reflection coefficients.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pydantic import Field

from processing.arrays import Floats
from processing.settings import Settings

_AIR_M_S = 340.0
_VP_OVER_VS = 2.0
_WAVELET_S = 0.09
# Frequency (Hz), phase velocity (m/s) and weight: the ground roll is dispersive.
_ROLL_MODES = ((12.0, 290.0, 1.0), (17.0, 262.0, 0.9), (23.0, 240.0, 0.5))
_ROLL_GROUP_M_S = (280.0, 200.0)
_ROLL_H_OVER_V = 0.68

Wavelet = Callable[[Floats], Floats]


class Earth(Settings):
    velocities_m_s: tuple[float, ...] = (600.0, 1800.0, 2300.0, 2900.0, 3700.0)
    """From the weathered layer down to the basement."""
    thicknesses_m: tuple[float, ...] = (8.0, 200.0, 200.0, 290.0)
    diffractors_m: tuple[tuple[float, float], ...] = ((240.0, 310.0),)
    """The x and the depth of each point scatterer."""
    frequency_hz: float = Field(45.0, gt=0)

    def model_post_init(self, _context: object) -> None:
        if len(self.velocities_m_s) != len(self.thicknesses_m) + 1 or not self.thicknesses_m:
            raise ValueError("there must be one velocity more than thicknesses, and two or more")
        if min(self.velocities_m_s + self.thicknesses_m) <= 0:
            raise ValueError("velocities and thicknesses must be above zero")

    def ray(
        self, depths_m: tuple[float, float], offsets_m: Floats, legs: int
    ) -> tuple[Floats, Floats]:
        """Times and ray parameters from the second depth up to the surface, by offset.

        With two `legs`, the ray first goes down there from a source at the first depth.
        """
        source_m, bottom_m = depths_m
        tops_m = np.concatenate([[0.0], np.cumsum(self.thicknesses_m), [np.inf]])
        crossed_m = np.diff(np.clip(tops_m, 0, bottom_m))
        if legs == 2:
            crossed_m = crossed_m + np.diff(np.clip(tops_m, source_m, bottom_m))
        speeds = np.array(self.velocities_m_s)[crossed_m > 0]
        crossed_m = crossed_m[crossed_m > 0]
        slowness = np.sin(np.linspace(0, np.pi / 2, 2000, endpoint=False)) / speeds.max()
        cosines = np.sqrt(1 - (slowness[:, None] * speeds) ** 2)
        reach_m = (crossed_m * slowness[:, None] * speeds / cosines).sum(axis=1)
        times_s = (crossed_m / (speeds * cosines)).sum(axis=1)
        return np.interp(offsets_m, reach_m, times_s), np.interp(offsets_m, reach_m, slowness)

    def reflection_times_s(self, source_depth_m: float = 0.0) -> list[float]:
        """At zero offset, for the interfaces below the weathered layer's base."""
        depths_m = np.cumsum(self.thicknesses_m)[1:]
        return [float(self.ray((source_depth_m, z), np.zeros(1), 2)[0][0]) for z in depths_m]

    def first_arrivals(self, offsets_m: Floats, depth_m: float) -> list[tuple[Floats, Floats]]:
        """Times and ray parameters of the direct wave and each head wave; inf where none comes."""
        speeds = np.array(self.velocities_m_s)
        slant_m = np.hypot(offsets_m, depth_m)
        waves = [(slant_m / speeds[0], offsets_m / np.maximum(slant_m, 1e-9) / speeds[0])]
        crossed_m = 2 * np.array(self.thicknesses_m)
        crossed_m[0] -= depth_m
        for layer, speed in enumerate(speeds[1:], 1):
            if speed > speeds[:layer].max():
                angles = np.arcsin(speeds[:layer] / speed)
                intercept_s = (crossed_m[:layer] * np.cos(angles) / speeds[:layer]).sum()
                emerged = offsets_m >= (crossed_m[:layer] * np.tan(angles)).sum()
                times_s = np.where(emerged, offsets_m / speed + intercept_s, np.inf)
                waves.append((times_s, np.full(len(offsets_m), 1 / speed)))
        return waves

    def first_break_s(self, offsets_m: Floats, depth_m: float) -> Floats:
        waves = self.first_arrivals(offsets_m, self._within_top_layer(depth_m))
        first_s: Floats = np.minimum.reduce([times_s for times_s, _ in waves])
        return first_s

    def motion(self, blast: "Blast", stations_m: Floats, times_s: Floats) -> Floats:
        """Counts east, north and up, by station and time, at even times after the blast."""
        away_m = stations_m - (blast.x_m, blast.y_m)
        offsets_m = np.hypot(*away_m.T)
        canvas = _Canvas(times_s, len(offsets_m), self.velocities_m_s[0] / _VP_OVER_VS)
        away = _unit(away_m)
        depth_m = self._within_top_layer(blast.depth_m)
        onset, ricker = _onset(1.2 * self.frequency_hz), _ricker(self.frequency_hz)
        for index, (arrival_s, slowness) in enumerate(self.first_arrivals(offsets_m, depth_m)):
            if index == 0:
                size = 9e6 * np.exp(-offsets_m / 30) / (2 + offsets_m)
            else:
                size = 6e6 / (15 + offsets_m) ** 1.4
            canvas.add_p(arrival_s, size, slowness, away, onset)
        interfaces = zip(np.cumsum(self.thicknesses_m), pairwise(self.velocities_m_s), strict=True)
        for bottom_m, (above, below) in list(interfaces)[1:]:
            arrival_s, slowness = self.ray((depth_m, bottom_m), offsets_m, 2)
            size = 1e4 * (below - above) / (below + above) / arrival_s
            canvas.add_p(arrival_s, size, slowness, away, ricker)
        for x_m, z_m in self.diffractors_m:
            down_s, _ = self.ray((0, z_m), np.hypot([blast.x_m - x_m], blast.y_m), 1)
            scattered_m = stations_m - (x_m, 0.0)
            up_s, slowness = self.ray((0, z_m), np.hypot(*scattered_m.T), 1)
            arrival_s = down_s - depth_m / self.velocities_m_s[0] + up_s
            canvas.add_p(arrival_s, 600 / arrival_s, slowness, _unit(scattered_m), ricker)
        air_s = offsets_m / _AIR_M_S + depth_m / self.velocities_m_s[0]
        canvas.add_p(air_s, 1.5e5 / (5 + offsets_m), np.zeros_like(air_s), away, _onset(130.0))
        canvas.add_ground_roll(offsets_m, air_s, away)
        canvas.motion *= blast.strength
        return canvas.motion

    def _within_top_layer(self, depth_m: float) -> float:
        return min(depth_m, 0.95 * self.thicknesses_m[0])


@dataclass(frozen=True)
class Blast:
    """A shot as it really happened."""

    time_ns: int
    x_m: float
    y_m: float = 0.0
    depth_m: float = 0.0
    strength: float = 1.0


class _Canvas:
    def __init__(self, times_s: Floats, stations: int, shear_m_s: float) -> None:
        self.times_s = times_s
        self.motion = np.zeros((stations, 3, len(times_s)), np.float32)
        self._shear_m_s = shear_m_s

    def add_p(
        self, arrival_s: Floats, size: Floats, slowness: Floats, away: Floats, wavelet: Wavelet
    ) -> None:
        """A P wave moves the free surface up and away, at the apparent angle of incidence."""
        incidence = 2 * np.arcsin(np.minimum(self._shear_m_s * slowness, 1))
        direction = np.column_stack([away * np.sin(incidence)[:, None], np.cos(incidence)])
        reach = round(_WAVELET_S / (self.times_s[1] - self.times_s[0])) + 1
        columns = np.searchsorted(self.times_s, arrival_s)[:, None] + np.arange(-reach // 2, reach)
        rows, within = np.nonzero((columns >= 0) & (columns < len(self.times_s)))
        columns = columns[rows, within]
        values = size[rows] * wavelet(self.times_s[columns] - arrival_s[rows])
        self.motion[rows, :, columns] += direction[rows] * values[:, None]

    def add_ground_roll(self, offsets_m: Floats, not_before_s: Floats, away: Floats) -> None:
        """Retrograde: at the top of its ellipse the ground moves toward the source."""
        starts_s = np.maximum(offsets_m / _ROLL_GROUP_M_S[0], not_before_s)
        near = np.flatnonzero(starts_s < self.times_s[-1])
        x_m, starts_s = offsets_m[near, None], starts_s[near, None]
        progress = (self.times_s - starts_s) / (x_m / _ROLL_GROUP_M_S[1] + 0.15 - starts_s)
        envelope = np.sin(np.pi * np.clip(progress, 0, 1)) ** 2
        envelope *= 1.5e5 * np.exp(-x_m / 110) / np.sqrt(5 + x_m)
        wave = envelope * sum(
            weight * np.exp(2j * np.pi * hz * (self.times_s - x_m / speed))
            for hz, speed, weight in _ROLL_MODES
        )
        self.motion[near, 2] += wave.real
        self.motion[near, :2] -= _ROLL_H_OVER_V * away[near, :, None] * wave.imag[:, None]


def _unit(vectors: Floats) -> Floats:
    unit: Floats = vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[:, None]
    return unit


def _onset(frequency_hz: float) -> Wavelet:
    """Silent until its arrival time, and positive first."""

    def wavelet(lag_s: Floats) -> Floats:
        cycles = np.maximum(lag_s, 0) * frequency_hz
        values: Floats = 1.6 * np.sin(2 * np.pi * cycles) * np.exp(-1.8 * cycles)
        return values

    return wavelet


def _ricker(frequency_hz: float) -> Wavelet:
    """Centred on its arrival time."""

    def wavelet(lag_s: Floats) -> Floats:
        square = (np.pi * frequency_hz * lag_s) ** 2
        values: Floats = (1 - 2 * square) * np.exp(-square)
        return values

    return wavelet
