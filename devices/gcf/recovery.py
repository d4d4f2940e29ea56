"""Block recovery: which frames are new, and how to answer so that lost ones come again."""

from collections import deque

from devices.gcf.codec import Frame, ack, nack

_MOST_TRIES = 5
_FURTHEST_BACK = 224
"""Sequences wrap at 256: one further back than this is soon due again as a new block."""


class Recovery:
    def __init__(self) -> None:
        self._newest: int | None = None
        self._following = 0
        """What the unit sends next, unless it is told otherwise."""
        self._recovering = False
        self._stream = bytes(4)
        self._missing: dict[int, int] = {}
        """Sequences, oldest first, and the tries left for each."""
        self._seen: deque[int] = deque(maxlen=512)
        self._acks: list[bytes] = []
        self._damaged = False
        self._damaged_tries = 0

    def accept(self, frame: Frame) -> bool:
        """Note a sound frame, and say whether its block is new."""
        self._stream = frame.stream_bytes
        self._acks.append(ack(self._stream))
        self._following = (frame.sequence + 1) % 256
        self._recovering = frame.sequence in self._missing
        self._damaged = False
        if (key := hash((frame.sequence, frame.block))) in self._seen:
            return False
        self._seen.append(key)
        self._damaged_tries = 0
        if self._missing.pop(frame.sequence, None) is None:
            self._advance(frame.sequence)
        else:
            self._missing = {lost: tries and _MOST_TRIES for lost, tries in self._missing.items()}
        return True

    def damaged(self, frame: bytes) -> None:
        if self._newest is None and not self._damaged:
            # Its header is all there is to go by, and may be wrong: it sets no expectation.
            self._following, self._stream = frame[1], frame[8:12]
        self._damaged = True

    def replies(self) -> bytes:
        """The answer to all that came since the last call."""
        acks, damaged = b"".join(self._acks), self._damaged
        self._acks, self._damaged = [], False
        if not (acks or damaged):
            return b""
        wanted = next((sequence for sequence, tries in self._missing.items() if tries), None)
        comes_next = self._recovering and wanted == self._following and not damaged
        if wanted is not None and not comes_next:
            self._count_try(wanted)
            return nack(self._stream, wanted)
        if damaged and self._damaged_tries < _MOST_TRIES:
            self._damaged_tries += 1
            due = self._following if self._newest is None else (self._newest + 1) % 256
            return acks + nack(self._stream, due)
        return acks

    def _advance(self, sequence: int) -> None:
        if self._newest is not None:
            for step in range(1, (sequence - self._newest) % 256):
                self._missing[(self._newest + step) % 256] = _MOST_TRIES
        self._newest = sequence
        self._missing = {
            lost: tries
            for lost, tries in self._missing.items()
            if (sequence - lost) % 256 <= _FURTHEST_BACK
        }

    def _count_try(self, wanted: int) -> None:
        # For the whole run, or a unit that restarted would be asked for each block in turn.
        while self._missing.get(wanted):
            self._missing[wanted] -= 1
            wanted = (wanted + 1) % 256
