"""Finding the speed of an instrument that sends by itself."""

import asyncio
from itertools import cycle

from devices.links.serial import SerialLink

_TRIAL_S = 2.5


class BaudSearch:
    """While bytes come and none make sense, it tries each speed in turn. Sense ends the search."""

    def __init__(self, configured: int | None, usual: tuple[int, ...]) -> None:
        self._others = cycle(usual)
        self.baud = configured or next(self._others)
        self._settled = configured is not None
        self._trial_ends: float | None = None

    def heard(self, link: SerialLink, *, understood: bool) -> None:
        self._settled |= understood
        if self._settled:
            return
        now = asyncio.get_running_loop().time()
        if self._trial_ends is None:
            self._trial_ends = now + _TRIAL_S
        elif now >= self._trial_ends:
            self.baud, self._trial_ends = next(self._others), None
            link.set_baud(self.baud)
