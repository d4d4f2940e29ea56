"""What needs the observer's attention: alarms and lasting findings, one entry for each cause."""

from dataclasses import dataclass

from acquisition.events import Event
from acquisition.state import Fold, State
from acquisition.state.alarms import AcknowledgeAlarm, Alarms
from acquisition.state.shots import SetShotStatus, ShotJudged, ShotSaved, ShotStatus
from processing.findings import Finding, Severity
from processing.text import counted
from processing.traces.inspection import Flag

RECENT_SHOTS = 3
"""A fault is over when this many shots in a row are free of it, so a flickering one rings once."""
_KEPT_SHOTS = 4 * RECENT_SHOTS
_TRACE_CODES = frozenset(code for flag in Flag for code in flag.codes)

Sign = tuple[str, str, Severity]
"""A cause's key, one of its places, and how bad it is there."""


@dataclass(frozen=True)
class Cause:
    key: str
    severity: Severity
    message: str
    signs: frozenset[Sign]
    acknowledged: bool
    shot_id: str | None = None
    finding: Finding | None = None
    """The newest, with its shot; None for an alarm of the equipment."""


class LastingFindings(Fold):
    """An acknowledgement covers the places that had the fault then; a new place rings again."""

    hears = (ShotSaved, ShotJudged, SetShotStatus, AcknowledgeAlarm)

    def __init__(self) -> None:
        self._findings: dict[str, tuple[Finding, ...] | None] = {}
        self._acknowledged: set[Sign] = set()

    def causes(self) -> list[Cause]:
        judged = [
            (shot_id, found) for shot_id, found in self._findings.items() if found is not None
        ]
        by_key: dict[str, list[tuple[str, Finding]]] = {}
        for shot_id, findings in reversed(judged[-RECENT_SHOTS:]):
            for finding in findings:
                if finding.severity is not Severity.INFO:
                    by_key.setdefault(f"finding:{finding.code}", []).append((shot_id, finding))
        return [self._cause(key, found) for key, found in by_key.items()]

    def apply(self, event: Event) -> None:
        if type(event) is ShotSaved and event.version == 1:
            self._findings[event.shot_id] = None
            if len(self._findings) > _KEPT_SHOTS:
                del self._findings[next(iter(self._findings))]
        elif type(event) is ShotJudged and event.shot_id in self._findings:
            self._findings[event.shot_id] = event.findings
            if self._acknowledged:
                lasting = {sign[:2] for cause in self.causes() for sign in cause.signs}
                self._acknowledged = {sign for sign in self._acknowledged if sign[:2] in lasting}
        elif type(event) is SetShotStatus and event.status is ShotStatus.VOID:
            self._findings.pop(event.shot_id, None)
        elif type(event) is AcknowledgeAlarm:
            for cause in self.causes():
                if cause.key == event.key:
                    # Having seen it at its worst covers the milder form too.
                    milder = {(key, place, Severity.WARN) for key, place, _ in cause.signs}
                    self._acknowledged |= cause.signs | milder

    def _cause(self, key: str, found: list[tuple[str, Finding]]) -> Cause:
        signs = frozenset(sign for _, finding in found for sign in _signs(key, finding))
        unseen = [one for one in found if not _signs(key, one[1]) <= self._acknowledged]
        shot_id, finding = max(unseen or found, key=lambda one: one[1].severity.rank)
        others = len({sign[1] for sign in signs} - {sign[1] for sign in _signs(key, finding)})
        message = finding.message + (
            f" Also at {counted(others, 'other place')}." if others else ""
        )
        return Cause(key, finding.severity, message, signs, not unseen, shot_id, finding)


def _signs(key: str, finding: Finding) -> set[Sign]:
    places = [finding.station or ""]
    if not finding.station and finding.code in _TRACE_CODES and finding.channels:
        places = [f"channel {channel}" for channel in finding.channels]
    return {(key, place, finding.severity) for place in places}


def ranked_causes(state: State) -> list[Cause]:
    """Those not yet acknowledged first; then the worst first, and equipment before findings."""
    causes = [
        Cause(
            key,
            alarm.raised.severity,
            alarm.raised.message,
            frozenset({(key, "", alarm.raised.severity)}),
            alarm.acknowledged,
        )
        for key, alarm in state[Alarms].active.items()
    ]
    causes += state[LastingFindings].causes()
    return sorted(causes, key=lambda cause: (cause.acknowledged, -cause.severity.rank))
