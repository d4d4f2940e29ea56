"""A SeedLink server: miniSEED 3 to version 4 clients, and miniSEED 2 to version 3 clients."""

import asyncio
import contextlib
import json
import re
import struct
from collections import deque
from collections.abc import AsyncIterator
from xml.sax.saxutils import quoteattr

from simulators.recorders import miniseed
from simulators.recorders.base import SimulatedRecorder, Span, running
from simulators.recorders.seedlink_requests import Requests, Section
from simulators.wire import Connection, serve_tcp

_RING_BYTES = 1 << 26
_FEWEST_SPANS, _RING_SPANS = 40, 2400
_ORGANIZATION = "Doghouse simulator"
_V4 = struct.Struct("<4sIQB")


class SeedLinkSimulator(SimulatedRecorder):
    """Its ring holds ten minutes, or 64 MB, but at least 10 s. All stations share one sequence."""

    driver = "seedlink"
    versions: tuple[int, ...] = (3, 4)
    like_ringserver = False
    """Replay by time whatever the sequence; without times, start all at the newest sequence."""

    def _configure(self) -> None:
        streams = self.signals.streams
        span_bytes = 4 * self.span_samples * max(1, len(streams))
        self._ring: deque[Span] = deque(
            maxlen=max(_FEWEST_SPANS, min(_RING_SPANS, _RING_BYTES // span_bytes))
        )
        self._made = 0
        self._grown = asyncio.Event()
        self._listeners = 0
        self._listened_to = asyncio.Event()
        self._source_ids = [miniseed.source_id(stream) for stream in streams]
        self._v2_names = [miniseed.v2_name(stream) for stream in streams]
        self._station_ids = ["_".join(stream.split(".")[:2]).encode() for stream in streams]

    async def listened_to(self) -> None:
        await self._listened_to.wait()

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[str]:
        async with serve_tcp(self._attend, self.faults) as port:
            yield f"tcp://127.0.0.1:{port}"

    async def _send(self, span: Span) -> None:
        self._ring.append(span)
        self._made += 1
        self._grown.set()
        self._grown = asyncio.Event()

    @property
    def _software(self) -> str:
        if 4 in self.versions:
            return "SeedLink v4.0 (Doghouse simulator) :: SLPROTO:4.0 SLPROTO:3.1"
        return "SeedLink v3.1 (Doghouse simulator)"

    async def _attend(self, client: Connection) -> None:
        requests, rest = Requests(self.versions), b""
        async with contextlib.AsyncExitStack() as stack:
            while len(rest) < 256:
                *lines, rest = re.split(rb"[\r\n]", rest + await client.read())
                for words in filter(None, (line.decode("latin-1").split() for line in lines)):
                    verb = words[0].upper()
                    if verb == "BYE":
                        return
                    if verb == "INFO":
                        await client.write(self._info(requests.version, words[1:]), intact=True)
                    elif verb == "HELLO":
                        greeting = f"{self._software}\r\n{_ORGANIZATION}\r\n"
                        await client.write(greeting.encode(), intact=True)
                    elif not requests.started:
                        await client.write(requests.answer(verb, words[1:]), intact=True)
                        if requests.started:
                            transfer = asyncio.create_task(self._transfer(client, requests))
                            await stack.enter_async_context(running(transfer))

    async def _transfer(self, client: Connection, requests: Requests) -> None:
        sections = map(requests.section_for, self.signals.streams)
        wanted = {row: section for row, section in enumerate(sections) if section}
        firsts = self._first_sequences(requests)
        per_span, live = self._per_span(requests.version), self._made
        number = min([live, *(first // per_span for first in firsts.values())])
        ends = [section.end_ns for section in requests.sections]
        self._listeners += 1
        self._listened_to.set()
        try:
            while True:
                oldest = self._made - len(self._ring)
                number = max(number, oldest)
                if number < self._made:
                    span = self._ring[number - oldest]
                    # Only the backlog, and a window of time, need each packet looked at.
                    checks = firsts if number < live or any(ends) else None
                    await client.write(*self._packets(span, number, requests, wanted, checks))
                    await asyncio.sleep(0)
                    number += 1
                elif requests.dial_up or all(end and end <= self.sent_until_ns for end in ends):
                    await client.write(b"END", intact=True)
                    client.close()
                    return
                else:
                    await self._grown.wait()
        except ConnectionError:
            return
        finally:
            self._listeners -= 1
            if not self._listeners:
                self._listened_to.clear()

    def _per_span(self, version: int) -> int:
        parts = 1 if version == 4 else -(-self.span_samples // miniseed.V2_SAMPLES)
        return max(1, parts * len(self.signals.streams))

    def _first_sequences(self, requests: Requests) -> dict[str, int]:
        """Where each section's pattern starts."""
        upcoming = self._made * self._per_span(requests.version)
        firsts: dict[str, int] = {}
        for section in requests.sections:
            first = upcoming if section.sequence is None else section.sequence
            if requests.version == 3 and first >= 0:
                first = upcoming - (upcoming - first) % 0x1000000
            held = 0 <= first <= upcoming
            if section.start_ns is not None and (self.like_ringserver or not held):
                first = 0
            elif not held:
                first = 0 if section.sequence == -1 else upcoming
            firsts.setdefault(section.pattern, first)
        if self.like_ringserver and all(one.start_ns is None for one in requests.sections):
            return dict.fromkeys(firsts, max(firsts.values(), default=0))
        return firsts

    def _packets(
        self,
        span: Span,
        number: int,
        requests: Requests,
        wanted: dict[int, Section],
        firsts: dict[str, int] | None,
    ) -> list[bytes]:
        v4, rate_hz = requests.version == 4, self.signals.rate_hz
        size = self.span_samples if v4 else miniseed.V2_SAMPLES
        write = miniseed.v3_records if v4 else miniseed.v2_records
        names = self._source_ids if v4 else self._v2_names
        packets = []
        for part, offset in enumerate(range(0, self.span_samples, size)):
            base = number * self._per_span(requests.version) + part * len(names)
            start_ns = self._time_of(span.first + offset)
            end_ns = self._time_of(span.first + min(offset + size, self.span_samples))
            rows = [
                row
                for row, section in wanted.items()
                if firsts is None
                or (base + row >= firsts[section.pattern] and section.covers(start_ns, end_ns))
            ]
            if not rows:
                continue
            counts = span.counts[rows, offset : offset + size]
            records = write([names[row] for row in rows], counts, start_ns, rate_hz, span.locked)
            for row, record in zip(rows, records, strict=True):
                if v4:
                    station = self._station_ids[row]
                    head = _V4.pack(b"SE3D", len(record), base + row, len(station)) + station
                else:
                    head = b"SL%06X" % ((base + row) % 0x1000000)
                packets.append(head + record)
        return packets

    def _info(self, version: int, arguments: list[str]) -> bytes:
        item = arguments[0].upper() if arguments else ""
        listed = item in ("STATIONS", "STREAMS")
        stations = list(dict.fromkeys(map(bytes.decode, self._station_ids))) if listed else []
        if version == 4:
            document: dict[str, object] = {"software": self._software}
            document["organization"] = _ORGANIZATION
            if listed:
                document["station"] = [{"id": station} for station in stations]
            elif item != "ID":
                document["error"] = {"code": "ARGUMENTS", "message": "Unrecognized INFO item"}
            text = json.dumps(document).encode()
            return _V4.pack(b"SEJE" if "error" in document else b"SEJI", len(text), 0, 0) + text
        body = '<capability name="multistation"/>' if item == "CAPABILITIES" else ""
        for network, _, name in (station.partition("_") for station in stations):
            body += f"<station name={quoteattr(name)} network={quoteattr(network)}/>"
        head = f'<seedlink software="{self._software}" organization="{_ORGANIZATION}">'
        text = f'<?xml version="1.0"?>{head}{body}</seedlink>'.encode()
        *others, last = miniseed.v2_text_records(text, self.clock.now_ns())
        return b"".join(b"SLINFO *" + record for record in others) + b"SLINFO  " + last
