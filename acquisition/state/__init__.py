"""State is a fold over events. Each module here holds one subject's events and its fold."""

from collections.abc import Callable, Iterable
from typing import ClassVar, TypeVar, cast

from acquisition.events import Event, event_types


class Fold:
    """One subject's state. It is made without arguments, and only `apply` changes it."""

    hears: ClassVar[tuple[type[Event], ...]] = (Event,)
    """`apply` is given only these, which shortens the start on a long survey."""

    @classmethod
    def listens_to(cls, kind: type[Event]) -> bool:
        """A fold that chooses by a rule, not from a list, overrides this."""
        return issubclass(kind, cls.hears)

    def apply(self, event: Event) -> None:
        raise NotImplementedError


FoldT = TypeVar("FoldT", bound=Fold)


class State:
    """All subjects' state, by type: `state[Holds].active`."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        event_types()  # Importing the subjects also defines their folds.
        self._folds = {fold: fold() for fold in Fold.__subclasses__()}
        self._appliers: dict[type[Event], list[Callable[[Event], None]]] = {}
        self.latest_ns = 0
        for event in events:
            self.apply(event)

    def apply(self, event: Event) -> None:
        self.latest_ns = max(self.latest_ns, event.time_ns)
        if (appliers := self._appliers.get(type(event))) is None:
            hearing = (fold for fold in self._folds.values() if fold.listens_to(type(event)))
            appliers = self._appliers[type(event)] = [fold.apply for fold in hearing]
        for apply in appliers:
            apply(event)

    def __getitem__(self, fold: type[FoldT]) -> FoldT:
        return cast("FoldT", self._folds[fold])
