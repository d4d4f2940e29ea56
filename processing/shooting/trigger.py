"""An amplitude trigger on one continuous channel."""

import numpy as np

from processing.arrays import Floats
from processing.blocks import SampleBlock
from processing.shooting.pulses import onset, rest_and_noise, rise_samples
from processing.times import SECOND_NS, to_ns

TIMES_NOISE = 20.0
_LEARN_SAMPLES = 64
_REST_S = 0.1
_STUCK_S = 10.0
_STEP_S = 0.1


class Trigger:
    """It fires on a departure from rest, and again only after a hold-off and a return to rest.

    Rest and noise come from the last second of quiet samples, so an offset or a drift does no harm.
    """

    def __init__(self, level: float | None, hold_off_s: float) -> None:
        self._level = level
        self._hold_off_ns = to_ns(hold_off_s)
        self._quiet: Floats = np.empty(0)
        self._pending: Floats = np.empty(0)
        self._end_ns: int | None = None
        self._fired_ns: int | None = None
        """Until the channel is at rest again."""
        self._loud_ns = 0

    def feed(self, block: SampleBlock) -> list[int]:
        """The times of the triggers that this block completes. Blocks from the past are ignored."""
        dt_ns = SECOND_NS / block.rate_hz
        ahead = 0 if self._end_ns is None else round((block.start_ns - self._end_ns) / dt_ns)
        fresh = np.nan_to_num(block.samples[max(-ahead, 0) :].astype(float))
        if not len(fresh):
            return []
        samples = fresh if ahead > 0 else np.concatenate([self._pending, fresh])
        self._end_ns = block.end_ns
        start_ns = block.end_ns - round(len(samples) * dt_ns)
        rise, step = rise_samples(1 / block.rate_hz), max(round(_STEP_S * block.rate_hz), 16)
        # The last samples wait for the next block, so that a pulse is always seen whole.
        done, last, found = 0, len(samples) - rise, []
        while done < last:
            chunk = samples[done : min(done + step, last)]
            chunk_ns = start_ns + round(done * dt_ns)
            if len(self._quiet) < _LEARN_SAMPLES:
                self._learn(chunk, block.rate_hz)
                done += len(chunk)
                continue
            rest, noise = rest_and_noise(self._quiet)
            level = self._level or TIMES_NOISE * max(noise, 1.0)
            loud = np.flatnonzero(np.abs(chunk - rest) > level)
            if self._fired_ns is not None:
                done += self._wait_for_rest(chunk_ns, dt_ns, len(chunk), loud.tolist())
            elif not len(loud):
                self._learn(chunk, block.rate_hz)
                done += len(chunk)
            else:
                first = done + int(loud[0])
                before = np.concatenate([self._quiet[-rise:], samples[done:first]])
                size = np.abs(np.concatenate([before, samples[first : first + rise]]) - rest)
                index = first - len(before) + onset(size, len(before), rise, noise)
                self._fired_ns = self._loud_ns = start_ns + round(index * dt_ns)
                found.append(self._fired_ns)
                done = first + 1
        self._pending = samples[done:]
        return found

    def _learn(self, chunk: Floats, rate_hz: float) -> None:
        self._quiet = np.concatenate([self._quiet, chunk])[-max(round(rate_hz), _LEARN_SAMPLES) :]

    def _wait_for_rest(self, start_ns: int, dt_ns: float, count: int, loud: list[int]) -> int:
        """Return how many of the samples pass before the trigger is live again."""
        assert self._fired_ns is not None
        for index in [*loud, count]:
            time_ns = start_ns + round(index * dt_ns)
            if time_ns >= max(self._fired_ns + self._hold_off_ns, self._loud_ns + to_ns(_REST_S)):
                self._fired_ns = None
                return index
            if index < count:
                self._loud_ns = time_ns
        if start_ns > self._fired_ns + self._hold_off_ns + to_ns(_STUCK_S):
            self._fired_ns, self._quiet = None, np.empty(0)
        return count
