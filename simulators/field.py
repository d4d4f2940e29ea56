"""Geophones on the simulated earth: what a recorder digitizes, with noise and faults."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processing.arrays import Floats
from processing.record import EAST, NORTH, UP, Axis
from processing.times import SECOND_NS
from simulators.earth import Blast, Earth

FULL_SCALE = 2**23 - 1
RINGING_S = 2.5
"""How long the ground moves after a shot."""
THREE_COMPONENTS = (("DPZ", UP), ("DPN", NORTH), ("DPE", EAST))
_NOISE_SAMPLES = 1_000_003
_LONGEST_READ = 65_536
_SPIKE_INTERVAL_S = 0.37

FaultKind = Literal[
    "dead", "weak", "noisy", "clipped", "spiky", "mains", "reversed", "rotated", "swapped"
]


@dataclass(frozen=True)
class Site:
    """A station as it really stands."""

    code: str
    x_m: float
    y_m: float = 0.0
    sensors: tuple[tuple[str, Axis], ...] = THREE_COMPONENTS


@dataclass
class SensorFault:
    kind: FaultKind
    station: str
    sensor: int = 0
    """Its place in the station. `rotated` turns them all, and `swapped` exchanges the last two."""
    amount: float | None = None
    """Degrees for `rotated`, hertz for `mains`, and a factor for `weak` and `noisy`."""
    start_ns: int = 0
    end_ns: int = 2**62


@dataclass
class Ground:
    """The earth and all that has happened on it, which several recorders may share."""

    earth: Earth = field(default_factory=Earth)
    blasts: list[Blast] = field(default_factory=list)
    faults: list[SensorFault] = field(default_factory=list)

    def fire(self, blast: Blast) -> float:
        """Set off a shot, which must not lie in the past, and return its uphole time."""
        self.blasts.append(blast)
        return float(self.earth.first_break_s(np.zeros(1), blast.depth_m)[0])


class Field:
    """The `Signals` of some sites."""

    def __init__(
        self,
        ground: Ground,
        sites: Sequence[Site],
        rate_hz: int = 1000,
        seed: int = 0,
        noise_counts: float = 25.0,
        origin_s: int = 0,
    ) -> None:
        """Noise counts from `origin_s`, so that a seed gives the same records on any day."""
        self._origin = origin_s * rate_hz
        self.ground = ground
        self.sites = tuple(sites)
        self.rate_hz = rate_hz
        self.streams = tuple(f"XX.{s.code}..{channel}" for s in sites for channel, _ in s.sensors)
        self._site_of = np.repeat(np.arange(len(sites)), [len(site.sensors) for site in sites])
        self._axes = np.array([_vector(axis) for site in sites for _, axis in site.sensors])
        self._rows = {s.code: np.flatnonzero(self._site_of == i) for i, s in enumerate(sites)}
        random = np.random.default_rng(seed)
        # Each channel reads one long ring of noise from a place of its own.
        ring = np.convolve(random.normal(size=_NOISE_SAMPLES), [0.3, 0.64, 0.64, 0.3], "same")
        self._noise = noise_counts * np.resize(ring, _NOISE_SAMPLES + _LONGEST_READ).astype("f4")
        self._noise_starts = random.permutation(len(self.streams)) * (
            _NOISE_SAMPLES // len(self.streams)
        )
        self._noise_counts = noise_counts
        self._coupling = np.exp(random.normal(0, 0.06, len(sites)))[self._site_of]
        self._shaking = lru_cache(maxsize=2)(self._compute_shaking)

    def read(self, first: int, count: int) -> NDArray[np.int32]:
        if count > _LONGEST_READ:
            starts = range(first, first + count, _LONGEST_READ)
            return np.hstack([self.read(s, min(_LONGEST_READ, first + count - s)) for s in starts])
        noise = sliding_window_view(self._noise, count)[
            (self._noise_starts + first - self._origin) % _NOISE_SAMPLES
        ]
        values = noise.copy()
        ringing = round(RINGING_S * self.rate_hz)
        for blast in self.ground.blasts:
            at = self._index_at(blast.time_ns) - first
            low, high = max(at, 0), min(at + ringing, count)
            if low < high:
                values[:, low:high] += self._shaking(blast)[:, low - at : high - at]
        for fault in self.ground.faults:
            low = max(self._index_at(fault.start_ns) - first, 0)
            high = min(self._index_at(fault.end_ns) - first, count)
            if low < high and fault.station in self._rows:
                self._spoil(fault, values[:, low:high], noise[:, low:high], first + low)
        counts: NDArray[np.int32] = np.rint(values.clip(-FULL_SCALE, FULL_SCALE)).astype(np.int32)
        return counts

    def _index_at(self, time_ns: int) -> int:
        """The first sample at or after a time."""
        return -(-time_ns * self.rate_hz // SECOND_NS)

    def _compute_shaking(self, blast: Blast) -> Floats:
        lag_ns = self._index_at(blast.time_ns) * SECOND_NS // self.rate_hz - blast.time_ns
        times_s = lag_ns / SECOND_NS + np.arange(round(RINGING_S * self.rate_hz)) / self.rate_hz
        positions_m = np.array([(site.x_m, site.y_m) for site in self.sites])
        motion = self.ground.earth.motion(blast, positions_m, times_s)
        axes = (self._axes * self._coupling[:, None]).astype(np.float32)
        shaking: Floats = np.einsum("ck,ckt->ct", axes, motion[self._site_of])
        return shaking

    def _spoil(self, fault: SensorFault, values: Floats, noise: Floats, first: int) -> None:
        rows = self._rows[fault.station]
        row = rows[min(fault.sensor, len(rows) - 1)]
        index = first - self._origin + np.arange(values.shape[1])
        match fault.kind:
            case "dead":
                values[row] = 0
            case "weak":
                values[row] *= fault.amount or 0.04
            case "noisy":
                values[row] += (fault.amount or 40) * noise[row]
            case "clipped":
                values[row] = values[row].clip(-40 * self._noise_counts, 40 * self._noise_counts)
            case "spiky":
                values[row, index % round(_SPIKE_INTERVAL_S * self.rate_hz) == 0] += 3e5
            case "mains":
                phase = index % (1000 * self.rate_hz) / self.rate_hz * (fault.amount or 50)
                values[row] += 50 * self._noise_counts * np.sin(2 * np.pi * phase)
            case "reversed":
                values[row] *= -1
            case "swapped":
                values[rows[-2:]] = values[rows[-2:][::-1]]
            case "rotated":
                angle = math.radians(fault.amount or 30)
                cos, sin = math.cos(angle), math.sin(angle)
                turned = self._axes[rows] @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
                mixing = turned @ np.linalg.pinv(self._axes[rows])
                values[rows] = (mixing[:, :, None] * values[rows]).sum(axis=1)


def _vector(axis: Axis) -> tuple[float, float, float]:
    azimuth, tilt = math.radians(axis.azimuth_deg), math.radians(axis.tilt_deg)
    flat = axis.gain * math.cos(tilt)
    return flat * math.sin(azimuth), flat * math.cos(azimuth), axis.gain * math.sin(tilt)
