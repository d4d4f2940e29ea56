"""Scoring a run against the simulator's truth: what QC named, missed and made up."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from pydantic import BaseModel

from acquisition.dataset import SurveyDataset
from acquisition.qc.judging import Judgement
from acquisition.state.shots import Shots
from processing.findings import Severity
from processing.times import SECOND_NS

_CODE_OF_SHOT_FAULT = {
    "misfire": "misfire",
    "no_status": "misfire",
    "bad_cap": "misfire",
    "late_time_break": "timing",
    "wrong_peg": "geometry",
    "weak_charge": "weak_shot",
}
_MATCH_NS = SECOND_NS // 2


class _TrueShot(BaseModel):
    point: str
    time_ns: int
    exploded: bool
    fault: str | None


class _TrueFault(BaseModel):
    kind: str
    station: str
    start_ns: int
    end_ns: int


class _TrueClockFault(BaseModel):
    start_ns: int


class Truth(BaseModel):
    shots: list[_TrueShot]
    sensor_faults: list[_TrueFault]
    clock_faults: list[_TrueClockFault] = []


@dataclass
class Score:
    shots_fired: int
    lost_points: list[str] = field(default_factory=list)
    named: list[str] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)
    false_alarms: list[str] = field(default_factory=list)


def score_run(dataset: SurveyDataset, truth: Truth) -> Score:
    """A sensor's fault counts as named if any shot that it touches names it at its station.

    A false alarm is a warning or a failure, on a sound shot, that points at no faulty station.
    Gaps and notes are left out, since they are never wrong, and so is timing after a clock fault.
    """
    rows, score = dataset.state[Shots].rows, Score(len(truth.shots))
    judged = {rows[one.shot_id].saved.shot_time_ns or 0: one for one in dataset.judgements()}
    sensor_named: dict[str, bool] = {}
    for shot in truth.shots:
        one = next((j for at, j in judged.items() if abs(at - shot.time_ns) < _MATCH_NS), None)
        if one is None:
            score.lost_points.append(shot.point)
            continue
        faults = [f for f in truth.sensor_faults if f.start_ns <= shot.time_ns < f.end_ns]
        if shot.fault:
            named = _CODE_OF_SHOT_FAULT.get(shot.fault) in [f.code for f in one.findings]
            (score.named if named else score.missed).append(f"point {shot.point}: {shot.fault}")
        for fault in faults if shot.exploded else ():
            label = f"station {fault.station}: {fault.kind}"
            sensor_named[label] = sensor_named.get(label, False) or any(
                fault.kind in finding.code and fault.station in one.stations_of(finding)
                for finding in one.findings
            )
        if not shot.fault:
            mistimed = any(fault.start_ns <= shot.time_ns for fault in truth.clock_faults)
            score.false_alarms += _false_alarms(one, {f.station for f in faults}, mistimed=mistimed)
    for label, named in sensor_named.items():
        (score.named if named else score.missed).append(label)
    return score


def _false_alarms(judged: Judgement, faulty: set[str], *, mistimed: bool) -> Iterator[str]:
    true_codes = {"gap", "note", "timing"} if mistimed else {"gap", "note"}
    if any(finding.code == "gap" for finding in judged.findings):
        true_codes.add("bad_traces")
    for finding in judged.findings:
        stations = judged.stations_of(finding)
        explained = finding.code in true_codes or (stations and stations <= faulty)
        if finding.severity is not Severity.INFO and not explained:
            yield f"shot {judged.shot_id}: {finding.message}"
