"""All the faults of some neighbouring shots, and their picks as they would be without them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.corrections import RemapChannels
from processing.findings import Finding, Severity
from processing.refraction.faults.charges import odd_upholes, weak_shots
from processing.refraction.faults.cutoff import cut_witnesses
from processing.refraction.faults.pattern import pattern_of
from processing.refraction.faults.sources import Firing, firings_of
from processing.refraction.faults.spreads import spreads_of
from processing.refraction.faults.timing import Witness, timing_finding
from processing.refraction.faults.wiring import Miswiring, untangled
from processing.refraction.picks import ShotPicks
from processing.refraction.settings import RefractionSettings


@dataclass(frozen=True, eq=False)
class Review:
    findings: dict[str, list[Finding]]
    mended: list[ShotPicks]
    """With every suggested correction made."""


def review_shots(shots: Sequence[ShotPicks], settings: RefractionSettings) -> Review:
    findings: dict[str, list[Finding]] = defaultdict(list)
    firings: list[Firing] = []
    cut: dict[str, Witness] = {}
    if spreads := spreads_of(shots):
        pattern = pattern_of(spreads)
        late = cut_witnesses(
            spreads, [pattern.expected(one) for one in spreads], settings.timing_tolerance_s
        )
        cut = {spreads[index].picks.name: witness for index, witness in late.items()}
        spreads = [one for one in spreads if one.picks.name not in cut]
    for name, witness in cut.items():
        findings[name].append(timing_finding(witness, off_end=False))
    if spreads:
        spreads, miswirings = untangled(spreads, [pattern.expected(one) for one in spreads])
        pattern = pattern_of(spreads) if miswirings else pattern
        if pattern.finding:
            findings[shots[0].name].append(pattern.finding)
        for one in miswirings:
            findings[one.spread.picks.name].append(_wiring_finding(one, miswirings))
        expected = [pattern.expected(one) for one in spreads]
        firings = firings_of(spreads, expected, settings.timing_tolerance_s)
    for firing in firings:
        findings[firing.spread.picks.name] += firing.findings
    for name, finding in (
        *weak_shots([s for s in shots if s.name not in cut], firings),
        *odd_upholes(shots),
    ):
        findings[name].append(finding)
    mended = {one.spread.picks.name: _mended(one) for one in firings if one.spread.layout.placed}
    return Review(dict(findings), [mended.get(s.name, s) for s in shots if s.name not in cut])


def _mended(firing: Firing) -> ShotPicks:
    spread, source_m = firing.spread, firing.spread.picks.source_m
    if firing.place is None:
        source_m = np.full(3, np.nan)
    elif firing.place != spread.logged:
        position = spread.position_of(firing.place)
        source_m = np.array([position.x_m, position.y_m, position.z_m], float)
    return replace(spread.picks, source_m=source_m, times_s=spread.picks.times_s - firing.lag_s)


def _wiring_finding(one: Miswiring, everything: Sequence[Miswiring]) -> Finding:
    def remap(found: Miswiring) -> RemapChannels:
        channels = found.spread.picks.channels[found.crossing.rows].tolist()
        return RemapChannels(tuple(channels), tuple(channels[::-1]))

    correction = remap(one)
    stations = one.spread.picks.stations[one.crossing.rows]
    first, last = sorted((correction.channels[0], correction.channels[-1]))
    shot_ids = tuple(other.spread.picks.name for other in everything if remap(other) == correction)
    seen = f" on {len(shot_ids)} shots" if len(shot_ids) > 1 else ""
    if one.crossing.section:
        message = (
            f"The cable section of channels {first} to {last} (stations {stations[0]} to "
            f"{stations[-1]}) is reversed{seen}: its arrivals run backwards. Turn it round"
        )
    else:
        message = (
            f"Channels {first} and {last} (stations {stations[0]} and {stations[-1]}) are "
            f"swapped{seen}: each one's arrivals fit the other's place. Check their connectors"
        )
    kind = "reversed_channels" if one.crossing.section else "swapped_channels"
    return Finding(
        "geometry",
        Severity.FAIL if one.crossing.section else Severity.WARN,
        f"{message}, and remap what has been recorded.",
        channels=tuple(sorted(correction.channels)),
        evidence="refraction",
        values={kind: len(stations)},
        corrections=(correction,),
        shot_ids=shot_ids,
    )
