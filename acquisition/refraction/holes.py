"""Depths and times in boreholes, from records."""

from collections.abc import Sequence

import numpy as np

from devices.formats.boreholes import Levels
from processing.errors import InputError
from processing.refraction.picks import ShotPicks


def levels_of(shots: Sequence[ShotPicks], depths_m: tuple[float, float] | None) -> list[Levels]:
    """Sensors down a hole, at `depths_m` (the first, and the step) or at their own elevations;
    or else charges down a hole, timed at the surface."""
    holes: dict[object, tuple[str, list[tuple[float, float, float]]]] = {}
    for shot in shots:
        times_s, below_m = np.where(shot.sure, shot.times_s, np.nan), -shot.receivers_m[:, 2]
        if depths_m:
            below_m = depths_m[0] + depths_m[1] * np.arange(len(times_s))
            key, levels = "given", list(zip(below_m, times_s, times_s * np.nan, strict=True))
        elif np.ptp(below_m) > 5 * np.ptp(shot.receivers_m[:, :2], axis=0).max():
            below_m = below_m + np.nan_to_num(shot.source_m[2])
            key, levels = (
                str(shot.receivers_m[0, :2].round()),
                list(zip(below_m, times_s, shot.offsets_m, strict=True)),
            )
        elif shot.depth_m > 0:
            nearest = np.argmin(
                np.where(np.isfinite(times_s + shot.offsets_m), shot.offsets_m, np.inf)
            )
            surface = (
                (shot.uphole_s, np.nan)
                if shot.uphole_s > 0
                else (times_s[nearest], shot.offsets_m[nearest])
            )
            key, levels = str(shot.source_m[:2].round()), [(shot.depth_m, *surface)]
        else:
            continue
        holes.setdefault(key, (shot.point or shot.name, []))[1].extend(levels)
    if not holes:
        raise InputError(
            "The records give no depths, of sensors or of charges. For a string of sensors down a "
            "hole, give --depths FIRST STEP."
        )
    return [Levels(name, *np.array(levels, float).T) for name, levels in holes.values()]
