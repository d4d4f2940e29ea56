"""Revising verdicts by the model. It is fitted in a worker, and readings never wait for it."""

from functools import lru_cache
from typing import TYPE_CHECKING

from acquisition.resistivity.store import read_sounding
from acquisition.session import Session
from acquisition.state.electrodes import Electrodes
from acquisition.state.soundings import ReadingJudged, SoundingModelled, SoundingRow, Soundings
from processing.charts import Page
from processing.errors import DoghouseError
from processing.findings import Finding, verdict_of
from processing.sounding.layout import Layout
from processing.sounding.readings import Reading, Sounding
from processing.sounding.settings import ModelOptions, ReadingLimits

if TYPE_CHECKING:
    from acquisition.dataset import SurveyDataset
    from processing.sounding.analysis import Analysis

_ALARM = "sounding:model"


def stored_page(dataset: "SurveyDataset", sounding_id: str) -> Page:
    from acquisition.pages.sounding import analysis_page

    return analysis_page(_analysis_of(dataset, sounding_id))


def stored_readings(dataset: "SurveyDataset", sounding_id: str) -> dict[int, Reading]:
    """Of an imported sounding, by number."""
    return dict(enumerate(read_sounding(dataset.folder, dataset.state, sounding_id).readings, 1))


def findings_and_advice(
    dataset: "SurveyDataset", sounding_id: str
) -> tuple[dict[int, tuple[Finding, ...]], Layout | None]:
    """The findings of the readings that stand, by number, and the spacing to read next."""
    analysis = _analysis_of(dataset, sounding_id)
    numbers = [saved.first for saved in dataset.state[Soundings].rows[sounding_id].files]
    readings = analysis.sounding.readings
    if len(numbers) != len(readings):
        raise DoghouseError(analysis.sounding.notes[-1])
    by_reading = zip(numbers, readings, analysis.findings, strict=True)
    findings = {number: found for number, reading, found in by_reading if not reading.rejected}
    return findings, analysis.advice.layout if analysis.advice else None


def _analysis_of(dataset: "SurveyDataset", sounding_id: str) -> "Analysis":
    settings = dataset.plan.resistivity
    sounding = read_sounding(dataset.folder, dataset.state, sounding_id)
    return _analysed(sounding, settings.limits, settings.model_options)


@lru_cache(maxsize=4)
def _analysed(sounding: Sounding, limits: ReadingLimits, options: ModelOptions) -> "Analysis":
    from processing.sounding.analysis import analyse

    return analyse(sounding, limits, options)


async def review_readings(session: Session) -> None:
    soundings, reviewed = session.state[Soundings], ("", 0)

    def is_due() -> bool:
        row = soundings.current
        idle = not session.state[Electrodes].injecting
        return bool(idle and row and row.files and (row.id, row.revision) != reviewed)

    while True:
        await session.until(is_due)
        row = soundings.current
        assert row is not None
        reviewed = row.id, row.revision
        try:
            findings, advised = await session.compute(findings_and_advice, row.id)
        except DoghouseError as error:
            message = f"Sounding {row.name} has no model ({error}). Its readings are still judged."
            session.raise_alarm(_ALARM, message)
            findings, advised = {}, None
        else:
            session.clear_alarm(_ALARM)
        if (row.id, row.revision) == reviewed:
            _revise(session, row, findings)
            session.publish(SoundingModelled(sounding_id=row.id, count=row.count, advised=advised))


def _revise(session: Session, row: SoundingRow, found: dict[int, tuple[Finding, ...]]) -> None:
    def gist(findings: tuple[Finding, ...]) -> set[tuple[str, str]]:
        return {(finding.code, finding.severity) for finding in findings}

    for number, findings in found.items():
        earlier = row.judged.get(number)
        if earlier is None or gist(earlier.findings) != gist(findings):
            verdict = verdict_of(findings)
            session.publish(
                ReadingJudged(sounding_id=row.id, number=number, verdict=verdict, findings=findings)
            )
