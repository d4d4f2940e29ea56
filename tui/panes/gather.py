"""The gather: the selected shot's traces, to be read and edited."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, get_args

import numpy as np
from textual.binding import Binding, BindingType

from acquisition.desk import Desk
from acquisition.events import Command, Event, RefusedError
from acquisition.pages.gather import (
    PICTURE,
    Gather,
    GatherOptions,
    Scaling,
    gather_of,
    read_trace,
    trace_of,
)
from acquisition.state.shots import Correct, ShotSaved
from processing.charts import Page
from processing.corrections import Correction, EditPick, KillTraces, ReleasePick
from processing.errors import InputError
from processing.findings import Finding
from tui.charts.reading import nearest
from tui.charts.view import ChartView
from tui.dialogs import Field
from tui.page_pane import PagePane

_GAIN_STEP_DB, _MOST_GAIN_DB = 3, 60
_TRACES_AROUND_EVIDENCE = 12


class GatherPane(PagePane):
    """The selected shot, opened on its first arrivals. A letter above a trace names its flag.

    Where traces stand too close for wiggles, colours take over: warm for a peak, blue for a
    trough, and grey where one cell holds both. Zoom in to resolve grey.
    """

    NEEDS: ClassVar[Mapping[str, type[Command]]] = dict.fromkeys(
        ("pick", "unpick", "release", "kill"), Correct
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("g", "gain(1)", "Gain", key_display="g G", tooltip="More and less"),
        Binding("G", "gain(-1)", show=False),
        Binding("a", "scaling", "AGC", tooltip="Balanced traces, AGC, or true amplitudes"),
        Binding("f", "filter", "Filter", tooltip="Band-pass and notch"),
        Binding("c", "step(1)", "Component"),
        Binding("w", "style", "Wiggle", tooltip="Wiggles or density"),
        Binding("r", "whole_record", "Record", tooltip="The whole record, or the first arrivals"),
        Binding("o", "order", "By offset or by channel", show=False),
        Binding("e", "pick", "Pick", tooltip="Put the trace's first break at the cursor"),
        Binding("x", "unpick", "Remove the trace's first break", show=False),
        Binding("u", "release", "Leave the trace's first break to the picker again", show=False),
        Binding("k", "kill", "Kill", tooltip="Kill the trace at the cursor, or restore it"),
        Binding("full_stop", "step(1)", show=False),
        Binding("i", "text", show=False),
    ]

    def __init__(self, desk: Desk, id: str) -> None:
        super().__init__(desk, id)
        self.options = GatherOptions()
        self.gain_db = 0
        self.wiggles = True
        self.gather: Gather | None = None
        self._asked_shot: str | None = None
        self._seeking = False
        self._reading = False

    def hear(self, event: Event) -> None:
        if concerns(event, self.shot_id):
            self.invalidate()

    async def load(self) -> Page:
        assert self.shot_id
        if self.shot_id != self._asked_shot:
            self._asked_shot, self.chart_view.window = self.shot_id, None
            self.options = replace(self.options, x_span=None, marked=())
        asked = self.options
        options = replace(asked, component=self.choice)
        width, height = self.size
        try:
            gather = await self.desk.compute(
                gather_of, self.shot_id, options, (2 * width, 8 * height)
            )
        except InputError as error:
            self.gather = None
            if not (any(asked.band_hz) or asked.notch_hz):
                raise
            self.console.tell(f"The filter is off: {error}", bad=True)
            self.options = replace(self.options, band_hz=(None, None), notch_hz=None)
            return await self.load()
        self.gather, self.chart_view.bounds = gather, gather.bounds
        if asked is self.options:
            self.chart_view.window = None  # The page now has the window that was asked for.
        return gather.page

    def show_page(self, page: Page) -> None:
        super().show_page(self._dressed(page))
        if self._seeking and self.gather and self.gather.page is page and not self._wanted:
            self._seeking = False
            self._point_at_evidence(self.gather)
        self._read()

    def show_evidence(self, finding: Finding) -> None:
        self._asked_shot, self.choice, self._seeking = self.shot_id, None, True
        # A spike or a gap can be anywhere, and a filter could hide the very fault.
        anywhere = finding.code in ("spiky", "gap", "clipped")
        self.options = GatherOptions(whole_record=anywhere, marked=finding.channels)

    async def picture(self) -> Page | None:
        if self.shot_id is None:
            return None
        options = replace(self.options, component=self.page.choice)
        gather = await self.desk.compute(gather_of, self.shot_id, options, PICTURE)
        return self._dressed(gather.page)

    def on_chart_view_moved(self, message: ChartView.Moved) -> None:
        if message.window_changed and self.gather:
            x_span, time_span_ms = self.chart_view.window or (None, None)
            if x_span and np.allclose(x_span, self.gather.bounds[0]):
                x_span = None
            self._use(replace(self.options, x_span=x_span, time_span_ms=time_span_ms))
        self._read()

    def action_gain(self, steps: int) -> None:
        self.gain_db = min(max(self.gain_db + steps * _GAIN_STEP_DB, -_MOST_GAIN_DB), _MOST_GAIN_DB)
        self._dress_again()

    def action_style(self) -> None:
        self.wiggles = not self.chart_view.has_wiggles
        self._dress_again()
        if self.wiggles and not self.chart_view.has_wiggles:
            self.console.tell("The traces stand too close for wiggles. Zoom across with >.")

    def action_scaling(self) -> None:
        scalings = get_args(Scaling)
        following = scalings[(scalings.index(self.options.scaling) + 1) % len(scalings)]
        self._use(replace(self.options, scaling=following))

    def action_whole_record(self) -> None:
        whole = not self.options.whole_record
        self._use(replace(self.options, whole_record=whole, time_span_ms=None))

    def action_order(self) -> None:
        by_channel = bool(self.page.charts) and self.page.charts[0].x_label == "Channel"
        self._use(replace(self.options, by_offset=by_channel, x_span=None))

    def action_filter(self) -> None:
        def filtered(*answers: str) -> None:
            low_hz, high_hz, notch_hz = (float(answer or 0) or None for answer in answers)
            self._use(replace(self.options, band_hz=(low_hz, high_hz), notch_hz=notch_hz))

        labels = ("Low cut (Hz)", "High cut (Hz)", "Notch (Hz)")
        fields = [
            Field(label, f"{now:g}" if now else "", required=False, number=True)
            for label, now in zip(
                labels, (*self.options.band_hz, self.options.notch_hz), strict=True
            )
        ]
        detail = "Empty is off. It has zero phase, so energy leaks ahead of the first breaks."
        self.ask("Filter the display", fields, filtered, detail)

    def action_pick(self) -> None:
        shot_id, channel, time_ms = self._at_cursor()
        self._correct(shot_id, EditPick(channel, round(time_ms / 1e3, 6)))

    def action_unpick(self) -> None:
        shot_id, channel, _ = self._at_cursor()
        self._correct(shot_id, EditPick(channel, None))

    def action_release(self) -> None:
        shot_id, channel, _ = self._at_cursor()
        self._correct(shot_id, ReleasePick(channel))

    def action_kill(self) -> None:
        shot_id, channel, _ = self._at_cursor()

        async def kill() -> None:
            trace = await self.desk.compute(trace_of, shot_id, channel)
            self._correct(shot_id, KillTraces((channel,), not trace.killed))

        self.console.spawn(kill())

    def _use(self, options: GatherOptions) -> None:
        self.options = options
        self.invalidate()

    def _dressed(self, page: Page) -> Page:
        """Gain and style need no new samples, so they answer at once."""
        if not page.charts or (image := page.charts[0].image) is None:
            return page
        clip = 10 ** (-self.gain_db / 20)
        image = replace(image, limits=(-clip, clip), style="wiggle" if self.wiggles else "seismic")
        title = page.charts[0].title + (f", {self.gain_db:+d} dB" if self.gain_db else "")
        return replace(page, charts=(replace(page.charts[0], title=title, image=image),))

    def _dress_again(self) -> None:
        if self.gather and self.page.charts:
            self.show_page(self.gather.page)

    def _point_at_evidence(self, gather: Gather) -> None:
        places = np.flatnonzero(np.isin(gather.channels, self.options.marked))
        if len(places):
            view = self.chart_view
            view.cursor = float(gather.x[places[0]]), sum(view.shown[1]) / 2
            traces = max(
                2.0 * int(np.ptp(places)), self.size.width / 3, 2 * _TRACES_AROUND_EVIDENCE
            )
            if len(gather.x) > 1.5 * traces:
                view.zoom(len(gather.x) / traces, 1)

    def _at_cursor(self) -> tuple[str, int, float]:
        if not (self.gather and self.cursor and self.page.charts):
            raise RefusedError("First put the cursor on a trace, with the arrow keys or a click.")
        channel = int(self.gather.channels[nearest(self.gather.x, self.cursor[0])])
        return self.gather.shot_id, channel, self.cursor[1]

    def _correct(self, shot_id: str, correction: Correction) -> None:
        self.console.stay()  # A new shot must not slip under the cursor between two edits.
        command = Correct(correction=correction, shot_ids=(shot_id,))
        self.send(command, done=command.describe())

    def _read(self) -> None:
        """Name the trace under the cursor at once, and its recorded value as soon as it is read."""
        if self.gather and self.cursor and self.page.charts:
            _, channel, time_ms = self._at_cursor()
            self.chart_view.reading = f"ch {channel} · {time_ms:.1f} ms"
            self.chart_view.refresh_reading()
            if not self._reading:
                self._reading = True
                self.console.spawn(self._read_values())

    async def _read_values(self) -> None:
        try:
            while self.gather and self.cursor and self.page.charts:
                asked = self.gather, self.cursor
                text = await self.desk.compute(read_trace, *self._at_cursor())
                if asked == (self.gather, self.cursor):
                    self.chart_view.reading = text
                    self.chart_view.refresh_reading()
                    return
        finally:
            self._reading = False


def concerns(event: Event, shot_id: str | None) -> bool:
    """Whether the event can change the gather of this shot."""
    if isinstance(event, Correct):
        return event.shot_ids is None or shot_id in event.shot_ids
    return isinstance(event, ShotSaved) and event.shot_id == shot_id


PANE = GatherPane
