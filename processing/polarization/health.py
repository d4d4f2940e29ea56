"""Which of a station's sensors can be believed."""

import numpy as np

from processing.arrays import Floats, Mask
from processing.polarization.installation import leftover_projector, spans_space

_SILENT_SHARE = 0.005
_LEAST_MISFIT = 0.01
_FLAT_TOP_SAMPLES = 4


def silent_sensors(readings: Floats) -> Mask:
    """Those that are flat, or all but flat beside the others at all times."""
    steps = np.nan_to_num(np.abs(np.diff(readings)))
    if not steps.size:
        return np.ones(len(readings), bool)
    peaks, usual = steps.max(axis=1), np.median(steps, axis=1)
    silent: Mask = (peaks == 0) | (
        (usual < _SILENT_SHARE * np.median(usual)) & (peaks < _SILENT_SHARE * np.median(peaks))
    )
    return silent


def misfit(products: Floats, matrix: Floats) -> float:
    """The share of the readings' power that no ground motion explains, from S Sᵀ."""
    return max(float(np.trace(leftover_projector(matrix) @ products) / np.trace(products)), 0.0)


def reversed_sensor(products: Floats, matrix: Floats) -> int | None:
    """The one sensor that agrees with the others only when it is turned over, from S Sᵀ."""
    whole = misfit(products, matrix)
    if len(matrix) < 4 or whole < _LEAST_MISFIT:
        return None
    signs = 1 - 2 * np.eye(len(matrix))
    misfits = np.array([misfit(products * np.outer(one, one), matrix) for one in signs])
    best, rival = np.sort(misfits)[:2]
    # With one spare sensor, uneven gains are easily taken for a reversal.
    clear = best < whole / 5 and rival > 2 * best
    if len(matrix) == 4:
        clear = whole > 5 * _LEAST_MISFIT and best < whole / 10 and rival > 5 * best
    return int(misfits.argmin()) if clear else None


def odd_sensor(products: Floats, matrix: Floats) -> int | None:
    """The one sensor that contradicts the others, from S Sᵀ, where that can be told."""
    whole = misfit(products, matrix)
    if len(matrix) < 4 or whole < _LEAST_MISFIT:
        return None
    power = np.diag(products)
    rest = {}
    for sensor in range(len(matrix)):
        others = np.arange(len(matrix)) != sensor
        if not spans_space(matrix[others]):
            continue
        among = products[np.ix_(others, others)]
        weights = matrix[sensor] @ np.linalg.pinv(matrix[others])
        mute = power[sensor] < min(0.1 * weights @ among @ weights, 0.05 * power.mean())
        without = misfit(among, matrix[others])
        # Any three sensors agree, so among four only silence singles one out.
        if (mute and without < whole / 2) or (
            len(matrix) > 4 and whole > 4 * _LEAST_MISFIT and without < whole / 8
        ):
            rest[sensor] = (not mute, without if len(matrix) > 4 else power[sensor])
    return min(rest, key=rest.__getitem__, default=None)


def clipped_sensors(samples: Floats) -> list[int]:
    """Sensors that run steeply into a flat top; a gentle crest of few counts is flat too."""
    clipped = []
    for sensor, values in enumerate(samples):
        steps = np.abs(np.diff(values))
        level = steps == 0
        for extreme in (values.min(), values.max()):
            top = values == extreme
            edges = steps[top[1:] != top[:-1]]
            if (level & top[1:]).sum() >= _FLAT_TOP_SAMPLES - 1 and edges.size:
                steep = edges.max() > max(4 * steps[~level].min(), 0.02 * np.ptp(values))
                if steep and abs(extreme - np.median(values)) > 0.2 * np.ptp(values):
                    clipped.append(sensor)
                    break
    return clipped
