"""The links and the crew, in a few lines."""

from rich.text import Text

from acquisition.desk import Desk
from acquisition.state.holds import Holds
from acquisition.state.links import Links
from acquisition.state.shooters import Shooters
from acquisition.state.soundings import Soundings
from acquisition.state.spread import SpreadWatch
from devices.driver import LinkStatus
from processing.charts import Tone
from processing.text import counted
from tui.status import link_mark
from tui.text import one_line
from tui.theme import MARKERS, Palette


def crew_text(desk: Desk, palette: Palette) -> Text:
    state = desk.state

    def line(tone: Tone, text: str) -> Text:
        return Text.assemble((MARKERS[tone], palette.colour(tone)), " ", one_line(text))

    lines = [line("bad", hold.describe()) for hold in state[Holds].active.values()]
    for link in state[Links].by_device.values():
        up = link.health.status is LinkStatus.UP
        detail = f" up ({link.role})" if up else f" {one_line(link.health.detail)}"
        lines.append(link_mark(link, palette).append(detail))
    if (checked := state[SpreadWatch].checked) and checked.live:
        late = f", {len(checked.late):,} late" if checked.late else ""
        lines.append(line("warn" if late else "good", f"{counted(checked.live, 'station')}{late}"))
    for name, shooter in state[Shooters].by_name.items():
        point = f" at {shooter.report.point}" if shooter.report.point else ""
        doing = f"ready{point}" if shooter.ready else "not ready"
        lines.append(line("good" if shooter.ready else "faint", f"Shooter {name} {doing}"))
    if sounding := state[Soundings].summary:
        lines.append(line("data", f"Sounding {sounding}"))
    if lines and desk.plan.crew.observer:
        lines.append(line("faint", f"Observer {desk.plan.crew.observer}"))
    return Text("\n").join(lines)
