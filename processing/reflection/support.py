"""Events too faint to be believed alone, which lie along one velocity function.

An event's significance is set against the number of places where noise could have put one that
suited the event above as well. What is left, summed down a chain, is the chain's evidence: the
decimal logarithm of the odds against chance.
"""

import math

from processing.reflection.events import Event

# A layer's usual velocity, over the RMS velocity above it.
_SLOWEST, _FASTEST = 0.9, 2.0
_CELLS_PER_PLACE = 24
# Measured on noise: a peak that was sought between the places too is commoner than a set one.
_DECADES_PER_SIGNIFICANCE = 0.6
_MARGIN = 0.45
_ALONE, _BESIDE_CLEAR = 2.7, 1.5
_LEAST_ALONE = 3
_MOST_SIGNIFICANCE = 12.0


def supported(events: list[Event], clear: list[Event], cells: int, length_s: float) -> list[Event]:
    """The best chain, if chance can't explain what it adds to the `clear` events."""
    evidence, chain = _best_chain(events, cells)
    if clear:
        return chain if evidence - _best_chain(clear, cells)[0] >= _BESIDE_CLEAR else []
    if len(chain) < _LEAST_ALONE:
        return []
    # Curves that graze one straight event make a chain too, but only a short one.
    is_short = chain[-1].t0_s - chain[0].t0_s < length_s / 3
    return chain if evidence >= _ALONE * (2.5 if is_short else 1) else []


def _best_chain(events: list[Event], cells: int) -> tuple[float, list[Event]]:
    start = -math.log10(cells / _CELLS_PER_PLACE), list[Event]()
    chains: list[tuple[float, list[Event]]] = []
    for event in sorted(events, key=lambda event: event.t0_s):
        if event.uncertainty < 0.15:
            options = [(score - _cost(chain[-1], event), chain) for score, chain in chains]
            score, chain = max([start, *options], key=lambda option: option[0])
            gain = _DECADES_PER_SIGNIFICANCE * min(event.significance, _MOST_SIGNIFICANCE) - _MARGIN
            chains.append((score + gain, [*chain, event]))
    return max(chains, key=lambda option: option[0], default=(0.0, []))


def _cost(above: Event, below: Event) -> float:
    gap_s = below.t0_s - above.t0_s
    if gap_s < 1.5 * below.period_s:
        return math.inf
    most, least = (
        above.slowness2 * below.t0_s / (above.t0_s + ratio**2 * gap_s)
        for ratio in (_SLOWEST, _FASTEST)
    )
    slack = 2 * math.hypot(above.uncertainty, below.uncertainty) * below.slowness2
    if not least - slack < below.slowness2 < most + slack:
        return math.inf
    # This change of 1/v² moves the farthest trace by half a period.
    step = below.period_s * (below.t0_s + below.moveout_s) / below.farthest_m**2
    return math.log10(gap_s / below.period_s * (1 + (most - least + 2 * slack) / step))
