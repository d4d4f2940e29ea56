"""Where and when each shot was really fired."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.corrections import MoveSource
from processing.findings import Finding, Severity
from processing.refraction.faults.curves import Curve, scatter
from processing.refraction.faults.near import (
    direct_start_s,
    impossible_lag_s,
    near_fit,
    usual_curve,
)
from processing.refraction.faults.spreads import Spread
from processing.refraction.faults.timing import (
    Witness,
    agreed,
    delay_finding,
    reciprocal_witnesses,
    timing_finding,
)
from processing.refraction.reciprocity import upholes_s

MOVED = 2.0
"""A source this many station intervals from its logged place is reported."""
_NEAR = "the picks nearest the source"
_PEERS = 2
_BEYOND = np.concatenate([np.arange(-1, 6, 0.25), np.geomspace(6, 60, 16)])


@dataclass(frozen=True, eq=False)
class Firing:
    spread: Spread
    expected: complex | None
    place: complex | None
    """None off the spread's end, where nothing says how far."""
    lag_s: float = 0.0
    findings: tuple[Finding, ...] = ()

    @property
    def moved(self) -> bool:
        return (
            self.place is not None
            and self.expected is not None
            and abs(self.place - self.expected) >= MOVED
        )


def likely_place(spread: Spread, expected: complex | None) -> complex | None:
    """The expected place, unless the first breaks clearly begin somewhere else."""
    apex, is_line = spread.apex, spread.layout.frame.is_line
    if expected is None:
        return apex.place if apex.clear and apex.inside else None
    found = complex(apex.place.real, expected.imag) if is_line else apex.place
    picked = np.flatnonzero(np.isfinite(spread.times_s))
    gap = spread.offsets(found)[picked].min()
    if not apex.clear or abs(found - expected) < max(MOVED, 1.2 * gap):
        return expected
    if not apex.inside and spread.is_loudest_at(expected):
        return expected
    there_s, here_s = (
        spread.times_s[picked[np.argsort(spread.offsets(place)[picked])[:2]]]
        for place in (expected, found)
    )
    beyond = spread.offsets(expected).min() > 1.5
    if beyond and not apex.inside and there_s.min() <= here_s.max():
        return expected
    return found if there_s.mean() - here_s.mean() > 0.002 else expected


def firings_of(
    spreads: Sequence[Spread], expected: Sequence[complex | None], tolerance_s: float
) -> list[Firing]:
    firings = [Firing(s, e, likely_place(s, e)) for s, e in zip(spreads, expected, strict=True)]
    alone_s = np.array([impossible_lag_s(f.spread, f.place, tolerance_s) for f in firings])
    common_s = float(np.median(alone_s))
    alike = np.abs(alone_s - common_s) < max(tolerance_s, 0.05 * abs(common_s))
    starts_s = np.array([direct_start_s(one.spread, one.place) for one in firings])
    # One shot that is on time shows that the recorder's delay is right.
    if (
        common_s
        and alike.sum() >= max(3, 0.8 * len(firings))
        and not any(abs(starts_s) < tolerance_s)
    ):
        shifted = [replace(s, picks=s.picks.shifted(-common_s)) for s in spreads]
        first, *others = _judged(
            [replace(f, spread=s) for f, s in zip(firings, shifted, strict=True)],
            0 * alone_s,
            starts_s - common_s,
            tolerance_s,
        )
        note = delay_finding(common_s, tuple(one.picks.name for one in spreads))
        return [replace(first, findings=(*first.findings, note)), *others]
    return _judged(firings, alone_s, starts_s, tolerance_s)


def _trusted(
    firings: list[Firing], alone_s: Floats, starts_s: Floats, tolerance_s: float
) -> list[bool]:
    """The shots that others are measured by. Those that start on time outweigh a late majority."""
    sound = (alone_s == 0) & [one.place is not None for one in firings]
    on_time = sound & (np.abs(starts_s) < 0.7 * tolerance_s)
    if on_time.sum() >= _PEERS:
        sound &= ~(starts_s > np.median(starts_s[on_time]) + 1.5 * tolerance_s)
    return [bool(one) for one in sound]


