import asyncio
import re
import shutil
from dataclasses import replace

import pytest

from acquisition.dataset import SurveyDataset
from acquisition.plan.reading import parse_plan
from acquisition.report import production
from acquisition.report.document import report_html
from acquisition.report.downtime import stoppages, total_ns
from acquisition.session import open_session
from acquisition.state.holds import CallHold, HoldLifted
from acquisition.state.links import LinkChanged
from acquisition.state.log import Note
from acquisition.state.run import Started
from acquisition.state.shots import SetShotStatus, ShotStatus
from devices.driver import Health, LinkStatus, Role
from simulators.field import SensorFault
from tests.synthetic import line, shoot
from tests.tui.test_browser import chromium_tab

HOSTILE = "<script>document.title='x'</script><img src=http://127.0.0.1:9/x>"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    root = tmp_path_factory.mktemp("survey")
    field = line(16)
    field.ground.faults.append(SensorFault("dead", "109"))

    async def record():
        async with open_session(root, parse_plan(f'survey.name = "{HOSTILE}"')) as session:
            for x_m, confirmed in ((-5.0, False), (-5.0, True), (15.0, True)):
                shot = shoot(field, x_m, length_s=0.5)
                await session.save_shot(
                    replace(shot, source=replace(shot.source, confirmed=confirmed))
                )
            await session.send(SetShotStatus(shot_id="00003", status=ShotStatus.RESHOOT))
            for _ in range(production.MOST_ROWS + 1):
                session.publish(Note(text=HOSTILE))

    asyncio.run(record())
    (root / "report.html").write_text(report_html(SurveyDataset(root)), encoding="utf-8")
    return root / "report.html"


def first_cells(html, title):
    table = html.partition(f"<h3>{title}")[2].partition("</table>")[0]
    return re.findall(r"<tr><td>(.*?)</td>", table)


def test_it_lists_what_to_redo_and_to_fix_and_stays_bounded(report):
    html = report.read_text(encoding="utf-8")
    assert first_cells(html, "Shots to redo") == ["00003"]
    assert first_cells(html, "Stations to fix") == ["109"]
    assert len(first_cells(html, "Notes")) == production.MOST_ROWS
    assert "<script" not in html


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
async def test_a_browser_shows_and_prints_it_with_no_request(report, tmp_path):
    async with chromium_tab(tmp_path) as tab:
        await tab.call("Page.navigate", url=report.as_uri())
        script = """new Promise(done => document.readyState == 'complete' ? done() : onload = done)
            .then(() => [document.querySelector('h1').textContent,
                         [...document.images].map(image => image.naturalWidth)])"""
        shown = await tab.call(
            "Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True
        )
        printed = await tab.call("Page.printToPDF", pageRanges="1")
    title, widths = shown["result"]["value"]
    assert (title, len(widths) >= 5, min(widths) > 500) == (HOSTILE, True, True)
    assert printed["data"].startswith("JVBER")
    assert all(url.startswith(("file:", "data:")) for url in tab.requests)


def test_downtime_counts_holds_lost_links_and_crashes_once():
    def link(time_ns, status):
        return LinkChanged(time_ns=time_ns, device="r", role=Role.RECORDER, health=Health(status))

    def started(time_ns):
        return Started(time_ns=time_ns, format_version=1, software="", plan_sha256="")

    events = [
        started(1),
        CallHold(time_ns=10, reason="storm"),
        link(20, LinkStatus.SILENT),
        HoldLifted(time_ns=30, hold_id=1, by="the shooter"),
        link(35, LinkStatus.DOWN),
        link(40, LinkStatus.UP),
        Note(time_ns=50, text=""),
        started(57),
    ]
    found = stoppages(events)
    assert [(one.start_ns, one.end_ns) for one in found] == [(10, 30), (20, 40), (50, 57)]
    assert total_ns(found) == 37
