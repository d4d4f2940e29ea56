"""The driver for boxes that speak Doghouse's own protocol. It has met only the simulator."""

from pydantic import Field

from devices.blaster.codec import (
    Address,
    Beat,
    Body,
    Decoder,
    Fire,
    Frame,
    Garbage,
    Holding,
    Report,
    encode,
)
from devices.blaster.messages import BlasterMessage
from devices.driver import DriverSpec, LinkError, Outlet, Role
from devices.links import Link, check_serial_url, open_serial
from processing.settings import Settings


class BlasterOptions(Settings):
    crew: int = Field(0, ge=0, le=250)
    """Frames of another crew, or with another start code, are never acted on."""
    start_code: int = Field(0, ge=0, le=3)
    baud: int = Field(9600, gt=0)


class BlasterDriver:
    def __init__(self, url: str, options: BlasterOptions) -> None:
        self._url = check_serial_url(url)
        self._baud = options.baud
        self._address = Address(options.crew, options.start_code)
        self._link: Link | None = None
        self._holding: dict[int, Holding] = {}

    async def run(self, outlet: Outlet[BlasterMessage]) -> None:
        decoder = Decoder()
        async with open_serial(self._url, baud=self._baud) as link:
            self._link = link
            try:
                while True:
                    for frame in decoder.feed(await link.read()):
                        if isinstance(frame, Garbage):
                            outlet.garbled(frame.reason)
                        elif frame.address != self._address:
                            crew, code = frame.address.crew, frame.address.start_code
                            outlet.garbled(f"a frame is for crew {crew}, start code {code}")
                        else:
                            self._pass_on(frame.body, outlet)
            finally:
                self._link = None
                self._holding.clear()

    async def request_fire(self, unit: int, ticket: str) -> None:
        holding = self._holding.pop(unit, None)
        if self._link is None or holding is None or holding.ready.ticket != ticket:
            raise LinkError(f"Unit {unit} is not ready on this link.")
        await self._link.write(encode(Frame(self._address, Fire(unit, ticket, holding.count))))

    def _pass_on(self, body: Body, outlet: Outlet[BlasterMessage]) -> None:
        match body:
            case Beat():
                outlet.alive()
            case Fire():
                pass  # Our own request, echoed by a radio.
            case Holding():
                self._holding[body.ready.unit] = body
                outlet.emit(body.ready)
            case Report():
                outlet.emit(body.fired)
                outlet.emit(body.status)
            case _:
                outlet.emit(body)


SPEC = DriverSpec(
    role=Role.BLASTER,
    summary="A blaster box that speaks Doghouse's own protocol, over serial",
    example_url="/dev/ttyUSB0",
    create=BlasterDriver,
    options=BlasterOptions,
    advice="Check the box's power and cable, and that its baud rate, crew and start code match.",
)
