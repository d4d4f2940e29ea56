"""One station's polarization in one window."""

import math
from dataclasses import replace

import numpy as np

from processing.arrays import Floats, Mask
from processing.polarization.gains import cone_gains
from processing.polarization.health import clipped_sensors, misfit, odd_sensor, silent_sensors
from processing.polarization.installation import spans_space
from processing.polarization.spectra import spectra_of
from processing.polarization.uncertainty import GAIN_TOLERANCE
from processing.polarization.verdict import Polarization, wave_in

LEAST_SAMPLES = 6
_MEASURED_GAIN_TOLERANCE = 0.005


def polarization_of(
    readings: Floats,
    matrix: Floats,
    window: slice,
    source_azimuth_deg: float | None = None,
    raw: Floats | None = None,
) -> Polarization:
    """`readings` are sensors by samples, with NaN in gaps; what surrounds `window` is background.

    `raw` are the same before any filter, which would hide silence and clipping.
    """
    raw = readings if raw is None else raw
    inside = raw[:, window]
    if inside.shape[1] < LEAST_SAMPLES:
        return Polarization(remarks=(f"The window holds fewer than {LEAST_SAMPLES} samples.",))
    gapped = ~np.isfinite(inside).all(axis=1)
    if not gapped.all() and not np.ptp(inside[~gapped], axis=1).any():
        return Polarization(remarks=("The window holds no motion: its samples are all alike.",))
    silent = silent_sensors(raw) & ~gapped
    live = ~(gapped | silent)
    remarks = [f"Sensor {n + 1} lacks samples in the window." for n in np.flatnonzero(gapped)]
    remarks += [f"Sensor {n + 1} is dead." for n in np.flatnonzero(silent)]
    if not spans_space(matrix[live]):
        remarks.append("The live sensors don't span three dimensions, so they give no direction.")
        return Polarization(dropped=_indexes(~live), remarks=tuple(remarks))
    remarks += [
        f"Sensor {n + 1} is clipped, which bends the direction." for n in clipped_sensors(inside)
    ]

    readings = readings / np.abs(inside[live]).max()
    spectra = spectra_of(readings[live], window.start, window.stop)
    residual = math.sqrt(misfit(spectra.covariance.real, matrix[live]))
    has_spares = live.sum() > 3
    own_gains = cone_gains(readings[live, window], matrix[live])
    gains = own_gains
    if gains is None and has_spares:
        around = readings[live]
        gains = cone_gains(around[:, np.isfinite(around).all(axis=0)], matrix[live])
        if gains is not None:
            remarks.append(
                "The window can't give the gains; those of the record around it were used."
            )
    if gains is None and (odd := odd_sensor(spectra.covariance.real, matrix[live])) is not None:
        spectra = spectra.through(np.delete(np.eye(live.sum()), odd, axis=0))
        odd = int(np.flatnonzero(live)[odd])
        live[odd] = False
        remarks.append(f"Sensor {odd + 1} contradicts the others, and was left out. Check it.")
    used = matrix[live] if gains is None else matrix[live] * gains[:, None]
    tolerance = GAIN_TOLERANCE if gains is None else _MEASURED_GAIN_TOLERANCE
    if gains is not None:
        remarks += [f"Sensor {n + 1} is reversed." for n in np.flatnonzero(live)[gains < 0]]
    elif has_spares:
        remarks.append("The gains are not determined: that takes motion in all three dimensions.")

    found = wave_in(spectra, used, tolerance, source_azimuth_deg)
    inverse = np.zeros((3, len(matrix)))
    inverse[:, live] = np.linalg.pinv(used)
    all_gains = np.full(len(matrix), np.nan)
    all_gains[live] = np.nan if own_gains is None else own_gains
    return replace(
        found,
        residual=residual if has_spares else None,
        gains=None if own_gains is None else all_gains,
        dropped=_indexes(~live),
        inverse=inverse,
        remarks=(*found.remarks, *remarks),
    )


def _indexes(mask: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
