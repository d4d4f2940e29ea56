"""State is a fold over events. Each module here holds one subject's events and its fold."""

from collections.abc import Iterable
from typing import TypeVar, cast

from acquisition.events import Event, event_types


class Fold:
    """One subject's state. It is made without arguments, and only `apply` changes it."""

    def apply(self, event: Event) -> None:
        raise NotImplementedError


FoldT = TypeVar("FoldT", bound=Fold)


class State:
    """All subjects' state, by type: `state[Holds].active`."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        event_types()  # Importing the subjects also defines their folds.
        self._folds = {fold: fold() for fold in Fold.__subclasses__()}
        self._appliers = [fold.apply for fold in self._folds.values()]
        self.latest_ns = 0
        for event in events:
            self.apply(event)

    def apply(self, event: Event) -> None:
        self.latest_ns = max(self.latest_ns, event.time_ns)
        for apply in self._appliers:
            apply(event)

    def __getitem__(self, fold: type[FoldT]) -> FoldT:
        return cast("FoldT", self._folds[fold])
