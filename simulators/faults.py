"""What can go wrong on a simulated link."""

import asyncio
import random
from collections import Counter
from collections.abc import Callable
from enum import StrEnum


class Fault(StrEnum):
    DROP = "drop"
    """A frame from the instrument is lost."""
    CORRUPT = "corrupt"
    """One bit of a frame is flipped."""
    REPEAT = "repeat"
    """A frame arrives twice."""
    NOISE = "noise"
    """Random bytes come before a frame."""
    DEAF = "deaf"
    """What is sent to the instrument is lost."""
    STALL = "stall"
    """The link stays open, and the instrument's frames wait until the stall ends."""
    UNPLUG = "unplug"
    """The port vanishes, or the connection breaks and new ones fail."""


class Faults:
    """The switches of one link. The same seed and the same frames give the same damage."""

    def __init__(self, seed: int = 0) -> None:
        self.counts: Counter[Fault] = Counter()
        """How often each fault has struck."""
        self._random = random.Random(seed)
        self._chances: dict[Fault, float] = {}
        self._due: Counter[Fault] = Counter()
        self._changed = asyncio.Event()
        self.on_unplug: list[Callable[[], None]] = []

    def start(self, fault: Fault | str, probability: float = 1.0) -> None:
        """Until `stop`, strike each frame with this probability. A stall or unplug just lasts."""
        fault = Fault(fault)
        self._chances[fault] = probability
        if fault in (Fault.STALL, Fault.UNPLUG):
            self.counts[fault] += 1
        if fault is Fault.UNPLUG:
            for pull in tuple(self.on_unplug):
                pull()

    def stop(self, fault: Fault | str | None = None) -> None:
        """End one fault, or all."""
        for ended in Fault if fault is None else [Fault(fault)]:
            self._chances.pop(ended, None)
            self._due.pop(ended, None)
        self._changed.set()
        self._changed = asyncio.Event()

    def once(self, fault: Fault | str, count: int = 1) -> None:
        """Strike the next `count` frames; or unplug, and plug in again at once."""
        if fault in (Fault.STALL, Fault.UNPLUG):
            self.start(fault)
            self.stop(fault)
        else:
            self._due[Fault(fault)] += count

    def active(self, fault: Fault) -> bool:
        return fault in self._chances

    async def over(self, fault: Fault) -> None:
        while self.active(fault):
            await self._changed.wait()

    def strikes(self, fault: Fault) -> bool:
        if fault in self._due:
            self._due -= Counter([fault])
        elif fault not in self._chances or self._random.random() >= self._chances[fault]:
            return False
        self.counts[fault] += 1
        return True

    def mangle(self, frames: tuple[bytes, ...], *, cut_short: bool = False) -> list[bytes]:
        """What arrives in place of `frames`. With `cut_short`, a corrupt one loses its end."""
        if not (self._chances or self._due):
            return list(frames)
        arriving = []
        for frame in frames:
            if self.strikes(Fault.NOISE):
                arriving.append(self._random.randbytes(self._random.randint(1, 64)))
            if self.strikes(Fault.DROP):
                continue
            if frame and self.strikes(Fault.CORRUPT):
                damaged = bytearray(frame)
                place = self._random.randrange(len(frame))
                damaged[place] ^= 1 << self._random.randrange(8)
                frame = frame[:place] if cut_short else bytes(damaged)
            arriving += [frame] * (1 + self.strikes(Fault.REPEAT))
        return arriving
