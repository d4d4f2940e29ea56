"""The top of the sounding pane: whether the electrodes are live, and what to tell the crew."""

from collections.abc import Iterator

from rich.text import Text

from acquisition.resistivity.instructions import instruction
from acquisition.resistivity.listing import figure
from acquisition.state import State
from acquisition.state.electrodes import Electrodes
from acquisition.state.soundings import SoundingRow, Soundings
from processing.charts import Tone
from processing.findings import Finding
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
    return Text("\n").join(lines)


def _outcome(row: SoundingRow, palette: Palette) -> Iterator[Text]:
    findings: tuple[Finding, ...] = row.contacts.findings if row.contacts else ()
    judged, reading = row.judged.get(row.count), row.files[-1].reading if row.files else None
    if row.problem:
        yield plain(one_line(row.problem), palette.colour("bad"))
    elif judged and reading and (row.undecided or row.on_cable):
        badge = plain(f" {judged.verdict.upper()} ", palette.badge(_TONES[judged.verdict]))
        rhoa = figure(reading.rhoa_ohm_m)
        yield badge + plain(f" Reading {row.count}, {reading.label}: ρa {rhoa} Ω·m")
        findings = judged.findings or (() if row.on_cable else findings)
    elif row.contacts and not findings:
        good = row.contacts.contacts
        yield plain("The contacts are good." if good else "This meter can't test its contacts.")
    for finding in findings[:_MOST_FINDINGS]:
        yield plain(one_line(finding.message), palette.colour(_TONES[finding.severity]))
    if rest := findings[_MOST_FINDINGS:]:
        # A contact's message starts with its pair, which is what the crew needs of the rest.
        more = (f.message.partition(":")[0] if row.problem else f.code for f in rest)
        yield plain(one_line(f"Also: {', '.join(more)}"))
