"""A layered earth with electrodes in it, and what goes wrong with them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

Place: TypeAlias = float | Sequence[float] | None
"""x along the line, or x and y, in metres. None is far away."""

CHANNELS = {"A": 1, "M": 2, "N": 3, "B": 4}
"""Where four electrodes that the crew moves are plugged in."""
HAND_MOVED = (1, 4, 2, 3)


class LayeredEarth:
    """Potentials by equivalent images, with no Hankel filter.

    The resistivity transform is fitted by a sum of c exp(−λz), each term of which is an image at
    depth z: U(r) = I / 2π · Σ c / √(r² + z²).
    """

    def __init__(self, resistivity_ohm_m: Sequence[float], thickness_m: Sequence[float]) -> None:
        if len(resistivity_ohm_m) != len(thickness_m) + 1:
            raise ValueError("every layer but the last needs a thickness")
        contrast = max(resistivity_ohm_m) / min(resistivity_ohm_m)
        near_m, far_m = min(thickness_m, default=1.0), 30 * contrast * (sum(thickness_m) or 1.0)
        count = round(12 * math.log10(far_m / near_m))
        self._depth_m = np.r_[0.0, np.geomspace(near_m, far_m, count)]
        wavenumber = np.geomspace(1e-3 / far_m, 30 / near_m, 8 * count)
        transform = np.full_like(wavenumber, resistivity_ohm_m[-1])
        for rho, h in zip(resistivity_ohm_m[-2::-1], thickness_m[::-1], strict=True):
            echo = (transform - rho) / (transform + rho) * np.exp(-2 * wavenumber * h)
            transform = rho * (1 + echo) / (1 - echo)
        basis = np.exp(-np.outer(wavenumber, self._depth_m)) / transform[:, None]
        self._strength = np.linalg.lstsq(basis, np.ones_like(transform), rcond=1e-13)[0]

    def volts_per_amp(self, distance_m: float) -> float:
        reach_m = np.hypot(max(distance_m, 0.01), self._depth_m)
        return float(np.sum(self._strength / reach_m)) / (2 * math.pi)


@dataclass(frozen=True)
class Stacked:
    voltage_v: float
    deviation_percent: float
    self_potential_v: float


class Ground:
    """What a simulated meter is wired to. The simulated crew moves, spoils and mends electrodes.

    An electrode is named by its letter, or on a cable by its number.
    """

    def __init__(
        self,
        resistivity_ohm_m: Sequence[float] = (120.0, 25.0, 600.0),
        thickness_m: Sequence[float] = (3.0, 14.0),
        *,
        seed: int = 0,
        noise_v: float = 5e-6,
        noise_percent: float = 0.3,
        self_potential_v: float = 0.02,
        contact_ohm: float = 250.0,
    ) -> None:
        self.earth = LayeredEarth(resistivity_ohm_m, thickness_m)
        self.noise_v, self.noise_percent = noise_v, noise_percent
        self.self_potential_v, self.contact_ohm = self_potential_v, contact_ohm
        self.live = False
        self.injections = 0
        self.touched_while_live = 0
        """How often the crew handled an electrode that had current on it."""
        self._random = np.random.default_rng(seed)
        self._places: dict[int, complex | None] = {}
        self._errors_m: dict[int, float] = {}
        self._contacts_ohm: dict[int, float] = {}
        self._leak: tuple[float, complex] | None = None
        self.place(-1.5, 1.5, -0.5, 0.5)

    def place(self, a: Place, b: Place, m: Place, n: Place) -> None:
        """Plant four electrodes afresh, which also mends their faults."""
        self.mend()
        self._places = dict(zip(HAND_MOVED, map(_point, (a, b, m, n)), strict=True))

    def lay_cable(self, count: int, spacing_m: float) -> None:
        self.mend()
        self._places = {number: _point((number - 1) * spacing_m) for number in range(1, count + 1)}

    def spoil_contact(self, electrode: str | int, resistance_ohm: float = 80_000.0) -> None:
        self._contacts_ohm[_channel(electrode)] = resistance_ohm

    def misplace(self, electrode: str | int, by_m: float) -> None:
        self._errors_m[_channel(electrode)] = by_m

    def leak(self, fraction: float, at: float | Sequence[float]) -> None:
        """Let a part of the current into the ground through a nick in A's cable."""
        self._leak = fraction, _point(at) or 0j

    def mend(self) -> None:
        self.touched_while_live += self.live
        self._errors_m, self._contacts_ohm, self._leak = {}, {}, None

    def has(self, channels: Sequence[int]) -> bool:
        return all(channel in self._places for channel in channels)

    def loop_ohm(self, first: int, second: int) -> float:
        return sum(self._contacts_ohm.get(c, self.contact_ohm) for c in (first, second))

    def resistance_ohm(self, quad: Sequence[int] = HAND_MOVED) -> float:
        """The true V / I, with the faults and without noise."""
        a, b, m, n = (self._where(channel) for channel in quad)
        leaked, nick = self._leak or (0.0, None)
        return sum(
            share * sign * self.earth.volts_per_amp(abs(source - probe))
            for source, share in ((a, 1 - leaked), (nick, leaked), (b, -1.0))
            for probe, sign in ((m, 1), (n, -1))
            if source is not None and probe is not None
        )

    def stack(self, quad: Sequence[int], current_a: float, stacks: int) -> Stacked:
        """Each stack is a pulse either way, which cancels the self-potential but not its drift."""
        signal_v = self.resistance_ohm(quad) * current_a
        # A poor contact at M or N picks up more noise.
        pickup = math.sqrt(self.loop_ohm(quad[2], quad[3]) / (2 * self.contact_ohm))
        noise_v = math.hypot(self.noise_v, signal_v * self.noise_percent / 100) * pickup
        standing_v = self.self_potential_v * self._random.normal(1, 0.2)
        polarity = np.resize([1.0, -1.0], 2 * stacks)
        drift = 1 + 1e-4 * np.arange(2 * stacks)
        pulses_v = polarity * signal_v + standing_v * drift
        pulses_v += self._random.normal(0, noise_v, 2 * stacks)
        rectified_v = polarity * (pulses_v - pulses_v.mean())
        mean_v = float(rectified_v.mean())
        deviation = 100 * float(rectified_v.std()) / abs(mean_v) if mean_v else math.nan
        return Stacked(mean_v, deviation, float(pulses_v.mean()))

    @contextmanager
    def energised(self) -> Iterator[None]:
        self.injections += 1
        self.live = True
        try:
            yield
        finally:
            self.live = False

    def _where(self, channel: int) -> complex | None:
        place = self._places[channel]
        return None if place is None else place + self._errors_m.get(channel, 0.0)


def _channel(electrode: str | int) -> int:
    return CHANNELS[electrode] if isinstance(electrode, str) else electrode


def _point(place: Place) -> complex | None:
    if place is None:
        return None
    return complex(*place[:2]) if isinstance(place, Sequence) else complex(place)
