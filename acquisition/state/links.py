"""The links to the instruments."""

from acquisition.events import Event
from acquisition.state import Fold
from acquisition.state.run import Started, Stopped
from devices.driver import Health, LinkStatus, Role


class LinkChanged(Event):
    device: str
    role: Role
    health: Health

    def describe(self) -> str:
        detail = self.health.detail and f": {self.health.detail}"
        return f"Link {self.device} is {self.health.status}{detail}"


class Links(Fold):
    hears = (LinkChanged, Started, Stopped)

    def __init__(self) -> None:
        self.by_device: dict[str, LinkChanged] = {}

    def is_up(self, device: str) -> bool:
        link = self.by_device.get(device)
        return link is not None and link.health.status is LinkStatus.UP

    def of_role(self, role: Role) -> list[LinkChanged]:
        return [link for link in self.by_device.values() if link.role is role]

    def apply(self, event: Event) -> None:
        if type(event) is LinkChanged:
            self.by_device[event.device] = event
        elif type(event) in (Started, Stopped):
            self.by_device.clear()
