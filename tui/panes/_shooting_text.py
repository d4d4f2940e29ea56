"""What the shooting pane says, as lines of text."""

from rich.text import Text

from acquisition.desk import Desk
from acquisition.shooting.readiness import Level, readiness, within
from acquisition.shooting.rolling import live_stations
from acquisition.shooting.summary import only_listens, progress_summary
from acquisition.shooting.table import Phase
from acquisition.state.blows import Blows
from acquisition.state.holds import Holds
from acquisition.state.progress import Progress
from acquisition.state.shooters import Shooters
from acquisition.state.shooting import ArmShot, Outcome, Shooting
from acquisition.state.shots import Shots
from acquisition.state.spread import SpreadWatch
from acquisition.viewer import Viewer
from processing.charts import Tone
from processing.findings import Severity, Verdict
from processing.record import Source
from processing.text import counted
from tui.marks import severity_line
from tui.text import one_line, plain, time_of_day
from tui.theme import MARKERS, Palette

_TONES: dict[str, Tone] = {
    Level.OK: "good",
    Level.CAUTION: "warn",
    Level.STOP: "bad",
    Verdict.PASS: "good",
    Verdict.WARN: "warn",
    Verdict.FAIL: "bad",
}
_OF_A_REQUEST = ("links", "shooter", "uphole", "point")
_SHOWN = 8
_USUAL_SHOWN, _LOUD_SHOWN = 3, 30


def banner(desk: Desk) -> tuple[str, str, Tone]:
    """The answer to "can we shoot?" in a word, and then why, or what to do."""
    state, shooting = desk.state, desk.state[Shooting]
    keys = desk.accepts(ArmShot)
    if armed := shooting.armed:
        left_s = desk.plan.shooting.confirm_within_s - (desk.clock.now_ns() - armed.time_ns) / 1e9
        what = f"{hole_of(armed.source)}; shooter {armed.shooter}."
        steps = f" F asks for the shot, Esc disarms ({max(left_s, 0):.0f} s)."
        return "ARMED", what + steps * keys, "warn"
    if shooting.phase is Phase.REQUESTED:
        return "FIRING", "The request has gone to the shooter. Waiting for the time break.", "warn"
    if shooting.phase is Phase.RECORDING:
        return "RECORDING", "The time break has come. Waiting for samples and status.", "warn"
    for hold in state[Holds].active.values():
        waiting = hold.not_before_ns > desk.clock.now_ns()
        until = f" No all clear before {time_of_day(hold.not_before_ns)} UTC." if waiting else ""
        return "HOLD", hold.reason + until, "bad"
    if isinstance(desk, Viewer):
        return "VIEWING", "Only the recording console can tell whether the crew may shoot.", "faint"
    if only_listens(state, desk.plan):
        if desk.plan.shooting.trigger_channel or state[SpreadWatch].checked:
            return "LISTENING", "The source fires by itself, and Doghouse records it.", "data"
        return "NO SOURCE", "No blaster box or trigger is connected here.", "faint"
    ready = readiness(state, desk.plan)
    if obstacles := ready.obstacles():
        if ready.stopped:
            return "NOT READY", obstacles[0].text, "bad"
        return "CHECK", obstacles[0].text + " A arms despite it." * keys, "warn"
    return "READY", f"{hole_of(ready.source)}." + " Press a to arm." * keys, "good"


def hole_of(source: Source) -> str:
    parts = [f"Point {source.point}" if source.point else "Unnamed point"]
    if source.depth_m is not None:
        parts.append(f"{source.depth_m:g} m deep")
    if source.charge_kg is not None:
        parts.append(f"{source.charge_kg:g} kg")
    if source.caps is not None:
        parts.append(counted(source.caps, "cap"))
    return ", ".join(parts)


def conditions(desk: Desk, palette: Palette) -> list[Text]:
    listening = only_listens(desk.state, desk.plan)
    if isinstance(desk, Viewer) or (listening and desk.state[SpreadWatch].checked is None):
        return [_faint("Nothing is being recorded here.", palette)]
    return [
        _marked(f"{c.name:<8}{c.text}", _TONES[c.level], palette)
        for c in readiness(desk.state, desk.plan).conditions
        if not (listening and c.name in _OF_A_REQUEST)
    ]


