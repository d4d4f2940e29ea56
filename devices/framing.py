"""Finding frames in a stream of bytes that escapes nothing, so that data can look like a start."""

from collections.abc import Callable
from dataclasses import dataclass

from devices.driver import Garbage

STRAY = Garbage("bytes between frames")


@dataclass(frozen=True)
class Damaged(Garbage):
    frame: bytes


class Framer:
    """It holds one frame's length at most, and a false start never delays a sound frame."""

    def __init__(
        self,
        marker: bytes,
        header_bytes: int,
        length_of: Callable[[bytes], int | None],
        is_sound: Callable[[bytes], bool],
    ) -> None:
        """`length_of` a header is its frame's, which it must bound, or None if it is no header."""
        self._marker = marker
        self._header_bytes = header_bytes
        self._length_of = length_of
        self._is_sound = is_sound
        self._rest = b""
        self._lost = False

    @property
    def held_bytes(self) -> int:
        return len(self._rest)

    def feed(self, data: bytes) -> list[bytes | Garbage]:
        """Sound frames, damaged ones, and a `STRAY` for any other stretch between them."""
        data = self._rest + data
        events: list[bytes | Garbage] = []
        done = 0
        unfinished: int | None = None
        start = data.find(self._marker)
        while start >= 0:
            header = data[start : start + self._header_bytes]
            whole = len(header) == self._header_bytes
            length = self._length_of(header) if whole else self._header_bytes
            if length and start + length > len(data):
                unfinished = start if unfinished is None else unfinished
            elif length and self._is_sound(frame := data[start : start + length]):
                if start > done:
                    self._lose(events, STRAY)
                events.append(frame)
                done, unfinished, self._lost = start + length, None, False
            elif length and unfinished is None:
                self._lose(
                    events, Damaged("a frame fails its checksum", data[start : start + length])
                )
            start = data.find(self._marker, max(done, start + 1))
        keep = max(done, len(data) - len(self._marker) + 1) if unfinished is None else unfinished
        if keep > done:
            self._lose(events, STRAY)
        self._rest = data[keep:]
        return events

    def _lose(self, events: list[bytes | Garbage], garbage: Garbage) -> None:
        if garbage is not STRAY or not self._lost:
            events.append(garbage)
        self._lost = True
