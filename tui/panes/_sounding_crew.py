"""The top of the sounding pane: whether the electrodes are live, and what to tell the crew."""

from collections.abc import Iterator

from rich.text import Text

from acquisition.resistivity.instructions import instruction
from acquisition.resistivity.listing import figure
from acquisition.state import State
from acquisition.state.electrodes import Electrodes
from acquisition.state.run import Run
from acquisition.state.soundings import SoundingRow, Soundings
from processing.charts import Tone
from processing.findings import Finding, Verdict
from tui.text import one_line, plain
from tui.theme import Palette

_TONES: dict[str, Tone] = {"pass": "good", "info": "faint", "warn": "warn", "fail": "bad"}
_MOST_FINDINGS = 2


def crew_text(state: State, palette: Palette, width: int) -> Text:
    """Empty where no sounding is being run."""
    electrodes, row = state[Electrodes], state[Soundings].current
    lines = []
    if electrodes.warning:
        badge = palette.badge("bad" if electrodes.injecting else "warn")
        words = f"!!!  {electrodes.warning}  !!!"
        lines += [plain(line.center(width), badge) for line in ("", words, "")]
    if electrodes.doubt:
        lines.append(plain(one_line(electrodes.doubt)[: 2 * width - 10], palette.colour("warn")))
    if row or electrodes.warning:
        lines.append(plain(one_line(instruction(state)), "bold"))
    if row and not electrodes.doubt:
        lines += _outcome(row, palette)
        # A reading at the end of the curve can be told from a bend only by the next ones.
        earlier = [str(n) for n in row.standing(Verdict.WARN, Verdict.FAIL) if n < row.count]
        if earlier and not row.on_cable and state[Run].running:
            text = f"Earlier readings in doubt: {', '.join(earlier[-8:])}. R repeats one."
            lines.append(plain(text, palette.colour("warn")))
    return Text("\n").join(lines)


def _outcome(row: SoundingRow, palette: Palette) -> Iterator[Text]:
    findings: tuple[Finding, ...] = row.contacts.findings if row.contacts else ()
    judged, reading = row.judged.get(row.count), row.files[-1].reading if row.files else None
    place = ""
    if row.problem:
        yield plain(one_line(row.problem), palette.colour("bad"))
    elif judged and reading and (row.undecided or row.on_cable):
        badge = plain(f" {judged.verdict.upper()} ", palette.badge(_TONES[judged.verdict]))
        rhoa = figure(reading.rhoa_ohm_m)
        yield Text.assemble(badge, plain(f" Reading {row.count}, {reading.label}: ρa {rhoa} Ω·m"))
        place = f"{reading.label}: "
        findings = judged.findings or (() if row.on_cable else findings)
    elif row.contacts and not findings:
        good = row.contacts.contacts
        yield plain("The contacts are good." if good else "This meter can't test its contacts.")
    for finding in findings[:_MOST_FINDINGS]:
        message = one_line(finding.message.removeprefix(place))
        yield plain(message[:1].upper() + message[1:], palette.colour(_TONES[finding.severity]))
    if rest := findings[_MOST_FINDINGS:]:
        # A contact's message starts with its pair, which is what the crew needs of the rest.
        more = (f.message.partition(":")[0] if row.problem else f.code for f in rest)
        yield plain(one_line(f"Also: {', '.join(more)}"))
