"""Verdicts and severities as a marker, a word and a tone, so that colour is never alone."""

from rich.text import Text

from acquisition.state.shots import ShotRow
from processing.charts import Tone
from processing.findings import Severity, Verdict
from tui.text import one_line
from tui.theme import MARKERS, Palette

SEVERITIES: dict[Severity, Tone] = {
    Severity.INFO: "faint",
    Severity.WARN: "warn",
    Severity.FAIL: "bad",
}
_VERDICTS: dict[Verdict, Tone] = {Verdict.PASS: "good", Verdict.WARN: "warn", Verdict.FAIL: "bad"}


def verdict_mark(row: ShotRow) -> tuple[str, Tone]:
    if row.judged is None:
        return "… QC", "faint"
    tone = _VERDICTS[row.judged.verdict]
    return f"{MARKERS[tone]} {row.judged.verdict.upper()}", tone


def severity_line(severity: Severity, message: str, palette: Palette) -> Text:
    tone = SEVERITIES[severity]
    mark = f"{MARKERS[tone]} {severity.upper()} "
    return Text.assemble((mark, f"bold {palette.colour(tone)}"), one_line(message))
