"""Gathering the report's pages, and writing them as HTML."""

import base64
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from jinja2 import Environment, PackageLoader

from acquisition import VERSION
from acquisition.dataset import SurveyDataset
from acquisition.pages.gather import gather_page
from acquisition.pages.reflection.views import stack_view
from acquisition.pages.refraction.views import section_view
from acquisition.pages.sounding import sounding_page
from acquisition.pictures import draw_page
from acquisition.report import production
from acquisition.report.tally import ShotLine, Tally
from acquisition.resistivity.store import read_soundings
from acquisition.state.shots import Shots, ShotStatus
from acquisition.store.journal import Journal
from processing.charts import Page
from processing.errors import InputError
from processing.findings import Verdict
from processing.record import Position
from processing.text import printable

MOST_GATHERS = 6
MOST_SOUNDINGS = 20
_MAPPED_SHOTS = 50
_DPI = 80


def report_html(dataset: SurveyDataset, progress: Callable[[], None] = lambda: None) -> str:
    """Its size is bounded: pictures and table rows are a selection, whatever the day's length."""
    sections = []
    for page in _pages(dataset, progress):
        picture = page.charts and draw_page(replace(page, title=""), dpi=_DPI, remarks=False)
        sections.append((page, base64.b64encode(picture or b"").decode()))
        progress()
    environment = Environment(
        loader=PackageLoader("acquisition.report", "."),
        autoescape=True,
        trim_blocks=True,
        finalize=lambda value: printable(str(value)),
    )
    return environment.get_template("report.html").render(
        title=dataset.plan.survey.name or dataset.folder.root.resolve().name,
        plan=dataset.plan,
        sections=sections,
        problems=dataset.problems,
        version=VERSION,
    )


def _pages(dataset: SurveyDataset, progress: Callable[[], None]) -> Iterator[Page]:
    rows, tally = dataset.state[Shots].rows, Tally()
    events = Journal(dataset.folder.journal_path).read_new()
    for judged in dataset.judgements():
        row = rows.get(judged.shot_id)
        tally.add(judged, row.status if row else ShotStatus.RECORDED)
        progress()
    yield production.production_page(dataset, tally, events)
    if tally.shots:
        yield production.actions_page(tally)
        yield production.map_page(tally, _station_positions(dataset, tally))
        yield production.trends_page(tally.shots)
        for shot in _shown_shots(tally):
            page = _or_why_not(f"Shot {shot.shot_id}", partial(gather_page, dataset, shot.shot_id))
            yield replace(page, remarks=tuple(f.message for f in shot.findings) or page.remarks)
        yield _or_why_not("Brute stack", partial(stack_view, dataset))
        yield _or_why_not("Refraction", partial(section_view, dataset))
    settings = dataset.plan.resistivity
    soundings = read_soundings(dataset.folder, dataset.state, dataset.problems)
    for sounding in soundings[:MOST_SOUNDINGS]:
        page = sounding_page(sounding, settings.limits, settings.model_options)
        yield replace(page, tables=tuple(t for t in page.tables if len(t.rows) <= 12))
    if more := len(soundings[MOST_SOUNDINGS:]):
        yield Page("More soundings", remarks=(f"{more} more: see `doghouse sounding --plot`.",))
    yield production.journal_page(tally, events)


def _or_why_not(title: str, page: Callable[[], Page]) -> Page:
    try:
        return page()
    except InputError as error:
        return Page(title, remarks=(str(error),))


def _shown_shots(tally: Tally) -> list[ShotLine]:
    """The first, the middle and the last, and the worst."""
    kept = [shot for shot in tally.shots if shot.status is not ShotStatus.VOID]
    ends = [*kept[:1], *kept[len(kept) // 2 :][:1], *kept[-1:]]
    doubtful = [shot for shot in kept if shot.verdict is not Verdict.PASS]
    worst = sorted(doubtful, key=lambda s: (s.verdict is not Verdict.FAIL, -s.bad_percent))
    chosen = list(dict.fromkeys(shot.shot_id for shot in ends + worst))[:MOST_GATHERS]
    return [shot for shot in kept if shot.shot_id in chosen]


def _station_positions(dataset: SurveyDataset, tally: Tally) -> dict[str, Position]:
    """The plan's, and those in a sample of the shots that between them have every station."""
    positions = {s.name: place for s in dataset.plan.stations if (place := s.position)}
    shot_ids = list(dict.fromkeys(tally.last_seen.values()))
    for shot_id in shot_ids[:: len(shot_ids) // _MAPPED_SHOTS + 1]:
        traces = dataset.shot(shot_id).record.traces
        positions |= {trace.station: trace.position for trace in traces if trace.position}
    return positions