def _judged(
    firings: list[Firing], alone_s: Floats, starts_s: Floats, tolerance_s: float
) -> list[Firing]:
    spreads = [one.spread for one in firings]
    sound = _trusted(firings, alone_s, starts_s, tolerance_s)
    reciprocal = reciprocal_witnesses(spreads, [one.place for one in firings], sound, tolerance_s)
    peers = [
        one
        for one, ok, witness in zip(firings, sound, reciprocal, strict=True)
        if ok and not (witness and abs(witness.lag_s) > max(tolerance_s, 3 * witness.error_s))
    ]
    peers = (
        peers
        if len(peers) >= _PEERS
        else [one for one, ok in zip(firings, sound, strict=True) if ok]
    )
    if len(peers) < _PEERS or len(firings) <= _PEERS:
        return [_alone(*one, tolerance_s) for one in zip(firings, alone_s, reciprocal, strict=True)]
    holes_s = upholes_s([one.picks for one in spreads])
    curve = usual_curve([(one.spread, one.place or 0j) for one in peers], float(np.median(holes_s)))
    near = [_near_witness(one, curve) for one in firings]
    ratios = np.array(
        [one.lag_s / one.error_s for one, ok in zip(near, sound, strict=True) if one and ok]
    )
    # The line's own scatter says how far to trust the errors, within reason.
    trust = max(scatter(ratios), 0.7 if len(ratios) > 4 else 1.0)
    judged = []
    for firing, own, mutual, hole_s, start_s in zip(
        firings, near, reciprocal, holes_s, starts_s, strict=True
    ):
        if own and own.lag_s < 0 and start_s > 0:
            # Its direct wave is not early, whatever the other shots' are.
            own = replace(own, lag_s=0.0)
        if own:
            own = replace(
                own, error_s=float(np.hypot(trust * own.error_s, hole_s - np.median(holes_s)))
            )
        judged.append(_among_peers(firing, curve, own, mutual, tolerance_s))
    return [
        _alone(one, lag_s, None, tolerance_s)
        if lag_s < 0 and one.place is None and not one.findings
        else one
        for one, lag_s in zip(judged, alone_s, strict=True)
    ]


def _near_witness(firing: Firing, curve: Curve) -> Witness | None:
    spread, place = firing.spread, firing.place
    if place is None:
        return None
    # Pegs are seldom exact, and an error of a part of an interval must not pass for one of time.
    slack = np.linspace(-1, 1, 17) * (1.0 if spread.apex.inside else 0.0)
    fit = near_fit(spread, curve, place, place + slack)
    return Witness(*fit.likeliest(4 * slack**2), _NEAR)


def _alone(firing: Firing, lag_s: float, mutual: Witness | None, tolerance_s: float) -> Firing:
    """With too few shots to compare, only what is impossible counts."""
    if firing.moved and (lag_s or not firing.spread.apex.inside) and _logged_off_end(firing):
        return replace(firing, place=firing.expected)
    firing = _with_geometry(firing)
    if not lag_s:
        return firing
    own = Witness(lag_s, max(0.003, 0.1 * abs(lag_s)), _NEAR)
    witness = agreed([own, mutual], tolerance_s) if mutual else own
    return _with_timing(firing, witness)


def _among_peers(
    firing: Firing, curve: Curve, own: Witness | None, mutual: Witness | None, tolerance_s: float
) -> Firing:
    spread = firing.spread
    # A few early picks at one end may pass for the apex; the amplitudes then know better.
    off_end = not spread.apex.inside and not spread.is_loudest_at(firing.expected)
    if off_end and spread.apex.clear and spread.layout.frame.is_line:
        return _off_end(firing, curve, own, mutual, tolerance_s)
    witness = agreed([one for one in (own, mutual) if one], tolerance_s) if own else None
    unsure = firing.expected is None or firing.moved
    if witness and unsure and not _is_sharp(spread, curve):
        # A far shot's times may have a low of their own, over a high in the refractor.
        return replace(firing, place=firing.expected)
    return _with_timing(_with_geometry(firing), witness)


