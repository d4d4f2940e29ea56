"""The ways in which a station can differ from its table of axes."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np
import scipy

from processing.arrays import Floats
from processing.polarization.installation import axis_matrix, unit_vectors
from processing.record import Axis

_PLANTING_DEG = (-6.0, -3.0, 0.0, 3.0, 6.0)
_TILTS_DEG = (3, 6, 9, 12, 15, 18, 22, 26, 30, 35, 42)
_GAINS_DB = (-34, -28, -24, -20, -17, -14, *range(-12, 0), *range(1, 13), 15, 18, 24)
_MOST_SWAPPED_SENSORS = 12


class FaultKind(StrEnum):
    ROTATED = "rotated"
    TILTED = "tilted"
    REVERSED = "reversed"
    SWAPPED = "swapped"
    GAIN = "gain"


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    sensors: tuple[int, ...] = ()
    """Counted from 0; none for a fault of the whole case."""
    rotation_deg: float = 0.0
    """Clockwise, seen from above. A wiring fault is tried with small ones too."""
    tilt_deg: float = 0.0
    toward_deg: float = 0.0
    """The azimuth toward which the case's top leans."""
    gain_db: float = 0.0

    @property
    def cause(self) -> tuple[FaultKind, tuple[int, ...]]:
        """What the crew would look for, whatever its size."""
        return self.kind, self.sensors

    @property
    def surprise(self) -> float:
        """The log-likelihood that it must earn: more for a fault whose free sizes fit anything."""
        if self.kind in (FaultKind.REVERSED, FaultKind.SWAPPED):
            return (self.rotation_deg / 3) ** 2 / 2
        # Undoing a high gain would quieten any miss along that sensor.
        return 1.0 if self.kind is FaultKind.ROTATED else 6.0 + max(self.gain_db, 0) / 3

    def true_matrix(self, matrix: Floats) -> Floats:
        """The axes as they stand with this fault, channel by channel."""
        rows, sensors = matrix.copy(), list(self.sensors)
        rows[sensors] = rows[sensors[::-1]] * 10 ** (self.gain_db / 20)
        if self.kind is FaultKind.REVERSED:
            rows[sensors] *= -1
        hinge = self.tilt_deg * unit_vectors(self.toward_deg - 90, 0.0)
        turn = scipy.spatial.transform.Rotation.from_rotvec(
            hinge - [0, 0, self.rotation_deg], degrees=True
        )
        turned: Floats = rows @ turn.as_matrix().T
        return turned

    def without_planting_error(self) -> "Fault":
        return self if self.kind is FaultKind.ROTATED else replace(self, rotation_deg=0.0)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Every fault that is tried on an installation. The first is none at all."""

    faults: list[Fault]
    matrices: Floats
    """With rows of zeros for the sensors that are not live."""

    @cached_property
    def inverses(self) -> Floats:
        return np.linalg.pinv(self.matrices)

    @cached_property
    def surprises(self) -> Floats:
        return np.array([fault.surprise for fault in self.faults])

    @cached_property
    def gains_db(self) -> Floats:
        """By fault and sensor."""
        gains_db = np.zeros(self.matrices.shape[:2])
        for row, fault in zip(gains_db, self.faults, strict=True):
            row[list(fault.sensors)] = fault.gain_db
        return gains_db


@lru_cache(maxsize=128)
def candidates(axes: tuple[Axis, ...], live: tuple[bool, ...]) -> Candidates:
    sensors = [sensor for sensor, alive in enumerate(live) if alive]
    pairs = combinations(sensors, 2) if len(sensors) <= _MOST_SWAPPED_SENSORS else ()
    wirings = [Fault(FaultKind.REVERSED, (sensor,)) for sensor in sensors]
    wirings += [Fault(FaultKind.SWAPPED, pair) for pair in pairs]
    faults = [
        Fault(FaultKind.ROTATED, rotation_deg=angle_deg)
        for angle_deg in (*range(0, 181, 2), *range(-178, 0, 2))
    ]
    faults += [replace(one, rotation_deg=deg) for one in wirings for deg in _PLANTING_DEG]
    faults += [
        Fault(FaultKind.TILTED, tilt_deg=tilt_deg, toward_deg=toward_deg)
        for tilt_deg in _TILTS_DEG
        for toward_deg in range(0, 360, 15)
    ]
    faults += [
        Fault(FaultKind.GAIN, (sensor,), gain_db=gain_db)
        for sensor in sensors
        for gain_db in _GAINS_DB
    ]
    matrix = axis_matrix(axes)
    matrices = np.array([fault.true_matrix(matrix) for fault in faults])
    return Candidates(faults, matrices * np.array(live)[:, None])
