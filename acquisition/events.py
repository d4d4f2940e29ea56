"""Events: the only way in which state changes, and the lines of the journal.

A subject defines its events, and the fold that makes state of them, in `acquisition/state/`.
"""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, TypeAdapter

from devices.discovery import modules_in
from processing.errors import DoghouseError

_TYPE = re.compile(rb'{"type":"(\w+)"')
_TYPES: dict[str, type["Event"]] = {}


class Event(BaseModel):
    """Something that happened. Its class's name, in snake case, is its stored `type`."""

    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="strings")
    type_name: ClassVar[str]
    journalled: ClassVar[bool] = True
    """False for passing readings, such as noise levels, that a restart has no use for."""

    time_ns: int = 0
    """Stamped as the event is published."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.type_name = re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()
        if _TYPES.setdefault(cls.type_name, cls) is not cls:
            raise TypeError(f"two events are named {cls.__name__}")

    def describe(self) -> str | None:
        """Its line in the observer's log, if it deserves one."""
        return None

    def to_json(self) -> str:
        return f'{{"type":"{self.type_name}",{self.model_dump_json()[1:]}'


class Command(Event):
    """A request from the observer. It is journalled and handled once, and never on replay."""

    by: str = ""


class Entry(Command):
    """A command that needs no instrument: writing it into the journal is all there is to do."""


class RefusedError(DoghouseError):
    """A command can't be carried out now; the message says why."""


@cache
def event_types() -> dict[str, type[Event]]:
    modules_in("acquisition.state")
    return _TYPES


def event_from(text: bytes) -> Event | None:
    """The event that `to_json` wrote, or None if this release doesn't know its type."""
    if not (found := _TYPE.match(text)):
        raise ValueError("not an event")
    parse = _parser_of(found[1])
    return parse(text) if parse else None


@lru_cache(maxsize=256)
def _parser_of(type_name: bytes) -> Callable[[bytes], Event] | None:
    event_type = event_types().get(type_name.decode())
    return TypeAdapter(event_type).validator.validate_json if event_type else None