def _off_end(
    firing: Firing, curve: Curve, own: Witness | None, mutual: Witness | None, tolerance_s: float
) -> Firing:
    """Here a wrong distance and a wrong time differ only in the shape of the curve."""
    spread, expected = firing.spread, firing.expected
    ends = spread.places[np.isfinite(spread.times_s)][[0, -1]].real
    last = int(np.abs(ends - spread.apex.place.real).argmin())
    places = ends[last] + (2 * last - 1) * _BEYOND + 1j * (expected or 0j).imag
    fit = near_fit(spread, curve, complex(ends[last]), places)
    best = int(fit.cost_on_time.argmin())
    elsewhere = replace(firing, place=complex(places[best]))
    if expected is None or own is None:
        if fit.cost.min() + 16 > fit.cost_on_time[best] or not _is_sharp(spread, curve):
            return firing
        return _with_timing(firing, agreed([Witness(*fit.likeliest(), _NEAR)], tolerance_s))
    if firing.moved:
        return _with_geometry(elsewhere if elsewhere.moved else firing)
    logged = near_fit(spread, curve, complex(ends[last]), np.array([expected]))
    # Arrivals that come too soon, yet fit a nearer source, would be a strange chance for a trigger.
    favour = 5 if own.lag_s < 0 else -3
    # A direct wave that no ground could give at the logged distance needs no lag to prove it.
    steep = own.lag_s < 0 and fit.cost_on_time[best] < logged.cost[0] - 20
    if (
        elsewhere.moved
        and logged.cost_on_time[0] > fit.cost_on_time[best] + 10
        and (steep or abs(own.lag_s) > 2 * own.error_s)
        and fit.cost_on_time[best] < logged.cost[0] + favour
    ):
        return _with_geometry(elsewhere)
    return _with_timing(firing, agreed([one for one in (own, mutual) if one], tolerance_s))


def _is_sharp(spread: Spread, curve: Curve) -> bool:
    """Whether the times rise from the apex about as they do beside the other shots."""
    rows = spread.apex.rows
    return bool(
        np.ptp(spread.times_s[rows]) > 0.5 * np.ptp(curve(spread.offsets(spread.apex.place)[rows]))
    )


def _logged_off_end(firing: Firing) -> bool:
    return firing.expected is not None and bool(firing.spread.offsets(firing.expected).min() > 1.5)


def _with_timing(firing: Firing, witness: Witness | None) -> Firing:
    if witness is None:
        return firing
    finding = timing_finding(
        witness, off_end=_logged_off_end(firing) and not firing.spread.apex.inside
    )
    return replace(firing, lag_s=witness.lag_s, findings=(*firing.findings, finding))


def _with_geometry(firing: Firing) -> Firing:
    spread, place, expected = firing.spread, firing.place, firing.expected
    if place is None or expected is None or not firing.moved:
        return firing
    layout, position, station = spread.layout, spread.position_of(place), spread.station_near(place)
    where = f"x {position.x_m:.1f}" + (f", y {position.y_m:.1f}" if position.y_m else "")
    side = (
        "near" if spread.offsets(place).min() < 1.5 else "beyond" if layout.frame.is_line else "off"
    )
    logged = (
        "its logged place" if expected == spread.logged else "the place that its header implies"
    )
    mirror = (spread.places[0] + spread.places[-1] - expected).real
    backwards = ", or whether the whole spread is reversed" * bool(
        layout.frame.is_line and abs(mirror - place.real) < 1
    )
    finding = Finding(
        "geometry",
        Severity.FAIL,
        f"The first breaks put the source {side} station {station}, at {where}"
        f"{' m' * layout.in_metres}: {layout.distance(abs(place - expected))} from {logged}. Ask "
        f"where it was fired{backwards}; if there, move the source.",
        evidence="refraction",
        values={
            "x_m": position.x_m,
            "y_m": position.y_m,
            "distance_m": round(abs(place - expected) * layout.interval_m, 2),
        },
        corrections=(MoveSource(position),),
    )
    return replace(firing, findings=(*firing.findings, finding))
