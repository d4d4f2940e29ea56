"""A source pattern, a geophone array and a trace mixer together: what they keep and reject."""

import math
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Complexes, Floats, Mask
from processing.patterns.ground_roll import GroundRoll
from processing.patterns.pattern import PASSES, Pattern, along_line, decibels, line
from processing.patterns.target import Target

_BAND_STEPS = 24


@dataclass(frozen=True, eq=False)
class Layout:
    source: Pattern | None = None
    geophones: Pattern | None = None
    mixer: Pattern | None = None
    """Its elements are neighbouring traces."""

    @property
    def parts(self) -> dict[str, Pattern]:
        return {name: pattern for name, pattern in vars(self).items() if pattern is not None}

    def response(
        self, frequencies_hz: Floats | float, at_source_s_m: Floats, at_receiver_s_m: Floats
    ) -> Complexes:
        """The product of the parts' responses, each about its own middle."""
        total = np.ones(np.broadcast(frequencies_hz, at_source_s_m[..., 0]).shape, complex)
        for name, pattern in self.parts.items():
            slowness_s_m = at_source_s_m if name == "source" else at_receiver_s_m
            total *= pattern.centred().response(frequencies_hz, slowness_s_m)
        return total

    def to_surface_wave(self, frequencies_hz: Floats, wavenumbers_per_m: Floats) -> Floats:
        """The amplitude left of a wave that runs from the source along the line."""
        slowness_s_m = along_line(wavenumbers_per_m / frequencies_hz)
        return np.abs(self.response(frequencies_hz, slowness_s_m, -slowness_s_m))

    def roll_db(self, roll: GroundRoll) -> float:
        """What is left of the ground roll's energy, on the worse side of the shot."""
        left = (
            self.to_surface_wave(roll.frequencies_hz, side * roll.wavenumbers_per_m) ** 2
            for side in (1, -1)
        )
        return float(decibels(math.sqrt(max(np.average(one, weights=roll.power) for one in left))))


@dataclass(frozen=True, eq=False)
class Passage:
    """How the target comes through, at each offset."""

    gains: Floats
    """At its frequency; negative where the phase is turned by more than 90°."""
    weakened: Mask
    """By more than 3 dB, at its frequency or a lower one."""
    reversed: Mask
    """At its frequency or a lower one."""


def passage(layout: Layout, target: Target, offsets_m: Floats) -> Passage:
    """For offsets as rows of x and y. A side lobe that happens to pass the top doesn't count."""
    frequencies_hz = target.frequency_hz * np.arange(1, _BAND_STEPS + 1)[:, None] / _BAND_STEPS
    responses = layout.response(frequencies_hz, *target.slownesses_s_m(offsets_m))
    gains = np.copysign(np.abs(responses), responses.real)
    turned = gains.min(axis=0) < 0
    for name, pattern in layout.parts.items() if len(layout.parts) > 1 else ():
        turned |= passage(Layout(**{name: pattern}), target, offsets_m).reversed
    return Passage(gains[-1], gains.min(axis=0) < PASSES, turned)


def mixer_ends(mixer: Pattern, target: Target, offset_m: float) -> tuple[float, float]:
    """The gain and the delay of the target on the spread's last trace, at this offset.

    That trace has neighbours on one side only, so the mixer's middle moves toward the shot.
    """
    inward = mixer.positions_m[:, 0] * math.copysign(1, offset_m) <= 1e-9
    half = replace(mixer, weights=mixer.weights * inward)
    if half.weights.sum() <= 0:
        return math.nan, math.nan
    slowness_s_m = target.slownesses_s_m(along_line(offset_m))[1]
    gain = abs(half.response(target.frequency_hz, slowness_s_m)) * half.weights.sum()
    delay_s = -np.average(half.positions_m @ slowness_s_m, weights=half.weights)
    return float(gain / mixer.weights.sum()), float(delay_s)


def best_spacing_m(
    count: int, roll: GroundRoll, others: Layout, target: Target | None, offsets_m: Floats
) -> float | None:
    """For a line of geophones: the shortest that comes within 0.5 dB of the best against the
    ground roll, of those that pass the target. None if none passes it."""
    longest_m = float(1 / roll.wavenumbers_per_m.min())
    trials_m = np.unique([float(f"{d:.2g}") for d in longest_m * np.geomspace(0.03 / count, 1, 70)])
    levels_db = {}
    for spacing_m in trials_m[trials_m <= 1000].tolist():
        layout = replace(others, geophones=line(count, spacing_m))
        if target and passage(layout, target, offsets_m).weakened.any():
            break
        levels_db[spacing_m] = layout.roll_db(roll)
    enough_db = min(levels_db.values(), default=0) + 0.5
    return next((spacing_m for spacing_m, db in levels_db.items() if db <= enough_db), None)
