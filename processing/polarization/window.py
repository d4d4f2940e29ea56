"""One station's polarization in one window."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Complexes, Floats, Mask
from processing.polarization.directions import azimuth_of, incidence_of, ray_incidence_deg
from processing.polarization.ellipse import Ellipse, ellipse_of
from processing.polarization.gains import cone_gains
from processing.polarization.health import misfit, odd_sensor, silent_sensors
from processing.polarization.installation import spans_space, unit_vectors
from processing.polarization.sliding import planarity_of, rectilinearity_of
from processing.polarization.spectra import Spectra, spectra_of
from processing.polarization.uncertainty import GAIN_TOLERANCE, Waveform, half_width_deg
from processing.polarization.waves import Wave, classify

LEAST_SAMPLES = 6
_MEASURED_GAIN_TOLERANCE = 0.005
# A window that doesn't stand out from its background is a wave only if it is this pure and long.
_STEADY_IMPURITY = 0.06
_STEADY_CYCLES = 2.0
_LINEAR_ENOUGH = 0.5
_FLAT_TOP_SAMPLES = 4


@dataclass(frozen=True, eq=False)
class Polarization:
    """None wherever the data can't bear a figure; `remarks` then says why."""

    wave: Wave = Wave.UNKNOWN
    back_azimuth_deg: float | None = None
    """From the station to the source."""
    axis_azimuth_deg: float | None = None
    """Of the motion, from 0 up to 180: what is left where the wave tells no direction."""
    uncertainty_deg: float | None = None
    """Of either azimuth: the half-width of its 95 % interval."""
    incidence_deg: float | None = None
    """Apparent: between the motion's long axis and the vertical."""
    incidence_uncertainty_deg: float | None = None
    rectilinearity: float | None = None
    planarity: float | None = None
    ellipticity: float | None = None
    signal_to_noise: float | None = None
    """As a ratio of amplitudes, at the frequencies where the window stands out."""
    residual: float | None = None
    """The share of the readings' RMS that no ground motion explains, with the stated gains."""
    gains: Floats | None = None
    """As the window gives them; NaN for a sensor that was left out."""
    dropped: tuple[int, ...] = ()
    """The sensors that were left out, counted from 0."""
    vector: Complexes | None = None
    """The motion's ellipse, as `Ellipse.vector`."""
    inverse: Floats | None = None
    """Turns all the station's readings into the motion, with the gains that were used."""
    remarks: tuple[str, ...] = ()

    def ray_incidence_deg(self, vp_vs: float) -> float | None:
        """A P wave's incidence, corrected for the free surface."""
        if self.wave is not Wave.P or self.incidence_deg is None:
            return None
        ray_deg = float(ray_incidence_deg(self.incidence_deg, vp_vs))
        return ray_deg if math.isfinite(ray_deg) else None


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
    remarks += [f"Sensor {n + 1} is clipped, which bends the direction." for n in _clipped(inside)]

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

    found = _measured(spectra, used, tolerance, source_azimuth_deg)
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


def _measured(
    readings: Spectra, matrix: Floats, gain_tolerance: float, source_azimuth_deg: float | None
) -> Polarization:
    motion = readings.through(np.linalg.pinv(matrix))
    eigenvalues = np.maximum(np.linalg.eigvalsh(motion.covariance.real)[::-1], 0)
    if not eigenvalues[0] > 0:
        return Polarization(remarks=("The window holds no motion.",))
    signal = motion.covariance - motion.noise_covariance
    ellipse = ellipse_of(signal if np.trace(signal).real > 0 else motion.covariance)
    ratio = motion.power_ratio
    found = Polarization(
        rectilinearity=float(rectilinearity_of(eigenvalues)),
        planarity=float(planarity_of(eigenvalues)),
        ellipticity=float(ellipse.ellipticity),
        signal_to_noise=None if ratio is None else math.sqrt(max(ratio - 1, 0)),
        vector=ellipse.vector,
    )
    waveform = Waveform(readings, matrix, ellipse.vector, gain_tolerance)
    if ratio is not None and not motion.stands_out:
        power = np.abs(waveform.spectrum) ** 2
        cycles = 1 + np.searchsorted(np.cumsum(power), power.sum() / 4)
        if ellipse.second + ellipse.third > _STEADY_IMPURITY or cycles < _STEADY_CYCLES:
            remark = "The window doesn't stand out from the record around it."
            return replace(found, wave=Wave.NOISE, remarks=(remark,))
        found = replace(found, remarks=("The motion is steady: as strong outside the window.",))
    if len(motion.background):
        # What was subtracted is the noise's mean; this is room for its swings.
        noise = 1.2 * np.linalg.eigvalsh(motion.noise_covariance)[2] / eigenvalues.sum()
    else:
        noise = 0.7 * ellipse.third
    toward_deg = math.nan if source_azimuth_deg is None else source_azimuth_deg
    wave = Wave(int(classify(ellipse, toward_deg, noise)))
    if ratio is None and ellipse.third > 0.4:
        return replace(found, wave=Wave.NOISE, remarks=("The motion has no preferred direction.",))
    found = replace(found, wave=wave)
    if wave is Wave.RAYLEIGH:
        return _as_rayleigh(found, ellipse, waveform)
    if eigenvalues[1] > _LINEAR_ENOUGH * eigenvalues[0]:
        return _remarked(found, "The motion is too poorly polarized to give a direction.")
    return _as_linear(found, ellipse, waveform, known_source=source_azimuth_deg is not None)


