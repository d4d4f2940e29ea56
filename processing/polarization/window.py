"""One station's polarization in one window."""

import math
from dataclasses import replace

import numpy as np

from processing.arrays import Floats, Mask
from processing.polarization.calibration import calibrated
from processing.polarization.ellipse import ellipse_of
from processing.polarization.health import clipped_sensors, misfit, silent_sensors
from processing.polarization.installation import spans_space
from processing.polarization.spectra import wave_spectra
from processing.polarization.uncertainty import Waveform
from processing.polarization.verdict import Polarization, wave_in

LEAST_SAMPLES = 6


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
    spectra = wave_spectra(readings[live], window)
    residual = math.sqrt(misfit(spectra.covariance.real, matrix[live])) if live.sum() > 3 else None
    sensors = calibrated(readings, matrix, window, spectra, live)
    used = matrix[sensors.live] * sensors.factors[:, None]
    weights: Floats = np.ones(len(used))
    tolerance = sensors.tolerance
    if len(used) > 3 and not sensors.measured and sensors.spectra.stands_out:
        vector = ellipse_of(sensors.spectra.through(np.linalg.pinv(used)).covariance).vector
        waveform = Waveform(sensors.spectra, used, vector, tolerance)
        weights, tolerance = waveform.sensor_weights, waveform.gain_deviation
    used = used * weights[:, None]
    spectra = sensors.spectra.through(np.diag(weights))
    found = wave_in(spectra, used, tolerance, source_azimuth_deg)
    inverse = np.zeros((3, len(matrix)))
    inverse[:, sensors.live] = np.linalg.pinv(used) * weights
    return replace(
        found,
        residual=residual,
        gains=None if sensors.gains is None else np.where(silent, 0.0, sensors.gains),
        dropped=_indexes(~sensors.live),
        inverse=inverse,
        remarks=(*found.remarks, *remarks, *sensors.remarks),
    )


def _indexes(mask: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
