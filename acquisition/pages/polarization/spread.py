"""Each station's orientation error along the spread."""

import itertools
from dataclasses import dataclass

import numpy as np

from acquisition.dataset import Dataset, SurveyDataset
from acquisition.qc import WINDOW_SHOTS
from acquisition.state.shots import Correct, Shots
from processing.charts import Chart, Page, Series, Table, Tone
from processing.corrections import OrientStation
from processing.errors import InputError
from processing.findings import Finding
from processing.polarization.advice import (
    causes,
    correction_for,
    described,
    spread_finding,
    station_finding,
)
from processing.polarization.arrivals import Arrivals
from processing.polarization.orientation import Diagnosis, Orientations, orientations_of
from processing.text import counted

_IN_LINE = (
    "Every shot lies in line with the stations. A cross-line component that is reversed or weak "
    "doesn't show; swapped horizontals look like a quarter turn, and a reversed in-line component "
    "like a half turn. A few shots off the line would tell."
)


@dataclass(frozen=True, eq=False)
class SpreadState:
    shot_ids: list[str]
    orientations: Orientations
    standing: dict[str, Diagnosis]
    """By station: the faults that stand at its last shot."""
    remarks: tuple[str, ...]

    def finding(self, name: str) -> Finding:
        diagnosis = self.standing[name]
        return station_finding(diagnosis, tuple(self.shot_ids[n] for n in diagnosis.shots))


def spread_state(dataset: Dataset, shot_id: str | None = None) -> SpreadState:
    """From the shots up to this one, or up to the last, as far back as running QC looks."""
    if isinstance(dataset, SurveyDataset):
        assessments = {}
        for one in _up_to(dataset.shot_ids(with_void=True), shot_id):
            try:
                assessments[one] = dataset.assessment_of(one)
            except InputError as error:
                dataset.problems += {str(error)} - set(dataset.problems)
    else:
        every = dict(dataset.assessments())
        assessments = {one: every[one] for one in _up_to(list(every), shot_id)}
    void = dataset.void_ids()
    history = {n: a.measures.get("polarization") for n, a in assessments.items() if n not in void}
    shots = {one: Arrivals(**measures) for one, measures in history.items() if measures}
    if not shots:
        raise InputError(
            "Orientation needs multi-component stations with known axes, and the positions of "
            "the stations and the shots. A survey file can give them."
        )
    shot_ids, settings = list(shots), dataset.plan.polarization
    found = orientations_of(list(shots.values()), settings)
    last = {name: n for n, shot in enumerate(shots.values()) for name in shot.stations.tolist()}
    standing = {d.station: d for d in found.diagnoses if d.shots[-1] == last[d.station]}
    remarks = []
    if whole := spread_finding(shots[shot_ids[-1]], settings):
        remarks.append(f"Shot {shot_ids[-1]}: {whole.message}")
    if len(shots) < 2:
        remarks.append("It takes two shots to accuse a station.")
    elif not standing:
        remarks.append("No station stands out.")
    return SpreadState(shot_ids, found, standing, (*remarks, *[_IN_LINE] * found.in_line))


def _up_to(shot_ids: list[str], last: str | None) -> list[str]:
    if last is not None and last not in shot_ids:
        raise InputError(f"There is no shot '{last}' here.")
    return shot_ids[: shot_ids.index(last) + 1 if last else None][-WINDOW_SHOTS:]


def spread_page(dataset: Dataset, shot_id: str | None = None, name: str | None = None) -> Page:
    return orientation_page(spread_state(dataset, shot_id), dataset, name)


