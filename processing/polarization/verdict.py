"""A window's wave and its direction, or the reason why it has none."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Complexes, Floats
from processing.polarization.directions import (
    azimuth_of,
    incidence_of,
    ray_incidence_deg,
    wrapped_deg,
)
from processing.polarization.ellipse import Ellipse, ellipse_of
from processing.polarization.installation import unit_vectors
from processing.polarization.sliding import planarity_of, rectilinearity_of
from processing.polarization.spectra import Spectra
from processing.polarization.uncertainty import Waveform, half_width_deg
from processing.polarization.waves import Wave, classify

# A window that doesn't stand out from its background is a wave only if it is this pure and long.
_STEADY_IMPURITY = 0.06
_STEADY_CYCLES = 2.0
_LINEAR_ENOUGH = 0.5
_STRONG = 3.0
_WIDEST_DEG = 120.0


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
    """As the window gives them; 0 for a dead sensor, and NaN for any other that was left out."""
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


def wave_in(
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
    if _is_background(waveform, ellipse):
        remark = "The window doesn't stand out from the record around it."
        return replace(found, wave=Wave.NOISE, remarks=(remark,))
    if ratio is not None and not motion.stands_out:
        found = _remarked(found, "The motion is steady: as strong outside the window.")
    if len(motion.background):
        # What was subtracted is the noise's mean; this is room for its swings.
        noise = 1.2 * np.linalg.eigvalsh(motion.noise_covariance)[2] / eigenvalues.sum()
    else:
        noise = 0.7 * ellipse.third
    toward_deg = math.nan if source_azimuth_deg is None else source_azimuth_deg
    wave = Wave(int(classify(ellipse, toward_deg, noise)))
    if ratio is None and ellipse.third > 0.1 and ellipse.second > 0.3:
        return replace(found, wave=Wave.NOISE, remarks=("The motion has no preferred direction.",))
    found = replace(found, wave=wave)
    if wave is Wave.RAYLEIGH:
        return _as_rayleigh(found, ellipse, waveform)
    if eigenvalues[1] > _LINEAR_ENOUGH * eigenvalues[0]:
        return _remarked(found, "The motion is too poorly polarized to give a direction.")
    return _as_linear(found, ellipse, waveform, toward_deg)


def _is_background(waveform: Waveform, ellipse: Ellipse) -> bool:
    readings = waveform.readings
    if readings.power_ratio is None:
        return False
    if readings.stands_out:
        # Noise that keeps to one direction swells and fades more than noise in three.
        noise = readings.through(np.linalg.pinv(waveform.matrix)).noise_covariance
        along = (ellipse.vector.conj() @ noise @ ellipse.vector).real
        return bool(readings.power_ratio < _STRONG**2 + 1 and along > 0.7 * np.trace(noise).real)
    power, by_sensor = np.abs(waveform.spectrum) ** 2, np.diag(readings.covariance).real
    cycles = 1 + np.searchsorted(np.cumsum(power), power.sum() / 4)
    # Two steady waves fill a plane, and take a few cycles to be told from noise that happens to.
    two_waves = ellipse.third < np.minimum(ellipse.second / 20, 0.02) and cycles > 3
    impure = ellipse.second + ellipse.third > _STEADY_IMPURITY and not two_waves
    one_sensor_hums = by_sensor.max() > 0.97 * by_sensor.sum()
    return bool(impure or one_sensor_hums or cycles < _STEADY_CYCLES)


def _as_rayleigh(found: Polarization, ellipse: Ellipse, waveform: Waveform) -> Polarization:
    travel_deg = float(azimuth_of(ellipse.retrograde_travel))
    bound = waveform.bound(unit_vectors(travel_deg + 90, 0.0))
    # The vertical motion is the clock that the horizontal one is read against.
    width_deg = half_width_deg(bound, float(np.linalg.norm(ellipse.vector[:2])))
    return replace(
        found,
        back_azimuth_deg=(travel_deg + 180) % 360 if width_deg < _WIDEST_DEG else None,
        axis_azimuth_deg=travel_deg % 180 if width_deg < 90 else None,
        uncertainty_deg=width_deg,
        incidence_deg=float(incidence_of(ellipse.major)),
    )


def _as_linear(
    found: Polarization, ellipse: Ellipse, waveform: Waveform, source_azimuth_deg: float
) -> Polarization:
    travel_deg, incidence_deg = float(azimuth_of(ellipse.major)), float(incidence_of(ellipse.major))
    known_source = math.isfinite(source_azimuth_deg)
    waveform = replace(waveform, vector=ellipse.major + 0j)
    bound = waveform.bound(unit_vectors(travel_deg + 90, 0.0))
    if found.wave in (Wave.INTERFERENCE, Wave.UNKNOWN):
        # As much of the other motion as shows may also be hiding in step with this one.
        bound = max(bound, waveform.share_along(unit_vectors(travel_deg + 90, 0.0)) ** 0.5)
    width_deg = half_width_deg(bound, math.sin(math.radians(incidence_deg)))
    dip_deg = half_width_deg(waveform.bound(unit_vectors(travel_deg, -incidence_deg)), 1.0)
    found = replace(
        found,
        axis_azimuth_deg=travel_deg % 180 if width_deg < 90 else None,
        uncertainty_deg=width_deg,
        incidence_deg=incidence_deg,
        incidence_uncertainty_deg=min(dip_deg, 90.0),
    )
    if width_deg >= _WIDEST_DEG:
        return _remarked(found, "The motion is too steep for its azimuth to show above the noise.")
    if found.wave in (Wave.SV, Wave.SH):
        guess = "" if known_source else " With no source known, SV from below would look the same."
        return _remarked(found, f"A shear wave gives an axis, not a direction.{guess}")
    if incidence_deg + 0.7 * dip_deg > 90:
        return _remarked(found, "The motion is too flat to tell which end of its axis points up.")
    if found.wave is not Wave.P and abs(wrapped_deg(travel_deg - source_azimuth_deg)) < 45:
        return _remarked(found, "The motion leans toward the source, as no P wave does.")
    strong = (found.signal_to_noise or 0) > _STRONG or (found.rectilinearity or 0) > 0.9
    # A real P wave is seldom alone in its window, but it is steep and strong.
    like_p = incidence_deg < 45 and ellipse.ellipticity < 0.5 and strong
    if found.wave is Wave.INTERFERENCE and not like_p:
        return _remarked(found, "Waves that interfere give no direction.")
    # A burst of noise can pass for a faint P wave.
    if not strong and (found.wave is Wave.UNKNOWN or found.signal_to_noise is not None):
        return _remarked(found, "The wave is too weak and too mixed to give a direction.")
    if found.wave is not Wave.P or not known_source:
        found = _remarked(found, "The back-azimuth is the one that a P wave would have.")
    return replace(found, back_azimuth_deg=(travel_deg + 180) % 360)


def _remarked(found: Polarization, remark: str) -> Polarization:
    return replace(found, remarks=(*found.remarks, remark))
