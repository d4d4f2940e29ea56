"""A huddle test: stations side by side, which should all read the same."""

import math

from acquisition.dataset import Shot
from acquisition.pages.polarization.selection import Selection
from processing.charts import Page, Table
from processing.errors import InputError
from processing.polarization.advice import sensor_name
from processing.polarization.gains import Huddled, huddle
from processing.polarization.measuring import filtered, window_of
from processing.polarization.stations import Station, oriented_stations, readings_of


def huddled(shot: Shot, selection: Selection) -> tuple[Station, dict[Station, Huddled]]:
    """The reference station, and every station's figures; by default over the whole record."""
    record = selection.record_of(shot)
    stations = oriented_stations(record)
    if len(stations) < 2:
        raise InputError("a huddle test needs two or more stations in one record.")
    window = window_of(record, *selection.window_s) if selection.window_s else slice(None)
    readings = [
        filtered(readings_of(record, station), record.dt_s, selection.band_hz)[:, window]
        for station in stations
    ]
    reference, fits = huddle(readings, [station.matrix for station in stations])
    return stations[reference], dict(zip(stations, fits, strict=True))


def huddle_page(shot: Shot, reference: Station, fits: dict[Station, Huddled]) -> Page:
    def figure(value: float, form: str) -> str:
        return form.format(value) if math.isfinite(value) else "-"

    rows = tuple(
        (
            station.name,
            str(row + 1),
            sensor_name(station.axes or (), sensor),
            figure(fit.gains[sensor], "{:.3f}"),
            figure(fit.misalignment_deg[sensor], "{:.1f}°"),
            figure(fit.coherence[sensor], "{:.3f}"),
        )
        for station, fit in fits.items()
        for sensor, row in enumerate(station.rows)
    )
    remarks = [f"Station {reference.name} is the reference. A negative gain is a reversed sensor."]
    if any(row[3] == "-" for row in rows):
        remarks.append(
            "A sensor without a gain didn't move with the others. Plant the stations closer, or "
            "tap harder, or choose a lower --band."
        )
    table = Table(("Station", "Channel", "Sensor", "Gain", "Misaligned", "Coherence"), rows)
    return Page(f"Shot {shot.id}", remarks=tuple(remarks), tables=(table,))
