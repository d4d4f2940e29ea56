"""Checking every stored byte against the journal."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import h5py

from acquisition.events import Event
from acquisition.state.run import Started
from acquisition.state.shots import ShotSaved
from acquisition.state.soundings import ReadingsSaved
from acquisition.state.streams import SegmentSaved
from acquisition.store import hdf5
from acquisition.store.folder import SurveyFolder, sha256_of
from acquisition.store.journal import Journal
from processing.errors import InputError

_STORED = ("shots", "versions", "streams", "soundings")


@dataclass
class Verification:
    files: int = 0
    damage: list[tuple[str, str]] = field(default_factory=list)
    """The file, and what is wrong with it."""
    remarks: list[str] = field(default_factory=list)


def stored_files(events: Iterable[Event]) -> dict[str, str]:
    """The hash of each file that the journal calls saved, by its path in the survey."""
    kinds = (ShotSaved, SegmentSaved, ReadingsSaved)
    return {event.path: event.sha256 for event in events if isinstance(event, kinds)}


def verify(root: Path, progress: Callable[[], None] = lambda: None) -> Verification:
    """What a crash leaves unfinished is no damage, and a survey may be verified as it records."""
    folder, result = SurveyFolder(root), Verification()
    on_disk = {path for name in _STORED for path in root.glob(f"{name}/**/[!.]*.h5")}
    if not (folder.exists or on_disk):
        raise InputError(f"{root}: not a survey folder; it has no journal.jsonl and no shots.")
    journal = Journal(folder.journal_path)
    events = journal.read_all()
    if not events and not journal.damage and on_disk:
        result.damage.append((journal.path.name, "it is missing or empty"))
    result.damage += [(journal.path.name, problem) for problem in journal.damage]
    listed = stored_files(events)
    for name, digest in listed.items():
        if problem := _changed(root / name, digest):
            result.damage.append((name, problem))
        progress()
    unlisted = sorted(on_disk - {root / name for name in listed})
    for path in unlisted:
        name = path.relative_to(root).as_posix()
        try:
            with hdf5.opened(path) as file:
                file.visititems(_read_through)
            result.remarks.append(f"{name} is sound by its own checksums; the journal lacks it.")
        except InputError:
            result.damage.append((name, "it fails its own checksums"))
        progress()
    result.files = len(listed) + len(unlisted)
    plans = [event.plan_sha256 for event in events if isinstance(event, Started)]
    if plans and _changed(folder.plan_path, plans[-1]):
        result.remarks.append("survey.toml is not as it was at the last start.")
    return result


def _changed(path: Path, digest: str) -> str | None:
    try:
        return None if sha256_of(path) == digest else "it has changed since it was saved"
    except FileNotFoundError:
        return "it is missing"
    except OSError as error:
        return f"it can't be read ({error.strerror})"


def _read_through(_name: str, item: object) -> None:
    if isinstance(item, h5py.Dataset):
        item[()]
