"""Storing a reading, and giving it the verdict that needs no model."""

import asyncio
from dataclasses import replace

from acquisition.resistivity.files import ReadingsFile
from acquisition.resistivity.store import next_number, save_readings
from acquisition.session import Session
from acquisition.state.soundings import ReadingJudged, SoundingRow
from processing.findings import verdict_of
from processing.sounding.qc import judge
from processing.sounding.readings import Reading, Sounding


async def take_reading(
    session: Session, row: SoundingRow, step: int, values: Reading, meter: str = "", raw: str = ""
) -> None:
    planned, now_ns = row.steps[step], session.clock.now_ns()
    reading = replace(values, layout=planned.layout, electrodes=planned.electrodes, time_ns=now_ns)
    sounding = Sounding(row.name, (reading,), row.on_cable)
    company = _to_compare(row, reading)
    number = await next_number(session, row.id)
    await save_readings(session, ReadingsFile(row.id, number, sounding, step, meter, raw))
    limits = session.plan.resistivity.limits
    compared = replace(sounding, readings=(*company, reading))
    findings = (await asyncio.to_thread(judge, compared, limits))[-1]
    session.publish(
        ReadingJudged(
            sounding_id=row.id, number=number, verdict=verdict_of(findings), findings=findings
        )
    )


def _to_compare(row: SoundingRow, new: Reading) -> list[Reading]:
    """The readings so far; on a cable only those on the same electrodes, so the cost stays flat."""
    electrodes = set(new.electrodes or ())
    return [
        saved.reading
        for saved in row.files
        if saved.reading
        and set(saved.reading.electrodes or ()) == electrodes
        and not row.rejected.get(saved.first)
    ]
