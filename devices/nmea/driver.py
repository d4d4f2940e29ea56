"""An NMEA receiver on a serial line. Nothing is sent to it."""

from pydantic import Field

from devices.clock import SystemClock
from devices.driver import DriverSpec, Garbage, Outlet, Role
from devices.links import check_serial_url, open_serial, pump
from devices.links.baud import BaudSearch
from devices.nmea.codec import Decoder, Fix
from processing.settings import Settings

_USUAL_BAUDS = (9_600, 4_800, 38_400, 115_200, 19_200, 57_600)


class NmeaOptions(Settings):
    baud: int | None = Field(None, gt=0, le=4_000_000)
    """By default the usual speeds are tried."""


class NmeaDriver:
    def __init__(self, url: str, options: NmeaOptions) -> None:
        self._url = check_serial_url(url)
        self._search = BaudSearch(options.baud, _USUAL_BAUDS)

    async def run(self, outlet: Outlet[Fix]) -> None:
        decoder = Decoder()

        def take(data: bytes) -> None:
            events = decoder.feed(data, SystemClock().now_ns())
            self._search.heard(link, understood=any(type(event) is Fix for event in events))
            for event in events:
                if isinstance(event, Garbage):
                    outlet.garbled(event.reason)
                else:
                    outlet.emit(event)

        async with open_serial(self._url, self._search.baud) as link:
            await pump(link, take)


SPEC = DriverSpec(
    role=Role.GPS,
    summary="A GPS receiver (NMEA 0183), for position and for checking the laptop's clock",
    example_url="/dev/ttyACM0",
    create=NmeaDriver,
    options=NmeaOptions,
    advice="Check the cable, the baud rate, and that the receiver sends RMC or GGA sentences.",
)
