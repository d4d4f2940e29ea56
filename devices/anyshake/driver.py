"""An AnyShake Explorer on a serial line. It only transmits, so what is lost stays lost."""

from pydantic import Field, field_validator

from devices.anyshake.codec import Decoder, Packet
from devices.anyshake.timing import Dating
from devices.clock import SystemClock
from devices.driver import DriverSpec, Garbage, Outlet, Role
from devices.links import check_serial_url, open_serial, pump
from devices.links.baud import BaudSearch
from devices.naming import Code
from processing.blocks import SampleBlock
from processing.settings import Settings

_USUAL_BAUDS = (57_600, 115_200, 230_400, 460_800)
_CHANNELS = ("EHZ", "EHE", "EHN", "ENZ", "ENE", "ENN", "EX7", "EX8")


class AnyShakeOptions(Settings):
    baud: int | None = Field(None, gt=0, le=4_000_000)
    """By default the unit's four speeds are tried."""
    network: Code = "XX"
    station: Code = "ANY"
    location: Code = "00"
    channels: tuple[Code, ...] = Field(_CHANNELS, max_length=8)
    """In the unit's order: the geophones Z, E, N, then the accelerometer."""

    @field_validator("channels")
    @classmethod
    def _all_eight(cls, named: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(named)) < len(named):
            raise ValueError("each channel needs a name of its own")
        rest = enumerate(_CHANNELS[len(named) :], len(named) + 1)
        return (*named, *(f"EX{number}" if name in named else name for number, name in rest))


class AnyShakeDriver:
    def __init__(self, url: str, options: AnyShakeOptions) -> None:
        self._url = check_serial_url(url)
        place = f"{options.network}.{options.station}.{options.location}"
        self._streams = [f"{place}.{channel}" for channel in options.channels]
        self._search = BaudSearch(options.baud, _USUAL_BAUDS)
        self._dating = Dating()

    async def run(self, outlet: Outlet[SampleBlock]) -> None:
        decoder = Decoder()

        def take(data: bytes) -> None:
            events = decoder.feed(data)
            self._search.heard(link, understood=any(type(event) is Packet for event in events))
            for event in events:
                if isinstance(event, Garbage):
                    outlet.garbled(event.reason)
                elif dated := self._dating.date(event, SystemClock().now_ns()):
                    start_ns, quality = dated
                    for number, samples in event.channels.items():
                        stream, rate_hz = self._streams[number], float(event.rate_hz)
                        outlet.emit(SampleBlock(stream, start_ns, rate_hz, samples, quality))

        async with open_serial(self._url, self._search.baud, keep_backlog=True) as link:
            await pump(link, take)


SPEC = DriverSpec(
    role=Role.RECORDER,
    summary="AnyShake Explorer over serial (protocol version 3)",
    example_url="/dev/ttyUSB0",
    create=AnyShakeDriver,
    options=AnyShakeOptions,
    advice="Check the unit's power, the cable, its baud switches, and that it runs protocol 3.",
)
