"""From shots' picks to a near-surface model, with the faults that would spoil it mended first."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from acquisition.dataset import Dataset, SurveyDataset
from acquisition.qc import WINDOW_SHOTS
from acquisition.refraction.picks import CHECK_NAME, measured, picks_of
from processing.errors import InputError
from processing.findings import Finding
from processing.refraction.faults.review import review_shots
from processing.refraction.model import MOST_PICKS, Model, fit_model
from processing.refraction.picks import ShotPicks
from processing.refraction.remarks import remarks_on
from processing.refraction.settings import RefractionSettings
from processing.refraction.stations import Points, sources_of, stations_of
from processing.text import counted
from processing.traces.inspect import inspect_record

_OF_THE_LINE = ("delay", "positions")
_NO_OFFSETS = (
    "The offsets are unknown, so velocities and depths can't be determined. Give positions with "
    "--stations and --shot-points, or --offsets FIRST STEP."
)


@dataclass(frozen=True, eq=False)
class Analysis:
    given: Sequence[ShotPicks]
    mended: Sequence[ShotPicks]
    findings: dict[str, list[Finding]]
    model: Model | None

    @cached_property
    def stations(self) -> Points:
        return stations_of(self.given, self.model)

    @cached_property
    def sources(self) -> Points:
        return sources_of(self.mended, self.model)

    def datum(self, given_m: float | None) -> tuple[float, float]:
        """The statics' elevation, by default the stations' mean; and their velocity."""
        heights_m = self.stations.places_m[:, 2]
        mean_m = np.nanmean(heights_m) if np.isfinite(heights_m).any() else np.nan
        velocity_m_s = self.model.layers[-1].velocity_m_s if self.model else np.nan
        return float(mean_m if given_m is None else given_m), velocity_m_s

    @cached_property
    def remarks(self) -> list[str]:
        mended = [
            one.message if one.code in _OF_THE_LINE else f"Shot {name}: {one.message}"
            for name, findings in self.findings.items()
            for one in findings
            if one.code in (*_OF_THE_LINE, "timing", "geometry")
        ]
        if self.model is None:
            placed = any(np.isfinite(shot.offsets_m).any() for shot in self.mended)
            unplaced = not placed and any(shot.sure.any() for shot in self.given)
            return [
                *mended,
                _NO_OFFSETS if unplaced else "There are too few first breaks for a model.",
            ]
        remarks = list(remarks_on(self.model, self.stations))
        if sum(int(shot.sure.sum()) for shot in self.mended) > MOST_PICKS:
            remarks.append(f"A sample of at most {MOST_PICKS:,} picks was fitted.")
        elif left_out := len(self.given) - len(self.model.shots):
            remarks.append(
                f"Not fitted, for want of picks or a position: {counted(left_out, 'shot')}."
            )
        return remarks + (["The model takes these faults as mended:", *mended] if mended else [])


def analyse(
    shots: Sequence[ShotPicks],
    settings: RefractionSettings,
    *,
    mend: bool = True,
    trace: bool = True,
) -> Analysis:
    if not shots:
        raise InputError("There is no shot record with first breaks to model.")
    findings: dict[str, list[Finding]] = {}
    mended: list[ShotPicks] = [] if mend else list(shots)
    windows = np.array_split(np.arange(len(shots)), -(-len(shots) // WINDOW_SHOTS))
    for window in windows if mend else ():
        review = review_shots([shots[index] for index in window], settings)
        findings |= {name: found for name, found in review.findings.items() if found}
        mended += review.mended
    return Analysis(shots, mended, findings, fit_model(mended, settings, trace=trace))


def shot_picks(dataset: Dataset, shot_ids: Iterable[str] | None = None) -> list[ShotPicks]:
    """Of these shots of a survey, or of all shots."""
    if not isinstance(dataset, SurveyDataset):
        # Loose files have no cache, and the other checks are of no use here.
        records = ((shot.id, shot.record) for shot in dataset.shots())
        found = {name: measured(one, inspect_record(one, dataset.plan.qc)) for name, one in records}
    elif shot_ids is None:
        found = dict(dataset.history(CHECK_NAME))
    else:
        found = {}
        for shot_id in shot_ids:
            try:
                found[shot_id] = dataset.assessment_of(shot_id).measures.get(CHECK_NAME, {})
            except InputError:
                continue  # An unreadable neighbour is reported when its own turn comes.
    return [picks_of(shot_id, measures) for shot_id, measures in found.items() if measures]
