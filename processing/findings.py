"""Findings: what is wrong, on what evidence, and what the crew should do about it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum

from processing.corrections import Correction


class Severity(StrEnum):
    INFO = "info"
    WARN = "warn"
    FAIL = "fail"

    @property
    def rank(self) -> int:
        return list(Severity).index(self)


class Verdict(StrEnum):
    PASS = "pass"
    WARN = "warn"
    FAIL = "fail"


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity
    message: str
    """The place, the evidence and the action, in a sentence or two."""
    channels: tuple[int, ...] = ()
    """Counted from 1."""
    station: str | None = None
    evidence: str = "gather"
    """The screen that shows it: gather, polarization, reflection, refraction or sounding."""
    values: dict[str, float] = field(default_factory=dict)
    """Figures for scripts, under keys that end in their unit."""
    corrections: tuple[Correction, ...] = ()
    """What accepting the finding writes into the journal."""
    shot_ids: tuple[str, ...] = ()
    """The shots that those corrections apply to, if not only the finding's own."""


def verdict_of(findings: Iterable[Finding]) -> Verdict:
    severities = {finding.severity for finding in findings}
    if Severity.FAIL in severities:
        return Verdict.FAIL
    return Verdict.WARN if Severity.WARN in severities else Verdict.PASS
