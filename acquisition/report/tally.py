"""One pass over the judged shots, keeping only what the report shows."""

from collections import Counter
from dataclasses import dataclass, field

from acquisition.qc.judging import Judgement
from acquisition.state.shots import ShotStatus
from processing.findings import Finding, Severity, Verdict
from processing.record import Source
from processing.traces.inspection import Flag
from processing.traces.neighbours import median

_BAD = ~Flag.CLIPPED
_OF_THE_SHOT = ("timing", "geometry", "weak_shot", "misfire", "uphole")


@dataclass(frozen=True)
class ShotLine:
    shot_id: str
    source: Source
    time_ns: int | None
    status: ShotStatus
    verdict: Verdict
    findings: tuple[Finding, ...]
    """The worst few."""
    bad_percent: float
    noise_rms: float
    signal_to_noise: float


@dataclass
class StationFaults:
    shots_by_code: Counter[str] = field(default_factory=Counter)
    last_shot: str = ""
    advice: str = ""


@dataclass
class Tally:
    shots: list[ShotLine] = field(default_factory=list)
    stations: dict[str, StationFaults] = field(default_factory=dict)
    last_seen: dict[str, str] = field(default_factory=dict)
    """By station, the last shot that it recorded."""
    notes: dict[str, None] = field(default_factory=dict)

    def add(self, judged: Judgement, status: ShotStatus) -> None:
        assessment, found = judged.assessment, judged.assessment.inspection
        serious = [finding for finding in judged.findings if finding.severity is not Severity.INFO]
        heard = found.noise_rms > 0
        self.shots.append(
            ShotLine(
                judged.shot_id,
                assessment.source,
                assessment.time_ns,
                status,
                judged.verdict,
                tuple(serious[:3]),
                100 * float(found.flagged(_BAD).mean()),
                median(found.noise_rms[heard]),
                median(found.signal_rms[heard] / found.noise_rms[heard]),
            )
        )
        if status is ShotStatus.VOID:
            return
        self.notes |= dict.fromkeys(f.message for f in judged.findings if f.code == "note")
        self.last_seen |= dict.fromkeys(assessment.stations, judged.shot_id)
        faults = {
            (station, finding.code): finding.message
            for finding in serious
            if finding.code not in _OF_THE_SHOT
            for station in judged.stations_of(finding)
        }
        for (station, code), message in faults.items():
            entry = self.stations.setdefault(station, StationFaults())
            entry.shots_by_code[code] += 1
            if entry.last_shot != judged.shot_id:
                entry.last_shot, entry.advice = judged.shot_id, message

    def to_redo(self) -> list[ShotLine]:
        """Failed or marked for a reshot, not accepted, and with no good shot at the point since."""
        redo, made_good = [], set[str | None]()
        for shot in reversed(self.shots):
            failed = shot.verdict is Verdict.FAIL and shot.status is ShotStatus.RECORDED
            if failed or shot.status is ShotStatus.RESHOOT:
                if shot.source.point is None or shot.source.point not in made_good:
                    redo.append(shot)
            elif shot.status is not ShotStatus.VOID:
                made_good.add(shot.source.point)
        return redo[::-1]
