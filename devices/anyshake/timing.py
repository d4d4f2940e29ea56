"""Dating AnyShake packets, whose stamps jitter and, without GNSS, may count from switching on."""

from collections import deque

from devices.anyshake.codec import Packet
from processing.times import TimeQuality

_MS_NS = 1_000_000
_JITTER_MS = 2
_RESTART_MS = 5000
_YEAR_2000_MS = 946_684_800_000


class Dating:
    def __init__(self) -> None:
        self._due_ms: int | None = None
        self._offset_ms: int | None = None
        self._seen: deque[tuple[int, int]] = deque(maxlen=256)

    def date(self, packet: Packet, now_ns: int) -> tuple[int, TimeQuality] | None:
        """The first sample's time and its quality, or None for a repeated packet."""
        key = (packet.time_ms, hash(tuple(row.tobytes() for row in packet.channels.values())))
        if key in self._seen:
            return None
        self._seen.append(key)
        step_ms = 0 if self._due_ms is None else packet.time_ms - self._due_ms
        # After lost packets too, so that all stay on one grid.
        off_ms = step_ms - round(step_ms / packet.interval_ms) * packet.interval_ms
        start_ms = packet.time_ms - (off_ms if abs(off_ms) <= _JITTER_MS else 0)
        self._due_ms = start_ms + packet.interval_ms
        if packet.gnss or start_ms > _YEAR_2000_MS:
            return start_ms * _MS_NS, TimeQuality.GPS if packet.gnss else TimeQuality.UNLOCKED
        offset_ms = now_ns // _MS_NS - self._due_ms
        if (
            self._offset_ms is None
            or step_ms < -_JITTER_MS
            or (step_ms >= _RESTART_MS and abs(offset_ms - self._offset_ms) >= _RESTART_MS)
        ):
            self._offset_ms = offset_ms
        return (start_ms + self._offset_ms) * _MS_NS, TimeQuality.ARRIVAL
