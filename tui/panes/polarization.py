"""The polarization screen."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType

from acquisition.desk import Desk
from acquisition.events import Command, RefusedError
from acquisition.pages.polarization.gathers import blows_page, rotated_page, waves_page
from acquisition.pages.polarization.selection import Selection
from acquisition.pages.polarization.spread import Remedy, spread_view
from acquisition.pages.polarization.station import station_page
from acquisition.state.shots import Correct
from processing.charts import Page
from processing.findings import Finding
from processing.polarization.installation import shown_cone
from processing.record import Axis
from processing.text import counted
from tui.dialogs import Field
from tui.page_pane import PagePane

_STATION_VIEWS = ("Hodograms", "Seismogram", "Attributes")


class PolarizationPane(PagePane):
    """How the ground moved at one station, how every station stands, and the gather by wave type.
    A station's window is its first arrival until you set another."""

    VIEWS = (*_STATION_VIEWS, "Orientation", "Waves", "Rotated", "Blows")
    NEEDS: ClassVar[Mapping[str, type[Command]]] = {"accept": Correct}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("e", "window", "Window", tooltip="Set the window of the analysis"),
        Binding("b", "band", "Band", tooltip="Set a band-pass filter"),
        Binding("c", "cone", "Cone", tooltip="Synthesize the seismogram for another cone"),
        Binding("f", "filter", "Filter", tooltip="Take out ground roll by its polarization"),
        Binding("a", "accept", "Correct", tooltip="Write this station's true axes to the journal"),
        Binding("u", "undo", "Back to the first arrival, unfiltered", show=False),
    ]

    def __init__(self, desk: Desk, id: str) -> None:
        super().__init__(desk, id)
        self._selection = Selection()
        self._cone: tuple[Axis, ...] | None = None
        self._filtering = False
        self._remedies: dict[str, Remedy] = {}

    async def load(self) -> Page:
        assert self.shot_id
        compute, shot_id, choice, selection = (
            self.desk.compute,
            self.shot_id,
            self.choice,
            self._selection,
        )
        self._remedies = {}
        match self.view:
            case "Orientation":
                page, self._remedies = await compute(spread_view, shot_id, choice)
                return page
            case "Waves":
                return await compute(waves_page, shot_id, selection, choice)
            case "Rotated":
                return await compute(rotated_page, shot_id, selection, choice, self._filtering)
            case "Blows":
                return await compute(blows_page, shot_id)
        view = self.view.lower()
        return await compute(station_page, shot_id, choice, view, selection, self._cone)

    def show_evidence(self, finding: Finding) -> None:
        super().show_evidence(finding)
        self.view = "Orientation"

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        offered = {
            "window": self.view in _STATION_VIEWS,
            "band": self.view not in ("Orientation", "Blows"),
            "cone": self.view == "Seismogram",
            "filter": self.view == "Rotated",
            "accept": self.view == "Orientation" and bool(self._remedies),
        }
        return offered.get(action, True) and super().check_action(action, parameters)

    def action_window(self) -> None:
        def chosen(start_ms: str, end_ms: str) -> None:
            self._select(replace(self._selection, window_s=_pair(start_ms, end_ms, 1e-3)))

        fields = _fields(("From (ms)", "To (ms)"), self._selection.window_s, 1e3)
        self.ask("Window", fields, chosen, "Leave both empty for each station's first arrival.")

    def action_band(self) -> None:
        def chosen(low_hz: str, high_hz: str) -> None:
            self._select(replace(self._selection, band_hz=_pair(low_hz, high_hz, 1)))

        fields = _fields(("Low (Hz)", "High (Hz)"), self._selection.band_hz, 1)
        self.ask("Band", fields, chosen, "Leave both empty for no filter.")

    def action_cone(self) -> None:
        def chosen(count: str, tilt_deg: str) -> None:
            pair = _pair(count, tilt_deg, 1)
            self._cone = pair and shown_cone(round(pair[0]), pair[1])
            self.invalidate()

        now = (len(self._cone), self._cone[0].tilt_deg) if self._cone else None
        fields = _fields(("Sensors", "Tilt (°)"), now, 1)
        self.ask("Cone", fields, chosen, "Leave both empty for the station's own.")

    def action_filter(self) -> None:
        self._filtering = not self._filtering
        self.invalidate()

    def action_undo(self) -> None:
        self._cone, self._filtering = None, False
        self._select(Selection())

    def action_accept(self) -> None:
        station, options = self.page.choice, list(self._remedies.items())

        def chosen(index: int) -> None:
            fault, remedy = options[index]
            shots = counted(len(remedy.so_far.shot_ids or ()), "shot")
            ways = [(shots, (remedy.so_far,)), (f"{shots} and all to come", remedy.for_good)]
            self.choose(
                "And for the next shots?",
                ["The crew mends the station", "It stays as it is"],
                lambda way: correct(fault, *ways[way]),
            )

        def correct(fault: str, shots: str, entries: tuple[Correct, ...]) -> None:
            self.confirm(
                f"Correct station {station} on {shots}?",
                lambda: self.send(*entries, done="Corrected. QC judges those shots again."),
                f"It is taken as {fault}. The stored samples don't change.",
                yes="Correct",
            )

        if len(options) > 1:
            self.choose("What did the crew find?", [fault for fault, _ in options], chosen)
        elif options:
            chosen(0)

    def _select(self, selection: Selection) -> None:
        self._selection = selection
        self.invalidate()


def _fields(labels: tuple[str, str], now: tuple[float, float] | None, scale: float) -> list[Field]:
    values = [f"{value * scale:g}" for value in now] if now else ["", ""]
    return [Field(*pair, required=False, number=True) for pair in zip(labels, values, strict=True)]


def _pair(first: str, second: str, scale: float) -> tuple[float, float] | None:
    if bool(first) != bool(second):
        raise RefusedError("Give both numbers, or neither.")
    return (float(first) * scale, float(second) * scale) if first else None


PANE = PolarizationPane
