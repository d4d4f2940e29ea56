"""First breaks across shots: wrong timing, a wrong source position, crossed wires, a weak shot."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from acquisition.checks import Check, History, Measures
from acquisition.plan.model import Plan
from acquisition.refraction.picks import CHECK_NAME, measured, picks_of
from processing.corrections import RemapChannels
from processing.findings import Finding
from processing.record import Record
from processing.refraction.faults.review import review_shots
from processing.traces.inspection import Inspection


def measure(record: Record, inspection: Inspection, _plan: Plan) -> Measures:
    return measured(record, inspection)


def review(history: History, plan: Plan) -> Mapping[str, Sequence[Finding]]:
    shots = [picks_of(shot_id, measures) for shot_id, measures in history.items()]
    return {
        shot_id: [_for_all_components(finding, history[shot_id]) for finding in findings]
        for shot_id, findings in review_shots(shots, plan.refraction).findings.items()
    }


def _for_all_components(finding: Finding, measures: Measures) -> Finding:
    """A station that stands in another's place takes all its sensors along."""
    remap = finding.corrections[0] if finding.corrections else None
    if not isinstance(remap, RemapChannels):
        return finding
    station_of = measures["station_of"]
    pairs = []
    for channel, place in zip(remap.channels, remap.places, strict=True):
        own, other = (
            np.flatnonzero(station_of == station_of[one - 1]) + 1 for one in (channel, place)
        )
        alike = len(own) == len(other)
        pairs += (
            list(zip(own.tolist(), other.tolist(), strict=True)) if alike else [(channel, place)]
        )
    channels, places = zip(*pairs, strict=True)
    return replace(finding, corrections=(RemapChannels(channels, places),))


CHECK = Check(CHECK_NAME, measure, review)
