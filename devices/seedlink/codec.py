"""The packets that a SeedLink server sends once the handshake is over."""

import re
import struct
from dataclasses import dataclass

from devices.driver import Garbage
from devices.mseed import MOST_RECORD_BYTES, RawBlock, RecordDecoder, RecordError, record_length
from processing.blocks import SampleBlock

_HEADERS = {
    3: re.compile(rb"SL(?:[0-9A-Fa-f]{6}(?:[0-9 \0]{6}[DRQM][ \0]|MS\x03)|INFO [ *])"),
    4: re.compile(
        rb"SE(?:[23][A-Z].{3}\0.{8}[\0-\x40][!-~]{0,64}?(?:MS\x03|[0-9 \0]{6}[DRQM][ \0])"
        rb"|[JX][A-Z].{3}\0.{8}[\0-\x40])",
        re.DOTALL,
    ),
}
_LONGEST_HEADER = 17 + 64 + 8
_V4 = struct.Struct("<2xBxIQB")
_V4_BYTES = _V4.size
_SAMPLE_KINDS = frozenset(b"23")
_V3_RECORD_BYTES = 512


@dataclass(slots=True)
class Packet:
    sequence: int | None
    """None for an answer to INFO."""
    raw: RawBlock | None
    """None where there are no samples."""

    @property
    def block(self) -> SampleBlock | None:
        return self.raw.block() if self.raw else None


class Decoder:
    """Bytes in, packets out. After damage it finds the next header, so that only one is lost."""

    def __init__(self, version: int) -> None:
        self._header = _HEADERS[version]
        self._layout = _layout_v4 if version == 4 else _layout_v3
        self._rest = b""
        self._in_step = True

    @property
    def held_bytes(self) -> int:
        return len(self._rest)

    def feed(self, data: bytes) -> list[Packet | Garbage]:
        data = self._rest + data
        events: list[Packet | Garbage] = []
        offset, size = 0, len(data)
        decode, match, layout = RecordDecoder().decode, self._header.match, self._layout
        found = self._header.search(data)
        while found:
            start = found.start()
            if start > offset:
                self._lose(events, "bytes between packets")
            sequence, body, end = layout(data, start)
            found = match(data, end) if end < size else None
            if found is None:
                found = self._header.search(data, start + 2)
                if end > size and found is None and end - body <= MOST_RECORD_BYTES:
                    self._rest = data[start:]
                    return events
                if end > size or (found and found.start() < end):
                    self._lose(events, "a packet was cut short")
                    offset = start + 2
                    continue
            offset = end
            self._in_step = True
            try:
                events.append(
                    Packet(sequence, None if sequence is None else decode(data[body:end]))
                )
            except RecordError as error:
                self._lose(events, str(error))
        if size - offset > _LONGEST_HEADER:
            self._lose(events, "bytes between packets")
        self._rest = data[max(offset, size - _LONGEST_HEADER) :]
        return events

    def _lose(self, events: list[Packet | Garbage], reason: str) -> None:
        if self._in_step:
            events.append(Garbage(reason))
        self._in_step = False


def _layout_v4(data: bytes, start: int) -> tuple[int | None, int, int]:
    """The sequence, and where the payload starts and ends."""
    kind, length, sequence, name_length = _V4.unpack_from(data, start)
    body = start + _V4_BYTES + name_length
    return (sequence if kind in _SAMPLE_KINDS else None), body, body + length


def _layout_v3(data: bytes, start: int) -> tuple[int | None, int, int]:
    body = start + 8
    sequence = None if data[start + 2] == ord("I") else int(data[start + 2 : body], 16)
    return sequence, body, body + (record_length(data, body) or _V3_RECORD_BYTES)
