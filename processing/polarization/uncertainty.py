"""How far a measured direction can be off.

With a waveform w, the motion n across the wave turns its direction by Σ w n / Σ w². Only noise at
the wave's own frequencies counts, so band-limited noise is not mistaken for many samples.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from processing.arrays import Complexes, Floats
from processing.polarization.installation import leftover_projector
from processing.polarization.spectra import Spectra

CONFIDENCE = 0.95
GAIN_TOLERANCE = 0.025
"""The standard deviation of gains that nothing has measured."""
_NORMAL_BOUND = 1.96
# Student's t for fewer would allow scatter far beyond the motion that the window holds.
_LEAST_FREEDOM = 4.0


@dataclass(frozen=True, eq=False)
class Waveform:
    """One wave in a station's window."""

    readings: Spectra
    matrix: Floats
    """The axes of those readings."""
    vector: Complexes
    """Its motion, of length 1."""
    gain_tolerance: float

    @property
    def spectrum(self) -> Complexes:
        spectrum: Complexes = (
            self.vector.conj() @ np.linalg.pinv(self.matrix) @ self.readings.window
        )
        return spectrum

    @property
    def freedom(self) -> float:
        """How many independent samples the wave has in the window."""
        power = np.abs(self.spectrum) ** 2
        return max(float(2 / ((power / power.sum()) ** 2).sum()), 2.0)

    @property
    def sensor_weights(self) -> Floats:
        """Against errors of gain, where spare sensors show them.

        Such an error grows with the reading, so a sensor that lies across the wave is the surest.
        """
        if self.gain_deviation <= self.gain_tolerance:
            return np.ones(len(self.matrix))
        power = np.diag(self.readings.covariance).real
        noise = np.linalg.eigvalsh(self.readings.covariance)[:-3].mean() / self.freedom
        variance = self.gain_deviation**2 * (power + 0.03 * power.mean()) + max(noise, 0)
        weights: Floats = np.sqrt(variance.min() / variance)
        return weights

    def bound(self, direction: Floats) -> float:
        """How far `vector` may be off along a `direction` across it, at `CONFIDENCE`."""
        weights = direction @ np.linalg.pinv(self.matrix)
        gain_error = self.gain_deviation * np.linalg.norm(weights * (self.matrix @ self.vector))
        # A rival motion of like strength can tip the principal axis further than noise does.
        rival = min(self.share_along(direction), 0.9)
        return math.hypot(self._noise_bound(weights) / (1 - rival), _NORMAL_BOUND * gain_error)

    def share_along(self, direction: Floats) -> float:
        """The power along a direction, over the wave's."""
        along = direction @ np.linalg.pinv(self.matrix) @ self.readings.window
        return float((np.abs(along) ** 2).sum() / (np.abs(self.spectrum) ** 2).sum())

    def _noise_bound(self, weights: Floats) -> float:
        power = np.abs(self.spectrum) ** 2
        shares = power / power.sum()
        across = weights @ self.readings.window
        # The fit took one degree of freedom out of the window.
        freedom = self.freedom - 1
        variance = shares @ np.abs(across) ** 2 / (2 * power.sum()) * self.freedom / freedom
        if count := len(self.readings.background):
            quiet = np.abs(weights @ self.readings.background) ** 2 @ shares / (2 * power.sum())
            quiet_freedom = self.freedom * (count + 1) / 2
            # Where the window is rougher than the background, the wave has made its own noise.
            if variance < quiet.mean() * scipy.special.fdtri(freedom, quiet_freedom, 0.99):
                pooled = freedom + quiet_freedom
                variance = (variance * freedom + quiet.mean() * quiet_freedom) / pooled
                freedom = pooled
        freedom = max(freedom, _LEAST_FREEDOM)
        return float(scipy.special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * variance**0.5)

    @cached_property
    def gain_deviation(self) -> float:
        """The tolerance, or more if spare sensors disagree about this wave beyond their noise."""
        spare = len(self.matrix) - 3
        projector = leftover_projector(self.matrix)
        exposed = np.diag(projector) @ np.abs(self.matrix @ self.vector) ** 2
        if not spare or exposed < 1e-3:
            return self.gain_tolerance
        spectrum = self.spectrum
        power = np.abs(spectrum) ** 2
        leftover = projector @ self.readings.window
        in_step = (leftover @ spectrum.conj()).real / power.sum()
        noise = np.abs(leftover - in_step[:, None] * spectrum) ** 2 @ power / (2 * power.sum() ** 2)
        measured = (in_step @ in_step - 1.5 * noise.sum()) / exposed * (1 + 3 / spare)
        return math.sqrt(max(measured, self.gain_tolerance**2))


def half_width_deg(bound: float, length: float) -> float:
    """The angle by which a vector of `length` may turn if its tip can be off by `bound`."""
    ratio = bound / max(length, 1e-12)
    return math.degrees(math.asin(ratio)) if ratio <= 1 else min(90 * ratio, 180.0)
