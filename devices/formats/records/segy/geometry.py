"""Positions, offsets, stations and sensor axes from trace headers."""

from collections import Counter

import numpy as np

from devices.formats.records.segy.headers import Headers
from processing.arrays import Floats, Mask
from processing.record import DOWN, Axis, Position

_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4
_VERTICAL, _CROSS_LINE, _IN_LINE, _ROTATED_VERTICAL, _TRANSVERSE, _RADIAL = range(12, 18)
# On a spread this short, an offset field of whole metres is too coarse.
_SHORT_SPREAD = 200


def scaled(values: Headers, scalars: Headers) -> Floats:
    """A positive scalar multiplies, a negative one divides, and zero means one."""
    size = np.maximum(np.abs(scalars.astype(float)), 1)
    result: Floats = np.where(scalars < 0, values / size, values * size)
    return result


class Surveyor:
    """Turns one file's coordinates into metres. Degrees all go into the first one's UTM zone."""

    def __init__(self, metres_per_unit: float) -> None:
        self._unit_m = metres_per_unit
        self._zone: int | None = None

    def locate(self, headers: Headers, seismic: Mask, notes: list[str]) -> tuple[Floats, Floats]:
        """Each trace's receiver and source, as rows of x, y and z."""
        points = np.array([self._as_written(headers, end) for end in ("receiver", "source")])
        receivers, sources = points
        if not points[:, seismic, 2].any():
            points[..., 2] = np.nan
        for own, other in ((receivers, sources), (sources, receivers)):
            # Zero beside a map's coordinates or a real height is a field left empty.
            if np.abs(other[:, 2]).min() > 50 and not own[:, 2].any():
                own[:, 2] = np.nan
            zero = ~own[:, :2].any(axis=1)
            known = np.concatenate([own[~zero, :2], other[other[:, :2].any(axis=1), :2]])
            if len(known) and np.abs(known).min(axis=0).max() > max(
                1e5, 20 * np.ptp(known, 0).max()
            ):
                own[zero] = np.nan
        spread = receivers[seismic, :2]
        blank = ~np.nan_to_num(sources[:, :2]).any(axis=1)
        one_point = not np.nan_to_num(spread).any() or (
            len(spread) > 8 and (spread == spread[0]).all()
        )
        # A gather of one receiver is real; one whose source doesn't move either is not.
        if one_point and len(np.unique(sources[seismic, :2], axis=0)) <= 1:
            receivers[:] = sources[blank] = np.nan
        receivers[~seismic] = np.nan
        units = int(np.median(headers["coordinate_units"][seismic])) if seismic.any() else 1
        angular = units in (_ARC_SECONDS, _DEGREES, _SEXAGESIMAL)
        if not (angular and self._project(points, units, notes)):
            points[..., :2] *= self._unit_m
        return receivers, sources

    def _as_written(self, headers: Headers, end: str) -> Floats:
        x, y = (scaled(headers[f"{end}_{axis}"], headers["coordinate_scalar"]) for axis in "xy")
        z_m = scaled(headers[f"{end}_z"], headers["elevation_scalar"]) * self._unit_m
        return np.column_stack([x, y, z_m])

    def _project(self, points: Floats, units: int, notes: list[str]) -> bool:
        from pyproj import Proj

        points[~points[..., :2].any(axis=-1)] = np.nan
        known = np.isfinite(points[..., 0])
        angles = points[known][:, :2]
        if units == _SEXAGESIMAL:
            size = np.abs(angles)
            angles = np.sign(angles) * (size // 1e4 + size // 100 % 100 / 60 + size % 100 / 3600)
        elif units == _ARC_SECONDS:
            angles = angles / 3600
        if not len(angles) or (np.abs(angles) > (360, 90)).any():
            return False
        if self._zone is None:
            zone = int((angles[0, 0] + 180) % 360 // 6) + 1
            self._zone = (32600 if angles[0, 1] >= 0 else 32700) + zone
        metres = np.column_stack(Proj(f"EPSG:{self._zone}")(*angles.T))
        points[known, :2] = np.where(np.isfinite(metres), metres, np.nan)
        notes.append(f"Longitudes and latitudes were projected to UTM (EPSG:{self._zone}).")
        return True


def positions(points: Floats) -> list[Position | None]:
    rows = points.tolist()
    return [Position(x, y, z if z == z else None) if x == x else None for x, y, z in rows]


def offsets_m(headers: Headers, distances_m: Floats, seismic: Mask, unit_m: float) -> Floats:
    """The file's own offsets, signed; NaN if it has none."""
    given = headers["offset"].astype(float)
    if not given[seismic].any():
        return np.full(len(given), np.nan)
    scaled_too = scaled(headers["offset"], headers["coordinate_scalar"])
    distances = distances_m / unit_m

    def agree(offsets: Floats) -> bool:
        return bool(np.all(np.abs(np.abs(offsets) - distances)[seismic] < 1))

    if agree(given) and np.abs(given[seismic]).max() < _SHORT_SPREAD:
        given = np.copysign(distances, given)
    elif not agree(given) and agree(scaled_too):
        given = scaled_too
    return np.where(seismic, given * unit_m, np.nan)


def station_names(headers: Headers, receivers: list[Position | None], seismic: Mask) -> list[str]:
    """Named by position, as in SEG-2; without one, counted for each component."""
    on_a_line = len({receiver.y_m for receiver in receivers if receiver}) == 1
    counts: Counter[int] = Counter()
    names = []
    for code, receiver, live in zip(
        headers["trace_code"].tolist(), receivers, seismic, strict=True
    ):
        component = (code if _VERTICAL <= code <= _RADIAL else 1) if live else 0
        counts[component] += 1
        if receiver is None:
            names.append(f"{'' if live else 'aux '}{counts[component]}")
        else:
            names.append(f"{receiver.x_m:.10g}" + ("" if on_a_line else f"/{receiver.y_m:.10g}"))
    return names


def sensor_axes(
    headers: Headers, receivers_m: Floats, sources_m: Floats, notes: list[str]
) -> list[Axis | None]:
    """SEG polarity: z down, x in line or radial, and y 90° clockwise from x."""
    codes = headers["trace_code"].tolist()
    line_deg = 90.0
    if _IN_LINE in codes or _CROSS_LINE in codes:
        steps = np.nan_to_num(np.diff(receivers_m[:, :2], axis=0))
        steps = steps[steps.any(axis=1)]
        if len(steps):
            line_deg = float(np.degrees(np.arctan2(*np.median(steps, axis=0))) % 360)
        notes.append(f"The headers give no bearings: in-line is taken as {line_deg:.0f}°.")
    east_m, north_m = (receivers_m - sources_m)[:, :2].T
    radials_deg = np.nan_to_num(np.degrees(np.arctan2(east_m, north_m)), nan=line_deg).tolist()

    def axis(code: int, radial_deg: float) -> Axis | None:
        if not _VERTICAL <= code <= _RADIAL:
            return None
        if code in (_VERTICAL, _ROTATED_VERTICAL):
            return DOWN
        forward_deg = line_deg if code in (_IN_LINE, _CROSS_LINE) else radial_deg
        return Axis((forward_deg + 90 * (code in (_CROSS_LINE, _TRANSVERSE))) % 360, 0.0)

    return list(map(axis, codes, radials_deg))


def written_axes(headers: Headers) -> list[Axis | None]:
    """As our own export writes them; an impossible tilt means unknown."""
    angles = headers[["azimuth_tenths", "tilt_tenths"]].tolist()
    return [Axis(azimuth / 10, tilt / 10) if abs(tilt) <= 900 else None for azimuth, tilt in angles]
