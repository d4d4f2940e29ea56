"""Any pattern as one sum: Σ w exp(2πi f (s·p - τ)) / Σ w."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Complexes, Floats
from processing.patterns.settings import PatternSettings

PASSES = 1 / math.sqrt(2)
"""The least response within the pass band: -3 dB."""


@dataclass(frozen=True, eq=False)
class Pattern:
    positions_m: Floats
    """A row for each element: along the line, and to its left."""
    weights: Floats
    delays_s: Floats

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def length_m(self) -> float:
        """Along the line."""
        return float(np.ptp(self.positions_m[:, 0]))

    @property
    def noise_gain(self) -> float:
        """How much it lifts the signal over noise that differs from element to element."""
        return float(self.weights.sum() / np.linalg.norm(self.weights))

    @property
    def passed_wavelength_m(self) -> float:
        """Longer waves along the line pass. NaN if all do, or if delays make it vary."""
        if self.length_m < 1e-6 or np.ptp(self.delays_s):
            return math.nan
        wavenumbers = np.geomspace(0.01, 20, 4000) / self.length_m
        stopped = np.abs(self.response(1.0, along_line(wavenumbers))) < PASSES
        return float(1 / wavenumbers[np.argmax(stopped)]) if stopped.any() else math.nan

    def response(self, frequencies_hz: Floats | float, slowness_s_m: Floats) -> Complexes:
        """The last axis of the slowness holds x and y. It points to the elements that are early:
        toward the receiver for a source pattern, and toward the source for geophones."""
        total = np.zeros(np.broadcast(frequencies_hz, slowness_s_m[..., 0]).shape, complex)
        elements = zip(self.positions_m, self.weights, self.delays_s, strict=True)
        for position_m, weight, delay_s in elements:
            early_s = slowness_s_m @ position_m - delay_s
            total += weight * np.exp(2j * np.pi * frequencies_hz * early_s)
        response: Complexes = total / self.weights.sum()
        return response

    def centred(self) -> "Pattern":
        """About its weighted middle in place and time, so that a mere shift turns no phase."""
        return replace(
            self,
            positions_m=self.positions_m - np.average(self.positions_m, 0, self.weights),
            delays_s=self.delays_s - np.average(self.delays_s, 0, self.weights),
        )


def pattern_of(settings: PatternSettings) -> Pattern:
    """A ring starts with its centre, and goes on anticlockwise from the line's direction."""
    count = max(settings.elements, 1)
    if settings.positions_m:
        places = np.array(settings.positions_m) @ np.array([1, 1j])
    elif settings.radius_m:
        turns = np.arange(count - 1) / (count - 1)
        places = np.append(0, settings.radius_m * np.exp(2j * np.pi * turns))
    else:
        places = (np.arange(count) - (count - 1) / 2) * (settings.spacing_m or 0)
    places = places * np.exp(1j * math.radians(settings.turn_deg))
    return Pattern(
        np.column_stack([places.real, places.imag]),
        np.array(settings.weights or np.ones(count), float),
        np.array(settings.delays_s or np.zeros(count), float),
    )


def line(count: int, spacing_m: float) -> Pattern:
    return pattern_of(PatternSettings(count=count, spacing_m=spacing_m))


def along_line(slowness_s_m: Floats | float) -> Floats:
    return np.stack([slowness_s_m, np.zeros_like(slowness_s_m)], axis=-1)


def decibels(amplitude: Floats | float) -> Floats:
    """No less than -60 dB, which no pattern on real ground reaches."""
    level: Floats = 20 * np.log10(np.maximum(amplitude, 1e-3))
    return level
