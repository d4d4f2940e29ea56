"""Covariance attributes in a sliding window (Flinn 1965; Jurkevics 1988)."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.compiled import kernel
from processing.polarization.directions import azimuth_of, incidence_of


@dataclass(frozen=True, eq=False)
class Attributes:
    """A value for each window; NaN where it holds no motion."""

    eigenvalues: Floats
    """λ1 ≥ λ2 ≥ λ3, along the last axis."""
    axis: Floats
    """The principal axis, turned up."""

    @property
    def azimuth_deg(self) -> Floats:
        """Of the axis: where a P wave travels."""
        return azimuth_of(self.axis)

    @property
    def incidence_deg(self) -> Floats:
        return incidence_of(self.axis)

    @property
    def rectilinearity(self) -> Floats:
        return rectilinearity_of(self.eigenvalues)

    @property
    def planarity(self) -> Floats:
        return planarity_of(self.eigenvalues)


def rectilinearity_of(eigenvalues: Floats) -> Floats:
    """1 - (λ2 + λ3) / 2 λ1, after Jurkevics."""
    value: Floats = 1 - (eigenvalues[..., 1] + eigenvalues[..., 2]) / (2 * eigenvalues[..., 0])
    return value


def planarity_of(eigenvalues: Floats) -> Floats:
    """1 - 2 λ3 / (λ1 + λ2), after Jurkevics."""
    value: Floats = 1 - 2 * eigenvalues[..., 2] / (eigenvalues[..., 0] + eigenvalues[..., 1])
    return value


def sliding_attributes(motion: Floats, width: int) -> Attributes:
    """For every `width` consecutive samples of east, north and up. Window k starts at sample k."""
    values = np.ascontiguousarray(motion, np.float64)
    if values.ndim != 2 or len(values) != 3 or width < 2:
        raise ValueError(f"a window of {width} samples on a motion of shape {values.shape}")
    result = np.empty((max(values.shape[1] - width + 1, 0), 6))
    _slide(values, width, result)
    return Attributes(result[:, :3], result[:, 3:])


@kernel
def _slide(motion: Floats, width: int, result: Floats) -> None:
    """A window is the tail of one block of `width` samples and the head of the next.

    Nothing is ever subtracted from a sum, so the quiet after a full-scale burst stays exact.
    """
    tails = np.zeros((width + 1, 9))
    head = np.zeros(9)
    for block in range(0, len(result), width):
        # Every window that starts in this block holds this sample: it takes out any offset.
        pivot = block + width - 1
        for index in range(width - 1, -1, -1):
            terms = _terms(motion, block + index, pivot)
            for term in range(9):
                tails[index, term] = tails[index + 1, term] + terms[term]
        head[:] = 0.0
        for index in range(min(width, len(result) - block)):
            terms = _terms(motion, pivot + index, pivot)
            for term in range(9):
                head[term] += terms[term]
                tails[index, term] = (tails[index, term] + head[term]) / width
            x, y, z = tails[index, 0], tails[index, 1], tails[index, 2]
            solved = _eigen(
                tails[index, 3] - x * x,
                tails[index, 4] - y * y,
                tails[index, 5] - z * z,
                tails[index, 6] - x * y,
                tails[index, 7] - x * z,
                tails[index, 8] - y * z,
            )
            for column in range(6):
                result[block + index, column] = solved[column]


@kernel
def _terms(motion: Floats, sample: int, pivot: int) -> tuple[float, ...]:
    x = motion[0, sample] - motion[0, pivot]
    y = motion[1, sample] - motion[1, pivot]
    z = motion[2, sample] - motion[2, pivot]
    return x, y, z, x * x, y * y, z * z, x * y, x * z, y * z


@kernel
def _eigen(xx: float, yy: float, zz: float, xy: float, xz: float, yz: float) -> tuple[float, ...]:
    """A symmetric matrix's eigenvalues by the cubic's trigonometric roots, and its first vector."""
    mean = (xx + yy + zz) / 3
    if not mean > 0:
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    xx, yy, zz = xx / mean - 1, yy / mean - 1, zz / mean - 1
    xy, xz, yz = xy / mean, xz / mean, yz / mean
    spread = math.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy * xy + xz * xz + yz * yz)) / 6)
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    cosine = math.cos(math.acos(min(max(determinant / (2 * spread**3 + 1e-300), -1.0), 1.0)) / 3)
    first = 2 * spread * cosine
    half_gap = spread * math.sqrt(3 * (1 - cosine * cosine))
    # Each column of the adjugate of (C - λ1 I) lies along the vector; the longest is the surest.
    xx, yy, zz = xx - first, yy - first, zz - first
    on_x, on_y, on_z = yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy
    if on_z >= on_x and on_z >= on_y:
        x, y, z = xy * yz - yy * xz, xy * xz - xx * yz, on_z
    elif on_y >= on_x:
        x, y, z = xz * yz - xy * zz, on_y, xy * xz - xx * yz
    else:
        x, y, z = on_x, xz * yz - xy * zz, xy * yz - yy * xz
    scale = math.copysign(1 / math.sqrt(x * x + y * y + z * z), z)
    return (
        mean * (1 + first),
        mean * max(1 - first / 2 + half_gap, 0.0),
        mean * max(1 - first / 2 - half_gap, 0.0),
        x * scale,
        y * scale,
        z * scale,
    )
