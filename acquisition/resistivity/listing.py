"""A sounding's readings as a table, made from events alone, so that a remote console has it too."""

from acquisition.state.soundings import SoundingRow
from processing.charts import Page, Table
from processing.sounding.readings import Reading
from processing.text import counted

_COLUMNS = ("no.", "at", "ρa (Ω·m)", "verdict", "V (mV)", "I (mA)", "dev (%)", "contact (kΩ)")
_MOST_ROWS = 300


def readings_page(row: SoundingRow, readings: dict[int, Reading]) -> Page:
    """The newest first."""
    rows = []
    for number in sorted(readings, reverse=True)[:_MOST_ROWS]:
        reading, judged = readings[number], row.judged.get(number)
        codes = dict.fromkeys(finding.code for finding in judged.findings) if judged else {}
        verdict = " ".join([judged.verdict, *codes]) if judged else ""
        rows.append(
            (
                str(number),
                reading.label,
                figure(reading.rhoa_ohm_m),
                "rejected" if row.rejected.get(number, reading.rejected) else verdict,
                figure(reading.voltage_v, 1e3),
                figure(reading.current_a, 1e3),
                figure(reading.deviation_percent, digits=2),
                figure(reading.contact_ohm, 1e-3, 2),
            )
        )
    title = f"{row.name}: {counted(row.count, 'reading')}"
    remarks = (f"The last {_MOST_ROWS} are listed.",) * (len(readings) > _MOST_ROWS)
    return Page(title, remarks=remarks, tables=(Table(_COLUMNS, tuple(rows)),))


def figure(value: float | None, factor: float = 1.0, digits: int = 4) -> str:
    return "–" if value is None else f"{float(f'{value * factor:.{digits}g}'):g}"
