"""The observer's log, the explosives used and the QC tables, as CSV."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import astuple
from pathlib import Path

from acquisition.dataset import Dataset
from acquisition.exports import Delivery, corrections_in
from acquisition.qc.judging import Judgement
from acquisition.resistivity.store import read_soundings
from acquisition.state.shots import ShotRow, Shots
from acquisition.store.journal import Journal
from devices.formats.soundings.writing import csv_text
from devices.formats.tables.writing import csv_rows
from processing.times import to_iso
from processing.traces.inspection import Flag

_COLUMNS = {
    "observer_log": "shot record_number time_utc time_quality point x_m y_m z_m depth_m charge_kg "
    "uphole_s traces dt_s delay_s status verdict findings file",
    "explosives": "shot time_utc point shooter depth_m charge_kg caps confirmed status",
    "findings": "shot code severity station channels message",
    "traces": "shot channel station offset_m first_break_s confidence noise_rms signal_rms flags",
    "corrections": "time_utc by shots correction",
    "events": "time_utc by event",
}
# With the byte-order mark, spreadsheets read the file as UTF-8.
_ENCODING = "utf-8-sig"
WriteRow = Callable[[Iterable[str | float | None]], object]


def export_csv(dataset: Dataset, delivery: Delivery) -> None:
    folder = dataset.folder
    soundings = read_soundings(folder, dataset.state, dataset.problems) if folder else []
    if not soundings or dataset.state[Shots].rows:
        _export_shots(dataset, delivery)
    if soundings:
        text = csv_text(soundings, dataset.plan.resistivity.limits)
        delivery.file_for("soundings.csv").write_text(text, encoding=_ENCODING)


def _export_shots(dataset: Dataset, delivery: Delivery) -> None:
    """Voided shots stand in the log and the explosives, which account for every charge."""
    rows, void = dataset.state[Shots].rows, dataset.void_ids()
    with ExitStack() as stack:
        write = {
            name: stack.enter_context(_table(delivery.file_for(f"{name}.csv"), columns.split()))
            for name, columns in _COLUMNS.items()
        }
        for judged in dataset.judgements():
            _write_shot(write, judged, rows.get(judged.shot_id))
            if judged.shot_id not in void:
                _write_qc(write, judged)
            delivery.progress()
        for entry in corrections_in(dataset):
            shots = " ".join(entry.shot_ids or ["all"])
            write["corrections"](
                [to_iso(entry.time_ns), entry.by, shots, entry.correction.describe()]
            )
        for event in Journal(dataset.folder.journal_path).read_new() if dataset.folder else ():
            if line := event.describe():
                write["events"]([to_iso(event.time_ns), getattr(event, "by", ""), line])


def _write_shot(write: dict[str, WriteRow], judged: Judgement, row: ShotRow | None) -> None:
    shot, summary = judged.shot_id, judged.assessment
    source, status = summary.source, row.status if row else "recorded"
    time = None if summary.time_ns is None else to_iso(summary.time_ns)
    position = astuple(source.position) if source.position else (None,) * 3
    codes = " ".join(dict.fromkeys(f.code for f in judged.findings if f.code != "note"))
    write["observer_log"](
        [
            *(shot, summary.number, time, summary.time_quality, source.point, *position),
            *(source.depth_m, source.charge_kg, source.uphole_s, len(summary.stations)),
            *(summary.dt_s, summary.delay_s, status, judged.verdict, codes, summary.file),
        ]
    )
    if source.charge_kg or source.caps or source.shooter:
        hole = source.depth_m, source.charge_kg, source.caps
        write["explosives"](
            [shot, time, source.point, source.shooter, *hole, source.confirmed, status]
        )


def _write_qc(write: dict[str, WriteRow], judged: Judgement) -> None:
    shot, assessment, found = judged.shot_id, judged.assessment, judged.assessment.inspection
    for f in judged.findings:
        channels = " ".join(map(str, f.channels))
        write["findings"]([shot, f.code, f.severity, f.station, channels, f.message])
    columns = (found.first_break_s, found.confidence, found.noise_rms, found.signal_rms)
    numbers = zip(*(column.tolist() for column in (assessment.offsets_m, *columns)), strict=True)
    for row, (station, values) in enumerate(zip(assessment.stations, numbers, strict=True)):
        rounded = (float(f"{value:.6g}") for value in values)
        write["traces"](
            [shot, row + 1, station, *rounded, " ".join(Flag(int(found.flags[row])).codes)]
        )


@contextmanager
def _table(path: Path, columns: list[str]) -> Iterator[WriteRow]:
    with path.open("w", encoding=_ENCODING) as file:
        file.write(csv_rows([columns]))
        yield lambda row: file.write(csv_rows([row]))
