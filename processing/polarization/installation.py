"""An installation is a table of axes. Vectors are east, north and up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Mask
from processing.errors import InputError
from processing.record import DOWN, EAST, NORTH, UP, Axis

BEST_TILT_DEG = math.degrees(math.atan(math.sqrt(0.5)))
"""The tilt at which an even cone is equally sensitive in all directions."""
MAX_SENSORS = 64
# Beyond this, a 1 % error of gain can turn a direction by 30°.
_WORST_CONDITION = 50.0


def cone(count: int, tilt_deg: float = BEST_TILT_DEG) -> tuple[Axis, ...]:
    """Sensors of one tilt, spread evenly from north."""
    return tuple(Axis(360 * index / count, tilt_deg) for index in range(count))


def shown_cone(count: int, tilt_deg: float) -> tuple[Axis, ...]:
    """A cone that the user asked for."""
    if not (3 <= count <= MAX_SENSORS and abs(tilt_deg) < 90):
        raise InputError(
            f"A cone has 3 to {MAX_SENSORS} sensors and a tilt under 90°, not {count} at "
            f"{tilt_deg:g}°."
        )
    return cone(count, tilt_deg)


def inline_crossline(line_azimuth_deg: float) -> tuple[Axis, ...]:
    """SEG's frame: in line, 90° clockwise from that, and down."""
    return Axis(line_azimuth_deg % 360, 0.0), Axis((line_azimuth_deg + 90) % 360, 0.0), DOWN


def parse_axes(text: str) -> tuple[Axis, ...]:
    """Axes from `AZ/TILT,...`, letters such as `ZNE`, `triaxial`, `cone:N:TILT` or `inline:AZ`."""
    letters = {"z": UP, "n": NORTH, "e": EAST}
    name, *values = text.strip().lower().split(":")
    try:
        if name == "triaxial" and not values:
            axes = cone(3)
        elif name == "cone" and len(values) in (1, 2):
            axes = cone(min(int(values[0]), MAX_SENSORS + 1), *map(float, values[1:]))
        elif name == "inline" and len(values) == 1:
            axes = inline_crossline(float(values[0]))
        elif sorted(name) == sorted(letters):
            axes = tuple(letters[letter] for letter in name)
        else:
            pairs = [entry.split("/") for entry in text.strip(", ").split(",")]
            axes = tuple(Axis(float(azimuth), float(tilt)) for azimuth, tilt in pairs)
    except ValueError:
        raise InputError(
            f"--axes: can't read '{text}'. Give azimuth/tilt in degrees for each sensor, as in "
            "0/90,0/0,90/0, or ZNE, triaxial, cone:N:TILT or inline:AZIMUTH."
        ) from None
    if len(axes) > MAX_SENSORS:
        raise InputError(f"--axes: a station can have at most {MAX_SENSORS} sensors.")
    for number, axis in enumerate(axes, 1):
        if not (math.isfinite(axis.azimuth_deg) and abs(axis.tilt_deg) <= 90):
            raise InputError(
                f"--axes: sensor {number} has no direction. Its azimuth comes first, then its tilt "
                "above the horizontal, from -90 to 90."
            )
    if not spans_space(axis_matrix(axes)):
        raise InputError(
            "--axes: these axes don't span three dimensions, so they can give no direction. "
            "It takes three sensors that don't lie in one plane."
        )
    return axes


def unit_vectors(azimuth_deg: Floats | float, tilt_deg: Floats | float) -> Floats:
    """(cos ψ sin ω, cos ψ cos ω, sin ψ), along a new last axis."""
    azimuth, tilt = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(tilt_deg))
    level = np.cos(tilt)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(tilt)], axis=-1)


def axis_matrix(axes: Sequence[Axis]) -> Floats:
    """A, whose rows are the axes times their gains: the readings are A times the motion."""
    table = np.array([(a.azimuth_deg, a.tilt_deg, a.gain) for a in axes], float).reshape(-1, 3)
    matrix: Floats = unit_vectors(table[:, 0], table[:, 1]) * table[:, 2:]
    return matrix


def axes_of(matrix: Floats) -> tuple[Axis, ...]:
    """The inverse of `axis_matrix`, to a tenth of a degree."""
    axes = []
    for east, north, up in matrix.tolist():
        tilt_deg = round(math.degrees(math.atan2(up, math.hypot(east, north))), 1) + 0.0
        azimuth_deg = round(math.degrees(math.atan2(east, north)) % 360, 1) % 360
        gain = round(math.hypot(east, north, up), 3)
        axes.append(Axis(azimuth_deg if abs(tilt_deg) < 90 else 0.0, tilt_deg, gain))
    return tuple(axes)


def condition_number(matrix: Floats) -> float:
    """How much worse the installation sees its worst direction than its best; gains aside."""
    if len(matrix) < 3:
        return math.inf
    sizes = np.linalg.svd(matrix / np.linalg.norm(matrix, axis=1)[:, None], compute_uv=False)
    return float(sizes[0] / sizes[2]) if sizes[2] > 1e-12 else math.inf


def spans_space(matrix: Floats) -> bool:
    return condition_number(matrix) < _WORST_CONDITION


def leftover_projector(matrix: Floats) -> Floats:
    """I - A A⁺: it keeps the part of the readings that no ground motion explains."""
    projector: Floats = np.eye(matrix.shape[-2]) - matrix @ np.linalg.pinv(matrix)
    return projector


@dataclass(frozen=True, eq=False)
class GroundMotion:
    motion: Floats
    """East, north and up, by samples."""
    residual: float | None
    """The RMS of what is left over, as a share of the readings'; None with three sensors."""


def ground_motion(readings: Floats, matrix: Floats, live: Mask | None = None) -> GroundMotion:
    """The least-squares motion u = A⁺ s, from the `live` sensors' rows of `readings`."""
    if live is not None:
        readings, matrix = readings[live], matrix[live]
    if not spans_space(matrix):
        raise InputError("the live sensors don't span three dimensions, so give no direction.")
    values = np.asarray(readings, float)
    motion = np.linalg.pinv(matrix) @ values
    size = np.linalg.norm(values)
    if len(matrix) == 3 or not size:
        return GroundMotion(motion, None)
    return GroundMotion(motion, float(np.linalg.norm(values - matrix @ motion) / size))
