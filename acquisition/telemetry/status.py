"""The retained summary of a survey, for dashboards and scripts."""

from typing import Any

from acquisition import VERSION
from acquisition.desk import Desk
from acquisition.state.alarms import Alarms
from acquisition.state.electrodes import Electrodes
from acquisition.state.holds import Holds
from acquisition.state.links import Links
from acquisition.state.run import Run
from acquisition.state.shots import Shots


def status_of(desk: Desk) -> dict[str, Any]:
    state = desk.state
    resources = state[Run].resources
    return {
        "survey": desk.title,
        "software": f"Doghouse {VERSION}",
        "shots": len(state[Shots].rows),
        "electrodes": state[Electrodes].power,
        "free_bytes": resources and resources.free_bytes,
        "links": [
            {
                "device": link.device,
                "role": link.role,
                "status": link.health.status,
                "detail": link.health.detail,
            }
            for link in state[Links].by_device.values()
        ],
        "alarms": [
            {"key": key, "severity": alarm.raised.severity, "message": alarm.raised.message}
            for key, alarm in state[Alarms].active.items()
        ],
        "holds": [
            {"id": hold_id, "reason": hold.reason} for hold_id, hold in state[Holds].active.items()
        ],
    }
