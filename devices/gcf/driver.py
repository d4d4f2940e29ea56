"""A Güralp digitizer on a serial line. It waits about 150 ms for the reply to each block."""

from pydantic import Field

from devices.driver import DriverSpec, Garbage, Outlet, Role
from devices.framing import Damaged
from devices.gcf.codec import Block, Decoder, Frame, decode_block
from devices.gcf.recovery import Recovery
from devices.links import check_serial_url, open_serial
from devices.links.baud import BaudSearch
from devices.naming import Code, StreamName
from processing.blocks import SampleBlock
from processing.settings import Settings

_USUAL_BAUDS = (38_400, 115_200, 19_200, 57_600, 9_600, 230_400, 4_800)


class GcfOptions(Settings):
    baud: int | None = Field(None, gt=0, le=4_000_000)
    """By default the usual speeds are tried."""
    network: Code = "XX"
    station: Code = ""
    """By default the serial number in each block's stream ID."""
    streams: dict[str, StreamName] = Field(default_factory=dict)
    """Whole names by stream ID, such as 1234Z2 = "XX.101..DPZ"."""


class GcfDriver:
    def __init__(self, url: str, options: GcfOptions) -> None:
        self._url = check_serial_url(url)
        self._options = options
        self._search = BaudSearch(options.baud, _USUAL_BAUDS)
        self._recovery = Recovery()

    async def run(self, outlet: Outlet[SampleBlock]) -> None:
        decoder = Decoder()
        async with open_serial(self._url, self._search.baud, keep_backlog=True) as link:
            try:
                while True:
                    events = decoder.feed(await link.read())
                    self._deliver(events, outlet)
                    self._search.heard(link, understood=any(type(e) is Frame for e in events))
                    if replies := self._recovery.replies():
                        await link.write(replies)
            finally:
                self._deliver(decoder.feed(link.unread()), outlet)

    def _deliver(self, events: list[Frame | Garbage], outlet: Outlet[SampleBlock]) -> None:
        for event in events:
            if isinstance(event, Garbage):
                outlet.garbled(event.reason)
                if isinstance(event, Damaged):
                    self._recovery.damaged(event.frame)
                continue
            block = decode_block(event.block) if self._recovery.accept(event) else None
            if isinstance(block, Block):
                name = self._name(block.stream_id)
                outlet.emit(SampleBlock(name, block.start_ns, block.rate_hz, block.samples))
            elif block is None:
                outlet.alive()
            else:
                outlet.garbled(block.reason)

    def _name(self, stream_id: str) -> str:
        # Taps give one component at several rates, so the tap is the location.
        serial, component, tap = stream_id[:-2], stream_id[-2], stream_id[-1]
        usual = f"{self._options.network}.{self._options.station or serial}.0{tap}.HH{component}"
        return self._options.streams.get(stream_id, usual)


SPEC = DriverSpec(
    role=Role.RECORDER,
    summary="Güralp digitizers: GCF over serial, with block recovery",
    example_url="/dev/ttyUSB0",
    create=GcfDriver,
    options=GcfOptions,
    advice="Check its power, the cable, the baud rate, and that it is not in its console mode.",
)
