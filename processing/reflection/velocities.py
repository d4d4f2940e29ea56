"""Velocity functions: RMS, interval (Dix) and average velocities, depths, and their faults."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from processing.arrays import Floats
from processing.findings import Finding, Severity
from processing.reflection.settings import Pairs

FASTEST_ROCK_M_S = 8500.0
# No layer is slower than this share of the RMS velocity above it.
_SLOWEST_SHARE = 0.4


@dataclass(frozen=True)
class Pick:
    t0_s: float
    velocity_m_s: float
    semblance: float = math.nan
    uncertainty_m_s: float = math.nan


@dataclass(frozen=True)
class Layer:
    """What lies above a pick. NaN where Dix's formula has no answer there or higher up."""

    interval_m_s: float
    average_m_s: float
    depth_m: float


def as_pairs(picks: Sequence[Pick]) -> Pairs:
    return tuple((pick.t0_s, pick.velocity_m_s) for pick in picks)


def velocities_at(pairs: Pairs, times_s: Floats) -> Floats:
    """Linear between the picks, and constant above the first and below the last."""
    velocities_m_s: Floats = np.interp(times_s, *np.array(pairs).T)
    return velocities_m_s


def interval_square(above: Pick, below: Pick) -> float:
    """Dix's radicand, (v₂² t₂ - v₁² t₁) / (t₂ - t₁), which bad picks make negative."""
    if below.t0_s <= above.t0_s:
        return below.velocity_m_s**2 if below.t0_s == 0 else math.nan
    return (_moment(below) - _moment(above)) / (below.t0_s - above.t0_s)


def is_possible(above: Pick, below: Pick) -> bool:
    slowest_m_s = _SLOWEST_SHARE * above.velocity_m_s
    return slowest_m_s**2 <= interval_square(above, below) <= FASTEST_ROCK_M_S**2


def layers_of(picks: Sequence[Pick]) -> list[Layer]:
    """For flat layers. Dip raises a stacking velocity by 1 / cos(dip), and these with it."""
    layers = []
    depth_m = 0.0
    for above, below in pairwise([Pick(0.0, 0.0), *picks]):
        square = interval_square(above, below)
        interval_m_s = math.sqrt(square) if square > 0 else math.nan
        depth_m += interval_m_s * (below.t0_s - above.t0_s) / 2
        average_m_s = 2 * depth_m / below.t0_s if below.t0_s else interval_m_s
        layers.append(Layer(interval_m_s, average_m_s, depth_m))
    return layers


def multiple_of(
    pick: Pick, makers: Sequence[Pick], others: Sequence[Pick], tolerance_s: float
) -> tuple[Pick, Pick] | None:
    """A maker and another event whose paths, joined, would give this time and velocity."""
    for one, two in product(makers, others):
        t0_s = one.t0_s + two.t0_s
        if abs(t0_s - pick.t0_s) <= tolerance_s + 0.005 * t0_s:
            square = (_moment(one) + _moment(two)) / t0_s
            if abs(math.sqrt(square) / pick.velocity_m_s - 1) < 0.03:
                return one, two
    return None


def continued_m_s(picks: Sequence[Pick], t0_s: float) -> float:
    """The RMS velocity at a later time, if the rock goes on as it is above the last pick."""
    last = picks[-1]
    base = next((one for one in picks[::-1] if one.t0_s < 0.8 * last.t0_s), Pick(0.0, 0.0))
    return math.sqrt((_moment(last) + interval_square(base, last) * (t0_s - last.t0_s)) / t0_s)


def has_ringing_floor(picks: Sequence[Pick], tolerance_s: float) -> bool:
    """Whether the first of these events comes again at twice its time, as a sea floor does."""
    return any(multiple_of(pick, picks[:1], picks[:1], tolerance_s) for pick in picks)


def without_peg_legs(picks: Sequence[Pick]) -> list[Pick]:
    """Where the first pick is a sea floor that rings, every reflection has slow echoes.

    Late in a record they may be all that shows. They fall behind the trend of the picks above.
    """
    kept = list(picks[:1])
    for pick in picks[1:]:
        floor = kept[0]
        trend = [*kept, Pick(pick.t0_s, continued_m_s(kept, pick.t0_s))]
        bounces = np.arange(1, min(pick.t0_s / floor.t0_s - 0.95, 4))
        times_s = pick.t0_s - bounces * floor.t0_s
        echoes = velocities_at(as_pairs(trend), times_s) ** 2 * times_s + bounces * _moment(floor)
        is_echo = np.any(np.abs(np.sqrt(echoes / _moment(pick)) - 1) < 0.03)
        # After a long gap, it may be the echo of a reflection that doesn't show itself.
        is_echo |= pick.t0_s - kept[-1].t0_s > floor.t0_s
        if not (is_echo and pick.velocity_m_s < 0.95 * trend[-1].velocity_m_s):
            kept.append(pick)
    return kept


def _moment(pick: Pick) -> float:
    return pick.velocity_m_s**2 * pick.t0_s


def function_warnings(picks: Sequence[Pick]) -> list[Finding]:
    """Of each interval that no rock could have."""
    return [
        impossible_interval(above, below, "Move or remove one of them.")
        for above, below in pairwise(picks)
        if not is_possible(above, below)
    ]


def impossible_interval(above: Pick, below: Pick, action: str) -> Finding:
    square = interval_square(above, below)
    value = f"{math.sqrt(square):,.0f} m/s" if square > 0 else "the root of a negative number"
    message = (
        f"Impossible interval velocity between {named(above)} and {named(below)}: Dix's formula "
        f"gives {value}. {action}"
    )
    return warning("interval_velocity", message, below.t0_s)


def warning(code: str, message: str, t0_s: float | None = None) -> Finding:
    values = {} if t0_s is None else {"t0_s": t0_s}
    return Finding(code, Severity.WARN, message, evidence="reflection", values=values)


def named(pick: Pick) -> str:
    return f"{pick.t0_s * 1e3:.0f} ms ({pick.velocity_m_s:,.0f} m/s)"
