"""Whether the headers' source positions are wrong in one way along the whole line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.findings import Finding, Severity
from processing.refraction.faults.spreads import Spread

_AGREE = 1.25
_MAJORITY = 0.6
_MOST_APART = 6
_REMEDY = "Give the true positions with --stations and --shot-points, or in the survey file."


@dataclass(frozen=True)
class Pattern:
    """A source really stands at `scale` times its logged place, plus `shift`."""

    scale: float = 1.0
    shift: float = 0.0
    usable: bool = True
    finding: Finding | None = None

    def expected(self, spread: Spread) -> complex | None:
        logged = spread.logged
        if logged is None or not self.usable:
            return None
        mapped = complex(self.scale * logged.real + self.shift, logged.imag)
        # A shot that has been moved to its true place no longer follows the others' error.
        mended = spread.apex.inside and abs(logged.real - spread.apex.place.real) < 0.3
        return logged if mended else mapped


def pattern_of(spreads: Sequence[Spread]) -> Pattern:
    layout = spreads[0].layout
    pairs = [
        (one.logged.real, one.apex.place.real)
        for one in spreads
        if one.logged is not None and one.apex.inside and one.apex.clear
    ]
    if not pairs or not layout.frame.is_line:
        return Pattern()
    logged, found = np.array(pairs).T
    agree = int((np.abs(logged - found) < _AGREE).sum())
    first, second = np.nonzero(logged[:, None] - logged > 1e-6)
    scales = (found[first] - found[second]) / (logged[first] - logged[second])
    misses = np.abs(found - found[first, None] - scales[:, None] * (logged - logged[first, None]))
    if len(scales):
        fits = misses[np.minimum(misses, _AGREE).sum(axis=1).argmin()] < _AGREE
        # Metres that are merely surveyed badly need more proof than station numbers do.
        enough = max(3, _MAJORITY * len(found), agree + 1 + layout.in_metres)
        if fits.sum() >= enough and np.ptp(found[fits]) > 2:
            scale, shift = np.polyfit(logged[fits], found[fits], 1).tolist()
            if np.abs((scale - 1) * logged[fits] + shift).max() > 1.5:
                return Pattern(
                    scale, shift, True, _note(_described(spreads[0], scale, shift, logged[fits]))
                )
    if not layout.in_metres and agree < 3 and (counted := _counting(spreads[0], logged, found)):
        return counted
    unsure = not layout.in_metres and agree < min(3, len(found))
    if unsure or (len(found) >= 4 and agree <= 0.25 * len(found)):
        cause = "don't match the first breaks" + (", and may only count the shots" * unsure)
        return Pattern(usable=False, finding=_note(f"The headers' source positions {cause}."))
    return Pattern()


def _counting(spread: Spread, logged: Floats, found: Floats) -> Pattern | None:
    """Shots counted from the first station, a whole number of stations apart: two can show that."""
    for scale in range(1, _MOST_APART + 1):
        shift = float((1 - scale) * spread.places[0].real)
        fits = np.abs(scale * logged + shift - found) < _AGREE / 2
        if fits.sum() >= max(2, _MAJORITY * len(found)) and np.ptp(found[fits]) > 1.5:
            note = _note(_described(spread, scale, shift, logged[fits])) if scale > 1 else None
            return Pattern(scale, shift, True, note)
    return None


def _described(spread: Spread, scale: float, shift: float, logged: Floats) -> str:
    lead = "All along the line, the first breaks put the shots"
    if abs(scale + 1) < 0.1:
        return f"{lead} at the mirror image of their logged places: is the whole spread reversed?"
    if abs(scale - 1) < 0.05:
        away = abs((scale - 1) * float(np.mean(logged)) + shift)
        return f"{lead} {spread.layout.distance(away)} from their logged places."
    return (
        f"{lead} {abs(scale):.2g} times as far apart as the headers do, which may count shots "
        "and stations in different units."
    )


def _note(cause: str) -> Finding:
    message = f"{cause} Shots are judged at the places that the data give. {_REMEDY}"
    return Finding("positions", Severity.INFO, message, evidence="refraction")
