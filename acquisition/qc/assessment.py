"""What QC learns from one shot alone, and its cached form."""

import json
import logging
import zipfile
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from acquisition.checks import Measures, all_checks
from acquisition.plan.model import Plan
from acquisition.store.durable import replacing
from processing.arrays import Floats
from processing.findings import Finding, Severity
from processing.record import Record, Source
from processing.times import TimeQuality
from processing.traces.inspect import inspect_record
from processing.traces.inspection import Flag, Inspection

_FINDINGS = TypeAdapter(tuple[Finding, ...])
_INSPECTED = [field.name for field in fields(Inspection) if field.name != "findings"]
_FEWEST_NEIGHBOURS = 6
_WITHOUT_NEIGHBOURS = Flag.DEAD | Flag.CLIPPED | Flag.MAINS | Flag.GAP
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Summary:
    """What a list of shots shows, without the samples."""

    file: str
    dt_s: float
    delay_s: float
    stations: tuple[str, ...]
    """Of each trace."""
    source: Source
    time_ns: int | None
    time_quality: TimeQuality
    number: int | None


_SUMMARY = TypeAdapter(Summary)


@dataclass(frozen=True, eq=False)
class Assessment(Summary):
    offsets_m: Floats
    inspection: Inspection
    measures: dict[str, Measures]
    """By the name of the check."""
    remarks: tuple[Finding, ...]
    """The reader's notes, and the checks that failed."""


def assess(record: Record, file: str, plan: Plan) -> Assessment:
    inspection = inspect_record(record, plan.qc)
    remarks = [Finding("note", Severity.INFO, note) for note in record.notes]
    remarks += [found for other in record.other_rates for found in _faults_among(other, plan)]
    measures = {}
    for check in all_checks():
        try:
            measures[check.name] = check.measure(record, inspection, plan)
        except Exception as error:
            remarks.append(failure_of(f"The {check.name} check", error))
    stations = tuple(trace.station for trace in record.traces)
    return Assessment(
        file,
        record.dt_s,
        record.delay_s,
        stations,
        record.source,
        record.time_ns,
        record.time_quality,
        record.number,
        record.offsets_m,
        inspection,
        measures,
        tuple(remarks),
    )


def _faults_among(other: Record, plan: Plan) -> list[Finding]:
    """Of the traces at another rate. They are no whole spread, and have no channel numbers."""
    if not other.seismic.any():
        return []
    judged = ~Flag(0) if len(other.stations) >= _FEWEST_NEIGHBOURS else _WITHOUT_NEIGHBOURS
    lead = f"Among the traces sampled every {other.dt_s * 1e3:g} ms: "
    return [
        replace(finding, message=lead + finding.message, channels=(), corrections=())
        for finding in inspect_record(other, plan.qc).findings
        if finding.code in judged.codes
    ]


def failure_of(what: str, error: BaseException) -> Finding:
    """A fault in QC itself must not pass for a good shot, nor stop the rest."""
    _log.debug("%s failed", what, exc_info=error)
    cause = f"{type(error).__name__}: {error}"
    return Finding("qc_error", Severity.WARN, f"{what} failed ({cause}). Look at the shot by eye.")


def save_assessment(path: Path, key: str, assessment: Assessment) -> None:
    header = {
        "key": key,
        "summary": _SUMMARY.dump_python(assessment, mode="json"),
        "findings": _FINDINGS.dump_json(assessment.inspection.findings).decode(),
        "remarks": _FINDINGS.dump_json(assessment.remarks).decode(),
    }
    arrays: dict[str, Any] = {name: getattr(assessment.inspection, name) for name in _INSPECTED}
    for check, measures in assessment.measures.items():
        arrays |= {f"{check}/{name}": values for name, values in measures.items()}
    with replacing(path, sync=False) as temporary, temporary.open("wb") as file:
        np.savez(file, header=json.dumps(header).encode(), offsets_m=assessment.offsets_m, **arrays)


def load_assessment(path: Path, key: str) -> Assessment | None:
    """None if the file is absent, unreadable, or was made from other inputs than `key` names."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            header = json.loads(stored["header"].item())
            if header["key"] != key:
                return None
            arrays = dict(stored)
        findings = _FINDINGS.validate_json(header["findings"])
        inspection = Inspection(**{name: arrays[name] for name in _INSPECTED}, findings=findings)
        measures: dict[str, dict[str, Any]] = {}
        for name, values in arrays.items():
            check, slash, measure = name.partition("/")
            if slash:
                measures.setdefault(check, {})[measure] = values
        return Assessment(
            **vars(_SUMMARY.validate_python(header["summary"])),
            offsets_m=arrays["offsets_m"],
            inspection=inspection,
            measures=dict(measures),
            remarks=_FINDINGS.validate_json(header["remarks"]),
        )
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
