"""The role of a resistivity meter. A driver sends each command once, now or not at all."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias, runtime_checkable

from devices.driver import Outlet
from processing.errors import DoghouseError
from processing.sounding.readings import Reading

Permit: TypeAlias = Callable[[], None]
"""Raises if current may no longer flow. A driver calls it just before each energising command."""


class MeterError(DoghouseError):
    """No reading, and no current flows: nothing was sent, or the meter said that it has stopped."""


class NoAnswerError(DoghouseError):
    """The meter was told to inject, and has not said that it is done."""


@dataclass(frozen=True)
class Injection:
    stacks: int
    max_current_a: float
    max_voltage_v: float
    electrodes: tuple[int, int, int, int] | None = None
    """A, B, M and N on a cable, from 1. None for four electrodes that the crew moves."""


@dataclass(frozen=True)
class Measurement:
    reading: Reading
    """The values alone, without positions or time."""
    raw: str
    """The meter's answer as it came."""


@dataclass(frozen=True)
class Contact:
    pair: str
    """Such as "A-B" or "7-8"."""
    resistance_ohm: float | None = None
    """None where the meter only tells whether current flows."""
    conducts: bool = True


@dataclass(frozen=True)
class Unasked:
    """A sign of an injection that Doghouse is not waiting for: someone else's, or a late one."""

    text: str


@runtime_checkable
class Meter(Protocol):
    @property
    def has_multiplexer(self) -> bool: ...

    async def run(self, outlet: Outlet[Unasked]) -> None: ...

    async def measure(self, injection: Injection, permit: Permit) -> Measurement:
        """Inject once. It raises `MeterError`, `NoAnswerError`, or what `permit` raises."""

    async def check_contacts(self, injection: Injection, permit: Permit) -> tuple[Contact, ...]:
        """Test the four electrodes, or only the current pair of a cable. This energises them."""
