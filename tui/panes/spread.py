"""The map of the spread."""

import asyncio
from typing import ClassVar

from textual.binding import Binding, BindingType

from acquisition.desk import Desk
from acquisition.events import Event, RefusedError
from acquisition.pages.spread import (
    Listening,
    Stations,
    history_page,
    planned_stations,
    spread_page,
    stations_of,
)
from acquisition.state.shots import Correct, ShotJudged, Shots
from acquisition.state.spread import NoiseMeasured, SpreadChecked, SpreadWatch
from processing.charts import Page
from processing.findings import Finding, Severity
from tui.page_pane import PagePane


class SpreadPane(PagePane):
    """Each station's health on the selected shot, and its noise against the spread's median.

    A letter names a fault. Where many stations share a cell, the worst of them is the one shown.
    """

    VIEWS = ("Map", "History")
    NEEDS_SHOT = False
    EVENTS: ClassVar[tuple[type[Event], ...]] = (ShotJudged, Correct, NoiseMeasured, SpreadChecked)
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f", "next_fault", "Next fault", tooltip="Put the cursor on it"),
        Binding(
            "enter", "traces", "Traces", tooltip="Show the station at the cursor in the gather"
        ),
    ]

    def __init__(self, desk: Desk, id: str) -> None:
        super().__init__(desk, id)
        self._stations: Stations | None = None
        self._stations_for: object = None
        self._fault = -1

    def hear(self, event: Event) -> None:
        shows_now = self.view == "Map" and self.console.following
        if shows_now or not isinstance(event, NoiseMeasured | SpreadChecked):
            super().hear(event)

    async def load(self) -> Page:
        shots, watch = self.desk.state[Shots], self.desk.state[SpreadWatch]
        row = shots.rows.get(self.shot_id or "")
        findings = row.judged.findings if row and row.judged else ()
        # What is heard now says nothing of an earlier shot.
        live = self.console.following
        listening = Listening(
            watch.noise.rms_counts if live and watch.noise else {},
            watch.checked.late if live and watch.checked else (),
        )
        if row is None or self.desk.views is None:
            heard = [*listening.rms_counts, *listening.late]
            self._stations = planned_stations(self.desk.plan, heard, findings)
        elif self._stations_for != (
            wanted := (shots.revision(row.saved.shot_id), row.saved, findings)
        ):
            self._stations = await self.desk.compute(stations_of, row.saved.shot_id, findings)
            self._stations_for = wanted
        assert self._stations
        if self.view == "History":
            return await asyncio.to_thread(history_page, self._stations)
        return await asyncio.to_thread(spread_page, self._stations, listening)

    @property
    def _faults(self) -> list[tuple[float, float]]:
        """Their places on the map, the worst first."""
        labels = self.page.charts[0].labels if self.page.charts else ()
        return [(label.x, label.y) for label in reversed(labels) if label.y is not None]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        offered = {
            "next_fault": bool(self._faults),
            "traces": bool(self._stations and self._stations.channels),
        }
        return offered.get(action, True) and super().check_action(action, parameters)

    def action_next_fault(self) -> None:
        self.page_view.index = 0
        self.show_page(self.page)
        self._fault = (self._fault + 1) % len(self._faults)
        self.chart_view.put_cursor(*self._faults[self._fault])

    async def action_traces(self) -> None:
        named = self.chart_view.point_name().removeprefix("Station ").rpartition(": ")[0]
        if not (self._stations and named in self._stations.channels):
            raise RefusedError("First put the cursor on a station of this shot.")
        channels = self._stations.channels[named]
        finding = self._stations.findings.get(named) or Finding("", Severity.INFO, "", channels)
        await self.console.show_evidence(None, finding)


PANE = SpreadPane
