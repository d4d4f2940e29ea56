"""Listening to an instrument for a few seconds. It runs the driver, and asks it for nothing."""

import asyncio
import contextlib
from dataclasses import dataclass, field, replace
from typing import Any

from devices.driver import Device, Health, LinkStatus
from devices.nmea.codec import Fix
from devices.supervisor import supervise
from processing.blocks import SampleBlock

_LINGER_S = 1.5
"""After the first sign of life, so that every stream has its turn."""
_MOST_STREAMS = 100_000


@dataclass
class Probed:
    answers: bool = False
    problem: str = ""
    garbled: int = 0
    streams: dict[str, SampleBlock] = field(default_factory=dict)
    """The latest block of each."""
    fix: Fix | None = None


async def probe(device: Device, seconds: float) -> Probed:
    probed = Probed()
    loop = asyncio.get_running_loop()

    def on_message(message: Any) -> None:
        if isinstance(message, SampleBlock) and len(probed.streams) < _MOST_STREAMS:
            probed.streams[message.stream] = message
        elif isinstance(message, Fix):
            probed.fix = message

    def on_health(health: Health) -> None:
        probed.garbled = health.garbled
        if probed.answers or probed.problem or limit.expired():
            return
        if health.status is LinkStatus.UP:
            probed.answers = True
            limit.reschedule(loop.time() + _LINGER_S)
        elif health.status is not LinkStatus.CONNECTING:
            probed.problem = health.detail
            limit.reschedule(loop.time())

    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(None) as limit:
            await supervise(replace(device, silence_s=seconds), on_message, on_health)
    return probed
