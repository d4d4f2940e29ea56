"""How each multi-component station stands, by its first arrivals over the shots."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

from acquisition.checks import Check, History, Measures
from acquisition.plan.model import Plan
from processing.findings import Finding
from processing.polarization.advice import spread_finding, station_finding
from processing.polarization.arrivals import Arrivals, arrivals_of
from processing.polarization.orientation import orientations_of
from processing.record import Record
from processing.traces.inspection import Inspection


def measure(record: Record, inspection: Inspection, _plan: Plan) -> Measures:
    found = arrivals_of(record, inspection)
    return {field.name: getattr(found, field.name) for field in fields(found)} if found else {}


def review(history: History, plan: Plan) -> Mapping[str, Sequence[Finding]]:
    shot_ids = list(history)
    shots = [Arrivals(**measures) for measures in history.values()]
    findings = defaultdict(list)
    for shot_id, shot in zip(shot_ids, shots, strict=True):
        if finding := spread_finding(shot, plan.polarization):
            findings[shot_id].append(finding)
    for diagnosis in orientations_of(shots, plan.polarization).diagnoses:
        during = tuple(shot_ids[index] for index in diagnosis.shots)
        finding = station_finding(diagnosis, during)
        sensors = sorted({sensor for fault in diagnosis.faults for sensor in fault.sensors})
        whole = not all(fault.sensors for fault in diagnosis.faults)
        for shot_id, channels in zip(during, diagnosis.channels, strict=True):
            own = channels if whole else channels[sensors]
            findings[shot_id].append(replace(finding, channels=tuple(own.tolist())))
    return findings


CHECK = Check("polarization", measure, review)
