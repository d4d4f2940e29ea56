"""An instrument in a session: its health becomes events and alarms."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

from acquisition.desk import Desk
from acquisition.state.links import LinkChanged
from devices.driver import Device, Health, LinkStatus
from devices.supervisor import supervise
from processing.findings import Severity


@asynccontextmanager
async def connected(
    desk: Desk, device: Device, on_message: Callable[[Any], None]
) -> AsyncIterator[None]:
    """Keep the device's link up for the length of a block."""
    key = f"link:{device.name}"

    def on_health(health: Health) -> None:
        desk.publish(LinkChanged(device=device.name, role=device.spec.role, health=health))
        if health.status is LinkStatus.UP:
            desk.clear_alarm(key)
        elif health.status is not LinkStatus.CONNECTING:
            message = f"The link to {device.name} is {health.status}. {health.detail}"
            desk.raise_alarm(key, message.strip(), Severity.FAIL)

    async with desk.running(supervise(device, on_message, on_health), f"The link to {device.name}"):
        yield
