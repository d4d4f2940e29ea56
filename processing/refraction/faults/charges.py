"""A shot's strength and its hole's uphole time, beside its neighbours'."""

from collections.abc import Iterator, Sequence

import numpy as np

from processing.arrays import Floats, Integers
from processing.findings import Finding, Severity
from processing.refraction.faults.curves import common_curve, scatter
from processing.refraction.faults.sources import Firing
from processing.refraction.faults.spreads import LEAST_PICKS
from processing.refraction.picks import ShotPicks
from processing.traces.neighbours import median

_WEAK = 0.27
_NEIGHBOURS = 6
_UPHOLE_S, _UPHOLE_SHARE = 0.003, 0.3
_CHECK_THE_SOURCE = "Check the charge and its tamping, or the plate and the blow, and reshoot."


def weak_shots(
    shots: Sequence[ShotPicks], firings: Sequence[Firing]
) -> Iterator[tuple[str, Finding]]:
    shares = np.array([shot.sure.mean() for shot in shots])
    sizes = np.array([len(shot.times_s) for shot in shots])
    silent = {
        shot.name
        for shot, share in zip(shots, shares, strict=True)
        if len(shot.traits) >= LEAST_PICKS
        and share < 0.15
        and np.mean(shares[sizes == len(shot.traits)] > 0.5) >= 0.5
    }
    for name in sorted(silent):
        message = f"Hardly any trace has a first break, as the other shots' do. {_CHECK_THE_SOURCE}"
        yield name, Finding("weak_shot", Severity.FAIL, message)
    firings = [one for one in firings if len(one.spread.picks.traits) and one.place is not None]
    if len(firings) < 3:
        return
    offsets = [one.spread.offsets(one.place or 0j) for one in firings]
    # The first arrivals and the whole traces must both be weak: the ground may damp either.
    levels = np.array(
        [
            -common_curve(offsets, [-one.spread.picks.traits[:, k] for one in firings])[1]
            for k in (0, 1)
        ]
    )
    places = np.array([one.place for one in firings])
    for index, firing in enumerate(firings):
        others = levels[:, _nearest(np.abs(places - places[index]), index)]
        first, whole = np.exp(levels[:, index] - [median(row) for row in others])
        weak = first < _WEAK and whole < 2 * _WEAK and np.log(first) < -2.5 * scatter(others[0])
        if weak and firing.spread.picks.name not in silent:
            yield (
                firing.spread.picks.name,
                Finding(
                    "weak_shot",
                    Severity.WARN,
                    f"The first arrivals have {first:.0%} of the amplitude that the nearest "
                    f"{others.shape[1]} shots give at the same offsets. {_CHECK_THE_SOURCE}",
                    values={"amplitude_ratio": round(float(first), 3)},
                ),
            )


def odd_upholes(shots: Sequence[ShotPicks]) -> Iterator[tuple[str, Finding]]:
    """Holes of about the same depth are compared, since velocity grows with depth."""
    holes = [shot for shot in shots if shot.uphole_s > 0]
    times_s, depths_m = (
        np.array([getattr(hole, key) for hole in holes]) for key in ("uphole_s", "depth_m")
    )
    for index, hole in enumerate(holes):
        away = np.array([np.hypot(*(other.source_m - hole.source_m)[:2]) for other in holes])
        away = away if np.isfinite(away).all() else np.abs(np.arange(len(holes)) - index) * 1.0
        ratios = np.nan_to_num(hole.depth_m / np.maximum(depths_m, 1e-3), nan=1.0)
        others = _nearest(np.where((ratios > 2 / 3) & (ratios < 1.5), away, np.inf), index)
        if len(others) < 3:
            continue
        usual_s = median(times_s[others] * ratios[others])
        allowed_s = max(
            _UPHOLE_S, _UPHOLE_SHARE * usual_s, 4 * scatter(times_s[others] * ratios[others])
        )
        if abs(hole.uphole_s - usual_s) > allowed_s:
            cause = (
                "has floated up or hung in the hole"
                if hole.uphole_s < usual_s
                else "is deeper than logged"
            )
            yield (
                hole.name,
                Finding(
                    "uphole",
                    Severity.WARN,
                    f"The uphole time is {hole.uphole_s * 1e3:.1f} ms, where the nearest "
                    f"{len(others)} "
                    f"holes give {usual_s * 1e3:.1f} ms for this depth. Ask whether the charge "
                    f"{cause}, "
                    "and check the uphole geophone.",
                    evidence="refraction",
                    values={"uphole_s": hole.uphole_s, "expected_uphole_s": round(usual_s, 5)},
                ),
            )


def _nearest(distances: Floats, own: int) -> Integers:
    order = np.argsort(distances, kind="stable")
    others: Integers = order[(order != own) & np.isfinite(distances[order])]
    return others[:_NEIGHBOURS]
