"""From the events of a gather to a velocity function: which are primaries, and what is doubtful."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.findings import Finding
from processing.reflection.events import Event
from processing.reflection.settings import FASTEST_M_S
from processing.reflection.velocities import (
    Pick,
    as_pairs,
    has_ringing_floor,
    impossible_interval,
    interval_square,
    is_possible,
    multiple_of,
    named,
    velocities_at,
    warning,
    without_peg_legs,
)

_DOUBTFUL = 0.05
_UNRESOLVED = 0.15
_SLOWER = 0.94
_MOST_NAMED = 4


def choose(events: Sequence[Event]) -> tuple[list[Pick], list[Pick], list[Finding]]:
    """The primaries, the events that were set aside, and the warnings."""
    resolved = {
        _pick(event): event
        for event in sorted(events, key=lambda event: event.t0_s)
        if event.uncertainty < _UNRESOLVED and event.slowness2 > FASTEST_M_S**-2
    }
    every = list(resolved)
    # Among many events, some pair of times adds up to any other; only a few make multiples.
    makers = every[:1] + sorted(every[1:], key=lambda pick: -pick.semblance)[:2]
    parents = {
        pick: multiple_of(pick, makers, every, resolved[pick].period_s / 2) for pick in every
    }
    rings = bool(every) and has_ringing_floor(every, resolved[every[0]].period_s / 2)
    weights = {
        pick: _weight(event) * _trust(pick, every, parents[pick] is not None, rings)
        for pick, event in resolved.items()
    }
    picks = _best_chain(weights)
    picks = without_peg_legs(picks) if rings else picks
    aside = [pick for pick in every if pick not in picks]
    warnings = _short_spread(events, [resolved[pick] for pick in picks])
    warnings += _multiples(picks, aside, parents)
    unexplained = [
        pick for pick in aside if not (parents[pick] or (rings and _is_slower(pick, picks)))
    ]
    return picks, aside, warnings + _contradictions(picks, unexplained)


def _is_slower(pick: Pick, picks: Sequence[Pick]) -> bool:
    trend_m_s = velocities_at(as_pairs(picks), np.array([pick.t0_s]))[0]
    return bool(pick.velocity_m_s < _SLOWER * trend_m_s)


def _pick(event: Event) -> Pick:
    velocity_m_s = float(event.slowness2**-0.5)
    return Pick(event.t0_s, velocity_m_s, event.semblance, event.uncertainty * velocity_m_s)


def _weight(event: Event) -> float:
    return max(math.log(event.significance / 4), 0.1) * min(_DOUBTFUL / event.uncertainty, 1)


def _trust(pick: Pick, others: Sequence[Pick], has_parents: bool, rings: bool) -> float:
    """A multiple has spent its time in slow rock, so the primaries of its time are faster."""
    faster = [
        other
        for other in others
        if pick.velocity_m_s < _SLOWER * (other.velocity_m_s - other.uncertainty_m_s)
    ]
    if rings and sum(other.t0_s < 1.05 * pick.t0_s for other in faster) > 1:
        return 0.01
    if has_parents and any(other.t0_s < 1.25 * pick.t0_s for other in faster):
        return 0.05
    beside = (other for other in faster if 0.7 * pick.t0_s < other.t0_s < 1.05 * pick.t0_s)
    return 0.3 if any(other.semblance > pick.semblance / 2 for other in beside) else 1.0


def _best_chain(weights: dict[Pick, float]) -> list[Pick]:
    """The strongest run of events with possible intervals, few of them slow or abruptly fast."""
    chains: list[tuple[float, list[Pick]]] = []
    for pick, weight in weights.items():
        options = [
            (score - _cost(chain[-1], pick), chain)
            for score, chain in chains
            if is_possible(chain[-1], pick)
        ]
        score, chain = max([(0.0, []), *options], key=lambda option: option[0])
        chains.append((score + weight, [*chain, pick]))
    return max(chains, key=lambda option: option[0])[1] if chains else []


def _cost(above: Pick, below: Pick) -> float:
    ratio = math.sqrt(interval_square(above, below)) / above.velocity_m_s
    # Between close picks, Dix's formula makes wild velocities of small errors.
    crowding = 2.0 * (below.t0_s < 1.04 * above.t0_s)
    return 4 * max(0.95 - ratio, 0) + min(max(3 * (ratio - 1.7), 0), 1.0) + crowding


def _short_spread(events: Sequence[Event], picked: Sequence[Event]) -> list[Finding]:
    deepest_s = max((event.t0_s for event in picked), default=0.0)
    doubtful = [event for event in picked if event.uncertainty > _DOUBTFUL] + [
        event for event in events if event.t0_s > deepest_s and event.uncertainty >= _UNRESOLVED
    ]
    if not doubtful:
        return []
    first = min(doubtful, key=lambda event: event.t0_s)
    outcome = (
        f"so its velocity is uncertain by {first.uncertainty:.0%}"
        if first.uncertainty < _UNRESOLVED
        else "so it was not picked"
    )
    message = (
        f"The spread is too short to resolve the velocity at {first.t0_s * 1e3:.0f} ms: out to "
        f"{first.farthest_m:,.0f} m, the event moves out by {first.moveout_s * 1e3:.1f} ms, with a "
        f"period of {first.period_s * 1e3:.0f} ms, {outcome}. Record longer offsets."
    )
    return [warning("short_spread", message, first.t0_s)]


def _multiples(
    picks: list[Pick], aside: list[Pick], parents: dict[Pick, tuple[Pick, Pick] | None]
) -> list[Finding]:
    suspects = {}
    for pick, pair in parents.items():
        above = [other for other in picks if other.t0_s < pick.t0_s]
        slow = bool(above) and pick.velocity_m_s < _SLOWER * above[-1].velocity_m_s
        if pair and (pair[0] is pair[1] or slow or _is_slower(pick, picks)):
            times = " and ".join(dict.fromkeys(f"{parent.t0_s * 1e3:.0f} ms" for parent in pair))
            suspects[pick] = f"it has the time and the velocity of a second bounce from {times}"
        elif slow:
            suspects[pick] = f"it is slower than the pick above it, at {named(above[-1])}"
    # Those that were picked matter most; of the others, the strongest.
    ranked = sorted(suspects, key=lambda pick: (pick in aside, -pick.semblance))
    return [
        warning(
            "multiple",
            f"The event at {named(pick)} is a likely multiple: {suspects[pick]}. "
            + ("It was not picked." if pick in aside else "Remove the pick if it is."),
            pick.t0_s,
        )
        for pick in suspects
        if pick in ranked[:_MOST_NAMED]
    ]


def _contradictions(picks: list[Pick], aside: list[Pick]) -> list[Finding]:
    """The clearest event that doesn't fit the picks, even within their errors."""
    for event in sorted(aside, key=lambda pick: -pick.semblance):
        for pick in sorted(picks, key=lambda pick: abs(pick.t0_s - event.t0_s))[:2]:
            if event.semblance < 0.7 * pick.semblance:
                continue
            slack_m_s = 2 * (event.uncertainty_m_s + pick.uncertainty_m_s)
            gap_m_s = pick.velocity_m_s - event.velocity_m_s
            nearer = replace(
                event, velocity_m_s=event.velocity_m_s + math.copysign(slack_m_s, gap_m_s)
            )
            above, below = sorted((event, pick), key=lambda one: one.t0_s)
            eased = (nearer, pick) if event is above else (pick, nearer)
            if (
                abs(gap_m_s) > slack_m_s
                and not is_possible(*eased)
                and not is_possible(above, below)
            ):
                return [impossible_interval(above, below, f"{named(event)} was not picked.")]
    return []
