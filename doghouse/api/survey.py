"""Opening a survey, and running the analyses. They are the commands' own, with the same results."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from acquisition.dataset import Dataset, MemoryDataset, SurveyDataset
from doghouse import options
from doghouse.api import results
from doghouse.commands.polarize import polarize
from doghouse.commands.qc import qc
from doghouse.commands.sounding import sounding as sounding_command
from doghouse.commands.velocity import velocity
from doghouse.output import collecting_json, plain
from processing.errors import InputError
from processing.record import Axis, Record

FilePath = str | os.PathLike[str]


class Survey:
    """Shots, with their corrections applied. Made by `open_survey` or `survey_of`."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset

    @property
    def shot_ids(self) -> list[str]:
        """In order, without the voided ones."""
        if isinstance(self._dataset, SurveyDataset):
            return self._dataset.shot_ids()
        return [shot.id for shot in self._dataset.shots()]

    @property
    def problems(self) -> list[str]:
        """What could not be read or analysed so far, and was passed over."""
        return list(self._dataset.problems)

    def shot(self, shot_id: str) -> Record:
        return self._dataset.shot(shot_id).record

    def shots(self) -> Iterator[Record]:
        """One at a time, so that a survey larger than memory can be gone through."""
        return (shot.record for shot in self._dataset.shots())

    def qc(self) -> list[results.ShotQc]:
        shots: list[results.ShotQc] = self._run(qc)["shots"]
        return shots

    def polarize(
        self,
        window_s: tuple[float, float] | None = None,
        *,
        band_hz: tuple[float, float] | None = None,
        axes: Sequence[Axis] | None = None,
        source_azimuth_deg: float | None = None,
        shot_id: str | None = None,
    ) -> list[results.StationMotion]:
        """Without a window, each station's first arrival is taken."""
        start, end = window_s or (None, None)
        table = axes and ",".join(f"{axis.azimuth_deg}/{axis.tilt_deg}" for axis in axes)
        given = {"band": band_hz, "axes": table, "source_azimuth": source_azimuth_deg}
        document = self._run(polarize, start=start, end=end, shot=shot_id, **given)
        stations: list[results.StationMotion] = document["stations"]
        return stations

    def velocity(self, *, shot_id: str | None = None) -> list[results.VelocityGather]:
        gathers: list[results.VelocityGather] = self._run(velocity, shot=shot_id)["gathers"]
        return gathers

    def stack(self, *, migrate: bool = False) -> Record:
        """The brute stack, a trace for each midpoint."""
        from acquisition.reflection.stack import brute_stack

        stack = brute_stack(self._dataset)
        return (stack.migrated() if migrate else stack).section.as_record()

    def refraction(self) -> results.NearSurface:
        from acquisition.pages.refraction.document import refraction_document

        model: results.NearSurface = plain(refraction_document(self._dataset))
        return model

    def _run(self, command: Callable[..., Any], **arguments: Any) -> Any:
        return _document(command, self._dataset.problems, dataset=self._dataset, **arguments)


def open_survey(
    *paths: FilePath,
    survey_file: FilePath | None = None,
    stations: FilePath | None = None,
    shot_points: FilePath | None = None,
    sps: Sequence[FilePath] = (),
    offsets_m: tuple[float, float] | None = None,
    delay_s: float | None = None,
) -> Survey:
    """A survey folder, or record files. The keywords are the commands' geometry options."""
    files = {"survey": survey_file, "stations": stations, "shot_points": shot_points}
    given = {name: Path(file) for name, file in files.items() if file}
    geometry = options.geometry_of(
        **given, sps=list(map(Path, sps)), offsets=offsets_m, delay=delay_s
    )
    if absent := [path for path in paths if not Path(path).exists()]:
        raise InputError(f"{absent[0]}: no such file or folder.")
    return Survey(options.open_paths(list(map(Path, paths)), geometry))


def survey_of(records: Iterable[Record]) -> Survey:
    """Records that are in memory. Their ids count from "1"."""
    return Survey(MemoryDataset(list(records)))


def sounding(
    path: FilePath, *, layers: int | None = None, shifts: bool = True
) -> list[results.Sounding]:
    """Judge and model the soundings of a sheet, a meter's export or a survey folder."""
    from devices.formats.soundings import Choices

    given = {"paths": [Path(path)], "choices": Choices(), "layers": layers, "no_shifts": not shifts}
    soundings: list[results.Sounding] = _document(sounding_command, [], **given)["soundings"]
    return soundings


def _document(command: Callable[..., Any], problems: list[str], **arguments: Any) -> Any:
    with collecting_json() as documents:
        inspect.unwrap(command)(json=True, **arguments)
    if not documents:
        raise InputError("\n".join(problems))
    return documents[0]
