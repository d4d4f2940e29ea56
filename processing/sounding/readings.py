"""Readings as taken or written, and the sounding that they make."""

import math
from dataclasses import dataclass

from processing.sounding.layout import Layout


@dataclass(frozen=True)
class Reading:
    """One measurement. Every value is signed as given, and None where it is not."""

    layout: Layout | None = None
    electrodes: tuple[int, int, int, int] | None = None
    """The numbers of A, B, M and N on a cable, from 1; 0 is a far electrode."""
    voltage_v: float | None = None
    current_a: float | None = None
    written_resistance_ohm: float | None = None
    """R as the meter or the sheet gives it."""
    written_rhoa_ohm_m: float | None = None
    written_factor_m: float | None = None
    deviation_percent: float | None = None
    """Among the stacks."""
    contact_ohm: float | None = None
    self_potential_v: float | None = None
    stacks: int | None = None
    time_ns: int | None = None
    rejected: bool = False
    """Kept and shown, but left out of the model and of comparisons."""
    note: str = ""
    """What the reader of a file could not make out in this row."""

    @property
    def ratio_ohm(self) -> float | None:
        """V / I."""
        if self.voltage_v is None or not self.current_a:
            return None
        return _finite(self.voltage_v / self.current_a)

    @property
    def factor_m(self) -> float | None:
        """K from the positions, or as written where they don't give it."""
        if self.layout and self.layout.mn_known:
            return self.layout.factor_m
        return self.written_factor_m

    @property
    def resistance_ohm(self) -> float | None:
        """As written, or else V / I, or else ρa / K."""
        if self.written_resistance_ohm is not None:
            return self.written_resistance_ohm
        if self.ratio_ohm is not None:
            return self.ratio_ohm
        if self.written_rhoa_ohm_m is None or not self.factor_m:
            return None
        return _finite(self.written_rhoa_ohm_m / self.factor_m)

    @property
    def recomputed_rhoa_ohm_m(self) -> float | None:
        """K V / I, or else K R."""
        measured_ohm = self.written_resistance_ohm if self.ratio_ohm is None else self.ratio_ohm
        if measured_ohm is None or self.factor_m is None:
            return None
        return _finite(self.factor_m * measured_ohm)

    @property
    def rhoa_ohm_m(self) -> float | None:
        """As written, or else K R."""
        if self.written_rhoa_ohm_m is not None:
            return self.written_rhoa_ohm_m
        if self.resistance_ohm is None or self.factor_m is None:
            return None
        return _finite(self.factor_m * self.resistance_ohm)

    @property
    def usable(self) -> bool:
        """Whether a layered model can be fitted to it."""
        if self.rejected or self.current_a == 0 or not (self.layout and self.layout.factor_m):
            return False
        return 1e-9 < (self.rhoa_ohm_m or 0) < 1e12

    @property
    def label(self) -> str:
        if self.electrodes:
            return "electrodes " + " ".join(str(number or "far") for number in self.electrodes)
        return self.layout.label if self.layout else "no positions"


@dataclass(frozen=True)
class Sounding:
    name: str
    readings: tuple[Reading, ...] = ()
    """In the order taken."""
    multi_electrode: bool = False
    """A profile along a cable, which gets a pseudosection and no layered model."""
    notes: tuple[str, ...] = ()
    """What the reader of the file took for granted, for the user to see."""


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
