"""Shots to be read, with their corrections: a survey folder, or loose record files."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from acquisition.batch import Workers, for_each
from acquisition.checks import History
from acquisition.plan.model import Plan
from acquisition.plan.overlay import with_plan
from acquisition.qc import REVISED_SHOTS, WINDOW_SHOTS
from acquisition.qc.assessment import Assessment, assess, load_assessment, save_assessment
from acquisition.qc.judging import Judgement, judge_all
from acquisition.state import State
from acquisition.state.run import Started
from acquisition.state.shots import Shots, ShotStatus
from acquisition.store.folder import SurveyFolder, sha256
from acquisition.store.journal import Journal
from acquisition.store.shots import read_shot
from acquisition.worker import Opening
from devices.formats.records import format_of, read_records
from processing.corrections import Correction
from processing.errors import InputError
from processing.record import Record
from processing.text import did_you_mean, natural_order
from processing.traces.inspection import Inspection

_KEPT_ASSESSMENTS = WINDOW_SHOTS + REVISED_SHOTS // 2


@dataclass(frozen=True, eq=False)
class Shot:
    id: str
    file: str
    """The input's path: the record file, or the shot's file in the survey."""
    record: Record
    """With the plan and all corrections applied."""


class Dataset(ABC):
    """A shot that can't be read never stops the others: its error goes into `problems`."""

    folder: SurveyFolder | None = None
    workers: Workers | None = None
    """They share what is done for every shot."""

    def __init__(self, plan: Plan, corrections: Sequence[Correction]) -> None:
        self.plan = plan
        self.state = State()
        self.problems: list[str] = []
        self._given = tuple(corrections)

    @abstractmethod
    def shots(self) -> Iterator[Shot]:
        """Every shot that is not void, in order, read one at a time."""

    @abstractmethod
    def shot(self, shot_id: str) -> Shot: ...

    @abstractmethod
    def assessment(self, shot: Shot) -> Assessment: ...

    @abstractmethod
    def assessments(self, *, with_void: bool = False) -> Iterator[tuple[str, Assessment]]:
        """By shot id. A record is read only if its assessment is not cached."""

    def refresh(self) -> None:  # noqa: B027
        """Catch up with a survey that is being recorded."""

    def opening(self) -> Opening:
        return Opening(self.folder.root.absolute() if self.folder else None, self.plan, self._given)

    def note(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)

    def inspection(self, shot: Shot) -> Inspection:
        """The shot's trace flags and first breaks."""
        return self.assessment(shot).inspection

    def history(self, check: str) -> History:
        """What the named check measured on all the shots."""
        measured = ((shot_id, a.measures.get(check)) for shot_id, a in self.assessments())
        return {shot_id: measures for shot_id, measures in measured if measures}

    def judgements(self) -> Iterator[Judgement]:
        return judge_all(self.assessments(with_void=True), self.plan, self.void_ids())

    def void_ids(self) -> frozenset[str]:
        rows = self.state[Shots].rows.items()
        return frozenset(shot_id for shot_id, row in rows if row.status is ShotStatus.VOID)

    def corrections_of(self, shot_id: str) -> tuple[Correction, ...]:
        """Those for all shots come first, so that they can't undo a shot's own."""
        shots = self.state[Shots]
        own = shots.rows[shot_id].corrections if shot_id in shots.rows else ()
        return (*shots.corrections_for_all, *self._given, *own)

    def _corrected(self, shot_id: str, record: Record) -> Record:
        for correction in self.corrections_of(shot_id):
            record = correction.apply(record)
        return record

    @contextlib.contextmanager
    def _noting_problems(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.note(str(error))


class SurveyDataset(Dataset):
    folder: SurveyFolder

    def __init__(
        self, root: Path, plan: Plan | None = None, corrections: Sequence[Correction] = ()
    ) -> None:
        self.folder = SurveyFolder(root)
        if not self.folder.exists:
            raise InputError(f"{root}: not a survey folder; it has no journal.jsonl and no shots.")
        super().__init__(plan or self.folder.read_plan().plan, corrections)
        self._own_plan = plan is None
        self._journal = Journal(self.folder.journal_path)
        self._last_read: tuple[str, Shot] | None = None
        self._assessments: dict[str, Assessment] = {}
        self.refresh()

    def refresh(self) -> None:
        events = self._journal.read_new()
        restarted = self.state.latest_ns and any(type(event) is Started for event in events)
        if restarted and self._own_plan:
            self.plan = self.folder.read_plan().plan
        for event in events:
            self.state.apply(event)

    def shot_ids(self, *, with_void: bool = False) -> list[str]:
        known = self.state[Shots].rows.keys() | self.folder.shot_ids()
        return sorted(known if with_void else known - self.void_ids(), key=natural_order)

    def key_of(self, shot_id: str) -> str:
        """Changes whenever anything derived from this shot would."""
        row = self.state[Shots].rows.get(shot_id)
        inputs = (
            self.plan.qc_key,
            shot_id,
            row and row.saved.sha256,
            self.corrections_of(shot_id),
        )
        return sha256(repr(inputs).encode())

    def shots(self) -> Iterator[Shot]:
        for shot_id in self.shot_ids():
            with self._noting_problems():
                yield self.shot(shot_id)

    def shot(self, shot_id: str) -> Shot:
        key = self.key_of(shot_id)
        if self._last_read is None or self._last_read[0] != key:
            if shot_id not in self.state[Shots].rows and shot_id not in self.folder.shot_ids():
                hint = did_you_mean(shot_id.zfill(5), self.shot_ids()[-9:])
                raise InputError(f"{self.folder.root}: there is no shot '{shot_id}'. {hint}")
            record, origin = read_shot(self._path_of(shot_id))
            # A live shot already has the plan as it was then.
            record = with_plan(record, self.plan) if origin else record
            file = origin.file if origin else str(self._path_of(shot_id))
            self._last_read = key, Shot(shot_id, file, self._corrected(shot_id, record))
        return self._last_read[1]

    def assessment(self, shot: Shot) -> Assessment:
        return self.assessment_of(shot.id)

    def assessment_of(self, shot_id: str) -> Assessment:
        key, path = self.key_of(shot_id), self.folder.qc / "shots" / f"{shot_id}.npz"
        assessment = self._assessments.pop(key, None) or load_assessment(path, key)
        if assessment is None:
            shot = self.shot(shot_id)
            assessment = assess(shot.record, shot.file, self.plan)
            # The cache is only a saving: a read-only or full disk must not stop QC.
            with contextlib.suppress(OSError):
                self.folder.make_folders(path.parent)
                save_assessment(path, key, assessment)
        self._assessments[key] = assessment
        if len(self._assessments) > _KEPT_ASSESSMENTS:
            del self._assessments[next(iter(self._assessments))]
        return assessment

    def assessments(self, *, with_void: bool = False) -> Iterator[tuple[str, Assessment]]:
        tasks = ((shot_id,) for shot_id in self.shot_ids(with_void=with_void))
        return for_each(self, _stored_assessment, tasks)

    def _path_of(self, shot_id: str) -> Path:
        row = self.state[Shots].rows.get(shot_id)
        return self.folder.root / self.folder.shot_name(shot_id, row.saved.version if row else 1)


class FileDataset(Dataset):
    """Nothing is written. A shot's id is its file's name, with `#2` and so on after the first."""

    def __init__(
        self,
        files: Sequence[Path],
        plan: Plan | None = None,
        corrections: Sequence[Correction] = (),
    ) -> None:
        super().__init__(plan or Plan(), corrections)
        self.files = list(dict.fromkeys(files))
        self._assessments: dict[str, Assessment] = {}
        self._is_assessed = False

    def shots(self) -> Iterator[Shot]:
        names_differ = len({path.name for path in self.files}) == len(self.files)
        for path in self.files:
            name = path.name if names_differ else str(path)
            with self._noting_problems():
                for number, record in enumerate(read_records(path), 1):
                    shot_id = name if number == 1 else f"{name}#{number}"
                    corrected = self._corrected(shot_id, with_plan(record, self.plan))
                    yield Shot(shot_id, str(path), corrected)

    def shot(self, shot_id: str) -> Shot:
        for shot in self.shots():
            if shot.id == shot_id:
                return shot
        raise InputError(f"There is no shot '{shot_id}' in these files.")

    def assessment(self, shot: Shot) -> Assessment:
        if shot.id not in self._assessments:
            self._assessments[shot.id] = assess(shot.record, shot.file, self.plan)
        return self._assessments[shot.id]

    def assessments(self, *, with_void: bool = False) -> Iterator[tuple[str, Assessment]]:
        if self._is_assessed:
            yield from self._assessments.items()
            return
        found = {}
        for shot_id, assessment in for_each(self, _assessment, ((s,) for s in self.shots())):
            found[shot_id] = self._assessments[shot_id] = assessment
            yield shot_id, assessment
        self._assessments, self._is_assessed = found, True


class MemoryDataset(FileDataset):
    def __init__(self, records: Sequence[Record]) -> None:
        super().__init__(())
        self._records = records

    def shots(self) -> Iterator[Shot]:
        return (Shot(str(n), f"record {n}", record) for n, record in enumerate(self._records, 1))


def _stored_assessment(dataset: SurveyDataset, shot_id: str) -> tuple[str, Assessment]:
    return shot_id, dataset.assessment_of(shot_id)


def _assessment(dataset: Dataset, shot: Shot) -> tuple[str, Assessment]:
    return shot.id, dataset.assessment(shot)


def open_dataset(
    paths: Sequence[Path], plan: Plan | None = None, corrections: Sequence[Correction] = ()
) -> Dataset:
    """One survey folder, or any record files and folders of them."""
    surveys = [path for path in paths if SurveyFolder(path).exists]
    if surveys and len(paths) > 1:
        raise InputError(f"{surveys[0]}: a survey folder must be the only PATH. Give it alone.")
    if surveys:
        return SurveyDataset(surveys[0], plan, corrections)
    return FileDataset(record_files(paths), plan, corrections)


def record_files(paths: Sequence[Path]) -> list[Path]:
    """`paths`, with each folder replaced by the record files in it."""
    files = []
    for path in paths:
        if path.is_dir():
            inside = [file for file in path.iterdir() if file.is_file() and format_of(file)]
            if not inside:
                raise InputError(f"{path}: this folder is no survey, and holds no record files.")
            files += sorted(inside, key=lambda file: natural_order(file.name))
        else:
            files.append(path)
    return files
