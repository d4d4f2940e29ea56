"""A SeedLink client: many stations on one link, resumed where they broke off."""

import asyncio
import time
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, field_validator

from devices.driver import DriverSpec, Garbage, LinkError, Outlet, Role
from devices.links import Link, address_of, open_tcp
from devices.mseed import RawBlock
from devices.seedlink.codec import Decoder
from devices.seedlink.handshake import ask_v3, ask_v4, offered_version
from devices.seedlink.resume import ResumePoints
from devices.seedlink.tables import in_tables
from processing.block_tables import Batch
from processing.settings import Settings

_REPLY_S = 4.0
_KEEPALIVE_S = 3.0
_PATIENCE_S = 9.0
_LONGEST_LINE = 4096
_SLICE_BYTES = 1 << 18
"""So much is decoded in one turn of the event loop; once behind, four times that."""
_POLITE_S = 0.4
"""How long packets may wait for the loop's other work, such as answering a key."""
_IDLE_TURN_S = 5e-5


class SeedLinkOptions(Settings):
    stations: tuple[Annotated[str, Field(pattern=r"^[\w*?-]*[._][\w*?-]+$")], ...] = ()
    """As NETWORK.STATION, with the wildcards * and ?. By default, all."""
    channels: tuple[Annotated[str, Field(pattern=r"^([\w?]{0,2}\.)?[\w?]{3}$")], ...] = ()
    """Such as "DP?", or "00.DPZ" with a location. By default, all."""
    version: Literal[3, 4] | None = None
    """By default, the newest that the server offers."""

    @field_validator("stations", "channels", mode="before")
    @classmethod
    def _listed(cls, value: object) -> object:
        return value.replace(",", " ").split() if isinstance(value, str) else value


class SeedLinkDriver:
    def __init__(self, url: str, options: SeedLinkOptions) -> None:
        self._address = address_of(url, ("tcp", "seedlink"), 18000)
        self._options = options
        self._patterns = [name.replace(".", "_") for name in options.stations] or ["*_*"]
        self._points = ResumePoints()
        self._wildcards = True
        self._server_is_old = False
        self._patience_s = _PATIENCE_S
        self._sends_tables = False

    def send_tables(self) -> None:
        self._sends_tables = True

    def resume_from(self, stored_until_ns: Mapping[str, int]) -> None:
        self._points.stored(stored_until_ns)

    async def run(self, outlet: Outlet[Batch]) -> None:
        async with open_tcp(*self._address) as link:
            lines = _Lines(link, "{}:{}".format(*self._address))
            version = await self._shake_hands(lines)
            decoder = Decoder(version)
            self._deliver(decoder, lines.rest, outlet)
            await self._stream(link, decoder, outlet)

    async def _shake_hands(self, lines: "_Lines") -> int:
        greeting = await lines.ask("HELLO")
        if not greeting.lower().startswith("seedlink"):
            raise LinkError(f"{lines.place} is not a SeedLink server. Check the port.")
        await lines.next()
        self._server_is_old = "::" not in greeting
        version = self._options.version or offered_version(greeting)
        if version == 4 and await lines.ask("SLPROTO 4.0") != "OK":
            version = 3
        requests, channels = self._points.requests(self._patterns), self._options.channels
        if version == 4:
            dialogue = ask_v4(requests, channels)
        else:
            dialogue = ask_v3(requests, channels, wildcards=self._wildcards)
        try:
            command = next(dialogue)
            while True:
                reply = await lines.ask(command)
                if command == "STATION * *" and reply != "OK":
                    self._wildcards = False
                    if len(requests) > 1:  # With stations named, uni-station mode is closed.
                        raise LinkError("The server takes no wildcards; connecting again.")
                command = dialogue.send(reply)
        except StopIteration as done:
            await lines.send(done.value)
        return version

    async def _stream(self, link: Link, decoder: Decoder, outlet: Outlet[Batch]) -> None:
        now = asyncio.get_running_loop().time
        began = heard_at = now()
        waiting = memoryview(b"")
        try:
            while True:
                try:
                    async with asyncio.timeout(_KEEPALIVE_S):
                        waiting = memoryview(await link.read())
                except TimeoutError:
                    await link.write(b"INFO ID\r\n")
                polite_until = now() + _POLITE_S
                while waiting:
                    size = _SLICE_BYTES * (1 if now() < polite_until else 4)
                    piece, waiting = waiting[:size], waiting[size:]
                    if self._deliver(decoder, bytes(piece), outlet):
                        heard_at = now()
                    await _give_way(polite_until if waiting else 0)
                # An old server may accept wildcards that it doesn't understand.
                untried = self._server_is_old and not self._points.has_data
                if now() - (began - _KEEPALIVE_S if untried else heard_at) >= self._patience_s:
                    self._wildcards ^= untried
                    # Perhaps it is only slow, and deaf to INFO: wait longer the next time.
                    self._patience_s = min(2 * self._patience_s, 16 * _PATIENCE_S)
                    raise LinkError("The server sends nothing. Check its stations and the network.")
        finally:
            self._deliver(decoder, bytes(waiting) + link.unread(), outlet)

    def _deliver(self, decoder: Decoder, data: bytes, outlet: Outlet[Batch]) -> bool:
        """Whether a sound packet came. Only samples are a sign of life: no data must alarm."""
        sound, received = False, []
        for event in decoder.feed(data):
            if isinstance(event, Garbage):
                outlet.garbled(event.reason)
                continue
            sound = True
            if event.raw and event.sequence is not None:
                self._points.received(event.sequence, event.raw)
                received.append(event.raw)
        for batch in in_tables(received) if self._sends_tables else map(RawBlock.block, received):
            self._patience_s = _PATIENCE_S
            outlet.emit(batch)
        return sound


async def _give_way(until: float) -> None:
    """Let the loop turn once, and then for as long as it has other work, but not past `until`."""
    idle_turns = 0
    while idle_turns < 3:
        began = time.perf_counter()
        await asyncio.sleep(0)
        idle_turns = idle_turns + 1 if time.perf_counter() - began < _IDLE_TURN_S else 0
        if asyncio.get_running_loop().time() >= until:
            return


class _Lines:
    def __init__(self, link: Link, place: str) -> None:
        self._link = link
        self.place = place
        self.rest = b""

    async def send(self, command: str) -> None:
        await self._link.write(command.encode() + b"\r\n")

    async def ask(self, command: str) -> str:
        await self.send(command)
        return await self.next()

    async def next(self) -> str:
        try:
            async with asyncio.timeout(_REPLY_S):
                while b"\n" not in self.rest and len(self.rest) < _LONGEST_LINE:
                    self.rest += await self._link.read()
        except TimeoutError:
            raise LinkError(f"{self.place} does not answer as SeedLink. Check the port.") from None
        line, _, self.rest = self.rest.partition(b"\n")
        text = line[:200].decode("ascii", "replace").strip()
        return "OK" if text.startswith("OK") else text


SPEC = DriverSpec(
    role=Role.RECORDER,
    summary="Any SeedLink 3.1 or 4.0 server, with all its stations",
    example_url="tcp://127.0.0.1:18000",
    create=SeedLinkDriver,
    options=SeedLinkOptions,
    advice="Check the network, and that the stations are sending to the server.",
)
