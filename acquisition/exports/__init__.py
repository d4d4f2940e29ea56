"""Deliverables, with the journal's corrections applied."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from acquisition.dataset import Dataset
from acquisition.state.shots import Correct, Shots
from acquisition.store.journal import Journal
from processing.errors import InputError


@dataclass
class Delivery:
    """Where an export writes, and what it has to say."""

    file_for: Callable[[str], Path]
    """Gives a file to write, by its usual name. None appears unless the whole export succeeds."""
    progress: Callable[[], None] = lambda: None
    """Called for each shot."""
    remarks: dict[str, None] = field(default_factory=dict)

    def remark(self, text: str) -> None:
        """Say, once, what the format can't hold."""
        self.remarks[text] = None


def require_shots(count: int, dataset: Dataset) -> None:
    if not count:
        place = f"{dataset.folder.root}: " if dataset.folder else ""
        raise InputError(f"{place}there are no shots to export.")


def corrections_in(dataset: Dataset) -> Iterator[Correct]:
    if dataset.folder and dataset.state[Shots].rows:
        events = Journal(dataset.folder.journal_path).read_new()
        yield from (event for event in events if isinstance(event, Correct))


class RecordNumbers:
    """Field record numbers: the recorder's own, or else the shot's, but never one twice."""

    def __init__(self) -> None:
        self._used: set[int] = set()

    def next(self, shot_id: str, own: int | None) -> int:
        wishes = (own, int(shot_id) if shot_id.isdecimal() else None)
        free = (n for n in wishes if n is not None and 0 < n < 10**8 and n not in self._used)
        number = next(free, None) or max(self._used, default=0) + 1
        self._used.add(number)
        return number
