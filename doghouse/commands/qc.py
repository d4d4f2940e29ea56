"""`doghouse qc`."""

from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import typer

from doghouse.options import Force, Json, Plot, with_batch
from doghouse.output import PlainList, plain, print_json, progress, save_plot, say

if TYPE_CHECKING:
    from acquisition.dataset import Dataset
    from acquisition.qc.judging import Judgement


@with_batch
def qc(dataset: "Dataset", json: Json = False, plot: Plot = None, force: Force = False) -> None:
    """Judge shots: bad traces, first breaks, timing and geometry, and what to fix.

    --plot draws the gather of the first shot with the worst verdict.
    """
    from processing.findings import Verdict

    void, noted = dataset.void_ids(), set[str]()
    documents, verdicts = [], {}
    # Without --json, the printed verdicts are the progress.
    with progress("Judged") if json else nullcontext(lambda: None) as step:
        for judgement in dataset.judgements():
            verdicts[judgement.shot_id] = list(Verdict).index(judgement.verdict)
            if json:
                documents.append(_as_json(judgement, judgement.shot_id in void))
            else:
                _print(judgement, noted)
            step()
    if json:
        print_json({"shots": documents})
    if plot and verdicts:
        from acquisition.pages.gather import gather_page

        save_plot(
            gather_page(dataset, max(verdicts, key=verdicts.__getitem__)), plot, overwrite=force
        )


def _print(judgement: "Judgement", noted: set[str]) -> None:
    """A reader's note is printed once, not under every shot."""
    say(f"{judgement.shot_id}: {judgement.verdict.upper()}")
    for finding in judgement.findings:
        if finding.code != "note" or finding.message not in noted:
            say(f"  {finding.severity:4}  {finding.code}: {finding.message}")
            noted.add(finding.message)


def _as_json(judgement: "Judgement", void: bool) -> dict[str, Any]:
    from processing.traces.inspection import Flag

    assessment = judgement.assessment
    inspection = assessment.inspection
    codes = {flags: Flag(flags).codes for flags in set(inspection.flags.tolist())}
    columns = zip(
        assessment.stations,
        plain(assessment.offsets_m),
        plain(inspection.first_break_s.astype(float).round(7)),
        plain(inspection.confidence.astype(float).round(2)),
        inspection.flags.tolist(),
        strict=True,
    )
    return {
        "id": judgement.shot_id,
        "file": assessment.file,
        "verdict": judgement.verdict,
        "void": void,
        "dt_s": assessment.dt_s,
        "delay_s": assessment.delay_s,
        "findings": [
            {
                "code": finding.code,
                "severity": finding.severity,
                "message": finding.message,
                "channels": finding.channels,
                "station": finding.station,
                **finding.values,
            }
            for finding in judgement.findings
        ],
        "traces": PlainList(
            {
                "channel": channel,
                "station": station,
                "offset_m": offset_m,
                "first_break_s": first_break_s,
                "confidence": confidence,
                "flags": list(codes[flags]),
            }
            for channel, (station, offset_m, first_break_s, confidence, flags) in enumerate(
                columns, 1
            )
        ),
    }


def register(app: typer.Typer) -> None:
    app.command()(qc)
