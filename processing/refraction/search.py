"""How many layers the picks bear, and where the deepest one changes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from processing.arrays import Floats, Mask
from processing.refraction.layers import Layers, shares_beyond
from processing.refraction.network import Network
from processing.refraction.picks import spacing_of
from processing.refraction.rays import Rays, can_trace
from processing.refraction.settings import MOST_LAYERS
from processing.refraction.timeterms import Solution, solve

_CONTRAST = 1.25
_CONTACT_CONTRAST = 1.2
# The share of the misfit that may be left, for a second, third and fourth layer to count.
_GAINS = (0.85, 0.8, 0.65)
_RIVAL = 0.6
_MOST_UNKNOWNS = 0.65
_CONTACT_GAIN = 0.75
_MOST_CONTACTS = 3
_CROSSOVERS = 12
_SAMPLED = 1500


def best_solution(
    network: Network, count: int | None, top_s_m: float | None, *, trace: bool = True
) -> tuple[Solution, Solution | None]:
    """With `count` layers; or with as many as each lower the misfit and have picks of their own.

    Beside it, a solution with a layer more or less, if that fits about as well.
    """
    slowness = np.median(network.times_s / np.maximum(network.offsets_m, 1e-3))
    one = Layers(
        np.array([max(slowness, 1e-5)]), np.zeros((0, len(network.nodes_m))), np.zeros((0, 2))
    )
    best = plain = solve(network, one, top_s_m)
    rival = None
    for layers in range(2, (count or MOST_LAYERS) + 1):
        starts = _starts(network, plain, layers, top_s_m)
        tried = [solve(network, start, top_s_m, 6) for start in starts]
        if not tried:
            break
        ahead = min(tried, key=lambda one: one.misfit_s * (1 if _is_borne(network, one) else 1.3))
        plain = solve(network, ahead.layers, top_s_m)
        deeper = _with_contacts(network, plain, top_s_m)
        if trace and (count in (None, layers)) and (count or _is_borne(network, deeper)):
            deeper = _traced(network, plain, deeper, top_s_m)
        # Few picks need a larger gain, since chance alone gives some.
        needed = min(_GAINS[layers - 2], np.exp(-8 / len(network.times_s))) * best.misfit_s
        share, borne = deeper.misfit_s / best.misfit_s, _is_borne(network, deeper)
        if count or (deeper.misfit_s < needed and borne):
            best, rival = deeper, best if share > _RIVAL and layers > 2 and not count else None
        elif layers > 2:
            return best, rival or (deeper if borne and share < 0.9 else None)
    return best, rival


def _traced(network: Network, plain: Solution, zoned: Solution, top_s_m: float | None) -> Solution:
    """The solution by rays, where they fit better. They may also explain a contact away."""
    if not can_trace(network, plain.layers):
        return zoned

    def better(one: Solution) -> Solution:
        return min(one, solve(network, one.layers, top_s_m, 12, Rays), key=lambda s: s.misfit_s)

    traced = better(plain)
    if zoned is plain:
        return traced
    zoned = better(zoned)
    return zoned if zoned.misfit_s < _CONTACT_GAIN * traced.misfit_s else traced


def own_picks(solution: Solution) -> list[Mask]:
    """For each layer, the good picks that no other layer would explain."""
    times_s, scatter_s = solution.waves.times_s, solution.scatter_s
    lead_s = np.sort(times_s, axis=0)[1] - solution.waves.first_s if len(times_s) > 1 else np.inf
    clear = (lead_s > 2 * scatter_s) & (
        np.abs(solution.residuals_s) < np.maximum(4 * scatter_s, 0.3 * lead_s)
    )
    return [clear & (solution.waves.first == layer) for layer in range(len(times_s))]


def _is_borne(network: Network, solution: Solution) -> bool:
    layers, owned = solution.layers, own_picks(solution)
    slowness = layers.slowness_s_m
    speeds = np.append(slowness[: layers.count - 1], slowness[layers.count - 1 :].max())
    shots = min(len(np.unique(network.shot)), 2)
    # With about an unknown for each pick, a further layer only fits the noise.
    has_picks_to_spare = solution.unknowns < _MOST_UNKNOWNS * len(network.times_s)
    return (
        bool((speeds[:-1] >= _CONTRAST * speeds[1:]).all())
        and (layers.count == 2 or (bool(owned[0].any()) and has_picks_to_spare))
        and all(
            own.sum() >= max(3, 0.01 * len(own)) and len(np.unique(network.shot[own])) >= shots
            for own in owned[1:]
        )
    )


def _starts(
    network: Network, fewer: Solution, count: int, top_s_m: float | None
) -> Iterator[Layers]:
    """Flat layers that fit time against offset: the best few whose crossovers differ."""
    every = slice(None, None, -(-len(network.times_s) // _SAMPLED))
    offsets_m, times_s = network.offsets_m[every], network.times_s[every]
    away_m = offsets_m[offsets_m > 0]
    if len(np.unique(away_m)) < count + 1:
        return
    low_m, high_m = 0.5 * np.quantile(away_m, 0.01), np.quantile(away_m, 0.9)
    ladder_m = np.geomspace(low_m, high_m, _CROSSOVERS + 4 * (count < 4))
    found = []
    for rungs in combinations(range(len(ladder_m)), count - 1):
        knees_m = ladder_m[list(rungs)]
        design = np.diff(np.minimum(offsets_m[:, None], [0, *knees_m, np.inf]), axis=1)
        weights = 1 / np.sqrt(np.abs(times_s) + 0.1 * np.abs(times_s).max() + 1e-9)
        robust = weights
        for _ in range(2):
            slowness = np.linalg.lstsq(design * robust[:, None], times_s * robust)[0]
            misses = np.abs(times_s - design @ slowness) * weights
            robust = weights / np.sqrt(1 + (misses / (2 * np.median(misses) + 1e-12)) ** 2)
        if slowness[-1] > 0 and (slowness[:-1] > 1.08 * slowness[1:]).all():
            found.append((float(misses.sum()), rungs, slowness, knees_m))
    chosen: list[tuple[int, ...]] = []
    for _, rungs, slowness, knees_m in sorted(found, key=lambda one: one[0]):
        if len(chosen) < 3 and all(np.abs(np.subtract(rungs, other)).max() > 1 for other in chosen):
            chosen.append(rungs)
            intercepts_s = np.cumsum(-np.diff(slowness) * knees_m)
            slowness[0] = max(top_s_m or slowness[0], 1.08 * slowness[1])
            yield _flat(network, slowness, intercepts_s, fewer.layers)


def _flat(network: Network, slowness: Floats, intercepts_s: Floats, fewer: Layers) -> Layers:
    """Shaped like the deepest interface found so far."""
    vertical = np.sqrt(np.maximum(slowness[:-1] ** 2 - slowness[1:, None] ** 2, 0))
    heights_m = np.linalg.solve(np.tril(vertical), intercepts_s / 2)
    heights_m[0] += np.median(network.hole_m) / 2
    shape = np.ones(len(network.nodes_m))
    if len(fewer.depths_m):
        shape = np.sqrt(fewer.depths_m[-1] / fewer.depths_m[-1].mean())
    depths_m = np.cumsum(np.maximum(heights_m, 0.05))[:, None] * shape
    return Layers(slowness, depths_m, np.zeros((len(depths_m), 2)))


def _with_contacts(network: Network, solution: Solution, top_s_m: float | None) -> Solution:
    while network.frame.is_line and len(solution.layers.contacts_m) < _MOST_CONTACTS:
        place_m = _likeliest_contact(network, solution)
        if place_m is None:
            break
        layers = solution.layers
        zone = int(layers.zone_at(np.array(place_m)))
        split = replace(
            layers,
            slowness_s_m=np.insert(layers.slowness_s_m, zone, layers.slowness_s_m[zone]),
            contacts_m=tuple(sorted((*layers.contacts_m, place_m))),
        )
        tried = solve(network, split, top_s_m)
        contrast = np.abs(np.diff(np.log(tried.layers.slowness_s_m[layers.count - 1 :]))).min()
        if tried.misfit_s > _CONTACT_GAIN * solution.misfit_s or contrast < np.log(
            _CONTACT_CONTRAST
        ):
            break
        solution = _slid(network, tried, top_s_m)
    return solution


def _slid(network: Network, solution: Solution, top_s_m: float | None) -> Solution:
    """Move each contact by half a station at a time, for as long as that fits better."""
    step_m = spacing_of(network.nodes_m[:, 0]) / 2
    for index, by_m in product(range(len(solution.layers.contacts_m)), (step_m, -step_m)):
        for _ in range(8):
            contacts_m = list(solution.layers.contacts_m)
            contacts_m[index] += by_m
            moved = replace(solution.layers, contacts_m=tuple(sorted(contacts_m)))
            tried = solve(network, moved, top_s_m, 8)
            if tried.misfit_s >= solution.misfit_s:
                break
            solution = tried
    return solution


def _likeliest_contact(network: Network, solution: Solution) -> float | None:
    """Where a step of slowness lowers the misfit most, among places reached from both sides."""
    deep = solution.waves.first == solution.layers.count - 1
    source_m, station_m = network.ends_m[:, :, 0]
    both_m = np.intersect1d(
        *(station_m[deep & (side * (station_m - source_m) > 0)] for side in (1, -1))
    )
    places_m = np.convolve(both_m, [0.5, 0.5], "valid")[2:-2] if len(both_m) > 5 else both_m[:0]
    for contact_m in solution.layers.contacts_m:
        places_m = places_m[
            np.abs(np.searchsorted(both_m, places_m) - np.searchsorted(both_m, contact_m)) > 3
        ]
    if not len(places_m):
        return None
    places_m = places_m[:: -(-len(places_m) // 100)]
    lengths_m = shares_beyond(network, places_m) * (network.offsets_m * deep)[:, None]
    weighted = lengths_m * solution.weights[:, None]
    shared = solution.waves.jacobian(len(solution.covariance)).T @ weighted
    own = (lengths_m * weighted).sum(axis=0) - (shared * (solution.covariance @ shared)).sum(axis=0)
    gains = (solution.residuals_s @ weighted) ** 2 / np.maximum(own, 1e-9)
    worth = gains.max() > max(0.1 * solution.weights @ solution.residuals_s**2, 12)
    return float(places_m[gains.argmax()]) if worth else None
