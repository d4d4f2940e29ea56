"""When the crew could not shoot, and why, from the journal."""

from collections.abc import Iterable
from dataclasses import dataclass

from acquisition.events import Event
from acquisition.state.holds import CallHold, HoldLifted
from acquisition.state.links import LinkChanged
from acquisition.state.run import Started, Stopped
from devices.driver import LinkStatus, Role


@dataclass(frozen=True)
class Stoppage:
    start_ns: int
    end_ns: int
    cause: str


def stoppages(events: Iterable[Event]) -> list[Stoppage]:
    """Holds, lost seismic links, and crashes. What stands ends with the journal."""
    ended: list[Stoppage] = []
    standing: dict[int | str, tuple[int, str]] = {}
    holds, last_ns, running = 0, 0, False

    def end(key: int | str, time_ns: int, remark: str = "") -> None:
        if key in standing:
            start_ns, cause = standing.pop(key)
            ended.append(Stoppage(start_ns, time_ns, cause + remark))

    for event in events:
        if isinstance(event, CallHold):
            holds += 1
            standing[holds] = event.time_ns, f"Hold: {event.reason}"
        elif isinstance(event, HoldLifted):
            end(event.hold_id, event.time_ns)
        elif isinstance(event, LinkChanged) and event.role in (Role.RECORDER, Role.BLASTER):
            if event.health.status is LinkStatus.UP:
                end(event.device, event.time_ns)
            elif event.health.status is not LinkStatus.CONNECTING:
                cause = f"Link {event.device} {event.health.status}"
                standing.setdefault(event.device, (event.time_ns, cause))
        elif isinstance(event, Started | Stopped):
            crashed = running and isinstance(event, Started)
            for device in [key for key in standing if isinstance(key, str)]:
                end(device, last_ns if crashed else event.time_ns)
            if crashed:
                ended.append(Stoppage(last_ns, event.time_ns, "Doghouse stopped unexpectedly"))
            running = isinstance(event, Started)
        last_ns = event.time_ns
    for key in list(standing):
        end(key, last_ns, " (still standing)")
    return sorted(ended, key=lambda stoppage: stoppage.start_ns)


def total_ns(ordered: Iterable[Stoppage]) -> int:
    """Overlapping stoppages count once."""
    total = reached_ns = 0
    for stoppage in ordered:
        total += max(stoppage.end_ns - max(stoppage.start_ns, reached_ns), 0)
        reached_ns = max(reached_ns, stoppage.end_ns)
    return total
