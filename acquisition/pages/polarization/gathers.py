"""Whole gathers: coloured by wave type, rotated, filtered, and of opposite blows."""

from dataclasses import replace

import numpy as np

from acquisition.dataset import Dataset, Shot, SurveyDataset
from acquisition.pages.polarization.selection import Selection
from processing.arrays import Floats, Integers
from processing.charts import Chart, Image, Page, Table
from processing.errors import InputError
from processing.polarization.positional import WaveMap, wave_map
from processing.polarization.rotation import (
    COMPONENTS,
    Blows,
    Motions,
    motions_of,
    opposite_blows,
    without_ground_roll,
)
from processing.polarization.waves import Wave
from processing.record import Record
from processing.text import first_few

_MOST_STATIONS = 120
_CLIP_PERCENTILE = 99
_OPPOSITE = -0.2


def shot_motions(shot: Shot, selection: Selection) -> Motions:
    return motions_of(selection.record_of(shot), selection.source_azimuth_deg, selection.band_hz)


def _part_of(shot: Shot, selection: Selection, part: str | None) -> tuple[Motions, Page]:
    """A large spread is shown a stretch at a time; the page has the stretches as its choices."""
    record = selection.record_of(shot)
    names = [name for name, rows in record.stations.items() if len(rows) > 1]
    runs = [names[n : n + _MOST_STATIONS] for n in range(0, len(names), _MOST_STATIONS)]
    parts = {f"{run[0]} to {run[-1]}": run for run in runs}
    page = Page(f"Shot {shot.id}")
    if len(parts) > 1:
        part = part if part in parts else next(iter(parts))
        rows = [row for name in parts[part] for row in record.stations[name]]
        traces = tuple(record.traces[row] for row in rows)
        record = replace(record, samples=record.samples[rows], traces=traces)
        page = Page(f"{page.title}, stations {part}", choices=tuple(parts), choice=part)
    return motions_of(record, selection.source_azimuth_deg, selection.band_hz), page


def waves_page(
    dataset: Dataset, shot_id: str, selection: Selection | None = None, part: str | None = None
) -> Page:
    shot = dataset.shot(shot_id)
    motions, page = _part_of(shot, selection or Selection(), part)
    whole = wave_map_page(shot, motions, wave_map(motions, shot.record.dt_s))
    return replace(whole, title=page.title, choices=page.choices, choice=page.choice)


def wave_map_page(shot: Shot, motions: Motions, found: WaveMap) -> Page:
    names = tuple(station.name for station in motions.stations)
    times_ms = shot.record.times_s[found.columns] * 1e3
    # Noise is left blank, so the classes count from the next type.
    classes = tuple(wave.label for wave in Wave)[1:]
    types = np.where(found.waves == Wave.NOISE, np.nan, found.waves - 1.0)
    speed = np.log10(found.velocity_m_s)
    x = np.arange(1.0, len(names) + 1)
    images = {
        "Wave type": Image(types, x, times_ms, "classes", classes=classes, names=names),
        "Apparent velocity": Image(speed, x, times_ms, "heat", (2, 4), "log10 m/s", names=names),
    }
    rows = tuple(
        (wave.label, f"{share:.1%}", "-" if speed_m_s is None else f"{speed_m_s:.0f}")
        for wave, (share, speed_m_s) in wave_shares(found).items()
    )
    remarks = [f"Waves slower than {found.surface_limit_m_s:.0f} m/s count as surface waves."]
    if not np.isfinite([station.source_azimuth_deg for station in motions.stations]).any():
        remarks = ["The source's direction is unknown, so SV passes for P, and Love for SH."]
    return Page(
        f"Shot {shot.id}",
        tuple(_gather(title, image) for title, image in images.items()),
        tuple(remarks),
        (Table(("Wave", "Share", "Median m/s"), rows),),
    )