def crew(desk: Desk, palette: Palette) -> list[Text]:
    state, plan = desk.state, desk.plan
    source = readiness(state, plan).source
    lines = [plain(hole_of(source) if source.point else "No planned point is open.", "bold")]
    live = live_stations(plan, source.position, state[Progress].rolled)
    spread = f"live {live[0]} to {live[(plan.shooting.live_stations or 1) - 1]}" if live else ""
    if progress := ", ".join(filter(None, (progress_summary(state, plan), spread))):
        lines.append(plain(progress))
    for name, shooter in sorted(state[Shooters].by_name.items(), key=lambda s: not s[1].ready):
        report = shooter.report
        at = f" at {report.point}" if report.point else ""
        cap = "" if report.cap_ohm is None else f", cap {report.cap_ohm:g} Ω"
        if shooter.ready:
            sound = within(report.cap_ohm, plan.shooting.cap_ohm)
            text = f"{name} {'ready' if sound else 'BAD CAP'}{at}{cap}"
            lines.append(_marked(text, "good" if sound else "bad", palette))
        else:
            lines.append(
                _marked(f"{name}: {shooter.why_not or f'tested{at}{cap}'}", "faint", palette)
            )
    return lines[: _SHOWN + 2]


def shot(desk: Desk, shot_id: str | None, palette: Palette) -> list[Text]:
    lines = []
    last = desk.state[Shooting].last
    if last and last.settled and last.settled.outcome in (Outcome.DECLINED, Outcome.NOT_SENT):
        lines.append(_marked(last.settled.describe(), "warn", palette))
    row = desk.state[Shots].rows.get(shot_id or "")
    if row is None:
        return [*lines, _faint("No shot yet.", palette)]
    source, judged = row.saved.source, row.judged
    verdict = judged.verdict.upper() if judged else "QC is running"
    tone = _TONES[judged.verdict] if judged else "faint"
    lines.append(_marked(f"{shot_id} {verdict}, {row.status}", tone, palette))
    uphole = "" if source.uphole_s is None else f", uphole {source.uphole_s * 1e3:.1f} ms"
    blows = f", {counted(source.stack_count, 'blow')}" if source.stack_count else ""
    lines.append(plain(hole_of(source) + uphole + blows))
    for finding in judged.findings[:_SHOWN] if judged else ():
        if finding.severity is not Severity.INFO:
            lines.append(severity_line(finding.severity, finding.message, palette))
    return lines


def listening(desk: Desk, palette: Palette) -> tuple[str, list[Text]]:
    """The title and lines of whichever matters now: taps, blows or noise."""
    watch, stack = desk.state[SpreadWatch], desk.state[Blows].stack
    if watch.tapping:
        tones: dict[bool | None, Tone] = {True: "bad", False: "good", None: "data"}
        taps = [
            _marked(
                f"{tap.station} {tap.stream.rpartition('.')[2]}: {tap.polarity}"
                + (f"; also {', '.join(tap.also)}" if tap.also else ""),
                tones[tap.reversed],
                palette,
            )
            for tap in reversed(watch.taps)
        ]
        return "Tap test (t ends it)", taps or [_faint("Tap a geophone on its top.", palette)]
    if stack:
        blows = [
            _marked(
                f"{number} {'in' if blow.kept else 'out'}"
                + (" by hand" if blow.overruled is not None else "")
                + (f": {blow.fault}" if blow.fault else ""),
                "good" if blow.kept else "bad",
                palette,
            )
            for number, blow in enumerate(stack.blows, 1)
        ]
        stored = f", shot {stack.shot_id}" if stack.shot_id else ""
        return f"Blows: {len(stack.kept)} of {desk.plan.shooting.blows}{stored}", blows[::-1]
    if watch.noise is None:
        return "Noise", [_faint("Not measured.", palette)]
    levels, loud = watch.noise.rms_counts, set(watch.noise.loud)
    ranked = sorted(levels, key=lambda station: -levels[station])
    loudest = ranked[: min(len(loud) + _USUAL_SHOWN, _LOUD_SHOWN)]
    full = max(levels[loudest[0]], 4 * watch.noise.median_counts, 1e-30)
    width = max(map(len, loudest))
    lines = [
        _marked(
            f"{station:<{width}} {levels[station]:>7,.0f} "
            + "■" * round(16 * levels[station] / full),
            "warn" if station in loud else "faint",
            palette,
        )
        for station in loudest
    ]
    if rest := ranked[len(loudest) :]:
        span = f"{levels[rest[-1]]:,.0f} to {levels[rest[0]]:,.0f}"
        lines.append(_faint(f"The other {len(rest):,}: {span}", palette))
    return f"Noise: median {watch.noise.median_counts:,.0f} counts", lines


def _marked(text: str, tone: Tone, palette: Palette) -> Text:
    colour = palette.colour(tone)
    style = colour if tone in ("warn", "bad") else ""
    return Text.assemble((f"{MARKERS[tone]} ", colour), plain(text.replace("\n", " "), style))


def _faint(text: str, palette: Palette) -> Text:
    return plain(one_line(text), palette.colour("faint"))
