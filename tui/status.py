"""The status strip: can we shoot, was the last shot good, and what needs attention?"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich.text import Text
from textual import events
from textual.widget import Widget

from acquisition.desk import Desk
from acquisition.shooting.readiness import Level
from acquisition.shooting.summary import progress_summary, shot_summary
from acquisition.state.attention import Cause, Sign, ranked_causes
from acquisition.state.electrodes import Electrodes
from acquisition.state.gps import Gps
from acquisition.state.holds import Holds
from acquisition.state.links import LinkChanged, Links
from acquisition.state.run import Run
from acquisition.state.shooting import Shooting
from acquisition.state.shots import Shots
from acquisition.state.soundings import Soundings
from acquisition.state.spread import SpreadWatch
from acquisition.viewer import Viewer
from devices.driver import LinkStatus
from processing.charts import Tone
from processing.findings import Severity
from processing.text import counted
from tui.marks import SEVERITIES, verdict_mark
from tui.text import one_line, time_of_day
from tui.theme import MARKERS, Palette

if TYPE_CHECKING:
    from tui.app import Console

_REDRAW_S = 0.25
_LEVELS: dict[Level, Tone] = {Level.OK: "good", Level.CAUTION: "warn", Level.STOP: "bad"}
_LINKS: dict[LinkStatus, Tone] = {LinkStatus.UP: "good", LinkStatus.CONNECTING: "warn"}
_ROOMY_COLUMNS = 120


class StatusStrip(Widget):
    ALLOW_SELECT = False

    def __init__(self, console: "Console") -> None:
        super().__init__()
        self._owner = console
        self._lines: list[Text] = []
        self._rung: set[Sign] = set()

    def on_mount(self) -> None:
        self._rung = {sign for c in ranked_causes(self._owner.desk.state) for sign in c.signs}
        self.set_interval(_REDRAW_S, self.redraw)

    def on_resize(self) -> None:
        self.redraw()

    async def on_click(self, event: events.Click) -> None:
        await self.run_action("app.alarms")

    def render(self) -> Text:
        return Text("\n", no_wrap=True).join(self._lines)

    def redraw(self) -> None:
        desk, palette, width = self._owner.desk, self._owner.palette, self.size.width
        causes = ranked_causes(desk.state)
        self._ring(causes)
        badges = [
            Text(f" {one_line(text)} ", palette.badge(tone))
            for text, tone in _badges(desk, roomy=width >= _ROOMY_COLUMNS)
        ]
        gauges = list(_gauges(desk, palette, roomy=width >= _ROOMY_COLUMNS))
        if not self._owner.following:
            staying = f"on shot {self._owner.shot_id}: }} follows"
            gauges.insert(0, (7, Text(staying, f"bold {palette.colour('second')}")))
        lines = [
            Text(" ").join([*badges, _attention(causes, palette)]),
            _fitted(gauges, width),
        ]
        lines[0].truncate(width, overflow="ellipsis")
        if [(line, line.spans) for line in lines] != [(line, line.spans) for line in self._lines]:
            self._lines = lines
            self.refresh()

    def _ring(self, causes: list[Cause]) -> None:
        urgent = [c for c in causes if not c.acknowledged and c.severity is not Severity.INFO]
        if any(cause.signs - self._rung for cause in urgent):
            self.app.bell()
        self._rung = {sign for cause in causes for sign in cause.signs}


def _badges(desk: Desk, *, roomy: bool) -> Iterator[tuple[str, Tone]]:
    """The most dangerous first, since a narrow strip loses its end."""
    state = desk.state
    if warning := state[Electrodes].warning:
        yield warning, "bad"
    if holds := list(state[Holds].active.values()):
        reason = holds[-1].reason[: 40 if roomy else 16].rstrip()
        more = f" +{len(holds) - 1}" if len(holds) > 1 else ""
        yield f"HOLD{more}: {reason}{'…' if reason != holds[-1].reason else ''}", "bad"
    if not state[Run].running:
        yield "STORED", "faint"
    elif isinstance(desk, Viewer) and not state[Shooting].under_way:
        yield "VIEWING", "faint"  # The journal alone can't say whether the crew may shoot.
    elif summary := shot_summary(state, desk.plan):
        if summary[0] != "HOLD":
            yield summary[0][:30], _LEVELS[summary[1]]
    elif not holds:
        yield "RUNNING", "data"
    if last := next(reversed(state[Shots].rows.values()), None):
        verdict, tone = verdict_mark(last)
        yield f"{'Last shot' if roomy else 'Last'} {last.saved.shot_id} {verdict}", tone


def _attention(causes: list[Cause], palette: Palette) -> Text:
    if not causes:
        return Text("No alarms", palette.colour("faint"))
    new = [cause for cause in causes if not cause.acknowledged]
    if not new:
        return Text(f"! {counted(len(causes), 'alarm')}, acknowledged", palette.colour("faint"))
    colour = palette.colour(SEVERITIES[new[0].severity])
    return Text.assemble(
        (f"! {counted(len(new), 'alarm')}: ", f"bold {colour}"), (one_line(new[0].message), colour)
    )


def link_mark(link: LinkChanged, palette: Palette) -> Text:
    status = link.health.status
    tone = _LINKS.get(status, "bad")
    trouble = "" if status is LinkStatus.UP else f" {status.upper()}"
    name = one_line(link.device)[:16]
    return Text.assemble((MARKERS[tone], palette.colour(tone)), f" {name}", (trouble, "bold"))


def _gauges(desk: Desk, palette: Palette, *, roomy: bool) -> Iterator[tuple[int, Text]]:
    """Each with its rank: a narrow strip drops the lowest first."""
    state = desk.state
    links = list(state[Links].by_device.values())
    down = [link for link in links if link.health.status is not LinkStatus.UP]
    if roomy and len(links) <= 5:
        yield from ((9 if link in down else 4, link_mark(link, palette)) for link in links)
    elif down:
        more = f" +{len(down) - 1}" if len(down) > 1 else ""
        yield 9, link_mark(down[0], palette).append(more)
    elif links:
        yield 6, Text.assemble(("●", palette.colour("good")), f" {counted(len(links), 'link')}")
    yield from _clock(desk, palette)
    if resources := state[Run].resources:
        hours = resources.hours_left
        left = "" if hours is None else f", {hours:.1f} h" if hours < 99 else ", >99 h"
        yield 5, Text(f"disk {resources.free_bytes / 1e9:.{int(roomy)}f} GB{left}")
        if resources.battery_percent is not None:
            mains = " on mains" if roomy else "+"
            percent = f"{resources.battery_percent:.0f}%{mains if resources.on_mains else ''}"
            yield 5, Text(f"{'battery' if roomy else 'bat'} {percent}")
    shots = counted(len(state[Shots].rows), "shot")
    yield 3, Text(progress_summary(state, desk.plan) or shots)
    if sounding := state[Soundings].summary:
        yield 1, Text(one_line(sounding)[:30])
    if state[Run].running:
        yield 2, Text(f"{time_of_day(desk.clock.now_ns())[: 8 if roomy else 5]} UTC")


def _clock(desk: Desk, palette: Palette) -> Iterator[tuple[int, Text]]:
    gps, checked = desk.state[Gps], desk.state[SpreadWatch].checked
    warning = f"bold {palette.colour('warn')}"
    if gps.clock_is_wrong:
        yield 8, Text(f"▲ clock {gps.clock_error_s:+.0f} s", warning)
    elif checked and checked.clock_doubt:
        yield 8, Text("▲ clock in doubt", warning)
    elif gps.by_device and not gps.fix:
        yield 7, Text("▲ no GPS fix", warning)
    elif gps.fix or (checked and checked.live):
        yield 4, Text.assemble(("●", palette.colour("good")), " GPS" if gps.fix else " clock")


def _fitted(gauges: list[tuple[int, Text]], width: int) -> Text:
    while True:
        line = Text(" ").append(Text(" · ").join(text for _, text in gauges))
        if line.cell_len <= width or len(gauges) < 2:
            return line
        del gauges[min(range(len(gauges)), key=lambda index: gauges[index][0])]