def wave_shares(found: WaveMap) -> dict[Wave, tuple[float, float | None]]:
    """For each type that is there: its share of the gather, and its median apparent velocity."""
    shares = {}
    for wave in Wave:
        if (cells := found.waves == wave).any():
            known = found.velocity_m_s[cells & np.isfinite(found.velocity_m_s)]
            shares[wave] = float(cells.mean()), float(np.median(known)) if known.size else None
    return shares


def rotated_page(
    dataset: Dataset,
    shot_id: str,
    selection: Selection | None = None,
    part: str | None = None,
    filtering: bool = False,
) -> Page:
    shot = dataset.shot(shot_id)
    motions, page = _part_of(shot, selection or Selection(), part)
    whole = components_page(shot, without_ground_roll(motions) if filtering else motions)
    title = page.title + (", polarization filter on" if filtering else "")
    return replace(whole, title=title, choices=page.choices, choice=page.choice)


def components_page(shot: Shot, motions: Motions) -> Page:
    values, names = motions.rotated(), tuple(station.name for station in motions.stations)
    lost = [name for name, row in zip(names, values, strict=True) if np.isnan(row[1]).all()]
    values = values / _levels(values.reshape(len(values), -1))[:, None, None]
    charts = tuple(
        _traces(component.capitalize(), values[:, index], shot.record, names)
        for index, component in enumerate(COMPONENTS)
    )
    remarks = ["A station's three components share one scale."]
    if lost:
        remarks.append(f"Too few live sensors, or no source direction: {first_few(lost, 8)}.")
    return Page(f"Shot {shot.id}", charts, tuple(remarks))


def blows_page(dataset: SurveyDataset, shot_id: str) -> Page:
    """This shot and the one before it, as opposite blows."""
    shot_ids = dataset.shot_ids()
    if shot_id not in shot_ids[1:]:
        raise InputError("it takes two shots. Choose the second of two opposite blows.")
    first, second = dataset.shot(shot_ids[shot_ids.index(shot_id) - 1]), dataset.shot(shot_id)
    return pair_page(first, second, opposite_blows(first.record, second.record))


def pair_page(first: Shot, second: Shot, blows: Blows) -> Page:
    record = blows.sum
    rows = _shear_rows(blows.difference)
    both = np.hstack([blows.difference.samples[rows], record.samples[rows]])
    levels = _levels(both)[:, None]
    names = tuple(record.traces[row].station for row in rows)
    charts = tuple(
        _traces(title, half.samples[rows] / levels, record, names)
        for title, half in (("Difference: shear waves", blows.difference), ("Sum: P waves", record))
    )
    likeness = float(np.nanmedian(blows.likeness[rows]))
    remarks = [
        f"The first blow was {blows.strength_ratio:.2f} times as strong as the second. "
        f"The traces shown correlate by {likeness:+.2f}; a clean shear wave gives nearly -1."
    ]
    if likeness > _OPPOSITE:
        remarks.append("The blows are not opposite. Check which end of the beam was struck.")
    sources = first.record.source.position, second.record.source.position
    if sources[0] != sources[1]:
        remarks.append("The two shots have different source positions.")
    return Page(f"Shots {first.id} and {second.id}", charts, tuple(remarks))


def _shear_rows(difference: Record) -> Integers:
    """Of each station, the sensor with the most of the shear wave."""
    sizes = np.abs(difference.amplitudes).sum(axis=1)
    return np.array([max(rows, key=sizes.__getitem__) for rows in difference.stations.values()])


def _levels(values: Floats) -> Floats:
    levels = np.percentile(np.abs(np.nan_to_num(values)), _CLIP_PERCENTILE, axis=1)
    return np.where(levels > 0, levels, 1.0)


def _traces(title: str, values: Floats, record: Record, names: tuple[str, ...]) -> Chart:
    x = np.arange(1.0, len(values) + 1)
    image = Image(
        values.astype(np.float32), x, record.times_s * 1e3, "wiggle", (-1, 1), names=names
    )
    return _gather(title, image)


def _gather(title: str, image: Image) -> Chart:
    return Chart(title, "Station, in channel order", "Time (ms)", image=image, y_down=True)
