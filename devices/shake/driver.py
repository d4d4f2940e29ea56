"""Raspberry Shakes that send to a UDP port of this laptop. They are told apart by address."""

import re

from pydantic import Field

from devices.driver import DriverSpec, Garbage, Outlet, Role
from devices.links import address_of, open_udp
from devices.naming import Code
from devices.shake.codec import Datagram, decode
from devices.shake.rate import RateLearner
from processing.blocks import SampleBlock
from processing.settings import Settings

_MOST_STREAMS = 1024


class ShakeOptions(Settings):
    network: Code = "AM"
    station: Code = ""
    """For a single unit. By default RS and the end of its address: RS023 for 192.168.1.23."""
    stations: dict[str, Code] = Field(default_factory=dict)
    """For several units: names by address."""
    location: Code = "00"
    rate_hz: float | None = Field(None, gt=0)
    """By default it is learned from the first datagrams."""


class ShakeDriver:
    def __init__(self, url: str, options: ShakeOptions) -> None:
        self._address = address_of(url, ("udp",), 8888)
        self._options = options
        self._stations = dict(options.stations)
        self._learners: dict[str, RateLearner] = {}

    async def run(self, outlet: Outlet[SampleBlock]) -> None:
        async with open_udp(*self._address) as link:
            try:
                await link.pump(lambda data, sender: self._take(data, sender, outlet))
            finally:
                for stream, learner in self._learners.items():
                    self._emit(stream, learner.flush(), outlet)

    def _take(self, data: bytes, sender: str, outlet: Outlet[SampleBlock]) -> None:
        datagram = decode(data)
        if isinstance(datagram, Garbage):
            if data:
                outlet.garbled(datagram.reason)
            return
        options, station = self._options, self._station_of(sender)
        stream = f"{options.network}.{station}.{options.location}.{datagram.channel}"
        if stream not in self._learners:
            if len(self._learners) >= _MOST_STREAMS:
                outlet.garbled(f"more than {_MOST_STREAMS:,} channels on one port")
                return
            self._stations[sender] = station
            self._learners[stream] = RateLearner(datagram.channel, options.rate_hz)
        outlet.alive()
        self._emit(stream, self._learners[stream].add(datagram), outlet)

    def _emit(self, stream: str, datagrams: list[Datagram], outlet: Outlet[SampleBlock]) -> None:
        rate_hz = self._learners[stream].rate_hz
        for datagram in datagrams:
            outlet.emit(SampleBlock(stream, datagram.start_ns, rate_hz, datagram.samples))

    def _station_of(self, sender: str) -> str:
        if sender in self._stations:
            return self._stations[sender]
        parts = re.findall(r"\w+", sender)
        names = (self._options.station, f"RS{parts[-1].upper():0>3}")
        free = (name for name in names if name and name not in self._stations.values())
        return next(free, "-".join(parts))


SPEC = DriverSpec(
    role=Role.RECORDER,
    summary="Raspberry Shake datacast over UDP",
    example_url="udp://127.0.0.1:8888",
    create=ShakeDriver,
    options=ShakeOptions,
    advice="Check that the Shake's datacast names this laptop and port, that the URL has the "
    "laptop's own address on that network, and the firewall.",
)
