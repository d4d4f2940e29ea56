"""Warnings of a layout that would lose its target."""

import math
from collections.abc import Iterator

import numpy as np

from processing.arrays import Floats, Mask
from processing.patterns.layout import Layout, passage
from processing.patterns.target import Target

_NOUNS = {"source": "source pattern", "geophones": "geophone pattern", "mixer": "trace mixer"}


def pattern_warnings(layout: Layout, target: Target, offsets_m: Floats) -> Iterator[str]:
    """Of each part that fails the target at some of these offsets, or else of all together."""
    warnings = [
        warning
        for name, pattern in layout.parts.items()
        if (warning := _warning(_NOUNS[name], Layout(**{name: pattern}), target, offsets_m))
    ]
    if not warnings and len(layout.parts) > 1:
        together = " with the ".join(_NOUNS[name] for name in layout.parts)
        warnings = list(filter(None, [_warning(together, layout, target, offsets_m)]))
    yield from warnings


def air_wave_warnings(target: Target, offsets_m: Floats) -> Iterator[str]:
    if math.isinf(target.min_offset_m):
        yield "The air wave would always come before the target. Check the target's velocity."
    elif (covered := np.hypot(*offsets_m.T) < target.min_offset_m).any():
        yield (
            f"The air wave would come before the target, and may cover it, at offsets under "
            f"{target.min_offset_m:,.0f} m ({_share(covered)} of the traces). Move the spread "
            "further out, or bury and tamp the charges."
        )


def _warning(noun: str, layout: Layout, target: Target, offsets_m: Floats) -> str | None:
    found = passage(layout, target, offsets_m)
    if not found.weakened.any():
        return None
    distances_m = np.hypot(*offsets_m.T)
    weak_m = distances_m[found.weakened].min()
    harm = (
        f"The {noun} would weaken the target's {target.frequency_hz:g} Hz by more than 3 dB from "
        f"an offset of {weak_m:,.0f} m ({_share(found.weakened)} of the traces)"
    )
    if found.reversed.any():
        harm += f", and reverse its phase from {distances_m[found.reversed].min():,.0f} m"
    else:
        harm += f", to {found.gains[found.weakened].min():.0%} at worst"
    if any(np.ptp(pattern.delays_s) for pattern in layout.parts.values()):
        return f"{harm}. Check its delays, or make it smaller."
    return f"{harm}. Make it smaller, or keep the offsets shorter."


def _share(chosen: Mask) -> str:
    return f"{chosen.mean():.0%}" if chosen.mean() >= 0.01 else "under 1%"
