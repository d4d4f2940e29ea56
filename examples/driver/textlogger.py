"""A driver for a made-up logger, which prints lines such as `1700000000000 100 12 -7 30`.

They hold the first sample's time in milliseconds, the rate in hertz, and the samples.
"""

import numpy as np

from devices.driver import DriverSpec, Outlet, Role
from devices.links import check_serial_url, open_serial, pump
from processing.blocks import SampleBlock
from processing.settings import Settings

LONGEST_LINE = 8192


class Options(Settings):
    station: str = "LOG"
    baud: int = 115_200


def decode(line: bytes, stream: str) -> SampleBlock:
    """The codec: no I/O, so it is tested with bytes alone."""
    time_ms, rate_hz, *samples = map(int, line.split())
    if rate_hz <= 0 or not samples:
        raise ValueError("no samples")
    return SampleBlock(stream, time_ms * 1_000_000, rate_hz, np.array(samples, np.int32))


class TextLogger:
    def __init__(self, url: str, options: Options) -> None:
        self._url = check_serial_url(url)
        self._options = options

    async def run(self, outlet: Outlet[SampleBlock]) -> None:
        """Serve one connection. Doghouse calls it again when the link breaks."""
        rest = b""

        def take(data: bytes) -> None:
            nonlocal rest
            *lines, rest = (rest + data).split(b"\n")
            rest = rest[-LONGEST_LINE:]
            for line in lines:
                try:
                    outlet.emit(decode(line, f"XX.{self._options.station}..EHZ"))
                except (ValueError, OverflowError):
                    outlet.garbled("a line holds no samples")

        async with open_serial(self._url, self._options.baud) as link:
            await pump(link, take)


SPEC = DriverSpec(
    role=Role.RECORDER,
    summary="A made-up logger that prints its samples as text",
    example_url="/dev/ttyUSB0",
    create=TextLogger,
    options=Options,
    advice="Check the logger's power, the cable and the baud rate.",
)
