"""`doghouse polarize`, `orientation` and `huddle`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from doghouse.options import Force, Json, Plot, with_dataset
from doghouse.output import print_json, print_page, save_plot
from doghouse.polarization_options import (
    Axes,
    Band,
    End,
    ShotId,
    SourceAzimuth,
    Start,
    carrying_on,
    chosen_shots,
    selection_of,
)

if TYPE_CHECKING:
    from acquisition.dataset import Dataset
    from processing.polarization.measuring import Measurement


class View(StrEnum):
    HODOGRAMS = "hodograms"
    SEISMOGRAM = "seismogram"
    ATTRIBUTES = "attributes"


@with_dataset
def polarize(
    dataset: "Dataset",
    start: Start = None,
    end: End = None,
    band: Band = None,
    axes: Axes = None,
    source_azimuth: SourceAzimuth = None,
    shot: ShotId = None,
    station: Annotated[str | None, typer.Option(metavar="NAME", help="Only this station.")] = None,
    view: Annotated[
        View, typer.Option(help="What --plot draws, of the first station.")
    ] = View.HODOGRAMS,
    cone: Annotated[
        tuple[int, float] | None,
        typer.Option(metavar="N TILT", help="Synthesize the seismogram for this cone."),
    ] = None,
    series: Annotated[
        bool, typer.Option("--series", help="Add attributes against time to the JSON.")
    ] = False,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """Each station's wave type and direction in a window; by default, at its first arrival."""
    from acquisition.pages.polarization.selection import measured
    from acquisition.pages.polarization.station import measurement_page, stations_page
    from processing.errors import InputError
    from processing.polarization.installation import shown_cone
    from processing.text import did_you_mean

    selection = selection_of(start, end, band, axes, source_azimuth)
    drawn_cone, vp_vs = cone and shown_cone(*cone), dataset.plan.polarization.vp_vs
    entries: list[dict[str, Any]] = []
    page = None
    for one in chosen_shots(dataset, shot):
        with carrying_on(dataset, one):
            found = measured(dataset, one, selection, station)
            if not found:
                names = list(selection.record_of(one).stations)[:20]
                hint = did_you_mean(station or "", names)
                raise InputError(f"there is no multi-component station '{station}'. {hint}")
            if plot and page is None:
                page = measurement_page(found[0], view, vp_vs, drawn_cone)
            if json:
                entries += [_as_json(one.id, each, vp_vs, series=series) for each in found]
            else:
                print_page(stations_page(one.id, found))
    if json and (entries or not dataset.problems):
        print_json({"uncertainty_level": 0.95, "stations": entries})
    if page:
        save_plot(page, plot, overwrite=force)


def _as_json(shot_id: str, found: "Measurement", vp_vs: float, *, series: bool) -> dict[str, Any]:
    from dataclasses import asdict

    from processing.polarization.history import history_of

    p, rows = found.polarization, found.station.rows
    entry: dict[str, Any] = {
        "shot": shot_id,
        "station": found.station.name,
        "channels": [row + 1 for row in rows],
        "window_s": found.window_s,
        "wave": p.wave.label,
        "back_azimuth_deg": p.back_azimuth_deg,
        "axis_azimuth_deg": p.axis_azimuth_deg,
        "uncertainty_deg": p.uncertainty_deg,
        "source_azimuth_deg": found.station.source_azimuth_deg,
        "incidence_deg": p.incidence_deg,
        "incidence_uncertainty_deg": p.incidence_uncertainty_deg,
        "ray_incidence_deg": p.ray_incidence_deg(vp_vs),
        "rectilinearity": p.rectilinearity,
        "planarity": p.planarity,
        "ellipticity": p.ellipticity,
        "signal_to_noise": p.signal_to_noise,
        "residual": p.residual,
        "gains": p.gains,
        "dropped_channels": [rows[sensor] + 1 for sensor in p.dropped],
        "remarks": p.remarks,
    }
    if series:
        entry["series"] = None
        if (motion := found.motion) is not None:
            entry["series"] = asdict(history_of(motion, found.times_s, found.window, vp_vs))
    return entry


@with_dataset
def orientation(
    dataset: "Dataset",
    shot: Annotated[
        str | None, typer.Option(metavar="ID", help="As things stood at this shot.")
    ] = None,
    json: Json = False,
    plot: Plot = None,
    force: Force = False,
) -> None:
    """How each multi-component station stands, by the first arrivals of the latest shots."""
    from dataclasses import asdict, replace

    from acquisition.pages.polarization.spread import errors_table, orientation_page, spread_state

    state = spread_state(dataset, shot)
    page = orientation_page(state, dataset)
    findings = {name: state.finding(name) for name in state.standing}
    if json:
        faults = {
            n: {"code": f.code, "message": f.message, **f.values} for n, f in findings.items()
        }
        errors = state.orientations.errors
        stations = [asdict(error) | {"fault": faults.get(error.station)} for error in errors]
        print_json({"shots": state.shot_ids, "stations": stations, "remarks": state.remarks})
    else:
        remarks = (*(finding.message for finding in findings.values()), *state.remarks)
        print_page(replace(page, tables=(errors_table(state),), remarks=remarks))
    save_plot(page, plot, overwrite=force)


@with_dataset
def huddle(
    dataset: "Dataset",
    start: Start = None,
    end: End = None,
    band: Band = None,
    axes: Axes = None,
    shot: ShotId = None,
    json: Json = False,
) -> None:
    """Each sensor's gain and alignment, from stations that were planted side by side."""
    from acquisition.pages.polarization.huddle import huddle_page, huddled

    selection = selection_of(start, end, band, axes, None)
    entries = []
    for one in chosen_shots(dataset, shot):
        with carrying_on(dataset, one):
            reference, fits = huddled(one, selection)
            entries += [
                {
                    "shot": one.id,
                    "station": station.name,
                    "channels": [row + 1 for row in station.rows],
                    "reference": station is reference,
                    "gains": fit.gains,
                    "misalignment_deg": fit.misalignment_deg,
                    "coherence": fit.coherence,
                }
                for station, fit in fits.items()
            ]
            if not json:
                print_page(huddle_page(one, reference, fits))
    if json and (entries or not dataset.problems):
        print_json({"stations": entries})


def register(app: typer.Typer) -> None:
    for command in (polarize, orientation, huddle):
        app.command()(command)