def orientation_page(state: SpreadState, dataset: Dataset, name: str | None = None) -> Page:
    """The choices are the accused stations, and the named one is described first."""
    errors, limit_deg = state.orientations.errors, dataset.plan.polarization.rotation_limit_deg
    names = [error.station for error in errors]
    numbered = all(one.isdecimal() and len(one) < 10 for one in names)
    x = np.array(list(map(int, names)) if numbered else range(1, len(names) + 1), float)
    angles_deg = np.array([error.rotation_deg for error in errors])
    widths_deg = np.array([error.uncertainty_deg for error in errors])
    accused = np.isin(names, list(state.standing))
    bars = angles_deg[:, None] + widths_deg[:, None] * [-1, 1, np.nan]
    ends = np.array([x.min() - 0.5, x.max() + 0.5, np.nan])
    series = [
        Series(np.tile(ends, 2), np.repeat([-limit_deg, limit_deg], 3), "limit", tone="faint"),
        Series(np.repeat(x, 3), bars.ravel(), tone="faint"),
    ]
    kinds: tuple[tuple[str, Tone, bool], ...] = (("sound", "good", False), ("faulty", "bad", True))
    for label, tone, wanted in kinds:
        if (which := accused == wanted).any():
            own = tuple(itertools.compress(names, which))
            series.append(Series(x[which], angles_deg[which], label, "points", tone, own))
    chart = Chart(
        "Orientation error",
        "Station" if numbered else "Station, in channel order",
        "Turned clockwise (°)",
        tuple(series),
    )
    choices = tuple(one for one in names if one in state.standing)
    choice = name if name in choices else next(iter(choices), None)
    rows = tuple((one, causes(state.standing[one])) for one in choices)
    return Page(
        f"{counted(len(names), 'station')}, {len(choices)} faulty, by "
        f"{counted(len(state.shot_ids), 'shot')}",
        (chart,),
        (*([state.finding(choice).message] if choice else []), *state.remarks),
        (Table(("Station", "Fault"), rows),) if rows else (),
        choices,
        choice,
    )


def errors_table(state: SpreadState) -> Table:
    rows = tuple(
        (e.station, f"{e.rotation_deg:+.1f}°", f"{e.uncertainty_deg:.1f}°", str(e.shots))
        if e.shots
        else (e.station, "-", "-", "0")
        for e in state.orientations.errors
    )
    return Table(("Station", "Turned clockwise", "± (95 %)", "Shots"), rows)


@dataclass(frozen=True)
class Remedy:
    """The journal entries that correct one fault of a station."""

    so_far: Correct
    """For the shots during which it stood: enough if the crew now mends the station."""
    for_good: tuple[Correct, ...]
    """For the shots to come as well. Those before the fault keep the axes that they have."""


def spread_view(dataset: Dataset, shot_id: str, name: str | None) -> tuple[Page, dict[str, Remedy]]:
    """The page, and the remedy for each fault that its chosen station may have."""
    state = spread_state(dataset, shot_id)
    page = orientation_page(state, dataset, name)
    if (diagnosis := state.standing.get(page.choice or "")) is None:
        return page, {}
    during = tuple(state.shot_ids[index] for index in diagnosis.shots)
    kept = _keeping_earlier_axes(dataset, diagnosis, during[0])
    remedies = {}
    for fault in diagnosis.faults:
        correction = correction_for(diagnosis, fault)
        # A shot's own corrections outrank those for all shots, so these shots need both.
        so_far = Correct(correction=correction, shot_ids=during)
        for_good = *kept, Correct(correction=correction), so_far
        remedies[described(fault, diagnosis.axes)] = Remedy(so_far, for_good)
    return page, remedies


def _keeping_earlier_axes(dataset: Dataset, diagnosis: Diagnosis, first: str) -> list[Correct]:
    if not isinstance(dataset, SurveyDataset):
        return []
    rows = dataset.state[Shots].rows
    earlier = tuple(
        shot_id
        for shot_id in itertools.takewhile(first.__ne__, dataset.shot_ids(with_void=True))
        if not any(
            isinstance(one, OrientStation) and one.station == diagnosis.station
            for one in rows[shot_id].corrections
        )
    )
    as_stated = OrientStation(diagnosis.station, diagnosis.axes)
    return [Correct(correction=as_stated, shot_ids=earlier)] if earlier else []
