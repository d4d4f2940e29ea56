"""A picked reflection curve."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Integers, Mask


@dataclass(frozen=True, eq=False)
class Curve:
    offsets_m: Floats
    """Signed."""
    times_s: Floats
    """Two-way."""
    name: str = ""
    midpoint: bool = False
    """Whether the traces share a midpoint, and not a shot. Dip can't then be seen."""
    notes: tuple[str, ...] = ()
    """What the user should know of how it was read or followed."""

    def __len__(self) -> int:
        return len(self.offsets_m)

    @property
    def distinct_offsets(self) -> int:
        """To the centimetre. In a midpoint gather, their sign means nothing."""
        offsets_m = np.abs(self.offsets_m) if self.midpoint else self.offsets_m
        return len(np.unique(offsets_m.round(2)))

    def take(self, chosen: Integers | Mask) -> "Curve":
        return replace(self, offsets_m=self.offsets_m[chosen], times_s=self.times_s[chosen])
