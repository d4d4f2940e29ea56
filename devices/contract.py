"""The contract that every driver keeps, as a check that a driver's own tests can await."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from devices.driver import Driver, DriverSpec, LinkError, Resumable, Role
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.settings import Settings

_MOST_MESSAGES = 10_000


class ContractError(AssertionError):
    """A driver has broken its contract."""


async def check_contract(
    spec: DriverSpec,
    url: str,
    unplug: Callable[[], object] | None,
    options: Mapping[str, Any] | None = None,
    timeout_s: float = 30.0,
) -> list[Any]:
    """Check a driver against a simulated instrument at `url`, and return the messages it gave.

    The instrument must talk, or answer, by itself and on every connection. `unplug` takes it
    away for good, and may be a coroutine function; it is None for a link that can't break (UDP).
    """
    _require(isinstance(spec.role, Role), "its role must be a Role")
    _require(spec.summary and spec.advice, "it needs a summary, and advice for when it is silent")
    _require(issubclass(spec.options, Settings), "its options must be a Settings class")
    settings = spec.options.model_validate(options or {})
    # Creating does no I/O, so the example needs no instrument.
    spec.create(spec.example_url, settings)
    try:
        spec.create("nonsense://", settings)
    except InputError:
        pass
    else:
        raise ContractError("A bad URL must be an InputError when the driver is created.")
    driver = spec.create(url, settings)
    if isinstance(driver, Resumable):
        driver.resume_from({})

    outlet = _Outlet(spec.role)
    await _run(driver, outlet, None, timeout_s)
    await _run(driver, outlet, unplug, timeout_s)
    if unplug:
        await _run(driver, outlet, None, timeout_s, absent=True)
    if spec.role is Role.RECORDER:
        for message in outlet.messages:
            _check_block(message)
    return outlet.messages


async def _run(
    driver: Driver[Any],
    outlet: "_Outlet",
    unplug: Callable[[], object] | None,
    timeout_s: float,
    *,
    absent: bool = False,
) -> None:
    """One connection, which ends by being cancelled, by `unplug`, or because it can't open."""
    outlet.heard.clear()
    serving = asyncio.create_task(driver.run(outlet))
    hearing = asyncio.create_task(outlet.heard.wait())
    try:
        await asyncio.wait([serving, hearing], timeout=timeout_s, return_when="FIRST_COMPLETED")
        if not absent:
            error = serving.exception() if serving.done() else None
            _require(not serving.done(), f"run() must last while the link does ({error!r})")
            _require(hearing.done(), "it must pass on what it hears, on every connection")
            if unplug is None:
                serving.cancel()
            elif asyncio.iscoroutine(unplugging := unplug()):
                await unplugging
        await asyncio.wait([serving], timeout=timeout_s)
        if absent or unplug:
            error = serving.exception() if serving.done() else None
            _require(isinstance(error, LinkError), f"a lost link must be a LinkError ({error!r})")
            _require(str(error), "a LinkError must say what to check")
        else:
            _require(serving.cancelled(), "run() must let itself be cancelled")
    finally:
        serving.cancel()
        hearing.cancel()
        await asyncio.wait([serving, hearing], timeout=timeout_s)
    calls = outlet.calls
    await asyncio.sleep(0.2)
    _require(outlet.calls == calls, "nothing may use the outlet after run() has ended")


def _check_block(block: Any) -> None:
    _require(isinstance(block, SampleBlock), "a recorder must emit SampleBlocks")
    _require(block.stream.count(".") == 3, "streams must be named NETWORK.STATION.LOCATION.CHANNEL")
    _require(type(block.start_ns) is int, "times must be integer nanoseconds")
    _require(0 < block.rate_hz < np.inf, "a block needs a rate")
    samples = block.samples
    is_row = isinstance(samples, np.ndarray) and samples.ndim == 1 and samples.dtype.kind in "iuf"
    _require(is_row and len(samples), "samples must be a NumPy row of numbers, and not empty")


def _require(condition: object, rule: str) -> None:
    if not condition:
        raise ContractError(f"The driver breaks its contract: {rule}.")


class _Outlet:
    def __init__(self, role: Role) -> None:
        self.messages: list[Any] = []
        self.heard = asyncio.Event()
        self.calls = 0
        self._needs_messages = role in (Role.RECORDER, Role.GPS)

    def emit(self, message: Any) -> None:
        if len(self.messages) < _MOST_MESSAGES:
            self.messages.append(message)
        self.calls += 1
        self.heard.set()

    def alive(self) -> None:
        self.calls += 1
        if not self._needs_messages:
            self.heard.set()

    def garbled(self, reason: str) -> None:
        self.calls += 1