def _as_rayleigh(found: Polarization, ellipse: Ellipse, waveform: Waveform) -> Polarization:
    travel_deg = float(azimuth_of(ellipse.retrograde_travel))
    bound = waveform.bound(unit_vectors(travel_deg + 90, 0.0))
    # The vertical motion is the clock that the horizontal one is read against.
    width_deg = half_width_deg(bound, float(np.linalg.norm(ellipse.vector[:2])))
    return replace(
        found,
        back_azimuth_deg=(travel_deg + 180) % 360 if width_deg < 180 else None,
        axis_azimuth_deg=travel_deg % 180 if width_deg < 90 else None,
        uncertainty_deg=width_deg,
        incidence_deg=float(incidence_of(ellipse.major)),
    )


def _as_linear(
    found: Polarization, ellipse: Ellipse, waveform: Waveform, *, known_source: bool
) -> Polarization:
    travel_deg, incidence_deg = float(azimuth_of(ellipse.major)), float(incidence_of(ellipse.major))
    waveform = replace(waveform, vector=ellipse.major + 0j)
    bound = waveform.bound(unit_vectors(travel_deg + 90, 0.0))
    width_deg = half_width_deg(bound, math.sin(math.radians(incidence_deg)))
    dip_deg = half_width_deg(waveform.bound(unit_vectors(travel_deg, -incidence_deg)), 1.0)
    found = replace(
        found,
        axis_azimuth_deg=travel_deg % 180 if width_deg < 90 else None,
        uncertainty_deg=width_deg,
        incidence_deg=incidence_deg,
        incidence_uncertainty_deg=min(dip_deg, 90.0),
    )
    if width_deg >= 180:
        return _remarked(found, "The motion is too steep for its azimuth to show above the noise.")
    if found.wave in (Wave.SV, Wave.SH):
        guess = "" if known_source else " With no source known, SV from below would look the same."
        return _remarked(found, f"A shear wave gives an axis, not a direction.{guess}")
    if incidence_deg + 0.7 * dip_deg > 90:
        return _remarked(found, "The motion is too flat to tell which end of its axis points up.")
    # A real P wave is seldom alone in its window, but it is steep and strong.
    like_p = incidence_deg < 45 and ellipse.ellipticity < 0.5 and (found.signal_to_noise or 9) > 2.5
    if found.wave is Wave.INTERFERENCE and not like_p:
        return _remarked(found, "Waves that interfere give no direction.")
    if found.wave is Wave.UNKNOWN and (found.signal_to_noise or 9) < 2.5:
        return _remarked(found, "The wave is too weak and too mixed to give a direction.")
    if found.wave is not Wave.P or not known_source:
        found = _remarked(found, "The back-azimuth is the one that a P wave would have.")
    return replace(found, back_azimuth_deg=(travel_deg + 180) % 360)


def _remarked(found: Polarization, remark: str) -> Polarization:
    return replace(found, remarks=(*found.remarks, remark))


def _indexes(mask: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())


def _clipped(samples: Floats) -> list[int]:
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
