"""A listen-only driver. It has no way to write: a stray byte can start a shot on a real box."""

import asyncio
import time

from devices.blaster.messages import BlasterMessage, Heard
from devices.driver import DriverSpec, Outlet, Role
from devices.links import check_serial_url, open_serial
from devices.statusline.codec import MAX_LINE_BYTES, Lines, StatusLineOptions, read_line

_PAUSE_S = 0.25


class StatusLineDriver:
    def __init__(self, url: str, options: StatusLineOptions) -> None:
        self._url = check_serial_url(url)
        self._options = options
        self._has_spoken = False

    async def run(self, outlet: Outlet[BlasterMessage]) -> None:
        lines, unlogged = Lines(), bytearray()

        def log() -> None:
            if unlogged:
                outlet.emit(Heard(bytes(unlogged)))
                unlogged.clear()

        async with open_serial(self._url, baud=self._options.baud) as link:
            try:
                while True:
                    try:
                        async with asyncio.timeout(_PAUSE_S):
                            data = await link.read()
                    except TimeoutError:
                        # Such a box is silent between shots, and can't be polled.
                        log()
                        if self._has_spoken:
                            outlet.alive()
                        continue
                    unlogged += data
                    self._has_spoken = True
                    outlet.alive()
                    ended = lines.feed(data)
                    if ended or len(unlogged) > MAX_LINE_BYTES:
                        log()
                    for line in ended:
                        for message in read_line(line, self._options, time.time_ns()) or ():
                            outlet.emit(message)
            finally:
                log()


SPEC = DriverSpec(
    role=Role.BLASTER,
    summary="Listens to any blaster box's status line, mapped by a pattern; it sends nothing",
    example_url="/dev/ttyUSB0",
    create=StatusLineDriver,
    options=StatusLineOptions,
    advice="Check the cable and the baud rate. The box may speak only after a shot.",
)
