"""`doghouse qc`."""

from typing import TYPE_CHECKING, Any

import typer

from doghouse.options import Json, with_dataset
from doghouse.output import print_json, say

if TYPE_CHECKING:
    from acquisition.dataset import Dataset
    from acquisition.qc.judging import Judgement


@with_dataset
def qc(dataset: "Dataset", json: Json = False) -> None:
    """Judge shots: bad traces, first breaks, timing and geometry, and what to fix."""
    if json:
        void = dataset.void_ids()
        print_json({"shots": [_as_json(one, one.shot_id in void) for one in dataset.judgements()]})
        return
    noted: set[str] = set()
    for judgement in dataset.judgements():
        say(f"{judgement.shot_id}: {judgement.verdict.upper()}")
        for finding in judgement.findings:
            if finding.code != "note" or finding.message not in noted:
                say(f"  {finding.severity:4}  {finding.code}: {finding.message}")
                noted.add(finding.message)


def _as_json(judgement: "Judgement", void: bool) -> dict[str, Any]:
    from processing.traces.inspection import Flag

    assessment = judgement.assessment
    inspection = assessment.inspection
    columns = zip(
        assessment.stations,
        assessment.offsets_m.tolist(),
        inspection.first_break_s.astype(float).round(7).tolist(),
        inspection.confidence.astype(float).round(2).tolist(),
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
        "traces": [
            {
                "channel": channel,
                "station": station,
                "offset_m": offset_m,
                "first_break_s": first_break_s,
                "confidence": confidence,
                "flags": Flag(flags).codes,
            }
            for channel, (station, offset_m, first_break_s, confidence, flags) in enumerate(
                columns, 1
            )
        ],
    }


def register(app: typer.Typer) -> None:
    app.command()(qc)
