"""One cause makes one finding, however many checks see it."""

from collections.abc import Iterable
from dataclasses import replace

from processing.findings import Finding
from processing.traces.inspection import Flag

_FLAG_CODES = frozenset((~Flag(0)).codes)
_SPOIL_REFLECTIONS = {"misfire", "timing", "geometry"}


def one_for_each_cause(findings: Iterable[Finding]) -> list[Finding]:
    """Of one shot. What later checks say under a flag's code joins the shot's own finding."""
    kept: list[Finding] = []
    places: dict[str, int] = {}
    for finding in findings:
        place = places.get(finding.code)
        if place is not None and _lies_within(finding, kept[place].channels):
            kept[place] = _joined(kept[place], finding)
            continue
        if finding.code in _FLAG_CODES:
            places.setdefault(finding.code, len(kept))
        kept.append(finding)
    if _SPOIL_REFLECTIONS & {finding.code for finding in kept}:
        kept = [finding for finding in kept if finding.evidence != "reflection"]
    # The polarization check says the same from more shots, and offers the correction too.
    told = [c for finding in kept if finding.code == "station_reversed" for c in finding.channels]
    return [f for f in kept if not (f.code == "reversed" and _lies_within(f, told))]


def _lies_within(finding: Finding, channels: Iterable[int]) -> bool:
    return bool(finding.channels) and set(finding.channels).issubset(channels)


def _joined(first: Finding, later: Finding) -> Finding:
    """Where both speak of the same traces, those are named once."""
    news = later.message
    if later.channels == first.channels:
        news = news.rpartition("): ")[2]
        news = news[:1].upper() + news[1:]
    return replace(first, message=f"{first.message} {news}")
