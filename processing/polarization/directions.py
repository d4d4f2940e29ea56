"""Angles of vectors (east, north and up, along the last axis), and the free surface."""

import numpy as np

from processing.arrays import Floats


def wrapped_deg(angle_deg: Floats | float) -> Floats:
    """The same angle, from -180 up to 180."""
    wrapped: Floats = (np.asarray(angle_deg) + 180) % 360 - 180
    return wrapped


def turned_up(vectors: Floats) -> Floats:
    return np.where(vectors[..., 2:] < 0, -vectors, vectors)


def azimuth_of(vectors: Floats) -> Floats:
    """Degrees clockwise from north, from 0 up to 360."""
    azimuth_deg: Floats = (np.degrees(np.arctan2(vectors[..., 0], vectors[..., 1])) + 360) % 360
    return azimuth_deg


def incidence_of(vectors: Floats) -> Floats:
    """Degrees between the vector's axis and the vertical, from 0 to 90."""
    level = np.hypot(vectors[..., 0], vectors[..., 1])
    incidence_deg: Floats = np.degrees(np.arctan2(level, np.abs(vectors[..., 2])))
    return incidence_deg


def apparent_incidence_deg(ray_deg: Floats | float, vp_vs: float) -> Floats:
    """How the surface moves under a P ray: sin(ī / 2) = (Vs / Vp) sin i."""
    apparent_deg: Floats = 2 * np.degrees(np.arcsin(np.sin(np.radians(ray_deg)) / vp_vs))
    return apparent_deg


def ray_incidence_deg(apparent_deg: Floats | float, vp_vs: float) -> Floats:
    """The inverse of `apparent_incidence_deg`; NaN for a motion too flat for any P ray."""
    sine = vp_vs * np.sin(np.radians(apparent_deg) / 2)
    ray_deg: Floats = np.degrees(np.arcsin(np.where(sine <= 1, sine, np.nan)))
    return ray_deg
