"""What one record, taken alone, shows of its traces."""

from dataclasses import dataclass
from enum import IntFlag, auto

from processing.arrays import Floats, Integers, Mask
from processing.findings import Finding


class Flag(IntFlag):
    DEAD = auto()
    WEAK = auto()
    NOISY = auto()
    CLIPPED = auto()
    SPIKY = auto()
    MAINS = auto()
    REVERSED = auto()
    GAP = auto()

    @property
    def codes(self) -> list[str]:
        return [str(flag.name).lower() for flag in self]


@dataclass(frozen=True, eq=False)
class Inspection:
    """Each array has a value for each of the record's traces."""

    flags: Integers
    """Sums of `Flag`."""
    first_break_s: Floats
    """NaN where there is no pick to make. An edited pick stands here as it was given."""
    confidence: Floats
    """Of the pick, from 0 to 1."""
    noise_rms: Floats
    """Before the first arrival, in the unit of `Record.amplitudes`; NaN where unknown."""
    signal_rms: Floats
    """Just after the first arrival."""
    findings: tuple[Finding, ...]

    def flagged(self, flags: Flag) -> Mask:
        """The traces that have any of `flags`."""
        marked: Mask = (self.flags & int(flags)) != 0
        return marked
