"""What every driver is: a codec without I/O, in a thin async shell that serves one connection.

Reconnection, back-off, silence alarms and health are the supervisor's job, not the driver's.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Protocol, TypeVar, runtime_checkable

from processing.blocks import SampleBlock
from processing.errors import DoghouseError
from processing.settings import Settings

Message_contra = TypeVar("Message_contra", contravariant=True)
Message_co = TypeVar("Message_co", covariant=True)


class Role(StrEnum):
    RECORDER = "recorder"
    BLASTER = "blaster"
    METER = "meter"
    GPS = "gps"


class LinkStatus(StrEnum):
    CONNECTING = "connecting"
    UP = "up"
    SILENT = "silent"
    DOWN = "down"


class LinkError(DoghouseError):
    """The link can't be opened, or has broken. The message says what to check."""


class PortInUseError(LinkError):
    """Another program has the port."""


class Outlet(Protocol[Message_contra]):
    """Where a driver puts what it hears. No call blocks."""

    def emit(self, message: Message_contra) -> None:
        """Pass on a message; it also counts as a sign of life."""

    def alive(self) -> None:
        """The instrument answered, with nothing to pass on."""

    def garbled(self, reason: str) -> None:
        """Something arrived that could not be used."""


class Driver(Protocol[Message_co]):
    async def run(self, outlet: Outlet[Message_co]) -> None:
        """Open the link and serve it until it breaks (`LinkError`) or the task is cancelled.

        It is called again after a break, so what a resume needs lives on the object.
        """


Recorder = Driver[SampleBlock]


@runtime_checkable
class Resumable(Protocol):
    """A recorder that can send again what was missed while Doghouse was not running."""

    def resume_from(self, stored_until_ns: Mapping[str, int]) -> None:
        """Called before the first `run`, with the end of each stream that is safe on disk."""


@runtime_checkable
class Tabulating(Protocol):
    """A recorder of thousands of channels, which can emit many blocks as one `BlockTable`."""

    def send_tables(self) -> None:
        """Called before the first `run`, by a receiver that takes them."""


@dataclass(frozen=True)
class DriverSpec:
    """What an entry point of the group `doghouse.drivers` names."""

    role: Role
    summary: str
    example_url: str
    create: Callable[[str, Any], Driver[Any]]
    """From the URL and an instance of `options`. It does no I/O; a bad URL is an `InputError`."""
    options: type[Settings] = Settings
    """The device's `options` table in the survey file."""
    advice: str = ""
    """What to check when the instrument doesn't answer."""
    reopen_when_silent: bool = False
    """For TCP, where silence can hide a dead connection. Serial and UDP links stay open."""


@dataclass(frozen=True)
class Device:
    """A driver made for one instrument of the plan."""

    name: str
    spec: DriverSpec
    driver: Driver[Any]
    silence_s: float | None = None
    """How long it may be quiet; by default 5 s or three of its usual intervals, if longer."""


@dataclass(frozen=True)
class Health:
    status: LinkStatus
    detail: str = ""
    garbled: int = 0
    reconnections: int = 0
    port_taken: bool = False
    """Another program has had the port from the start."""


@dataclass(frozen=True)
class Garbage:
    """What a codec gives in place of bytes that it can't use."""

    reason: str
